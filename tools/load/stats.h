/* The figures of a load run, or of several. All of them merge without loss. */
#ifndef TOOLS_LOAD_STATS_H
#define TOOLS_LOAD_STATS_H

#include "common/buf.h"
#include "tools/load/collector.h"
#include "tools/load/histogram.h"
#include "tools/load/timeline.h"
#include "ue/counters.h"

#define CAUSES_MAX 64

/* A kind of failure, with the first of its kind. */
struct cause {
	char name[64]; /* such as "register: refused 403" */
	uint64_t count;
	uint64_t first_us;
	char impi[256];
	imsue_error error;
};

/* All zeros is an empty one. Times are microseconds since 1970. */
struct stats {
	char scenario[16];
	uint64_t planned, attempted, failed; /* the successes are latency.count */
	uint64_t processes, interrupted, threads;
	double rate; /* that was asked for; 0 for none */
	uint64_t started_us, last_success_us, ended_us;
	uint64_t counters[LOAD_COUNTERS];
	struct histogram latency;
	struct timeline timeline;
	struct cause causes[CAUSES_MAX];
	size_t cause_count;
};

extern const struct stats_counter {
	const char *name;		  /* in JSON; or else: */
	const struct counter_spec *of_ue; /* it is the sum of this one over the UEs */
	const char *label;		  /* if a person is shown it whenever it is not 0 */
} stats_counters[LOAD_COUNTERS];

static inline const char *stats_counter_name(enum load_counter counter)
{
	const struct stats_counter *c = &stats_counters[counter];

	return c->of_ue ? c->of_ue->name : c->name;
}

/* Adds to the cause of that name, which keeps the earlier example. The last takes all others. */
void stats_add_cause(struct stats *s, const struct cause *cause);

/* Puts the commonest cause first. */
void stats_sort_causes(struct stats *s);

/* Of the same scenario. */
void stats_merge(struct stats *s, const struct stats *other);

/* Successes a second, from the start to the last of them: a hold does not dilute it. */
double stats_per_second(const struct stats *s);

static inline double stats_seconds(const struct stats *s)
{
	return (double)(s->ended_us - s->started_us) / 1e6;
}

static inline double stats_latency_ms(const struct stats *s, unsigned percent)
{
	return (double)histogram_percentile(&s->latency, percent) / 1e3;
}

/* What a UE that succeeded is called: "registered" or "succeeded". */
const char *stats_success_word(const struct stats *s);

/* How many decimals give a value three digits or more, down to thousandths. */
static inline int stats_decimals(double value)
{
	return (value < 100) + (value < 10) + (value < 1);
}

#endif
