/* A kind of report file: it listens to a run, and is completed when the run has ended. */
#ifndef TOOLS_REPORT_FORMAT_H
#define TOOLS_REPORT_FORMAT_H

#include <stdio.h>

#include "common/error.h"
#include "tools/report/facts.h"
#include "tools/report/status.h"

/* What a report is written to, and of what. All of it outlives the report. */
struct report_target {
	FILE *file; /* empty and open; its owner closes it, and notices a failed write */
	const char *path;
	const char *command;	   /* such as "card auth" */
	const char *self;	   /* whose events these are: "UE", "lab" or "reader" */
	const struct facts *facts; /* complete only at the end; may be NULL for a capture */
	bool show_keys, verbose;
};

/* Whether the failure says only what the verdicts say, as against what cut a run short. */
static inline bool sums_up_verdicts(const imsue_error *failure)
{
	return failure->status == STATUS_FAILED || failure->status == STATUS_INCONCLUSIVE;
}

struct report_format {
	imsue_status (*start)(struct sink **out, const struct report_target *target,
			      imsue_error *err);
	/* Writes the rest, and frees the sink. failure is NULL if the command succeeded. */
	imsue_status (*finish)(struct sink *sink, const imsue_error *failure, imsue_error *err);
};

#endif
