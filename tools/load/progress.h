/* Tells of a load run while it lasts: its figures each second, and each first failure of a kind. */
#ifndef TOOLS_LOAD_PROGRESS_H
#define TOOLS_LOAD_PROGRESS_H

#include "tools/load/collector.h"
#include "tools/report/fanout.h"

struct progress;

/* With may_redraw, a terminal gets one line that is redrawn. NULL if it cannot start. */
struct progress *progress_start(struct collector *collector, size_t total, struct fanout *fanout,
				bool may_redraw);

/* Erases that line. Accepts NULL. */
void progress_stop(struct progress *progress);

#endif
