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
	{ LOAD_LEFT_REGISTERED, "de-registrations were abandoned", "UEs",
	  "they may stay registered until their bindings expire" },
	{ LOAD_FAILOVERS, "a P-CSCF failed, and UEs went on to the next", "moves",
	  "the latencies include the wait; imsue register names it" },
	{ LOAD_UNNOTIFIED, "the reg event brought no NOTIFY", "UEs",
	  "imsue register -v shows why; --no-subscribe leaves the subscription out" },
};

static void warn(const struct stats *s, const struct imsue_listener *listener)
{
	for (const struct caveat *c = caveats; c < caveats + COUNT_OF(caveats); c++) {
		bool by_design = c->counter == LOAD_CAPPED && s->rate == 0;
		/* A few late starts are the scheduler's hiccup, and move no percentile. */
		bool slight =
			c->counter == LOAD_LATE && s->counters[LOAD_LATE] < s->attempted / 100;

		if (s->counters[c->counter] && !by_design && !slight)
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
	result_row(result, strcmp(s->scenario, "register") ? "Succeeded" : "Registered", "%" PRIu64,
		   s->latency.count);
	result_row(result, "Failed", "%" PRIu64, s->failed);
	result_row(result, "Retransmitted", "%" PRIu64, s->counters[LOAD_RETRANSMISSIONS]);
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++) {
		if (stats_counters[c].label && s->counters[c])
			result_row(result, stats_counters[c].label, "%" PRIu64, s->counters[c]);
	}
}

static void show_speed(const struct stats *s, struct result *result)
{
	double rate = stats_per_second(s), p50 = stats_latency_ms(s, 50);
	int decimals = stats_decimals(p50);

	if (s->rate > 0)
		result_row(result, "Rate", "%.1f/s (asked for %.10g/s)", rate, s->rate);
	else
		result_row(result, "Rate", "%.1f/s", rate);
	if (s->latency.count)
		result_row(result, "Latency", "p50 %.*f ms, p90 %.*f ms, p99 %.*f ms, max %.*f ms",
			   decimals, p50, decimals, stats_latency_ms(s, 90), decimals,
			   stats_latency_ms(s, 99), decimals, stats_latency_ms(s, 100));
	result_row(result, "Duration", "%.2f s", stats_seconds(s));
	if (s->attempted && s->counters[LOAD_CPU_US])
		result_row(result, "CPU", "%.1f us for each UE",
			   (double)s->counters[LOAD_CPU_US] / (double)s->attempted);
}

static void show_causes(const struct stats *s, struct result *result)
{
	for (const struct cause *c = s->causes; c < s->causes + s->cause_count; c++) {
		result_row(result, "Failure", "%" PRIu64 " x %s", c->count, c->name);
		if (c->impi[0])
			result_row(result, "", "first: %s", c->impi);
		result_row(result, "", "%s", c->error.message);
		if (c->error.hint[0])
			result_row(result, "", "hint: %s", c->error.hint);
	}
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

	stats_sort_causes(s);
	show_counts(record, result);
	show_speed(s, result);
	show_causes(s, result);
	result_flush(result); /* so that the warnings come last on a terminal */
	fanout_stats(fanout, s);
	warn(s, &fanout->listener);
	st = set_fields(record, result, err);
	if (st == IMSUE_OK && limits->given)
		return limits_judge(limits, s, result, fanout, err);
	if (st != IMSUE_OK || !s->failed)
		return st;
	return error_set(err, STATUS_FAILED, s->causes[0].error.hint,
			 "%" PRIu64 " of %" PRIu64 " UEs failed, %s \"%s\"", s->failed,
			 s->attempted, s->cause_count > 1 ? "most often with" : "with",
			 s->causes[0].name);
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
