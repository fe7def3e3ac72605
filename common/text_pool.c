#include "common/text_pool.h"

#include <stdlib.h>

#include "common/util.h"

struct pooled {
	struct table_entry link;
	struct text_pool *pool; /* NULL if it is in none */
	size_t owners;
	char text[];
};

static struct pooled *find(const struct text_pool *pool, uint64_t hash, struct str text)
{
	for (struct table_entry *e = table_find(&pool->texts, hash); e; e = table_find_next(e)) {
		struct pooled *pooled = CONTAINER_OF(e, struct pooled, link);

		if (str_equal(str_from(pooled->text), text))
			return pooled;
	}
	return NULL;
}

const char *text_pool_take(struct text_pool *pool, struct str text)
{
	uint64_t hash = table_hash(text);
	struct pooled *pooled = pool ? find(pool, hash, text) : NULL;

	if (!pooled) {
		pooled = calloc(1, sizeof(*pooled) + text.len + 1);
		if (!pooled)
			return NULL;
		str_copy(pooled->text, text.len + 1, text);
		if (pool && table_add(&pool->texts, &pooled->link, hash))
			pooled->pool = pool;
	}
	pooled->owners++;
	return pooled->text;
}

void text_pool_release(const char *text)
{
	struct pooled *pooled = text ? CONTAINER_OF(text, struct pooled, text) : NULL;

	if (!pooled || --pooled->owners)
		return;
	if (pooled->pool) {
		struct table *texts = &pooled->pool->texts;

		table_remove(texts, &pooled->link);
		if (!texts->count)
			table_free(texts, NULL);
	}
	free(pooled);
}
