/* An RTP packet (RFC 3550 5.1). */
#ifndef MEDIA_RTP_H
#define MEDIA_RTP_H

#include "common/str.h"

#define RTP_HEADER_SIZE 12
/* A longer packet is not read. It holds the 240 ms of G.711 that a=maxptime allows. */
#define RTP_PACKET_MAX 2048

struct rtp_packet {
	uint8_t type;
	bool marker;
	uint16_t sequence;
	uint32_t timestamp, ssrc;
	struct str payload; /* without CSRCs, extension and padding */
};

bool rtp_parse(struct rtp_packet *packet, struct str data);

/* Returns the length. `out` has room for the header and the payload. */
size_t rtp_write(uint8_t *out, const struct rtp_packet *packet);

/* Tells the two apart on one port (RFC 5761 4). */
bool rtp_is_rtcp(struct str data);

#endif
