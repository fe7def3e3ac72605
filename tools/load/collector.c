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

void collector_attempt(struct collector *collector)
{
	static const struct interval one = { .of[SERIES_ATTEMPTS] = 1 };
	uint64_t now = unix_now(collector);

	pthread_mutex_lock(&collector->lock);
	collector->stats.attempted++;
	timeline_add(&collector->stats.timeline, now, &one);
	pthread_mutex_unlock(&collector->lock);
}

void collector_success(struct collector *collector, uint64_t planned_us)
{
	struct stats *s = &collector->stats;
	uint64_t now = unix_now(collector), latency = now - MIN(now, s->started_us + planned_us);
	const struct interval one = {
		.of[SERIES_SUCCESSES] = 1,
		.of[SERIES_LATENCY_SUM] = latency,
		.of[SERIES_LATENCY_MAX] = latency,
	};

	pthread_mutex_lock(&collector->lock);
	histogram_add(&s->latency, latency, 1);
	timeline_add(&s->timeline, now, &one);
	s->last_success_us = MAX(s->last_success_us, now);
	pthread_mutex_unlock(&collector->lock);
}

void collector_failure(struct collector *collector, const char *step, unsigned status,
		       const char *impi, const imsue_error *err)
{
	static const struct interval one = { .of[SERIES_FAILURES] = 1 };
	struct cause cause = { .count = 1, .first_us = unix_now(collector), .error = *err };
	const char *code = imsue_status_name(err->status);

	if (status)
		snprintf(cause.name, sizeof(cause.name), "%s: %s %u", step, code, status);
	else
		snprintf(cause.name, sizeof(cause.name), "%s: %s", step, code);
	snprintf(cause.impi, sizeof(cause.impi), "%s", impi ? impi : "");

	pthread_mutex_lock(&collector->lock);
	stats_add_cause(&collector->stats, &cause);
	timeline_add(&collector->stats.timeline, cause.first_us, &one);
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
