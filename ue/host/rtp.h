/*
 * The two sockets of one stream. Packets leave from the ports on which they are received, so they
 * open a NAT for the peer's (RFC 4961). They go only to the address that the peer's SDP names.
 */
#ifndef UE_HOST_RTP_H
#define UE_HOST_RTP_H

#include "net/dgram.h"

/* Set hub, interface, listener and on_packet in a zeroed one. */
struct rtp_link {
	struct dgram_hub *hub;
	const char *interface;
	const struct imsue_listener *listener;
	/* False if it is neither RTP nor RTCP. */
	bool (*on_packet)(struct rtp_link *link, struct str packet);

	struct dgram *sockets[2]; /* RTP, RTCP */
	struct imsue_addr local, remote[2];
	bool heard_remote;	 /* from then on, RTP from elsewhere is ignored */
	struct imsue_addr stray; /* the last other address that RTP came from */
	uint32_t sent;
	/* RTP that this host would not send or that ICMP refused: why, and `sent` at the time. */
	char failure[160];
	uint32_t first_failure, last_failure;
};

/* Opens an even port and the next on that address, and stores the first there. */
imsue_status rtp_link_open(struct rtp_link *link, struct imsue_addr *local, imsue_error *err);
void rtp_link_close(struct rtp_link *link);

void rtp_link_set_remote(struct rtp_link *link, const struct imsue_addr *rtp,
			 const struct imsue_addr *rtcp);
void rtp_link_send(struct rtp_link *link, bool rtcp, struct str packet);

/* Emits one packet of RTP or RTCP, for a capture. */
void rtp_show(const struct imsue_listener *listener, bool outgoing, const struct imsue_addr *local,
	      const struct imsue_addr *remote, struct str packet);

#endif
