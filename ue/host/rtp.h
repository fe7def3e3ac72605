/*
 * The two sockets of one stream. Packets leave from the ports on which they are received, so they
 * open a NAT for the peer's (RFC 4961). They go only to the address that the peer's SDP names.
 */
#ifndef UE_HOST_RTP_H
#define UE_HOST_RTP_H

#include <imsue/media.h>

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
	/* The last run of RTP that this host or ICMP refused: why, and `sent` at its ends. */
	char failure[160];
	uint32_t first_failure, last_failure;
};

/* Opens an even port and the next on that address, and stores the first there. */
imsue_status rtp_link_open(struct rtp_link *link, struct imsue_addr *local, imsue_error *err);
void rtp_link_close(struct rtp_link *link);

void rtp_link_set_remote(struct rtp_link *link, const struct imsue_addr *rtp,
			 const struct imsue_addr *rtcp);
void rtp_link_send(struct rtp_link *link, bool rtcp, struct str packet);

/* What such refusals say of the way out. Their absence proves nothing. */
enum imsue_audio_path rtp_link_judge(const struct rtp_link *link);

/* Emits one packet of RTP or RTCP, for a capture. */
void rtp_show(const struct imsue_listener *listener, bool outgoing, const struct imsue_addr *local,
	      const struct imsue_addr *remote, struct str packet);

#endif
