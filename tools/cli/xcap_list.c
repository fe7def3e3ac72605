#include "tools/cli/xcap_list.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/event.h"
#include "tools/cli/services.h"
#include "tools/cli/signals.h"
#include "tools/cli/xcap_row.h"
#include "tools/http_workers.h"

#define IN_FLIGHT_USUAL 32
#define ERASE_LINE "\r\033[K"

struct run {
	struct session *session;
	struct settings settings;
	struct xcap_plan plan;
	atomic_size_t next; /* the first row that no worker has taken */
	bool shows_progress;

	/* Rows end in any order, and are shown in that of the file. */
	pthread_mutex_t lock;
	struct xcap_outcome **waiting;
	size_t ended, shown, changed, failed;
	json_t *rows;
	char hint[sizeof((imsue_error){ 0 }.hint)]; /* of the first failure that has one */
};

static const char *word_for(const struct run *run, const struct xcap_outcome *outcome)
{
	if (outcome->failure.status != IMSUE_OK)
		return "failed";
	if (!json_array_size(outcome->differences))
		return run->plan.mode == XCAP_VERIFY ? "ok" : "unchanged";
	return run->plan.mode == XCAP_APPLY ? "changed" : "would change";
}

static void put_reason(struct buf *b, const struct run *run, const struct xcap_outcome *outcome)
{
	const imsue_error *failure = &outcome->failure;

	buf_text(b, word_for(run, outcome));
	if (failure->status != IMSUE_OK) {
		if (outcome->writes)
			buf_printf(b, " after %u of its changes", outcome->writes);
		buf_printf(b, "  %s", failure->message);
	} else if (json_array_size(outcome->differences)) {
		buf_text(b, "  ");
		xcap_put_differences(b, outcome->differences, " -> ");
	}
}

static json_t *to_json(const struct run *run, const struct xcap_outcome *outcome)
{
	const imsue_error *failure = &outcome->failure;
	json_t *differences = outcome->differences;

	return json_pack("{ss so sb ss so so*}", "imsi", outcome->imsi, "xui",
			 json_from_str(buf_view(&outcome->xui)), "ok", failure->status == IMSUE_OK,
			 "result", word_for(run, outcome), "differences",
			 differences ? json_incref(differences) : json_array(), "error",
			 failure->status == IMSUE_OK ? NULL : json_from_error(failure));
}

static void show(struct run *run, const struct xcap_outcome *outcome)
{
	struct session *s = run->session;
	bool failed = outcome->failure.status != IMSUE_OK;
	struct buf reason = { 0 };
	struct case_report report = {
		.id = outcome->imsi,
		.clause = "TS 24.623",
		.purpose = "The subscriber's services are set as the list says.",
		.verdict = failed ? VERDICT_FAIL : VERDICT_PASS,
		.fails_run = failed,
		.ms = outcome->ms,
	};

	put_reason(&reason, run, outcome);
	report.reason = reason.p;
	fanout_begin_case(&s->fanout, &report);
	for (size_t i = 0; i < json_array_size(outcome->warnings); i++)
		event_warning(s->listener, "%s: %s", outcome->imsi,
			      json_string_value(json_array_get(outcome->warnings, i)));
	fanout_end_case(&s->fanout, &report);
	result_row(s->result, outcome->imsi, "%.*s", STR_ARG(buf_view(&reason)));
	result_flush(s->result);
	json_array_append_new(run->rows, to_json(run, outcome));
	if (!run->hint[0])
		memcpy(run->hint, outcome->failure.hint, sizeof(run->hint));
	run->failed += failed;
	run->changed += !failed && json_array_size(outcome->differences) > 0;
	buf_free(&reason);
}

static void publish(struct run *run, size_t index, struct xcap_outcome *outcome)
{
	pthread_mutex_lock(&run->lock);
	run->waiting[index] = outcome;
	run->ended++;
	if (run->shows_progress)
		fputs(ERASE_LINE, stderr);
	for (; run->shown < run->settings.count && run->waiting[run->shown]; run->shown++) {
		show(run, run->waiting[run->shown]);
		xcap_outcome_free(run->waiting[run->shown]);
		free(run->waiting[run->shown]);
	}
	if (run->shows_progress)
		fprintf(stderr, "%zu/%zu subscribers", run->ended, run->settings.count);
	pthread_mutex_unlock(&run->lock);
}

/* A row is taken only when there is room for its outcome, so those that ran leave no gap. */
static void work(void *ctx)
{
	struct run *run = ctx;
	struct xcap_outcome *outcome;

	while (!signals_stop && (outcome = malloc(sizeof(*outcome)))) {
		size_t index = run->next++;

		if (index >= run->settings.count) {
			free(outcome);
			return;
		}
		xcap_row_run(&run->plan, run->settings.rows[index], outcome);
		publish(run, index, outcome);
	}
}

