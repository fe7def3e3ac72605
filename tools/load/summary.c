#include "tools/load/summary.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/event.h"

/* Each is followed by its counter, unless that is 0. */
static const struct caveat {
	enum load_counter counter;
	const char *finding, *counted, *remedy;
} caveats[] = {
	{ LOAD_LATE, "imsue itself was the bottleneck", "starts over 20 ms late",
	  "the latencies include that wait; raise --threads, lower --rate, or use --shard on more "
	  "hosts" },
	{ LOAD_BUSY_THREADS, "imsue itself may have set the pace", "threads over 90% busy",
	  "raise --threads, or use --shard on more hosts" },
	{ LOAD_DROPPED, "this host dropped packets in imsue's own queues", "packets",
	  "the network is not to blame for their retransmission; raise the sysctl "
	  "net.core.rmem_max or --threads, or lower --in-flight" },
	{ LOAD_CAPPED, "the cap on procedures in flight held starts back", "starts",
	  "the network got less than --rate, and the latencies include the wait; raise "
	  "--in-flight, or lower --rate" },
	{ LOAD_UES_BUSY, "no UE was free for the next attempt", "attempts",
	  "the network got less than --rate, and the latencies include the wait; raise --count, or "
	  "lower --rate" },
	{ LOAD_RTP_LATE, "imsue itself was too busy to pace the audio", "frames over 20 ms late",
	  "that adds to the jitter; raise --threads, or use --shard on more hosts" },
	{ LOAD_RTP_DROPPED, "imsue itself lost audio", "packets",
	  "the network is not to blame for them; raise --threads, or use --shard on more hosts" },
	{ LOAD_CALLS_UNJUDGED, "it is not known whether audio passed both ways", "calls",
	  "that takes a --duration of 1 s or more, and RTCP from the far end" },
	{ LOAD_OUTAGES, "UEs were not registered for a time", "outages",
	  "the causes are those that were retried" },
	{ LOAD_LEFT_REGISTERED, "de-registrations were abandoned", "UEs",
	  "they may stay registered until their bindings expire" },
	{ LOAD_FAILOVERS, "a P-CSCF failed, and UEs went on to the next", "moves",
	  "the latencies include the wait; imsue register names it" },
	{ LOAD_UNNOTIFIED, "the reg event brought no NOTIFY", "UEs",
	  "imsue register -v shows why; --no-subscribe leaves the subscription out" },
};

/* A few late ones are the scheduler's hiccup, and move no percentile. */
static uint64_t unremarkable(const struct stats *s, enum load_counter counter)
{
	switch (counter) {
	case LOAD_CAPPED:
	case LOAD_UES_BUSY:
		return s->rate == 0 ? UINT64_MAX : 0;
	case LOAD_LATE:
		return MAX(s->attempted, stats_trials(s)) / 100;
	case LOAD_RTP_LATE:
		return s->counters[LOAD_RTP_SENT] / 100;
	default:
		return 0;
	}
}

static void warn(const struct stats *s, const struct imsue_listener *listener)
{
	for (const struct caveat *c = caveats; c < caveats + COUNT_OF(caveats); c++) {
		if (s->counters[c->counter] &&
		    s->counters[c->counter] >= unremarkable(s, c->counter))
			event_warning(listener, "%s (%s: %" PRIu64 "): %s", c->finding, c->counted,
				      s->counters[c->counter], c->remedy);
	}
	if (s->interrupted)
		event_warning(listener,
			      "the run was interrupted: %" PRIu64 " of %" PRIu64
			      " UEs had started, and %" PRIu64 " of those had no outcome yet",
			      s->attempted, s->planned, s->counters[LOAD_ABANDONED]);
}

static void show_counts(const struct record *r, struct result *result)
{
	const struct stats *s = &r->stats;

	result_row(result, "Scenario", "%s", s->scenario);
	if (s->processes > 1)
		result_row(result, "Shards", "%" PRIu64, s->processes);
	else if (r->shards->of > 1)
		result_row(result, "Shard", "%" PRIu64 "/%" PRIu64, r->shards->index,
			   r->shards->of);
	result_row(result, "Attempted", "%" PRIu64, s->attempted);
	result_row(result, strcmp(stats_success_word(s), "registered") ? "Succeeded" : "Registered",
		   "%" PRIu64, s->latency.count);
	result_row(result, "Failed", "%" PRIu64, s->failures.total);
	result_row(result, "Retransmitted", "%" PRIu64, s->counters[LOAD_RETRANSMISSIONS]);
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++) {
		if (stats_counters[c].label && s->counters[c])
			result_row(result, stats_counters[c].label, "%" PRIu64, s->counters[c]);
	}
}

static void show_spread(struct result *result, const struct stats_measure *m,
			const struct histogram *h)
{
	static const unsigned percents[] = { 50, 90, 99, 100 };
	double at[COUNT_OF(percents)];

	for (size_t i = 0; i < COUNT_OF(percents); i++)
		at[i] = (double)histogram_percentile(h, percents[i]) / m->per_unit;

	int decimals = stats_decimals(at[0]);

	if (h->count)
		result_row(result, m->label, "p50 %.*f %s, p90 %.*f %s, p99 %.*f %s, max %.*f %s",
			   decimals, at[0], m->unit, decimals, at[1], m->unit, decimals, at[2],
			   m->unit, decimals, at[3], m->unit);
}

