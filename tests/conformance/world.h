/* The UE's core and the lab's, joined by a simulated network that can misbehave. */
#ifndef TESTS_CONFORMANCE_WORLD_H
#define TESTS_CONFORMANCE_WORLD_H

#include "tests/conformance/ss.h"
#include "tools/lab/ims/ims.h"

/* Chances, in percent. All zeros is a healthy network. */
struct weather {
	unsigned loss, duplication, delay; /* of any packet */
	unsigned refusal, restart;	   /* at a request from the UE */
	unsigned bad_mac;		   /* of a challenge */
};

/* The UE's host is the simulator's, which guards ports and SA sets. */
struct world {
	struct ss *ss;
	struct weather weather;
	bool always_challenge;
	uint64_t seed;
	struct transcript *transcript; /* of both ends, if a test sets it */
	struct hss *hss;
	struct ims *ims;
	struct sa_set *lab_sets[64];
	struct packet *packets; /* by time of arrival */
	unsigned sent;		/* by the UE */
};

/* Takes a zeroed world with seed and always_challenge set, and starts the UE. */
void world_open(struct world *world, struct imsue_ue_config config);
void world_run(struct world *world, uint64_t ms);
void world_close(struct world *world);

/* From 0 to bound - 1. */
unsigned world_pick(struct world *world, unsigned bound);

#endif
