#include "sip/timers.h"

/* At a T1 of 500 ms these are the defaults of RFC 3261, and they keep their ratios at any other. */
const struct timer_spec sip_timers[SIP_TIMERS] = {
	[SIP_T1] = { "T1", 1, 0, "the first retransmission" },
	[SIP_T2] = { "T2", 8, 0, "the longest gap between retransmissions, but for INVITE" },
	[SIP_T4] = { "T4", 10, 0, "repeats of an ACK are absorbed" },
	[SIP_TIMER_B] = { "B", 64, 0,
			  "the wait for any response to INVITE, or for its end after CANCEL" },
	[SIP_TIMER_D] = { "D", 64, 0, "repeats of an INVITE's refusal are acknowledged" },
	[SIP_TIMER_F] = { "F", 64, 0, "the wait for a final response to any other request" },
	[SIP_TIMER_H] = { "H", 64, 0, "the wait for an ACK or PRACK" },
	[SIP_TIMER_J] = { "J", 64, 0, "repeats of a request get its first answer" },
	[SIP_TIMER_L] = { "L", 64, 0, "repeats of an accepted INVITE are absorbed" },
	[SIP_TIMER_M] = { "M", 64, 0, "further 2xx responses to INVITE are taken" },
	[SIP_TIMER_TCP] = { "TCP", 16, 0,
			    "a large request that meets silence on TCP moves to UDP" },
};
