/* The figures of a load run that is under way, for Prometheus. */
#ifndef TOOLS_LOAD_METRICS_H
#define TOOLS_LOAD_METRICS_H

#include "tools/load/stats.h"

void load_put_metrics(struct buf *b, const struct stats *s);

#endif
