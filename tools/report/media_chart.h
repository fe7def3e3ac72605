/* The loss and the jitter of a call's audio over time. */
#ifndef TOOLS_REPORT_MEDIA_CHART_H
#define TOOLS_REPORT_MEDIA_CHART_H

#include <imsue/event.h>

#include "common/buf.h"

/* Of a long run, the first calls are charted until the text is this long. */
#define MEDIA_CHARTS_SIZE ((size_t)256 * 1024)

/* Adds two cards, if this IMSUE_EVENT_MEDIA ends audio of which some was received. */
void media_chart_put(struct buf *charts, const struct imsue_event *event);

#endif
