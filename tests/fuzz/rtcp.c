/* A compound RTCP packet: what we write of it is read again, and is then written the same. */
#include "media/rtcp.h"
#include "media/session.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	uint8_t first[RTCP_PACKET_MAX], second[RTCP_PACKET_MAX];
	struct str input = str_bytes(data, size);
	struct rtp_session session;
	struct rtcp_packet packet;

	rtp_session_init(&session, 8000, (uint8_t[RTP_SEED_SIZE]){ [3] = 1 });
	if (!rtp_session_receive_report(&session, 0, input))
		return 0;
	REQUIRE(rtcp_parse(&packet, input, 1));

	struct str written = str_bytes(first, rtcp_write(first, &packet, input));

	REQUIRE(rtcp_parse(&packet, written, 1));
	REQUIRE(str_equal(written, str_bytes(second, rtcp_write(second, &packet, input))));
	return 0;
}
