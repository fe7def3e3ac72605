/* A live line on standard error, redrawn by a thread of its own. */
#ifndef TOOLS_LOAD_PROGRESS_H
#define TOOLS_LOAD_PROGRESS_H

#include "tools/load/collector.h"

struct progress;

/* total is the number of UEs to start. NULL where there is no terminal, or no thread to be had. */
struct progress *progress_start(struct collector *collector, size_t total);

/* Erases the line. Accepts NULL. */
void progress_stop(struct progress *progress);

#endif
