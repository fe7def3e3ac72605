/* A run as JSON, one object a line, written as things happen. */
#ifndef TOOLS_REPORT_EVENTS_H
#define TOOLS_REPORT_EVENTS_H

#include "tools/report/format.h"

extern const struct report_format events_format;

#endif
