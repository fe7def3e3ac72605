#include "tools/report/junit.h"

#include <imsue/version.h>

#include "tools/report/markup.h"
#include "tools/report/recording.h"

static void put_ladder(struct buf *b, const struct recording *r,
		       const struct case_record *case_record)
{
	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (step->missing)
			markup(b, "[%u steps are left out]\n", step->missing);
		markup_block(b, step->lines);
	}
}

static void open_testcase(struct buf *b, const struct recording *r, const char *name, double ms)
{
	markup(b, "    <testcase classname=\"imsue.%s\" name=\"%s\" time=\"%.3f\">\n",
	       r->target->command, name, ms / 1e3);
}

static void put_case(struct buf *b, const struct recording *r,
		     const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;

	open_testcase(b, r, c->id, case_record->ms);
	if (c->verdict == VERDICT_FAIL)
		markup(b, "      <failure type=\"fail\" message=\"%s\">%s</failure>\n", c->reason,
		       c->reason);
	if (c->verdict == VERDICT_INCONCLUSIVE)
		markup(b, "      <skipped message=\"%s\"/>\n", c->reason);
	markup(b, "      <system-out>%s: %s\n%s: %s\n\n", c->clause, c->purpose,
	       verdict_name(c->verdict), c->reason);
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

static void put_document(struct buf *b, const struct recording *r, const imsue_error *failure)
{
	unsigned errors = failure && !sums_up_verdicts(failure);
	unsigned commands = errors || !r->cases;
	char started[32];
	struct tm utc;

	strftime(started, sizeof(started), "%Y-%m-%dT%H:%M:%S", gmtime_r(&r->started, &utc));
	markup(b, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
	markup(b,
	       "  <testsuite name=\"imsue %s\" tests=\"%u\" failures=\"%u\" errors=\"%u\" "
	       "skipped=\"%u\" time=\"%.3f\" timestamp=\"%s\">\n",
	       r->target->command, r->cases + commands, r->verdicts[VERDICT_FAIL], errors,
	       r->verdicts[VERDICT_INCONCLUSIVE], r->ms / 1e3, started);
	markup(b, "    <properties><property name=\"version\" value=\"%s\"/></properties>\n",
	       IMSUE_VERSION);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next)
		put_case(b, r, case_record);
	if (commands)
		put_command(b, r, failure);
	markup(b, "  </testsuite>\n</testsuites>\n");
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	return recording_finish(sink, put_document, failure, err);
}

const struct report_format junit_format = { .start = recording_start, .finish = finish };
