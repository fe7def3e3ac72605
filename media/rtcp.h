/* A compound RTCP packet (RFC 3550 6), as far as two parties need it. */
#ifndef MEDIA_RTCP_H
#define MEDIA_RTCP_H

#include "common/str.h"

#define RTCP_CNAME_MAX 64
#define RTCP_PACKET_MAX 144 /* of those that we write */

/* RFC 3550 6.4.1. */
struct rtcp_block {
	uint32_t ssrc;
	uint8_t fraction_lost;
	int32_t lost;
	uint32_t highest_sequence, jitter, lsr, dlsr;
};

struct rtcp_packet {
	uint32_t ssrc;
	bool has_report; /* an SR or an RR */
	bool is_sender, has_block, bye;
	bool has_other_block; /* about another source; never written */
	uint64_t ntp;	      /* this and the next three, if is_sender */
	uint32_t timestamp, packets, octets;
	struct rtcp_block block;
};

/* Keeps the report block about the source `about`, and passes over packets of other types. */
bool rtcp_parse(struct rtcp_packet *packet, struct str data, uint32_t about);

/* SR or RR, SDES, and perhaps BYE. Returns the length. A longer CNAME is cut. */
size_t rtcp_write(uint8_t out[RTCP_PACKET_MAX], const struct rtcp_packet *packet, struct str cname);

#endif
