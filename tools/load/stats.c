#include "tools/load/stats.h"

#include <stdio.h>
#include <stdlib.h>

const struct stats_counter stats_counters[LOAD_COUNTERS] = {
	[LOAD_RETRANSMISSIONS] = { .of_ue = &ue_counters[UE_RETRANSMISSIONS] },
	[LOAD_RESYNCS] = { .of_ue = &ue_counters[UE_RESYNCS], .label = "Resyncs" },
	[LOAD_REFRESHES] = { "refreshes", .label = "Refreshes" },
	[LOAD_DEREGISTERED] = { "deregistered", .label = "De-registered" },
	[LOAD_UNNOTIFIED] = { "unnotified" },
	[LOAD_ABANDONED] = { "abandoned" },
	[LOAD_FAILOVERS] = { .of_ue = &ue_counters[UE_FAILOVERS] },
	[LOAD_DISCARDED] = { .of_ue = &ue_counters[UE_DISCARDED], .label = "Discarded" },
	[LOAD_DROPPED] = { "dropped" },
	[LOAD_CAPPED] = { "capped" },
	[LOAD_LATE] = { "late" },
	[LOAD_CPU_US] = { "cpu_us" },
	[LOAD_BUSY_THREADS] = { "busy_threads" },
	[LOAD_LEFT_REGISTERED] = { "left_registered", .label = "Left behind" },
};

void stats_add_cause(struct stats *s, const struct cause *cause)
{
	size_t i = 0;
	struct cause *known;
	uint64_t count;

	while (i < s->cause_count && i < CAUSES_MAX - 1 &&
	       strcmp(s->causes[i].name, cause->name) != 0)
		i++;
	known = &s->causes[i];
	count = known->count + cause->count;
	if (i == s->cause_count || cause->first_us < known->first_us)
		*known = *cause;
	if (i == CAUSES_MAX - 1)
		snprintf(known->name, sizeof(known->name), "other");
	known->count = count;
	s->cause_count = MAX(s->cause_count, i + 1);
	s->failed += cause->count;
}

static int by_count(const void *left, const void *right)
{
	const struct cause *a = left, *b = right;

	if (a->count != b->count)
		return a->count > b->count ? -1 : 1;
	return strcmp(a->name, b->name);
}

void stats_sort_causes(struct stats *s)
{
	qsort(s->causes, MIN(s->cause_count, CAUSES_MAX - 1), sizeof(*s->causes), by_count);
}

void stats_merge(struct stats *s, const struct stats *other)
{
	memcpy(s->scenario, other->scenario, sizeof(s->scenario));
	s->started_us = s->processes ? MIN(s->started_us, other->started_us) : other->started_us;
	s->last_success_us = MAX(s->last_success_us, other->last_success_us);
	s->ended_us = MAX(s->ended_us, other->ended_us);
	s->planned += other->planned;
	s->attempted += other->attempted;
	s->processes += other->processes;
	s->interrupted += other->interrupted;
	s->threads += other->threads;
	s->rate += other->rate;
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++)
		s->counters[c] += other->counters[c];
	histogram_merge(&s->latency, &other->latency);
	timeline_merge(&s->timeline, &other->timeline);
	for (size_t i = 0; i < other->cause_count; i++)
		stats_add_cause(s, &other->causes[i]);
}

double stats_per_second(const struct stats *s)
{
	if (s->last_success_us <= s->started_us)
		return 0;
	return (double)s->latency.count * 1e6 / (double)(s->last_success_us - s->started_us);
}

const char *stats_success_word(const struct stats *s)
{
	return strcmp(s->scenario, "register") ? "succeeded" : "registered";
}
