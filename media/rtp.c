#include "media/rtp.h"

#include "common/util.h"

#define VERSION 0x80
#define VERSION_MASK 0xc0
#define PADDING 0x20
#define EXTENSION 0x10
#define CSRC_COUNT 0x0f
#define MARKER 0x80

bool rtp_parse(struct rtp_packet *packet, struct str data)
{
	const uint8_t *p = (const uint8_t *)data.p;

	if (data.len < RTP_HEADER_SIZE || data.len > RTP_PACKET_MAX ||
	    (p[0] & VERSION_MASK) != VERSION)
		return false;

	size_t start = RTP_HEADER_SIZE + 4 * (size_t)(p[0] & CSRC_COUNT);
	size_t padding = p[0] & PADDING ? p[data.len - 1] : 0;

	if (p[0] & EXTENSION) {
		if (start + 4 > data.len)
			return false;
		start += 4 + 4 * be_load(p + start + 2, 2);
	}
	if (start + padding > data.len)
		return false;
	*packet = (struct rtp_packet){
		.type = p[1] & ~MARKER,
		.marker = p[1] & MARKER,
		.sequence = be_load(p + 2, 2),
		.timestamp = be_load(p + 4, 4),
		.ssrc = be_load(p + 8, 4),
		.payload = str_bytes(p + start, data.len - start - padding),
	};
	return true;
}

size_t rtp_write(uint8_t *out, const struct rtp_packet *packet)
{
	out[0] = VERSION;
	out[1] = packet->type | (packet->marker ? MARKER : 0);
	be_store(out + 2, 2, packet->sequence);
	be_store(out + 4, 4, packet->timestamp);
	be_store(out + 8, 4, packet->ssrc);
	if (packet->payload.len)
		memmove(out + RTP_HEADER_SIZE, packet->payload.p, packet->payload.len);
	return RTP_HEADER_SIZE + packet->payload.len;
}

bool rtp_is_rtcp(struct str data)
{
	return data.len >= 2 && (uint8_t)data.p[1] >= 192 && (uint8_t)data.p[1] <= 223;
}
