#include "ue/timers.h"

#include "ipsec/sa_life.h"

const struct timer_spec ue_timers[UE_TIMERS] = {
	[UE_TIMER_N] = { "N", 64, 0, "the wait for a subscription's first NOTIFY" },
	[UE_TIMER_AWAIT_AUTH] = { "reg-await-auth", 0, REG_AWAIT_AUTH_MS,
				  "the card's time for a challenge" },
	[UE_TIMER_DRAIN] = { "drain", 64, 0, "calls and messages end before de-registration" },
	[UE_TIMER_RETIRED_SAS] = { "retired SAs", 64, 0,
				   "SAs outlast a registration that the network ended" },
	[UE_TIMER_STEADY] = { "steady", 64, 0,
			      "a registration or subscription that ends sooner counts as a "
			      "failure" },
	[UE_TIMER_BASE_TIME] = { "base-time", 0, SECONDS(30),
				 "the least back-off, which doubles with each failure" },
	[UE_TIMER_MAX_TIME] = { "max-time", 0, SECONDS(1800), "the longest back-off" },
	[UE_TIMER_SILENT_PCSCF] = { "silent P-CSCF", 0, SECONDS(300),
				    "it is passed over for this long, on top of the back-off" },
	[UE_TIMER_ASKED_WAIT] = { "asked wait", 0, SECONDS(24 * 3600),
				  "the longest Retry-After that is heeded" },
	/* RFC 5626 4.4.2: many NATs forget a UDP mapping after 30 s. */
	[UE_TIMER_NAT] = { "NAT", 0, SECONDS(25), "the time between keep-alives behind a NAT" },
	[UE_TIMER_PRECONDITIONS] = { "preconditions", 64, 0,
				     "an incoming call waits for the caller's resources" },
	[UE_TIMER_RINGING] = { "ringing", 0, SECONDS(180),
			       "an incoming call that nobody answers is refused" },
	[UE_TIMER_TR1M] = { "TR1M", 80, 0, "the wait for the RP-ACK to a part of an SMS" },
	[UE_TIMER_SMS_PARTS] = { "SMS parts", 0, SECONDS(3600),
				 "the parts of a long SMS are kept for the others" },
};
