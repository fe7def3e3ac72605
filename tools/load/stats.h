/* The figures of a load run, or of several. All of them merge without loss. */
#ifndef TOOLS_LOAD_STATS_H
#define TOOLS_LOAD_STATS_H

#include "common/buf.h"
#include "tools/load/causes.h"
#include "tools/load/collector.h"
#include "tools/load/histogram.h"
#include "tools/load/timeline.h"
#include "ue/counters.h"

/* UEs notice a restart one by one, and may each be back before the next one has. */
#define STORM_GAP_US 32000000

/* From the start of the first of many outages to the end of the last. All zeros is none. */
struct storm {
	uint64_t began_us, ended_us;
};

/* Joins two that are close together; of others, it keeps the longer. */
void storm_merge(struct storm *storm, struct storm other);

/* All zeros is an empty one. Times are microseconds since 1970. */
struct stats {
	char scenario[16];
	uint64_t planned, attempted; /* the successes are latency.count */
	uint64_t processes, interrupted, threads;
	double rate; /* that was asked for; 0 for none */
	uint64_t started_us, last_success_us, ended_us;
	uint64_t counters[LOAD_COUNTERS];
	struct histogram latency;
	struct histogram measures[LOAD_MEASURES];
	struct timeline timeline, traffic; /* of the UEs; of their calls or texts */
	struct causes failures, retried;
	struct storm storm; /* the longest */
};

/* A name with dots is a path through objects. */
extern const struct stats_counter {
	const char *name;		  /* in JSON; or else: */
	const struct counter_spec *of_ue; /* it is the sum of this one over the UEs */
	const char *label;		  /* if a person is shown it whenever it is not 0 */
	const char *purpose;		  /* of a metric */
} stats_counters[LOAD_COUNTERS];

extern const struct stats_measure {
	const char *key;  /* of its histogram */
	const char *name; /* of its percentiles */
	const char *label, *unit;
	double per_unit;
} stats_measures[LOAD_MEASURES];

/* A scenario in which registered UEs call or text. */
struct stats_traffic {
	const char *scenario, *prefix; /* that of its names */
	const char *title, *noun, *success_word;
	enum load_counter attempted, failed;
	enum load_measure success;
};

/* NULL in any other scenario. */
const struct stats_traffic *stats_traffic(const struct stats *s);

/* Whether the counter or measure of that name belongs to the scenario. */
bool stats_has(const struct stats *s, const char *name);

/* What could have failed: the UEs; or the calls or texts, and the UEs that failed before theirs. */
uint64_t stats_trials(const struct stats *s);
/* Appends "2 of 50 calls failed". */
void stats_put_failed(struct buf *b, const struct stats *s);

/* That of the scenario's own step. */
const struct histogram *stats_main_latency(const struct stats *s);

static inline const char *stats_counter_name(enum load_counter counter)
{
	const struct stats_counter *c = &stats_counters[counter];

	return c->of_ue ? c->of_ue->name : c->name;
}

/* Of the same scenario. */
void stats_merge(struct stats *s, const struct stats *other);

/* Successes a second, from the start to the last of them: a hold does not dilute it. */
double stats_per_second(const struct stats *s);

static inline double stats_seconds(const struct stats *s)
{
	return (double)(s->ended_us - s->started_us) / 1e6;
}

static inline double stats_storm_seconds(const struct stats *s)
{
	return (double)(s->storm.ended_us - s->storm.began_us) / 1e6;
}

static inline double stats_ms(const struct histogram *h, unsigned percent)
{
	return (double)histogram_percentile(h, percent) / 1e3;
}

static inline double stats_latency_ms(const struct stats *s, unsigned percent)
{
	return stats_ms(&s->latency, percent);
}

/* What a UE that succeeded is called: "registered" or "succeeded". */
const char *stats_success_word(const struct stats *s);

/* How many decimals give a value three digits or more, down to thousandths. */
static inline int stats_decimals(double value)
{
	return (value < 100) + (value < 10) + (value < 1);
}

#endif
