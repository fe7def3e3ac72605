/* A ladder diagram in HTML. Each row is a <details>, so that a click opens it without a script. */
#ifndef TOOLS_REPORT_DIAGRAM_H
#define TOOLS_REPORT_DIAGRAM_H

#include "tools/report/recording.h"

/* The steps of a case, or with NULL those outside any case. Message #7 gets the id "m7". */
void diagram_put(struct buf *b, const struct recording *r, const struct case_record *case_record);

#endif
