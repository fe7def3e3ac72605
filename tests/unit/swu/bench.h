/* The UE's core and the lab's ePDG, joined by a queue, in virtual time. */
#ifndef TESTS_UNIT_SWU_BENCH_H
#define TESTS_UNIT_SWU_BENCH_H

#include "swu/core.h"
#include "tools/lab/epdg/epdg.h"

#define BENCH_QUEUE_MAX 256

struct datagram {
	struct buf bytes;
	uint16_t port; /* the ePDG's */
	bool to_ue;
};

struct bench {
	uint64_t now;
	struct swu_settings settings; /* may be changed before bench_start() */
	struct swu *ue;
	struct epdg epdg;
	struct datagram queue[BENCH_QUEUE_MAX]; /* the oldest first */
	size_t queued;
	unsigned ue_packets, epdg_packets; /* that came out of the tunnel at each end */
	struct buf log;			   /* the UE's messages in words, its notes and warnings */

	struct imsue_listener listener;
	imsue_card *card;
	struct hss *hss;
};

struct bench *bench_new(fault_set faults);
void bench_free(struct bench *b);
void bench_start(struct bench *b);

/* Takes the oldest datagram from the queue. The caller frees its bytes. */
struct datagram bench_take(struct bench *b);
/* Gives a copy to its receiver; the card answers at once. */
void bench_deliver(struct bench *b, const struct datagram *d);
void bench_pass(struct bench *b);
void bench_lose(struct bench *b);
/* Passes datagrams until there are none. */
void bench_settle(struct bench *b);
/* Lets time go by, with the UE's timers; what it sends is passed if the ePDG is `reachable`. */
void bench_wait(struct bench *b, uint64_t ms, bool reachable);

/* An IP packet into the tunnel. */
void bench_send_packet(struct bench *b, bool to_ue);

#endif
