#include "ue/counters.h"

const struct counter_spec ue_counters[UE_COUNTERS] = {
	[UE_RETRANSMISSIONS] = { "retransmissions", "requests that were sent again" },
	[UE_RESYNCS] = { "resyncs", "challenges that were answered with AUTS" },
	[UE_CONFIRMATIONS] = { "confirmations", "NOTIFYs that listed the contact as active" },
	[UE_DISCARDED] = { "discarded", "packets that failed a check of IPsec" },
	[UE_FAILOVERS] = { "failovers", "moves from a P-CSCF that failed to the next" },
	[UE_IGNORED_EVENTS] = { "ignored_events",
				"events that came in a state with no use for them" },
};
