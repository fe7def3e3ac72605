/* What a UE counts. Whatever shows a counter takes its name and words from the table. */
#ifndef UE_COUNTERS_H
#define UE_COUNTERS_H

#include "common/util.h"

enum ue_counter {
	UE_RETRANSMISSIONS,
	UE_RESYNCS,
	UE_CONFIRMATIONS,
	UE_DISCARDED,
	UE_FAILOVERS,
	UE_IGNORED_EVENTS,
	UE_COUNTERS,
};

struct counter_spec {
	const char *name; /* in JSON and metrics */
	const char *purpose;
};

extern const struct counter_spec ue_counters[UE_COUNTERS];

#endif
