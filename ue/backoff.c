#include "ue/backoff.h"

#include "ue/state.h"

#define REFRESH_DELAY_MIN_MS 500 /* so that no grant makes the UE spin */
#define WAITS_AS_ASKED 2	 /* in a row; the back-off applies to later ones */

/* TS 24.229 5.1.1.4.1 and 5.1.1.3 */
uint64_t refresh_delay(uint32_t expires_s)
{
	if (expires_s > 1200)
		return SECONDS(expires_s - 600);
	return MAX(SECONDS(expires_s) / 2, REFRESH_DELAY_MIN_MS);
}

uint64_t backoff_after(struct ue *ue, unsigned failures)
{
	uint64_t longest = MIN(ue_timer(ue, UE_TIMER_MAX_TIME), ue_timer(ue, UE_TIMER_BASE_TIME)
									<< MIN(failures, 10));
	uint32_t chance;

	ue_random(ue, &chance, sizeof(chance));
	return longest / 2 + chance % (longest / 2 + 1);
}

uint64_t backoff_as_asked(struct ue *ue, uint64_t asked_ms, unsigned in_a_row)
{
	uint64_t least =
		in_a_row > WAITS_AS_ASKED ? backoff_after(ue, in_a_row - WAITS_AS_ASKED) : 0;

	return MAX(least, MIN(asked_ms, ue_timer(ue, UE_TIMER_ASKED_WAIT)));
}
