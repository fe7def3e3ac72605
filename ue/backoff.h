/* How long a UE waits before it tries something again. */
#ifndef UE_BACKOFF_H
#define UE_BACKOFF_H

#include "common/util.h"

struct ue;

/* How long after a grant of expires_s the refresh is due, for subscriptions too. */
uint64_t refresh_delay(uint32_t expires_s);

/* RFC 5626 4.5: the wait after so many failures in a row, from 1. */
uint64_t backoff_after(struct ue *ue, unsigned failures);

/*
 * How long to wait when the network asks for asked_ms, for the given time in a row. It can neither
 * set the UE's pace nor silence it for good.
 */
uint64_t backoff_as_asked(struct ue *ue, uint64_t asked_ms, unsigned in_a_row);

/* Counts without wrapping round. */
static inline uint8_t count_up(uint8_t *count)
{
	return *count += *count < UINT8_MAX;
}

#endif
