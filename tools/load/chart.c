#include "tools/load/chart.h"

#include "tools/report/chart.h"

#define STEPS_MOST 128
#define STEPS_FEW 16
#define EVENTS_IN_A_STEP 20 /* with fewer, a steady rate would look ragged */

static double per_second(const void *timeline, size_t index, unsigned series)
{
	const struct timeline *t = timeline;

	return (double)t->at[index].of[series] * 1e6 / (double)timeline_interval_us(t);
}

static double milliseconds(const void *timeline, size_t index, unsigned series)
{
	const struct timeline *t = timeline;

	return t->at[index].of[SERIES_SUCCESSES] ? (double)t->at[index].of[series] / 1e3 : -1;
}

static double mean_milliseconds(const void *timeline, size_t index, unsigned series)
{
	const struct timeline *t = timeline;

	return milliseconds(t, index, series) / (double)MAX(t->at[index].of[SERIES_SUCCESSES], 1);
}

static void put_chart(struct buf *b, struct chart c, const struct timeline *t, uint64_t origin_us)
{
	c.data = t;
	c.intervals = t->count;
	c.start_s = (double)(int64_t)(timeline_start_us(t, 0) - origin_us) / 1e6;
	c.interval_s = (double)timeline_interval_us(t) / 1e6;
	chart_put(b, &c);
}

static uint64_t most_attempts(const struct timeline *t)
{
	uint64_t most = 0;

	for (size_t i = 0; i < t->count; i++)
		most = MAX(most, t->at[i].of[SERIES_ATTEMPTS]);
	return most;
}

void chart_put_all(struct buf *b, const struct stats *s)
{
	const struct curve rates[] = {
		{ "started", "plain", per_second, SERIES_ATTEMPTS },
		{ stats_success_word(s), "good", per_second, SERIES_SUCCESSES },
		{ "failed", "bad", per_second, SERIES_FAILURES },
	};
	static const struct curve latencies[] = {
		{ "longest", "warning", milliseconds, SERIES_LATENCY_MAX },
		{ "mean", "secure", mean_milliseconds, SERIES_LATENCY_SUM },
	};
	struct timeline t = s->timeline;

	while (t.count > STEPS_MOST ||
	       (t.count > STEPS_FEW && most_attempts(&t) < EVENTS_IN_A_STEP))
		timeline_coarsen(&t);
	if (t.count)
		put_chart(b,
			  (struct chart){ "Rate", "UEs a second", rates,
					  COUNT_OF(rates) - !s->failed },
			  &t, s->started_us);
	if (s->latency.count)
		put_chart(b,
			  (struct chart){ "Latency", "Milliseconds from the planned start",
					  latencies, COUNT_OF(latencies) },
			  &t, s->started_us);
}
