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
	bool listening; /* keeps the warnings and notes, which a long history would pile up */
	uint64_t seed;
	struct transcript *transcript; /* of both ends, if a test sets it */
	struct hss *hss;
	struct ims *ims;
	struct sa_set *lab_sets[64];
	struct packet *packets; /* by time of arrival */
	unsigned sent;		/* by the UE */
	unsigned grants; /* the lab's 200s to REGISTER that listed a contact, copies included */
	bool bound;	 /* whether its last 200 to REGISTER did */
};

/* Takes a zeroed world with seed and always_challenge set, and makes the UE; or also starts it. */
void world_configure(struct world *world, struct imsue_ue_config config);
void world_open(struct world *world, struct imsue_ue_config config);
void world_run(struct world *world, uint64_t ms);

/* Runs up to the next timer or packet, but not beyond that time. */
void world_step(struct world *world, uint64_t until);
void world_close(struct world *world);

/* From 0 to bound - 1. */
unsigned world_pick(struct world *world, unsigned bound);

#endif
