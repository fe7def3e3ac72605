#include "tools/load/causes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t causes_add(struct causes *causes, const struct cause *cause)
{
	size_t i = 0;
	struct cause *known;
	uint64_t count;

	while (i < causes->count && i < CAUSES_MAX - 1 &&
	       strcmp(causes->at[i].name, cause->name) != 0)
		i++;
	known = &causes->at[i];
	count = known->count + cause->count;
	if (i == causes->count || cause->first_us < known->first_us)
		*known = *cause;
	if (i == CAUSES_MAX - 1)
		snprintf(known->name, sizeof(known->name), "other");
	known->count = count;
	causes->count = MAX(causes->count, i + 1);
	causes->total += cause->count;
	return i;
}

void causes_merge(struct causes *causes, const struct causes *other)
{
	for (size_t i = 0; i < other->count; i++)
		causes_add(causes, &other->at[i]);
}

static int by_count(const void *left, const void *right)
{
	const struct cause *a = left, *b = right;

	if (a->count != b->count)
		return a->count > b->count ? -1 : 1;
	return strcmp(a->name, b->name);
}

void causes_sort(struct causes *causes)
{
	qsort(causes->at, MIN(causes->count, CAUSES_MAX - 1), sizeof(*causes->at), by_count);
}
