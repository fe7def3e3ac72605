/* The report files of one run: opened before any packet, and completed however the run ends. */
#ifndef TOOLS_CLI_EVIDENCE_H
#define TOOLS_CLI_EVIDENCE_H

#include "tools/cli/session.h"
#include "tools/report/format.h"

#define EVIDENCE_MAX 4

struct evidence_file {
	enum option_id option;
	const struct report_format *format;
	struct report_target target;
	struct sink *sink; /* NULL until the report has started */
};

struct evidence {
	struct evidence_file files[EVIDENCE_MAX];
	size_t count;
	struct facts facts;
};

/* Adds a sink to the session for each report that its options ask for. Always finish it. */
imsue_status evidence_open(struct evidence *e, struct session *s, imsue_error *err);

/* Before session_close(), with the command's outcome: notes what the session knows of the run. */
void evidence_describe(struct evidence *e, const struct session *s, imsue_status status);

/* For a run that cannot start: each report that its options name shows the error instead. */
void evidence_of_failure(const struct options *o, const imsue_error *failure);

/*
 * After session_close(), with the command's outcome. Gives the final status: a report that cannot
 * be written fails a command that had succeeded, and is added to the error of one that had not.
 */
imsue_status evidence_finish(struct evidence *e, imsue_status status, imsue_error *err);

#endif
