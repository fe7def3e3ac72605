#include "tools/cli/exporter.h"
#include "tools/cli/load_traffic.h"
#include "tools/cli/signals.h"
#include "tools/load/progress.h"
#include "tools/load/slice.h"
#include "tools/load/summary.h"

#define STARTS_IN_A_CALL 3 /* by its messages */

/* Without a rate, the cap is what paces the run. HTTP takes a thread for each procedure. */
static const struct scenario {
	scenario_fn *run;
	unsigned in_flight, in_flight_unpaced;
	unsigned traffic;
	const char *feature;
} scenarios[] = {
	[SCENARIO_REGISTER] = { load_register, 10000, 100 },
	[SCENARIO_BOOTSTRAP] = { load_bootstrap, 32, 32 },
	[SCENARIO_XCAP] = { load_xcap, 32, 32 },
	[SCENARIO_CALL] = { load_register, 10000, 100, TRAFFIC_CALLS, "mtsi" },
	[SCENARIO_SMS] = { load_register, 10000, 100, TRAFFIC_TEXTS, "smsip" },
};

/* A tick adds to each round trip, so there is one only where it gathers enough to pay. */
static unsigned usual_tick_ms(const struct load_plan *plan)
{
	double rate = plan->traffic.rate / plan->threads *
		      (plan->traffic.kind == TRAFFIC_CALLS ? STARTS_IN_A_CALL : 1);

	if (plan->traffic.rate == 0)
		return plan->in_flight / plan->threads >= 50 ? 1 : 0;
	return rate >= 5000 ? 2 : rate >= 1000;
}

static double shard_rate(const struct options *o, enum option_id id, const struct slice *slice)
{
	return (double)option_number(o, option_given(o, id) ? id : OPT_RATE) / 1000 / slice->count;
}

/* A ladder of thousands of UEs would cost more than they do, so it is only made on request. */
static void describe_clients(struct load_plan *plan, struct session *s)
{
	bool watched = option_on(s->options, OPT_VERBOSE) || option_given(s->options, OPT_PCAP);

	plan->ue = session_ue_config(s);
	plan->gba = session_gba_config(s);
	plan->xcap = session_xcap_config(s, NULL);
	if (!watched)
		plan->ue.listener = plan->gba.listener = plan->xcap.listener = NULL;
}

static imsue_status make_plan(struct load_plan *plan, struct session *s, const struct slice *slice,
			      imsue_error *err)
{
	const struct options *o = s->options;
	const struct scenario *scenario = &scenarios[option_number(o, OPT_SCENARIO)];
	size_t total = option_given(o, OPT_UE_COUNT) ? option_number(o, OPT_UE_COUNT)
						     : subscribers_count(s->subscribers);
	size_t first = slice_start(slice, slice->index, total);

	*plan = (struct load_plan){
		.count = slice_start(slice, slice->index + 1, total) - first,
		.rate = shard_rate(o, scenario->traffic ? OPT_REGISTER_RATE : OPT_RATE, slice),
		.in_flight = option_number(o, OPT_IN_FLIGHT),
		.threads = option_number(o, OPT_THREADS),
		.shard = slice->index,
		.shards = slice->count,
		.hold_ms = option_number(o, OPT_HOLD),
		.wait_ms = option_number(o, OPT_WAIT),
		.keep = option_on(o, OPT_KEEP),
		.recover = option_on(o, OPT_RECOVER),
		.traffic = { scenario->traffic, shard_rate(o, OPT_RATE, slice), .first = first },
		.interrupted = &signals_stop,
		.abandoned = &signals_abandon,
	};
	if (!plan->in_flight)
		plan->in_flight = plan->rate > 0 && plan->traffic.rate > 0
					  ? scenario->in_flight
					  : scenario->in_flight_unpaced;
	plan->threads = MIN(plan->threads, plan->in_flight);
	plan->tick_us = 1000 * (option_given(o, OPT_TICK) ? option_number(o, OPT_TICK)
							  : usual_tick_ms(plan));
	session_need_features(s, scenario->feature);
	describe_clients(plan, s);

	imsue_status st =
		scenario->traffic ? load_plan_traffic(plan, s, scenario->feature, err) : IMSUE_OK;

	if (st != IMSUE_OK)
		return st;
	return cards_new(&plan->cards, s->subscribers, first, plan->count,
			 option_text(o, OPT_STATE), plan->ue.listener, err);
}

/* The figures are shown even if the SQNs cannot be stored. */
static imsue_status conclude(const struct load_plan *plan, struct session *s, imsue_error *err)
{
	struct run_facts facts = { plan->count,		  plan->traffic.rate, plan->threads,
				   plan->shard,		  plan->shards,	      signals_stop,
				   session_load_limits(s) };
	imsue_status st = summary_show(plan->collector, &facts, s->result, &s->fanout, err);
	imsue_status saved = cards_save(plan->cards, s->listener, err);

	if (st == IMSUE_OK && signals_abandon)
		st = error_set(err, IMSUE_E_INTERRUPTED, NULL, "a second signal abandoned the run");
	return saved != IMSUE_OK ? saved : st;
}

static imsue_status run(struct load_plan *plan, struct session *s, struct exporter *exporter,
			imsue_error *err)
{
	const struct options *o = s->options;
	uint64_t scenario = option_number(o, OPT_SCENARIO);

	plan->collector = collector_new(option_table[OPT_SCENARIO].choices[scenario].name);
	if (!plan->collector)
		return error_nomem(err);

	bool live = !option_on(o, OPT_QUIET) && !option_on(o, OPT_VERBOSE);
	struct progress_config watch = { plan->collector, plan->count, &s->fanout, exporter, live };
	struct progress *progress;
	imsue_status st = progress_start(&progress, &watch, err);

	if (st == IMSUE_OK && exporter && exporter_address(exporter)) {
		result_row(s->result, "Metrics", "http://%s/metrics",
			   ADDR_TEXT(exporter_address(exporter)));
		result_flush(s->result);
	}
	if (st == IMSUE_OK)
		st = scenarios[scenario].run(plan, err);
	collector_end(plan->collector);
	progress_stop(progress);
	if (st == IMSUE_OK)
		st = conclude(plan, s, err);
	collector_free(plan->collector);
	return st;
}

imsue_status cmd_load(struct session *s, imsue_error *err)
{
	const struct options *o = s->options;
	struct load_plan plan = { 0 };
	struct slice slice;
	struct exporter *exporter = NULL;
	imsue_status st = slice_find(&slice, option_text(o, OPT_SHARD), err);

	if (st == IMSUE_OK)
		st = load_check_flags(o, err);
	if (st == IMSUE_OK && (option_given(o, OPT_METRICS) || option_given(o, OPT_METRICS_FILE)))
		st = option_exporter(&exporter, o, err);
	if (st == IMSUE_OK)
		st = session_open(s, err);
	if (st == IMSUE_OK)
		st = session_subscribers(s, option_number(o, OPT_UE_COUNT), err);
	if (st == IMSUE_OK)
		st = make_plan(&plan, s, &slice, err);
	if (st == IMSUE_OK)
		st = run(&plan, s, exporter, err);
	exporter_free(exporter);
	cards_free(plan.cards);
	return st;
}