static imsue_status sum_up(struct run *run, imsue_error *err)
{
	struct result *result = run->session->result;
	size_t total = run->settings.count, same = run->shown - run->changed - run->failed;

	result_set(result, "subscribers", json_incref(run->rows));
	result_set(result, "changed", json_integer((json_int_t)run->changed));
	result_set(result, "failed", json_integer((json_int_t)run->failed));
	if (run->plan.mode == XCAP_VERIFY)
		result_row(result, "Subscribers", "%zu ok, %zu failed", same, run->failed);
	else
		result_row(result, "Subscribers", "%zu %s, %zu unchanged, %zu failed", run->changed,
			   run->plan.mode == XCAP_APPLY ? "changed" : "would change", same,
			   run->failed);
	if (signals_stop && (run->shown < total || run->failed))
		return error_set(err, IMSUE_E_INTERRUPTED, "run it again to do the rest",
				 "interrupted, with %zu of %zu subscribers done",
				 run->shown - run->failed, total);
	if (run->shown < total)
		return error_nomem(err);
	if (run->failed)
		return error_set(err, STATUS_FAILED, run->hint, "%zu of %zu subscribers failed",
				 run->failed, total);
	return IMSUE_OK;
}

static bool has_screen(void)
{
	return isatty(STDERR_FILENO) && !str_is(str_from(getenv("TERM")), "dumb");
}

static imsue_status run_rows(struct run *run, imsue_error *err)
{
	const struct options *o = run->session->options;
	size_t in_flight =
		option_given(o, OPT_IN_FLIGHT) ? option_number(o, OPT_IN_FLIGHT) : IN_FLIGHT_USUAL;
	imsue_status st;

	run->shows_progress =
		has_screen() && !option_on(o, OPT_QUIET) && !option_on(o, OPT_VERBOSE);
	run->waiting = calloc(run->settings.count, sizeof(struct xcap_outcome *));
	run->rows = json_array();
	st = run->waiting && run->rows
		     ? http_workers_run(MIN(in_flight, run->settings.count), work, run, err)
		     : error_nomem(err);
	if (run->shows_progress)
		fputs(ERASE_LINE, stderr);
	if (st == IMSUE_OK)
		st = sum_up(run, err);
	json_decref(run->rows);
	free(run->waiting);
	return st;
}

/* Opening the first subscriber's clients finds a wrong option, which would fail every row. */
static imsue_status open_session(struct session *s, imsue_error *err)
{
	imsue_status st;

	if (!option_given(s->options, OPT_SUBSCRIBERS))
		return error_set(err, IMSUE_E_CONFIG,
				 "it may be the same file, if that has the keys",
				 "xcap apply and xcap verify need --subscribers FILE");
	s->uses_all_rows = true;
	s->ladder.only_warnings = !s->ladder.verbose;
	st = session_open(s, err);
	if (st == IMSUE_OK)
		st = session_gba(s, err);
	return st == IMSUE_OK ? session_xcap(s, NULL, err) : st;
}

static imsue_status check_targets(const struct run *run, const char *path, imsue_error *err)
{
	const struct session *s = run->session;

	for (size_t i = 0; i < run->settings.count; i++) {
		const struct settings_row *row = run->settings.rows[i];

		for (size_t n = 0; n < row->count; n++) {
			imsue_status st = services_check_target(s, row->services[n].target,
								imsue_card_identity(s->card), err);

			if (st != IMSUE_OK) {
				error_prefix(err, "%s, line %u", path, row->line);
				return st;
			}
		}
	}
	return IMSUE_OK;
}

imsue_status xcap_list_run(struct session *s, const char *path, bool applies, imsue_error *err)
{
	const struct options *o = s->options;
	struct run run = { .session = s, .lock = PTHREAD_MUTEX_INITIALIZER };
	imsue_status st = open_session(s, err);

	if (st != IMSUE_OK)
		return st;
	run.plan = (struct xcap_plan){
		.subscribers = s->subscribers,
		.gba = session_gba_config(s),
		.xcap = session_xcap_config(s, NULL),
		.write = (enum imsue_write)option_number(o, OPT_WRITE),
		.mode = !applies		    ? XCAP_VERIFY
			: option_on(o, OPT_DRY_RUN) ? XCAP_DRY_RUN
						    : XCAP_APPLY,
		.watcher =
			option_on(o, OPT_VERBOSE) || option_given(o, OPT_PCAP) ? s->listener : NULL,
	};
	st = settings_read(&run.settings, path, s->subscribers, err);
	if (st == IMSUE_OK && applies)
		st = check_targets(&run, path, err);
	if (st == IMSUE_OK)
		st = run_rows(&run, err);
	settings_free(&run.settings);
	return st;
}
