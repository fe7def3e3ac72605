/* Reading the host's clocks. */
#ifndef COMMON_CLOCK_H
#define COMMON_CLOCK_H

#include <signal.h>
#include <stdint.h>
#include <time.h>

#include "common/util.h"

#define CLOCK_GRACE_MS 2000

static inline uint64_t clock_us(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* For deadlines. */
static inline uint64_t clock_monotonic_ms(void)
{
	return clock_us(CLOCK_MONOTONIC) / 1000;
}

/* A wait on this host may be part of an orderly end, so an interruption only cuts it short. */
static inline uint64_t clock_cut_short(uint64_t deadline, const volatile sig_atomic_t *interrupted)
{
	uint64_t soon = clock_monotonic_ms() + CLOCK_GRACE_MS;

	return interrupted && *interrupted ? MIN(deadline, soon) : deadline;
}

#endif
