/* Puts packets back in order. One waits only while an earlier one is missing, and not for long. */
#ifndef MEDIA_REORDER_H
#define MEDIA_REORDER_H

#include "media/rtp.h"

#define REORDER_DEPTH 3 /* packets that may overtake one: 60 ms, as a jitter buffer would allow */

/* Set play and ctx in a zeroed one. */
struct reorder {
	/* `missing` packets before this one were given up. */
	void (*play)(void *ctx, const struct rtp_packet *packet, unsigned missing);
	void *ctx;
	uint16_t next;
	struct {
		bool used;
		struct rtp_packet packet;
		char payload[RTP_PACKET_MAX];
	} held[REORDER_DEPTH + 1];
};

/* Plays what is held. */
void reorder_flush(struct reorder *reorder);

/* The same, and then this number is next. */
void reorder_restart(struct reorder *reorder, uint16_t sequence);

/* Takes no duplicates. False if the packet comes too late. */
bool reorder_put(struct reorder *reorder, const struct rtp_packet *packet);

#endif
