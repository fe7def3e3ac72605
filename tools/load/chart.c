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

static double level(const void *timeline, size_t index, unsigned series UNUSED)
{
	return (double)timeline_level(timeline, index + 1);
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

struct wording {
	const char *rate, *rate_unit, *success, *latency, *level, *level_unit;
};

static void put_charts(struct buf *b, const struct stats *s, struct timeline t,
		       const struct wording *words)
{
	const struct curve rates[] = {
		{ "started", "plain", per_second, SERIES_ATTEMPTS },
		{ words->success, "good", per_second, SERIES_SUCCESSES },
		{ "failed", "bad", per_second, SERIES_FAILURES },
	};
	static const struct curve latencies[] = {
		{ "longest", "warning", milliseconds, SERIES_LATENCY_MAX },
		{ "mean", "secure", mean_milliseconds, SERIES_LATENCY_SUM },
	};
	const struct curve levels[] = { { words->success, "good", level } };
	uint64_t successes = timeline_sum(&t, SERIES_SUCCESSES, t.count);
	bool failures = timeline_sum(&t, SERIES_FAILURES, t.count);

	/* A shard of the first release has not counted who was up. */
	if (successes && timeline_sum(&t, SERIES_UP, t.count) >= successes)
		put_chart(b, (struct chart){ words->level, words->level_unit, levels, 1 }, &t,
			  s->started_us);
	while (t.count > STEPS_MOST ||
	       (t.count > STEPS_FEW && most_attempts(&t) < EVENTS_IN_A_STEP))
		timeline_coarsen(&t);
	if (t.count)
		put_chart(b,
			  (struct chart){ words->rate, words->rate_unit, rates,
					  COUNT_OF(rates) - !failures },
			  &t, s->started_us);
	if (successes)
		put_chart(b,
			  (struct chart){ words->latency, "Milliseconds from the planned start",
					  latencies, COUNT_OF(latencies) },
			  &t, s->started_us);
}

void chart_put_all(struct buf *b, const struct stats *s)
{
	const struct stats_traffic *traffic = stats_traffic(s);

	if (traffic)
		put_charts(b, s, s->traffic,
			   &(struct wording){ traffic->title, "Attempts a second",
					      traffic->success_word,
					      stats_measures[traffic->success].label, "Calls up",
					      "Calls at one time" });
	put_charts(b, s, s->timeline,
		   &(struct wording){ "Rate", "UEs a second", stats_success_word(s), "Latency",
				      "Registered", "UEs at one time" });
}
