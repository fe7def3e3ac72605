/*
 * Two registered UEs, and a network that hands each one's messages to the other: late, twice or
 * not at all, as its weather has it.
 */
#ifndef TESTS_CONFORMANCE_PAIR_H
#define TESTS_CONFORMANCE_PAIR_H

#include "tests/conformance/phone.h"
#include "tests/conformance/world.h"

struct party {
	struct pair *pair;
	struct ss *ss;
	struct phone phone;
	unsigned sent;
};

struct pair {
	struct party caller, callee;
	struct weather weather; /* its loss, duplication and delay */
	uint64_t seed;
	struct letter *letters; /* by time of arrival */
};

void pair_open(struct pair *pair, uint64_t seed);
void pair_run(struct pair *pair, uint64_t ms);
void pair_close(struct pair *pair);

/* From 0 to bound - 1. */
unsigned pair_pick(struct pair *pair, unsigned bound);

#endif
