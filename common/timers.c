#include "common/timers.h"

#include <stdlib.h>

#define FIRST_CAPACITY 16

static struct timer *at(const struct timers *timers, size_t place)
{
	return timers->heap[place - 1];
}

static void put(struct timers *timers, size_t place, struct timer *timer)
{
	timers->heap[place - 1] = timer;
	timer->place = place;
}

/* Fills the hole at place with the timer, after moving the hole up or down to where it belongs. */
static void settle(struct timers *timers, size_t place, struct timer *timer)
{
	for (; place > 1 && at(timers, place / 2)->due > timer->due; place /= 2)
		put(timers, place, at(timers, place / 2));
	for (size_t child = 2 * place; child <= timers->count; child = 2 * place) {
		if (child < timers->count && at(timers, child + 1)->due < at(timers, child)->due)
			child++;
		if (at(timers, child)->due >= timer->due)
			break;
		put(timers, place, at(timers, child));
		place = child;
	}
	put(timers, place, timer);
}

static void cancel(struct timers *timers, struct timer *timer)
{
	if (timer->place == 0)
		return;

	struct timer *last = at(timers, timers->count--);

	if (last != timer)
		settle(timers, timer->place, last);
	timer->place = 0;
}

static bool grow(struct timers *timers)
{
	size_t capacity = MAX(2 * timers->capacity, FIRST_CAPACITY);
	struct timer **heap = reallocarray(timers->heap, capacity, sizeof(struct timer *));

	if (!heap)
		return false;
	timers->heap = heap;
	timers->capacity = capacity;
	return true;
}

bool timers_set(struct timers *timers, struct timer *timer, uint64_t due)
{
	if (due == NEVER) {
		cancel(timers, timer);
		timer->due = NEVER;
		return true;
	}
	if (timer->place == 0) {
		if (timers->count == timers->capacity && !grow(timers))
			return false;
		timer->place = ++timers->count;
	}
	timer->due = due;
	settle(timers, timer->place, timer);
	return true;
}

struct timer *timers_first(const struct timers *timers)
{
	return timers->count ? at(timers, 1) : NULL;
}

uint64_t timers_next(const struct timers *timers)
{
	return timers->count ? at(timers, 1)->due : NEVER;
}

struct timer *timers_pop(struct timers *timers, uint64_t now)
{
	if (timers->count == 0 || timers_next(timers) > now)
		return NULL;

	struct timer *timer = at(timers, 1);

	cancel(timers, timer);
	return timer;
}

void timers_free(struct timers *timers)
{
	free(timers->heap);
	*timers = (struct timers){ 0 };
}
