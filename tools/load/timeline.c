#include "tools/load/timeline.h"

#include <string.h>

static void combine(struct interval *sum, const struct interval *part)
{
	for (enum series s = 0; s < SERIES_COUNT; s++) {
		if (s == SERIES_LATENCY_MAX)
			sum->of[s] = MAX(sum->of[s], part->of[s]);
		else
			sum->of[s] += part->of[s];
	}
}

void timeline_coarsen(struct timeline *t)
{
	size_t odd = t->first % 2;

	for (size_t i = 0; i < t->count; i++) {
		struct interval part = t->at[i];

		t->at[i] = (struct interval){ 0 };
		combine(&t->at[(i + odd) / 2], &part);
	}
	t->count = t->count ? (t->count + odd + 1) / 2 : 0;
	t->first /= 2;
	t->doublings++;
}

/* Stretches the time line to take in that time, and gives its interval. */
static struct interval *reach(struct timeline *t, uint64_t unix_us)
{
	uint64_t number = unix_us / timeline_interval_us(t);

	if (!t->count)
		t->first = number;
	while (MAX(number + 1, t->first + t->count) - MIN(number, t->first) > TIMELINE_INTERVALS) {
		timeline_coarsen(t);
		number /= 2;
	}
	if (number < t->first) {
		size_t gap = t->first - number;

		memmove(t->at + gap, t->at, t->count * sizeof(*t->at));
		memset(t->at, 0, gap * sizeof(*t->at));
		t->first = number;
		t->count += gap;
	}
	t->count = MAX(t->count, number - t->first + 1);
	return &t->at[number - t->first];
}

void timeline_add(struct timeline *t, uint64_t unix_us, const struct interval *what)
{
	combine(reach(t, unix_us), what);
}

void timeline_merge(struct timeline *t, const struct timeline *other)
{
	while (t->doublings < other->doublings)
		timeline_coarsen(t);
	for (size_t i = 0; i < other->count; i++)
		timeline_add(t, timeline_start_us(other, i), &other->at[i]);
}

uint64_t timeline_sum(const struct timeline *t, enum series series, size_t intervals)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < intervals; i++)
		sum += t->at[i].of[series];
	return sum;
}

uint64_t timeline_level(const struct timeline *t, size_t intervals)
{
	uint64_t up = timeline_sum(t, SERIES_UP, intervals),
		 down = timeline_sum(t, SERIES_DOWN, intervals);

	return up - MIN(up, down);
}
