/* A tone that is coded once for each format, for any number of streams to play. */
#ifndef MEDIA_TONE_LOOP_H
#define MEDIA_TONE_LOOP_H

#include "common/table.h"
#include "media/format.h"

#define TONE_LOOP_FRAMES 250 /* whole cycles of any tone */

struct tone_loop;

/* Finds it in the table, or adds it. NULL without memory, or for a codec that is not built. */
struct tone_loop *tone_loop_for(struct table *loops, const struct media_format *format,
				unsigned hz);
void tone_loops_free(struct table *loops);

/* The payload, which is coded when it is first asked for. */
struct str tone_loop_frame(struct tone_loop *loop, size_t index);

#endif
