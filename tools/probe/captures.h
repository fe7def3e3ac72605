/* Captures each round in memory, and keeps those of the last failed ones in a directory. */
#ifndef TOOLS_PROBE_CAPTURES_H
#define TOOLS_PROBE_CAPTURES_H

#include "tools/report/format.h"

#define CAPTURES_KEPT 20

struct captures;

/* Makes the directory, which is borrowed, and listens to the fanout. */
imsue_status captures_new(struct captures **out, const char *dir, struct fanout *fanout,
			  imsue_error *err);

/* These accept NULL. `failure` is NULL for a round whose capture is not wanted. */
imsue_status captures_begin(struct captures *c, imsue_error *err);
imsue_status captures_end(struct captures *c, const imsue_error *failure, imsue_error *err);
void captures_free(struct captures *c);

#endif
