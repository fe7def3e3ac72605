/* The UE's own timers. Those of transactions are in sip/timers.h. */
#ifndef UE_TIMERS_H
#define UE_TIMERS_H

#include "common/timers.h"

#define SECONDS(s) ((uint64_t)(s)*1000)

enum ue_timer {
	UE_TIMER_N,
	UE_TIMER_AWAIT_AUTH,
	UE_TIMER_DRAIN,
	UE_TIMER_RETIRED_SAS,
	UE_TIMER_STEADY,
	UE_TIMER_BASE_TIME,
	UE_TIMER_MAX_TIME,
	UE_TIMER_SILENT_PCSCF,
	UE_TIMER_ASKED_WAIT,
	UE_TIMER_NAT,
	UE_TIMER_PRECONDITIONS,
	UE_TIMER_RINGING,
	UE_TIMER_TR1M,
	UE_TIMER_SMS_PARTS,
	UE_TIMERS,
};

extern const struct timer_spec ue_timers[UE_TIMERS];

#endif
