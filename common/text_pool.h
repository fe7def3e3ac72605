/* Texts that many owners hold, each kept once. For one thread. */
#ifndef COMMON_TEXT_POOL_H
#define COMMON_TEXT_POOL_H

#include "common/table.h"

/* All zeros is an empty pool. It has no memory left once each text has been released. */
struct text_pool {
	struct table texts;
};

/* A terminated copy, which is the caller's own if pool is NULL. NULL without memory. */
const char *text_pool_take(struct text_pool *pool, struct str text);

/* Accepts NULL. */
void text_pool_release(const char *text);

#endif
