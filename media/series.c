#include "media/series.h"

#include "common/util.h"

static void merge_neighbours(struct series *series)
{
	struct imsue_media_interval *all = series->intervals;

	for (size_t i = 0; i < SERIES_MAX / 2; i++) {
		struct imsue_media_interval a = all[2 * i], b = all[2 * i + 1];

		all[i] = (struct imsue_media_interval){ a.received + b.received, a.lost + b.lost,
							MAX(a.jitter_ms, b.jitter_ms) };
	}
	memset(all + SERIES_MAX / 2, 0, SERIES_MAX / 2 * sizeof(*all));
	series->count = (series->count + 1) / 2;
	series->doublings++;
}

/* A packet that was booked as lost has come after all. */
static void take_back_loss(struct series *series, uint32_t count)
{
	for (size_t i = series->count; i-- > 0 && count > 0;) {
		uint32_t part = MIN(count, series->intervals[i].lost);

		series->intervals[i].lost -= part;
		count -= part;
	}
}

void series_update(struct series *series, uint64_t elapsed_ms, const struct rtp_session *session)
{
	uint32_t lost = rtp_session_lost(session);

	while (elapsed_ms / series_interval_ms(series) >= SERIES_MAX)
		merge_neighbours(series);
	series->count = MAX(series->count, elapsed_ms / series_interval_ms(series) + 1);

	struct imsue_media_interval *last = &series->intervals[series->count - 1];

	if (session->in.packets != series->received)
		last->jitter_ms = MAX(last->jitter_ms, (float)rtp_session_jitter_ms(session));
	last->received += session->in.packets - series->received;
	if (lost >= series->lost)
		last->lost += lost - series->lost;
	else
		take_back_loss(series, series->lost - lost);
	series->received = session->in.packets;
	series->lost = lost;
}
