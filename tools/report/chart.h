/* A chart of figures over time, as SVG in a card of tools/report/page.h. */
#ifndef TOOLS_REPORT_CHART_H
#define TOOLS_REPORT_CHART_H

#include "common/buf.h"

struct curve {
	const char *label, *style;
	/* For one interval. A negative value leaves a gap. */
	double (*value)(const void *data, size_t index, unsigned series);
	unsigned series;
};

struct chart {
	const char *title, *unit;
	const struct curve *curves;
	size_t curve_count;
	double least_top; /* of the scale, so that a trifle does not fill it */
	const void *data;
	size_t intervals;
	double start_s, interval_s; /* what lies before 0 is cut off */
};

void chart_put(struct buf *b, const struct chart *chart);

#endif
