#include "tools/load/collector.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "tools/load/stats.h"

/* The wall clock is read once, so that setting it cannot bend a run. */
struct collector {
	uint64_t origin_us;
	pthread_mutex_t lock;
	uint64_t in_outage;
	struct storm storm; /* the latest */
	struct stats stats;
};

struct collector *collector_new(const char *scenario)
{
	struct collector *collector = calloc(1, sizeof(*collector));

	if (!collector)
		return NULL;
	pthread_mutex_init(&collector->lock, NULL);
	snprintf(collector->stats.scenario, sizeof(collector->stats.scenario), "%s", scenario);
	collector->stats.processes = 1;
	collector->stats.started_us = clock_us(CLOCK_REALTIME);
	collector->origin_us = clock_us(CLOCK_MONOTONIC);
	return collector;
}

void collector_free(struct collector *collector)
{
	if (collector)
		pthread_mutex_destroy(&collector->lock);
	free(collector);
}

uint64_t collector_now(const struct collector *collector)
{
	return clock_us(CLOCK_MONOTONIC) - collector->origin_us;
}

static uint64_t unix_now(const struct collector *collector)
{
	return collector->stats.started_us + collector_now(collector);
}

static void note(struct collector *collector, struct timeline *timeline, enum series series)
{
	struct interval one = { 0 };
	uint64_t now = unix_now(collector);

	one.of[series] = 1;
	pthread_mutex_lock(&collector->lock);
	timeline_add(timeline, now, &one);
	collector->stats.attempted +=
		timeline == &collector->stats.timeline && series == SERIES_ATTEMPTS;
	pthread_mutex_unlock(&collector->lock);
}

void collector_attempt(struct collector *collector)
{
	note(collector, &collector->stats.timeline, SERIES_ATTEMPTS);
}

void collector_registered(struct collector *collector, bool registered)
{
	note(collector, &collector->stats.timeline, registered ? SERIES_UP : SERIES_DOWN);
}

void collector_traffic_attempt(struct collector *collector)
{
	note(collector, &collector->stats.traffic, SERIES_ATTEMPTS);
}

void collector_call_up(struct collector *collector, bool up)
{
	note(collector, &collector->stats.traffic, up ? SERIES_UP : SERIES_DOWN);
}

/* Under the lock. Gives the time. */
static uint64_t add_success(struct collector *collector, struct histogram *histogram,
			    struct timeline *timeline, uint64_t planned_us)
{
	uint64_t now = unix_now(collector),
		 latency = now - MIN(now, collector->stats.started_us + planned_us);
	const struct interval one = {
		.of[SERIES_SUCCESSES] = 1,
		.of[SERIES_LATENCY_SUM] = latency,
		.of[SERIES_LATENCY_MAX] = latency,
	};

	histogram_add(histogram, latency, 1);
	timeline_add(timeline, now, &one);
	return now;
}

void collector_success(struct collector *collector, uint64_t planned_us)
{
	struct stats *s = &collector->stats;

	pthread_mutex_lock(&collector->lock);
	s->last_success_us = add_success(collector, &s->latency, &s->timeline, planned_us);
	pthread_mutex_unlock(&collector->lock);
}

void collector_traffic_success(struct collector *collector, uint64_t planned_us)
{
	struct stats *s = &collector->stats;

	pthread_mutex_lock(&collector->lock);
	add_success(collector, &s->measures[stats_traffic(s)->success], &s->traffic, planned_us);
	pthread_mutex_unlock(&collector->lock);
}

void collector_sample(struct collector *collector, enum load_measure measure, uint64_t value)
{
	pthread_mutex_lock(&collector->lock);
	histogram_add(&collector->stats.measures[measure], value, 1);
	pthread_mutex_unlock(&collector->lock);
}

void collector_elapsed(struct collector *collector, enum load_measure measure, uint64_t since_us)
{
	uint64_t now = collector_now(collector);

	collector_sample(collector, measure, now - MIN(now, since_us));
}

static struct cause cause_of(const char *step, unsigned status, const imsue_error *err)
{
	struct cause cause = { .error = *err };
	const char *code = imsue_status_name(err->status);

	if (status)
		snprintf(cause.name, sizeof(cause.name), "%s: %s %u", step, code, status);
	else
		snprintf(cause.name, sizeof(cause.name), "%s: %s", step, code);
	return cause;
}

static size_t add_cause(struct collector *collector, struct causes *causes, struct cause cause,
			const char *impi)
{
	cause.count = 1;
	cause.first_us = unix_now(collector);
	snprintf(cause.impi, sizeof(cause.impi), "%s", impi ? impi : "");
	pthread_mutex_lock(&collector->lock);

	size_t place = causes_add(causes, &cause);

	pthread_mutex_unlock(&collector->lock);
	return place;
}

void collector_failure(struct collector *collector, const char *step, unsigned status,
		       const char *impi, const imsue_error *err)
{
	add_cause(collector, &collector->stats.failures, cause_of(step, status, err), impi);
	note(collector, &collector->stats.timeline, SERIES_FAILURES);
}

void collector_traffic_failure(struct collector *collector, const char *step, unsigned status,
			       const char *impi, const imsue_error *err)
{
	add_cause(collector, &collector->stats.failures, cause_of(step, status, err), impi);
	note(collector, &collector->stats.traffic, SERIES_FAILURES);
}

uint8_t collector_retry(struct collector *collector, const char *step, unsigned status,
			const char *impi, const imsue_error *err)
{
	return add_cause(collector, &collector->stats.retried, cause_of(step, status, err), impi);
}

/* A UE has no room for its own error, so it has the words of the first of that kind. */
void collector_give_up(struct collector *collector, uint8_t kind, const char *impi)
{
	pthread_mutex_lock(&collector->lock);

	struct cause cause = collector->stats.retried.at[kind];

	pthread_mutex_unlock(&collector->lock);
	add_cause(collector, &collector->stats.failures, cause, impi);
	note(collector, &collector->stats.timeline, SERIES_FAILURES);
}

void collector_outage_begins(struct collector *collector)
{
	pthread_mutex_lock(&collector->lock);

	uint64_t now = unix_now(collector);

	if (!collector->in_outage++ && now > collector->storm.ended_us + STORM_GAP_US)
		collector->storm.began_us = now;
	pthread_mutex_unlock(&collector->lock);
}

void collector_outage_ends(struct collector *collector)
{
	pthread_mutex_lock(&collector->lock);
	collector->in_outage--;
	collector->storm.ended_us = unix_now(collector);
	storm_merge(&collector->stats.storm, collector->storm);
	pthread_mutex_unlock(&collector->lock);
}

void collector_take(struct collector *collector, uint64_t counters[LOAD_COUNTERS])
{
	pthread_mutex_lock(&collector->lock);
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++) {
		collector->stats.counters[c] += counters[c];
		counters[c] = 0;
	}
	pthread_mutex_unlock(&collector->lock);
}

void collector_add(struct collector *collector, enum load_counter counter, uint64_t amount)
{
	pthread_mutex_lock(&collector->lock);
	collector->stats.counters[counter] += amount;
	pthread_mutex_unlock(&collector->lock);
}

void collector_end(struct collector *collector)
{
	pthread_mutex_lock(&collector->lock);
	collector->stats.ended_us = unix_now(collector);
	pthread_mutex_unlock(&collector->lock);
}

void collector_read(struct collector *collector, struct stats *out)
{
	pthread_mutex_lock(&collector->lock);
	*out = collector->stats;
	pthread_mutex_unlock(&collector->lock);
	if (!out->ended_us)
		out->ended_us = unix_now(collector);
}
