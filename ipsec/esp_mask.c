#include "ipsec/esp_mask.h"

#include <netinet/in.h>

#include "common/event.h"
#include "ipsec/inner.h"

#define UDP_CHECKSUM_AT 6
#define TCP_DATA_OFFSET_AT 12
#define TCP_CHECKSUM_AT 16
#define CHECKSUM_LEN 2

/* The SIP text in a packet. */
struct clear_text {
	struct str text;
	size_t checksum_at; /* in the packet; 0 if the inner header was not understood */
	bool is_segment;
};

/* A packet that does not fit the suite counts as text if its sender evidently wrote in clear. */
static struct clear_text find_text(const struct sa_set *set, struct str packet)
{
	struct str version = str_from("SIP/2.0");
	struct esp_payload payload;

	if (esp_peek(set, packet, &payload)) {
		struct str inner = str_bytes(payload.data, payload.len);
		size_t at = esp_payload_offset(set);

		if (payload.protocol == IPPROTO_UDP && inner.len >= INNER_UDP_HEADER_LEN)
			return (struct clear_text){ str_skip(inner, INNER_UDP_HEADER_LEN),
						    at + UDP_CHECKSUM_AT, false };
		if (payload.protocol == IPPROTO_TCP && inner.len >= INNER_TCP_HEADER_LEN) {
			size_t header_len = (size_t)(payload.data[TCP_DATA_OFFSET_AT] >> 4) * 4;

			return (struct clear_text){ str_skip(inner, header_len),
						    at + TCP_CHECKSUM_AT, true };
		}
	}
	if (memmem(packet.p, packet.len, version.p, version.len))
		return (struct clear_text){ str_skip(packet, ESP_HEADER_LEN) };
	return (struct clear_text){ 0 };
}

void esp_mask_keys(const struct sa_set *set, struct str packet, struct buf *copy)
{
	struct clear_text clear = find_text(set, packet);
	struct buf masked = { 0 };

	event_mask_keys(clear.text, &masked);
	if (clear.is_segment)
		event_mask_split_key(clear.text, &masked);
	copy->failed = masked.failed;
	if (masked.p)
		buf_str(copy, packet);
	if (masked.p && !copy->failed) {
		memcpy(copy->p + (clear.text.p - packet.p), masked.p, masked.len);
		if (clear.checksum_at) /* it would give away two bytes of what is hidden */
			memset(copy->p + clear.checksum_at, 0, CHECKSUM_LEN);
	}
	buf_free(&masked);
}
