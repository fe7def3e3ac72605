/* Threads for procedures that block on a BSF and an XCAP server, as many as --in-flight says. */
#ifndef TOOLS_HTTP_WORKERS_H
#define TOOLS_HTTP_WORKERS_H

#include "common/error.h"

/* Calls work() on that many threads at once, and awaits them all. If it fails, none has begun. */
imsue_status http_workers_run(size_t count, void (*work)(void *ctx), void *ctx, imsue_error *err);

#endif
