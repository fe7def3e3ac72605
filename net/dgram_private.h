/* Between the files that open sockets (dgram.c), share their buffers, receive and send. */
#ifndef NET_DGRAM_PRIVATE_H
#define NET_DGRAM_PRIVATE_H

#include <sys/queue.h>

#include "net/dgram.h"

#define DGRAM_QUEUE_MAX 64 /* also the most segments that every kernel with UDP_SEGMENT takes */

struct dgram {
	uv_poll_t poll;
	LIST_ENTRY(dgram) link;
	int fd; /* -1 once closed */
	bool raw;
	bool discarded;	    /* the rest of the packets just read are not to be delivered */
	size_t segment_max; /* the longest packet to try UDP_SEGMENT with */
	struct imsue_addr bound;
	struct dgram_config config;
};

struct dgram_outgoing {
	struct dgram *socket;
	struct imsue_addr local, remote;
	struct str data;
};

/* A queued packet that could not be sent, until the loop can tell its handler. */
struct dgram_failure {
	STAILQ_ENTRY(dgram_failure) link;
	struct dgram *socket; /* NULL once closed */
	struct dgram_packet packet;
	uint8_t start[8]; /* as much as any ICMP error quotes */
	int errnum;
};

/* Only the pages that packets have touched take up memory. */
struct dgram_buffers {
	/* Each holds any packet. The odd size spreads their starts over the processor's cache. */
	uint8_t in[DGRAM_READ_MAX][UINT16_MAX + 1 + 320];
	uint8_t out[2 * (UINT16_MAX + 1)];
};

struct dgram_hub {
	uv_idle_t idle; /* keeps the loop from waiting while packets or failures do */
	bool batch;
	LIST_HEAD(, dgram) sockets;
	uint64_t dropped; /* but for the receive queues of open sockets */
	struct dgram_buffers *buffers;
	struct dgram_outgoing queue[DGRAM_QUEUE_MAX];
	size_t queued, queued_bytes; /* the data lies end to end in buffers->out */
	STAILQ_HEAD(dgram_failures, dgram_failure) failures;
};

/* Starts handing packets and errors to the handlers. */
void dgram_watch(struct dgram *d);

/* Has the loop flush the queue and report failures. */
void dgram_hub_wake(struct dgram_hub *hub);
/* Keeps the failure of a queued packet for the loop to report. */
void dgram_hub_fail(const struct dgram_outgoing *packet, int errnum);
/* Before a socket closes. */
void dgram_hub_leave(struct dgram *d);

#endif
