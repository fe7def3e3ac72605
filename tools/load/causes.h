/* Failures by their kind, in bounded space. */
#ifndef TOOLS_LOAD_CAUSES_H
#define TOOLS_LOAD_CAUSES_H

#include "common/error.h"

#define CAUSES_MAX 64

/* A kind of failure, with the first of its kind. */
struct cause {
	char name[64]; /* such as "register: refused 403" */
	uint64_t count;
	uint64_t first_us;
	char impi[256];
	imsue_error error;
};

/* All zeros is an empty one. */
struct causes {
	uint64_t total;
	size_t count;
	struct cause at[CAUSES_MAX];
};

/*
 * Adds to the cause of that name, which keeps the earlier example, and gives its place. The last
 * takes all others.
 */
size_t causes_add(struct causes *causes, const struct cause *cause);
void causes_merge(struct causes *causes, const struct causes *other);

/* Puts the commonest first. */
void causes_sort(struct causes *causes);

#endif
