/* Charts of a time line, as SVG inside a page of tools/report/page.h. */
#ifndef TOOLS_LOAD_CHART_H
#define TOOLS_LOAD_CHART_H

#include "tools/load/stats.h"

/* Cards for the rates, the latency and how many were up: of the UEs, and of their traffic. */
void chart_put_all(struct buf *b, const struct stats *s);

#endif
