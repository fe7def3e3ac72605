#include "tools/report/result.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#define LABEL_WIDTH 15
#define REASON_WIDTH 84
#define WARNINGS_MAX 1000 /* a hold may last for weeks */

json_t *json_from_str(struct str text)
{
	struct buf b = { 0 };
	json_t *value;

	if (!text.p)
		return json_null();
	text_put_utf8(&b, text);
	value = b.failed ? NULL : json_stringn(b.p ? b.p : "", b.len);
	buf_free(&b);
	return value;
}

json_t *json_from_text(const char *text)
{
	return json_from_str(str_from(text));
}

json_t *json_from_texts(const char *const *texts, size_t count)
{
	json_t *array = json_array();

	for (size_t i = 0; i < count; i++) {
		if (json_array_append_new(array, json_from_text(texts[i]))) {
			json_decref(array);
			return NULL;
		}
	}
	return array;
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct result *result = CONTAINER_OF(sink, struct result, sink);

	if (event->type != IMSUE_EVENT_WARNING)
		return;
	if (json_array_size(result->warnings) == WARNINGS_MAX ||
	    json_array_append_new(result->warnings, json_from_text(event->text)))
		result->warnings_dropped++;
}

void result_init(struct result *result, const char *command, bool as_json)
{
	*result = (struct result){
		.sink.on_event = on_event,
		.command = command,
		.as_json = as_json,
		.rows = stdout,
		.look = text_look(stdout),
		.fields = json_object(),
		.warnings = json_array(),
	};
}

void result_free(struct result *result)
{
	buf_wipe(&result->text);
	json_decref(result->fields);
	json_decref(result->warnings);
}

void result_give_way(struct result *result)
{
	result->rows = stderr;
	result->look = text_look(stderr);
}

void result_row(struct result *result, const char *label, const char *format, ...)
{
	va_list args;
	char *value;
	int len;

	va_start(args, format);
	len = vasprintf(&value, format, args);
	va_end(args);
	if (len < 0) {
		result->failure = ENOMEM;
		return;
	}
	text_put_styled(&result->text, result->look, STYLE_BOLD, label);
	buf_printf(&result->text, "%*s", MAX(1, LABEL_WIDTH - (int)strlen(label)), "");
	text_put_line(&result->text, str_from(value));
	buf_text(&result->text, "\n");
	free(value);
}

void result_rows(struct result *result, const char *label, const char *const *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		result_row(result, i ? "" : label, "%s", values[i]);
}

void result_verdict(struct result *result, const struct case_report *report)
{
	const char *name = verdict_name(report->verdict);
	struct buf *b = &result->text;

	text_put_styled(b, result->look, verdict_style(report->verdict), name);
	buf_printf(b, "%*s", LABEL_WIDTH - (int)strlen(name), "");
	text_put_styled(b, result->look, STYLE_BOLD, report->id);
	if (case_caveat(report))
		buf_printf(b, " (%s)", case_caveat(report));
	for (struct str rest = str_from(report->reason); rest.len;) {
		size_t len = MIN(rest.len, REASON_WIDTH);
		const char *space = len < rest.len ? memrchr(rest.p, ' ', len) : NULL;

		len = space ? (size_t)(space - rest.p) : len;
		buf_printf(b, "\n%*s", LABEL_WIDTH, "");
		text_put_line(b, str_bytes(rest.p, len));
		rest = str_trim(str_skip(rest, len));
	}
	buf_text(b, "\n");
}

void result_document(struct result *result, struct str document)
{
	if (isatty(fileno(result->rows)))
		text_put_block(&result->text, document, "");
	else
		buf_str(&result->text, document);
}

void result_set(struct result *result, const char *name, json_t *value)
{
	if (json_object_set_new(result->fields, name, value))
		result->failure = ENOMEM;
}

void result_flush(struct result *result)
{
	struct buf *text = &result->text;

	if (text->failed)
		result->failure = ENOMEM;
	else if (!result->as_json && text->len &&
		 (fwrite(text->p, 1, text->len, result->rows) != text->len || fflush(result->rows)))
		result->failure = errno;
	buf_wipe(text);
}

static json_t *describe_error(imsue_status status, const imsue_error *err)
{
	return json_pack("{ss so so}", "code", status_name(status), "message",
			 json_from_text(err->message), "hint", json_from_text(err->hint));
}

json_t *json_from_error(const imsue_error *err)
{
	return describe_error(err->status, err);
}

static void print_json(struct result *result, imsue_status status, const imsue_error *err)
{
	json_t *root = json_pack("{ss? sb}", "command", result->command, "ok", status == IMSUE_OK);

	if (result->warnings_dropped)
		json_array_append_new(result->warnings,
				      json_sprintf("and %zu more", result->warnings_dropped));
	/* ASCII, so that C1 controls are escaped too: this may be a terminal. */
	if (json_object_update(root, result->fields) ||
	    json_object_set(root, "warnings", result->warnings) ||
	    (status != IMSUE_OK && json_object_set_new(root, "error", describe_error(status, err))))
		result->failure = ENOMEM;
	else if (json_dumpf(root, stdout, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15)) ||
		 putchar('\n') == EOF || fflush(stdout))
		result->failure = errno;
	json_decref(root);
	result->json_printed = true;
}

static imsue_status print(struct result *result, imsue_status status, const imsue_error *cause,
			  imsue_error *err)
{
	result_flush(result);
	if (result->as_json && !result->json_printed && !result->failure)
		print_json(result, status, cause);
	if (!result->failure)
		return IMSUE_OK;
	error_fill(err, IMSUE_E_HOST, NULL, "cannot write the result to standard output: %s",
		   strerror(result->failure));
	result->failure = 0; /* reported */
	return IMSUE_E_HOST;
}

imsue_status result_publish(struct result *result, imsue_error *err)
{
	return print(result, IMSUE_OK, NULL, err);
}

static void print_error(const imsue_error *err)
{
	struct look look = text_look(stderr);
	struct buf b = { 0 };

	text_put_styled(&b, look, STYLE_BAD, "error: ");
	text_put_line(&b, str_from(err->message));
	if (err->hint[0]) {
		buf_text(&b, "\n");
		text_put_styled(&b, look, STYLE_BOLD, "hint:  ");
		text_put_line(&b, str_from(err->hint));
	}
	fprintf(stderr, "%s\n", b.failed ? "error: out of memory" : b.p);
	buf_free(&b);
}

imsue_status result_finish(struct result *result, imsue_status status, const imsue_error *err)
{
	imsue_error write_err;
	imsue_status written = print(result, status, err, &write_err);

	if (status != IMSUE_OK)
		print_error(err);
	if (written != IMSUE_OK)
		print_error(&write_err);
	result_free(result);
	return status != IMSUE_OK ? status : written;
}
