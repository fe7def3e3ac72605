/*
 * What a command has to say on standard output. It gives both forms, rows for a person and fields
 * for --json, and one of them is printed. Running out of memory or disk sticks until the end.
 */
#ifndef TOOLS_REPORT_RESULT_H
#define TOOLS_REPORT_RESULT_H

#include <jansson.h>

#include "common/error.h"
#include "tools/report/fanout.h"
#include "tools/report/status.h"
#include "tools/report/text.h"

struct result {
	struct sink sink; /* collects the warnings */
	const char *command;
	bool as_json, json_printed;
	FILE *rows; /* standard output, unless the events have that */
	struct look look;
	struct buf text;
	json_t *fields, *warnings;
	size_t warnings_dropped;
	int failure; /* an errno value */
};

/* command is NULL if none was recognised. */
void result_init(struct result *result, const char *command, bool as_json);

/* For one that is never printed. */
void result_free(struct result *result);

/* Sends the rows to standard error instead. */
void result_give_way(struct result *result);

/* A labelled line; an empty label continues the row above. The value may come from anywhere. */
void result_row(struct result *result, const char *label, const char *format, ...)
	PRINTF_LIKE(3, 4);
void result_rows(struct result *result, const char *label, const char *const *values, size_t count);

/* A verdict, the case, and below them the reason. */
void result_verdict(struct result *result, const struct case_report *report);

/* Byte for byte into a pipe or a file; escaped on a terminal. */
void result_document(struct result *result, struct str document);

/* Takes over value. */
void result_set(struct result *result, const char *name, json_t *value);

/* JSON strings from any bytes; null for an absent text. */
json_t *json_from_str(struct str text);
json_t *json_from_text(const char *text);
json_t *json_from_texts(const char *const *texts, size_t count);

/* Its code, message and hint. */
json_t *json_from_error(const imsue_error *err);

/* Prints the rows so far, for a command that goes on. */
void result_flush(struct result *result);

/* Prints either form now, for a server, whose result is that it is ready. */
imsue_status result_publish(struct result *result, imsue_error *err);

/* Prints the rest, and any error on standard error. Frees the result. Gives the final status. */
imsue_status result_finish(struct result *result, imsue_status status, const imsue_error *err);

#endif