static void show_speed(const struct stats *s, struct result *result)
{
	static const struct stats_measure latency = { .label = "Latency", "ms", 1e3 };
	double rate = stats_per_second(s);

	if (s->rate > 0 && !stats_traffic(s))
		result_row(result, "Rate", "%.1f/s (asked for %.10g/s)", rate, s->rate);
	else
		result_row(result, "Rate", "%.1f/s", rate);
	show_spread(result, &latency, &s->latency);
}

static void show_traffic(const struct stats *s, struct result *result)
{
	const uint64_t *n = s->counters;

	if (stats_has(s, "calls."))
		result_row(result, "Calls",
			   "%" PRIu64 " attempted, %" PRIu64 " answered, %" PRIu64 " failed",
			   n[LOAD_CALLS_ATTEMPTED], n[LOAD_CALLS_ANSWERED], n[LOAD_CALLS_FAILED]);
	if (n[LOAD_RTP_SENT] || n[LOAD_RTP_RECEIVED])
		result_row(result, "RTP",
			   "%" PRIu64 " sent, %" PRIu64 " received, %" PRIu64 " lost",
			   n[LOAD_RTP_SENT], n[LOAD_RTP_RECEIVED], n[LOAD_RTP_LOST]);
	if (stats_has(s, "sms."))
		result_row(result, "Texts",
			   "%" PRIu64 " sent, %" PRIu64 " accepted, %" PRIu64 " received, %" PRIu64
			   " failed",
			   n[LOAD_SMS_SENT], n[LOAD_SMS_ACCEPTED], n[LOAD_SMS_RECEIVED],
			   n[LOAD_SMS_FAILED]);
	if (n[LOAD_OUTAGES])
		result_row(result, "Recovered", "%" PRIu64 " UEs; the longest storm took %.2f s",
			   n[LOAD_RECOVERED], stats_storm_seconds(s));
	for (enum load_measure m = 0; m < LOAD_MEASURES; m++)
		show_spread(result, &stats_measures[m], &s->measures[m]);
}

static void show_cost(const struct stats *s, struct result *result)
{
	result_row(result, "Duration", "%.2f s", stats_seconds(s));
	if (s->attempted && s->counters[LOAD_CPU_US])
		result_row(result, "CPU", "%.1f us for each UE",
			   (double)s->counters[LOAD_CPU_US] / (double)s->attempted);
}

static void show_causes(const struct causes *causes, const char *label, struct result *result)
{
	for (const struct cause *c = causes->at; c < causes->at + causes->count; c++) {
		result_row(result, label, "%" PRIu64 " x %s", c->count, c->name);
		if (c->impi[0])
			result_row(result, "", "first: %s", c->impi);
		result_row(result, "", "%s", c->error.message);
		if (c->error.hint[0])
			result_row(result, "", "hint: %s", c->error.hint);
	}
}

static imsue_status word_failure(const struct stats *s, imsue_error *err)
{
	const struct causes *failures = &s->failures;
	char storage[128];
	struct buf count = BUF_OVER(storage);

	stats_put_failed(&count, s);
	error_fill(err, STATUS_FAILED, failures->at[0].error.hint, "%s, %s \"%s\"", count.p,
		   failures->count > 1 ? "most often with" : "with", failures->at[0].name);
	buf_free(&count);
	return STATUS_FAILED;
}

static imsue_status set_fields(const struct record *r, struct result *result, imsue_error *err)
{
	json_t *fields = record_to_json(r);

	return json_object_update_new(result->fields, fields) ? error_nomem(err) : IMSUE_OK;
}

imsue_status summary_show_record(struct record *record, const struct load_limits *limits,
				 struct result *result, struct fanout *fanout, imsue_error *err)
{
	struct stats *s = &record->stats;
	imsue_status st;

	causes_sort(&s->failures);
	causes_sort(&s->retried);
	show_counts(record, result);
	show_speed(s, result);
	show_traffic(s, result);
	show_cost(s, result);
	show_causes(&s->retried, "Retried", result);
	show_causes(&s->failures, "Failure", result);
	result_flush(result); /* so that the warnings come last on a terminal */
	fanout_stats(fanout, s);
	warn(s, &fanout->listener);
	st = set_fields(record, result, err);
	if (st == IMSUE_OK && limits->given)
		return limits_judge(limits, s, result, fanout, err);
	return st == IMSUE_OK && s->failures.total ? word_failure(s, err) : st;
}

imsue_status summary_show(struct collector *collector, const struct run_facts *facts,
			  struct result *result, struct fanout *fanout, imsue_error *err)
{
	struct record *record = malloc(sizeof(*record));
	struct shard shard = { .index = facts->shard, .of = MAX(facts->shards, 1) };
	imsue_status st;

	if (!record)
		return error_nomem(err);
	collector_read(collector, &record->stats);
	record->stats.planned = facts->count;
	record->stats.rate = facts->rate;
	record->stats.threads = facts->threads;
	record->stats.interrupted = facts->interrupted;
	shard.started_us = record->stats.started_us;
	record->shards = &shard;
	st = summary_show_record(record, &facts->limits, result, fanout, err);
	free(record);
	return st;
}
