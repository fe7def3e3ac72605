#include "tools/report/junit.h"

#include <imsue/version.h>

#include "tools/report/markup.h"
#include "tools/report/recording.h"

/* A case's lines start with the time of day, to find them by in the network's logs. */
static void put_ladder(struct buf *b, const struct recording *r,
		       const struct case_record *case_record)
{
	char when[WALL_TIME_SIZE];

	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (step->missing)
			markup(b, "[%u steps are left out]\n", step->missing);
		if (case_record && step->lines.len && step->kind != STEP_HEADING)
			markup(b, "%s ", recording_wall_time(r, step->ms, when) + WALL_DATE_LEN);
		markup_block(b, step->lines);
	}
}

static void open_testcase(struct buf *b, const struct recording *r, const char *name, double ms)
{
	markup(b, "    <testcase classname=\"imsue.%s\" name=\"%s\" time=\"%.3f\">\n",
	       r->target->command, name, ms / 1e3);
}

static void put_variant(struct buf *b, const struct case_variant *variant)
{
	char storage[256];
	struct buf altered = BUF_OVER(storage);

	markup(b, "- %s: %s\n", verdict_name(variant->verdict), variant->what);
	variant_put_altered(&altered, variant);
	if (variant->request)
		markup(b, "    altered in #%u: %s\n", variant->request, altered.p);
	markup(b, "    expected: %s\n    got: %s\n", variant->expected, variant->got);
	buf_free(&altered);
}

static void put_details(struct buf *b, const struct recording *r,
			const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;
	char when[WALL_TIME_SIZE];

	markup(b, "%s: %s\n%s: %s\n", c->clause, c->purpose, verdict_name(c->verdict), c->reason);
	for (size_t i = 0; i < c->variant_count; i++)
		put_variant(b, &c->variants[i]);
	if (*c->repeat)
		markup(b, "started: %s\nrepeat: %s\n",
		       recording_wall_time(r, case_record->start_ms, when), c->repeat);
}

/* JUnit has no word for an inconclusive case or an expected failure, and neither is a pass. */
static bool counts_as_skipped(const struct case_report *c)
{
	return !c->fails_run && c->verdict != VERDICT_PASS;
}

static void put_message(struct buf *b, const struct case_report *c)
{
	const char *caveat = case_caveat(c);

	markup(b, "message=\"%s%s%s\"", caveat ? caveat : "", caveat ? ": " : "", c->reason);
}

/* CI systems show a failure's text, and some of them nothing else. */
static void put_case(struct buf *b, const struct recording *r,
		     const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;

	open_testcase(b, r, c->id, case_record->ms);
	if (c->fails_run) {
		markup(b, "      <failure type=\"%s\" ",
		       c->verdict == VERDICT_FAIL ? "fail" : "strict");
		put_message(b, c);
		markup(b, ">");
		put_details(b, r, case_record);
		markup(b, "</failure>\n");
	} else if (counts_as_skipped(c)) {
		markup(b, "      <skipped ");
		put_message(b, c);
		markup(b, "/>\n");
	}
	markup(b, "      <system-out>");
	put_details(b, r, case_record);
	markup(b, "\n");
	put_ladder(b, r, case_record);
	markup(b, "</system-out>\n    </testcase>\n");
}

static void put_command(struct buf *b, const struct recording *r, const imsue_error *failure)
{
	open_testcase(b, r, r->target->command, r->ms);
	if (failure)
		markup(b, "      <error type=\"%s\" message=\"%s\">%s\n%s</error>\n",
		       status_name(failure->status), failure->message, failure->message,
		       failure->hint);
	markup(b, "      <system-out>");
	put_ladder(b, r, NULL);
	markup(b, "</system-out>\n    </testcase>\n");
}

static void put_property(struct buf *b, const char *prefix, struct str name, struct str value)
{
	markup(b, "      <property name=\"%s", prefix);
	markup_line(b, name);
	markup(b, "\" value=\"");
	markup_line(b, value);
	markup(b, "\"/>\n");
}

static void put_properties(struct buf *b, const struct recording *r)
{
	const struct facts *facts = r->target->facts;
	char when[WALL_TIME_SIZE];

	markup(b, "    <properties>\n");
	put_property(b, "", str_from("version"), str_from(IMSUE_VERSION));
	put_property(b, "", str_from("started"), str_from(recording_wall_time(r, 0, when)));
	for (enum fact fact = 0; fact < FACT_KINDS; fact++) {
		if (facts->at[fact].len)
			put_property(b, "", str_from(fact_specs[fact].name),
				     buf_view(&facts->at[fact]));
	}
	for (struct str rest = facts->labels, key, value; facts_next_label(&rest, &key, &value);)
		put_property(b, "label.", key, value);
	markup(b, "    </properties>\n");
}

static void open_testsuite(struct buf *b, const struct recording *r, unsigned commands,
			   unsigned errors)
{
	unsigned failures = 0, skipped = 0;
	char started[WALL_TIME_SIZE];

	for (const struct case_record *c = r->case_records; c; c = c->next) {
		failures += c->report.fails_run;
		skipped += counts_as_skipped(&c->report);
	}
	recording_wall_time(r, 0, started);
	started[strcspn(started, ".")] = '\0'; /* the schema has neither fractions nor zones */
	markup(b,
	       "  <testsuite name=\"imsue %s\" tests=\"%u\" failures=\"%u\" errors=\"%u\" "
	       "skipped=\"%u\" time=\"%.3f\" timestamp=\"%s\">\n",
	       r->target->command, r->cases + commands, failures, errors, skipped, r->ms / 1e3,
	       started);
}

static void put_document(struct buf *b, const struct recording *r, const imsue_error *failure)
{
	unsigned errors = failure && !(r->cases && sums_up_verdicts(failure));
	unsigned commands = errors || !r->cases;

	markup(b, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
	open_testsuite(b, r, commands, errors);
	put_properties(b, r);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next)
		put_case(b, r, case_record);
	if (commands) {
		put_command(b, r, failure);
	} else if (recording_next(r, NULL, NULL)) {
		markup(b, "    <system-out>");
		put_ladder(b, r, NULL);
		markup(b, "</system-out>\n");
	}
	markup(b, "  </testsuite>\n</testsuites>\n");
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	return recording_finish(sink, put_document, failure, err);
}

const struct report_format junit_format = { .start = recording_start, .finish = finish };
