/* Tells of a load run while it lasts: its figures each second, and each first failure of a kind. */
#ifndef TOOLS_LOAD_PROGRESS_H
#define TOOLS_LOAD_PROGRESS_H

#include "tools/load/collector.h"
#include "tools/report/fanout.h"
#include "tools/report/metrics.h"

struct progress;

/* All borrowed. */
struct progress_config {
	struct collector *collector;
	size_t total;
	struct fanout *fanout;
	struct exporter *exporter; /* may be NULL */
	bool may_redraw;	   /* a terminal then gets one line that is redrawn */
};

/* Fails if the metrics cannot be published. Without a thread to be had, *out is NULL. */
imsue_status progress_start(struct progress **out, const struct progress_config *config,
			    imsue_error *err);

/* Erases that line. Accepts NULL. */
void progress_stop(struct progress *progress);

#endif
