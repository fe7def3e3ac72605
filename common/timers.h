/* Many deadlines behind one: a heap of timers that live inside the caller's objects. */
#ifndef COMMON_TIMERS_H
#define COMMON_TIMERS_H

#include <stdbool.h>

#include "common/util.h"

/* A row of a layer's table of protocol timers. The manual is made from these. */
struct timer_spec {
	const char *name;
	uint32_t in_t1, ms; /* its length: a multiple of SIP's T1, or fixed */
	const char *purpose;
};

static inline uint64_t timer_length(const struct timer_spec *spec, uint32_t t1_ms)
{
	return (uint64_t)spec->in_t1 * t1_ms + spec->ms;
}

/* All zeros is a timer that is not set. */
struct timer {
	uint64_t due;
	size_t place; /* in the heap, from 1 */
};

/* All zeros is an empty heap. */
struct timers {
	struct timer **heap;
	size_t count, capacity;
};

/* Sets or moves a timer; NEVER cancels it. False without memory. */
bool timers_set(struct timers *timers, struct timer *timer, uint64_t due);

/* The earliest timer, or NULL; and its deadline, or NEVER. */
struct timer *timers_first(const struct timers *timers);
uint64_t timers_next(const struct timers *timers);

/* Takes out the earliest timer if it is due by now; else NULL. */
struct timer *timers_pop(struct timers *timers, uint64_t now);

void timers_free(struct timers *timers);

#endif
