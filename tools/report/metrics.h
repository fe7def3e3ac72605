/* Prometheus' text format, and its two ways out: HTTP, and a file for a textfile collector. */
#ifndef TOOLS_REPORT_METRICS_H
#define TOOLS_REPORT_METRICS_H

#include "common/addr.h"

/* Starts a family. The name gets its prefix; type is "gauge" or "counter". */
void metrics_put_family(struct buf *b, const char *name, const char *type, const char *help);

/* labels is as between the braces, needs no escapes, and may be NULL. */
void metrics_put_sample(struct buf *b, const char *name, const char *labels, double value);

/* A family of one sample. */
void metrics_put(struct buf *b, const char *name, const char *type, const char *help, double value);

struct exporter;

/*
 * Either may be NULL; the path is borrowed. It takes the port but starts no thread, so the process
 * may still move to another network. Free *out after a failure too.
 */
imsue_status exporter_new(struct exporter **out, const char *address, const char *path,
			  imsue_error *err);

/* The address with the port that it got; NULL without HTTP. */
const struct imsue_addr *exporter_address(const struct exporter *e);

/* Replaces the text, in the file atomically. The first call starts to serve. */
imsue_status exporter_publish(struct exporter *e, const struct buf *text, imsue_error *err);

/* The file stays. Accepts NULL. */
void exporter_free(struct exporter *e);

#endif
