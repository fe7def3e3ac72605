/* The result of a load run as JSON: what `load` and `report` write, and `report` reads. */
#ifndef TOOLS_LOAD_RECORD_H
#define TOOLS_LOAD_RECORD_H

#include <jansson.h>

#include "tools/load/stats.h"

/* Calls and texts take the second, since a reader of the first would merge them wrongly. */
#define RECORD_FORMAT 2

/* One process: shard `index` of `of`. Its start tells it from another run that is not divided. */
struct shard {
	uint64_t index, of, started_us;
};

/* All zeros is an empty one. It has stats.processes shards. */
struct record {
	struct stats stats;
	struct shard *shards;
};

/* NULL without memory. */
json_t *record_to_json(const struct record *r);

/* The counters that are current while a run lasts. NULL without memory. */
json_t *record_live_counters(const struct stats *s);

/* Into an empty record, whose shards the caller frees. The error says what is wrong with it. */
imsue_status record_from_json(struct record *r, json_t *root, imsue_error *err);

#endif
