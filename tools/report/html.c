#include "tools/report/html.h"

#include "tools/report/diagram.h"
#include "tools/report/page.h"

static const char *const verdict_classes[VERDICT_KINDS] = {
	[VERDICT_PASS] = "good",
	[VERDICT_FAIL] = "bad",
	[VERDICT_INCONCLUSIVE] = "warning",
};

static bool has_message(const struct recording *r, uint64_t number)
{
	for (const struct step *step = r->steps; step; step = step->next) {
		if (step->number && step->number == number)
			return true;
	}
	return false;
}

/* Each #7 becomes a link. Browsers open the <details> around a link's target. */
static void put_reason(struct buf *b, const struct recording *r, const char *reason)
{
	struct str rest = str_from(reason);

	markup_line(b, str_cut(&rest, '#'));
	while (rest.p) {
		struct str digits = { rest.p, strspn(rest.p, "0123456789") };
		uint64_t number;

		if (str_to_number(digits, UINT32_MAX, &number) && has_message(r, number)) {
			markup(b, "<a href=\"#m%u\">#%u</a>", (unsigned)number, (unsigned)number);
			rest = str_skip(rest, digits.len);
		} else {
			markup(b, "#");
		}
		markup_line(b, str_cut(&rest, '#'));
	}
}

static void put_badge(struct buf *b, enum verdict verdict)
{
	markup(b, "<span class=\"badge %s\">%s</span>", verdict_classes[verdict],
	       verdict_name(verdict));
}

static void put_verdicts(struct buf *b, const struct recording *r)
{
	static const char *const titles[] = { "Verdict", "Case", "Reason", "Time", NULL };

	markup(b, "<div class=\"tiles\">");
	for (enum verdict v = 0; v < VERDICT_KINDS; v++)
		page_tile(b, r->verdicts[v] ? verdict_classes[v] : "plain", r->verdicts[v],
			  verdict_name(v));
	markup(b, "</div>\n");
	page_table_begin(b, titles);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next) {
		const struct case_report *c = &case_record->report;

		markup(b, "<tr class=\"%s\"><td>", verdict_classes[c->verdict]);
		put_badge(b, c->verdict);
		markup(b, "</td><th><a href=\"#case-%s\">%s</a><small>%s</small></th><td>", c->id,
		       c->id, c->clause);
		put_reason(b, r, c->reason);
		markup(b, "</td><td>");
		page_duration(b, case_record->ms);
		markup(b, "</td></tr>\n");
	}
	page_table_end(b);
}

static void put_case(struct buf *b, const struct recording *r,
		     const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;

	markup(b, "<section class=\"card\" id=\"case-%s\"><header><h2>%s</h2>", c->id, c->id);
	put_badge(b, c->verdict);
	markup(b, "<p class=\"dim\">%s &middot; %s</p><p class=\"callout %s\">", c->clause,
	       c->purpose, verdict_classes[c->verdict]);
	put_reason(b, r, c->reason);
	markup(b, "</p></header>\n");
	diagram_put(b, r, case_record);
	markup(b, "</section>\n");
}

static void put_document(struct buf *b, const struct recording *r, const imsue_error *failure)
{
	const struct page page = {
		.command = r->target->command,
		.started = r->started,
		.ms = r->ms,
		.failure = failure,
		.show_keys = r->target->show_keys,
	};

	page_begin(b, &page);
	if (r->cases)
		put_verdicts(b, r);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next)
		put_case(b, r, case_record);
	if (recording_next(r, NULL, NULL)) {
		markup(b,
		       "<section class=\"card\"><header><h2>%s</h2>"
		       "<p class=\"dim\">Click an arrow for the whole message.</p></header>\n",
		       r->cases ? "Outside the cases" : "Messages");
		diagram_put(b, r, NULL);
		markup(b, "</section>\n");
	}
	page_end(b);
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	return recording_finish(sink, put_document, failure, err);
}

const struct report_format html_format = { .start = recording_start, .finish = finish };
