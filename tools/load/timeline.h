/*
 * What happened when, in bounded space: the intervals double in length as the run grows. Each
 * starts at a multiple of its length since 1970, so those of different hosts line up.
 */
#ifndef TOOLS_LOAD_TIMELINE_H
#define TOOLS_LOAD_TIMELINE_H

#include "common/util.h"

#define TIMELINE_INTERVALS 256
#define TIMELINE_FINEST_US 1000

enum series {
	SERIES_ATTEMPTS,
	SERIES_SUCCESSES,
	SERIES_FAILURES,
	SERIES_LATENCY_SUM, /* of the successes, in microseconds */
	SERIES_LATENCY_MAX,
	SERIES_UP, /* UEs that became registered, or calls that were answered */
	SERIES_DOWN,
	SERIES_COUNT,
};

struct interval {
	uint64_t of[SERIES_COUNT];
};

/* All zeros is an empty one. */
struct timeline {
	unsigned doublings;
	uint64_t first; /* the number of at[0], counted from 1970 */
	size_t count;
	struct interval at[TIMELINE_INTERVALS];
};

static inline uint64_t timeline_interval_us(const struct timeline *t)
{
	return (uint64_t)TIMELINE_FINEST_US << t->doublings;
}

static inline uint64_t timeline_start_us(const struct timeline *t, size_t index)
{
	return (t->first + index) * timeline_interval_us(t);
}

/* Times may come in any order. */
void timeline_add(struct timeline *t, uint64_t unix_us, const struct interval *what);
void timeline_merge(struct timeline *t, const struct timeline *other);

/* How many were up after the first `intervals`. */
uint64_t timeline_level(const struct timeline *t, size_t intervals);
uint64_t timeline_sum(const struct timeline *t, enum series series, size_t intervals);

/* Doubles the length of the intervals. */
void timeline_coarsen(struct timeline *t);

#endif
