/* Loss and jitter over time, in bounded memory: when it is full, neighbours are merged. */
#ifndef MEDIA_SERIES_H
#define MEDIA_SERIES_H

#include <imsue/media.h>

#include "media/session.h"

#define SERIES_MAX 240
#define SERIES_FIRST_MS 500

/* All zeros is empty. */
struct series {
	struct imsue_media_interval intervals[SERIES_MAX];
	size_t count;
	unsigned doublings;
	uint32_t received, lost; /* the sums of the intervals */
};

static inline uint64_t series_interval_ms(const struct series *series)
{
	return (uint64_t)SERIES_FIRST_MS << series->doublings;
}

/* Books what the session has counted since the last call. */
void series_update(struct series *series, uint64_t elapsed_ms, const struct rtp_session *session);

#endif
