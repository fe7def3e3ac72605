#include "tools/load/limits.h"

#include <inttypes.h>

#define WHOLE 100000 /* in thousandths of a percent */

struct limit {
	const char *id, *option, *purpose;
	/* Whether the figures meet it. Says what they are. */
	bool (*met)(const struct load_limits *limits, const struct stats *s, struct buf *reason);
};

static bool few_failed(const struct load_limits *limits, const struct stats *s, struct buf *reason)
{
	uint64_t allowed =
		limits->share ? stats_trials(s) * limits->failed / WHOLE : limits->failed;

	stats_put_failed(reason, s);
	buf_printf(reason, ", and the limit is %" PRIu64, allowed);
	if (limits->share)
		buf_printf(reason, " (%g%%)", (double)limits->failed / 1000);
	if (s->failures.count)
		buf_printf(reason, ". The commonest cause is \"%s\"", s->failures.at[0].name);
	return s->failures.total <= allowed;
}

static bool fast_enough(const struct load_limits *limits, const struct stats *s, struct buf *reason)
{
	const struct histogram *latency = stats_main_latency(s);
	double p99 = stats_ms(latency, 99);

	if (!latency->count) {
		buf_printf(reason, "No %s succeeded, so there is no latency",
			   stats_traffic(s) ? "attempt" : "UE");
		return false;
	}
	buf_printf(reason, "The 99th percentile is %.*f ms, and the limit is %.10g ms",
		   stats_decimals(p99), p99, (double)limits->p99_us / 1000);
	return histogram_percentile(latency, 99) <= limits->p99_us;
}

static const struct limit kinds[] = {
	{ "max-failed", "--max-failed", "no more UEs fail than are allowed to", few_failed },
	{ "max-p99", "--max-p99", "99% of the successes come in time", fast_enough },
};

static enum verdict judge(const struct limit *limit, const struct load_limits *limits,
			  const struct stats *s, struct buf *reason)
{
	if (!limit->met(limits, s, reason))
		return VERDICT_FAIL;
	if (s->attempted == s->planned && !s->counters[LOAD_ABANDONED] &&
	    !s->counters[LOAD_UNFINISHED] && !limits->partial)
		return VERDICT_PASS;
	buf_text(reason, limits->partial ? ", but a shard is missing"
					 : ", but the run ended before every UE had an outcome");
	return VERDICT_INCONCLUSIVE;
}

imsue_status limits_judge(const struct load_limits *limits, const struct stats *s,
			  struct result *result, struct fanout *fanout, imsue_error *err)
{
	json_t *cases = json_array();
	imsue_status st = IMSUE_OK;

	for (const struct limit *limit = kinds; limit < kinds + 1 + !!limits->p99_us; limit++) {
		struct case_report report = { limit->id, limit->option, limit->purpose };
		char storage[512];
		struct buf reason = BUF_OVER(storage);

		fanout_begin_case(fanout, &report);
		report.verdict = judge(limit, limits, s, &reason);
		report.fails_run = report.verdict == VERDICT_FAIL;
		buf_text(&reason, ".");
		report.reason = reason.p;
		fanout_end_case(fanout, &report);
		result_verdict(result, &report);
		json_array_append_new(cases, json_pack("{ss ss so}", "id", report.id, "verdict",
						       verdict_name(report.verdict), "reason",
						       json_from_text(report.reason)));
		if (report.verdict != VERDICT_PASS && st != STATUS_FAILED) {
			st = report.fails_run ? STATUS_FAILED : STATUS_INCONCLUSIVE;
			error_fill(err, st, s->failures.count ? s->failures.at[0].error.hint : NULL,
				   "%s: %s", limit->option, report.reason);
		}
		buf_free(&reason);
	}
	result_set(result, "limits", cases);
	return st;
}
