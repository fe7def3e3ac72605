/* The times when a UE that should be registered is not. */
#ifndef UE_HOST_OUTAGES_H
#define UE_HOST_OUTAGES_H

#include "ue/core.h"

/* All zeros is a UE that has not started. */
struct outages {
	const struct imsue_listener *listener; /* hears of each start and end */
	struct imsue_availability total;       /* without the time of the outage under way */
	bool registered, in_outage;
	uint64_t expiry, since;
	char cause[sizeof(((imsue_error *)0)->message)]; /* of the last failure since a 200 */
};

/* With each report of the core. */
void outages_hear(struct outages *o, enum ue_report report, const imsue_error *err, uint64_t now);

/* After each call into the core. Gives the time by which it needs another, or NEVER. */
uint64_t outages_watch(struct outages *o, const struct ue *ue, uint64_t now);

struct imsue_availability outages_total(const struct outages *o, uint64_t now);

#endif
