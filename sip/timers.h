/* The timers of RFC 3261 table 4 and RFC 6026. A, E and G start at T1, and I lasts T4. */
#ifndef SIP_TIMERS_H
#define SIP_TIMERS_H

#include "common/timers.h"

enum sip_timer {
	SIP_T1,
	SIP_T2,
	SIP_T4,
	SIP_TIMER_B,
	SIP_TIMER_D,
	SIP_TIMER_F,
	SIP_TIMER_H,
	SIP_TIMER_J,
	SIP_TIMER_L,
	SIP_TIMER_M,
	SIP_TIMER_TCP,
	SIP_TIMERS,
};

extern const struct timer_spec sip_timers[SIP_TIMERS];

#endif
