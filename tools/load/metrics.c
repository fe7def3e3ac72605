#include "tools/load/metrics.h"

#include <stdio.h>

#include "tools/report/metrics.h"

static void put_counter(struct buf *b, const struct stats_counter *counter, uint64_t value)
{
	char name[64];

	snprintf(name, sizeof(name), "load_%s_total", counter->name);
	for (char *dot; (dot = strchr(name, '.'));)
		*dot = '_';
	metrics_put(b, name, "counter", counter->purpose, (double)value);
}

static void put_causes(struct buf *b, const char *name, const char *help,
		       const struct causes *causes)
{
	char labels[sizeof(causes->at->name) + 16];

	metrics_put_family(b, name, "counter", help);
	for (const struct cause *c = causes->at; c < causes->at + causes->count; c++) {
		snprintf(labels, sizeof(labels), "cause=\"%.*s\"", (int)sizeof(c->name), c->name);
		metrics_put_sample(b, name, labels, (double)c->count);
	}
}

static void put_step(struct buf *b, const char *step, const struct histogram *h)
{
	static const unsigned percents[] = { 50, 90, 99 };
	char labels[64];

	for (size_t i = 0; h->count && i < COUNT_OF(percents); i++) {
		snprintf(labels, sizeof(labels), "step=\"%s\",quantile=\"%g\"", step,
			 percents[i] / 100.0);
		metrics_put_sample(b, "load_latency_seconds", labels,
				   (double)histogram_percentile(h, percents[i]) / 1e6);
	}
}

static void put_latencies(struct buf *b, const struct stats *s)
{
	metrics_put_family(b, "load_latency_seconds", "summary",
			   "From the planned start to the end of the step, over the whole run.");
	put_step(b, stats_traffic(s) ? "register" : s->scenario, &s->latency);
	for (enum load_measure m = 0; m < MEASURE_STEPS; m++)
		put_step(b, stats_measures[m].key, &s->measures[m]);
}

void load_put_metrics(struct buf *b, const struct stats *s)
{
	metrics_put(b, "load_ues_planned", "gauge", "The UEs that this process is to start.",
		    (double)s->planned);
	metrics_put(b, "load_ues_registered", "gauge", "The UEs that are registered now.",
		    (double)timeline_level(&s->timeline, s->timeline.count));
	metrics_put(b, "load_attempted_total", "counter", "UEs that have started.",
		    (double)s->attempted);
	metrics_put(b, "load_registered_total", "counter", "UEs whose first procedure succeeded.",
		    (double)s->latency.count);
	metrics_put(b, "load_failed_total", "counter", "UEs, calls and texts that have failed.",
		    (double)s->failures.total);
	put_causes(b, "load_failures_total", "The same, by step and cause.", &s->failures);
	put_causes(b, "load_retried_total", "Failures after which a UE tried again.", &s->retried);
	if (stats_has(s, "calls."))
		metrics_put(b, "load_calls_up", "gauge", "The answered calls that have not ended.",
			    (double)timeline_level(&s->traffic, s->traffic.count));
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++)
		if (stats_counters[c].purpose && stats_has(s, stats_counters[c].name))
			put_counter(b, &stats_counters[c], s->counters[c]);
	put_latencies(b, s);
}
