#include "tools/report/html.h"

#include "tools/report/diagram.h"
#include "tools/report/page.h"

static const char *class_of(const struct case_report *c)
{
	if (c->fails_run)
		return "bad";
	return case_caveat(c) ? "warning" : page_verdict_class(c->verdict);
}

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

static void put_badge(struct buf *b, const char *style, enum verdict verdict)
{
	markup(b, "<span class=\"badge %s\">%s</span>", style, verdict_name(verdict));
}

static void put_standing(struct buf *b, const struct case_report *c)
{
	put_badge(b, class_of(c), c->verdict);
	if (case_caveat(c))
		markup(b, "<small>%s</small>", case_caveat(c));
}

static void put_verdict(struct buf *b, const struct recording *r,
			const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;

	markup(b, "<tr class=\"%s\"><td>", class_of(c));
	put_standing(b, c);
	if (c->verdict == VERDICT_SKIPPED)
		markup(b, "</td><th>%s", c->id);
	else
		markup(b, "</td><th><a href=\"#case-%s\">%s</a>", c->id, c->id);
	markup(b, "<small>%s</small></th><td>", c->clause);
	put_reason(b, r, c->reason);
	markup(b, "</td><td>");
	if (c->verdict != VERDICT_SKIPPED)
		page_duration(b, case_record->ms);
	markup(b, "</td></tr>\n");
}

static void put_tiles(struct buf *b, const struct recording *r)
{
	unsigned counts[VERDICT_KINDS] = { 0 }, expected = 0;

	for (const struct case_record *c = r->case_records; c; c = c->next) {
		if (c->report.verdict == VERDICT_FAIL && c->report.expected_failure)
			expected++;
		else
			counts[c->report.verdict]++;
	}
	markup(b, "<div class=\"tiles\">");
	for (enum verdict v = 0; v < VERDICT_KINDS; v++)
		page_tile(b, counts[v] ? page_verdict_class(v) : "plain", counts[v],
			  verdict_name(v));
	if (expected)
		page_tile(b, "warning", expected, "fail as expected");
	markup(b, "</div>\n");
}

static void put_verdicts(struct buf *b, const struct recording *r)
{
	static const char *const titles[] = { "Verdict", "Case", "Reason", "Time", NULL };

	put_tiles(b, r);
	page_table_begin(b, titles);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next)
		put_verdict(b, r, case_record);
	page_table_end(b);
}

static void put_variant(struct buf *b, const struct recording *r, const struct case_variant *v)
{
	char storage[256];
	struct buf altered = BUF_OVER(storage);

	markup(b, "<tr class=\"%s\"><td>", page_verdict_class(v->verdict));
	put_badge(b, page_verdict_class(v->verdict), v->verdict);
	markup(b, "</td><td>%s", v->what);
	variant_put_altered(&altered, v);
	if (v->request)
		markup(b, "<small>altered in <a href=\"#m%u\">#%u</a>: <mark>%s</mark></small>",
		       v->request, v->request, altered.p);
	markup(b, "</td><td>%s</td><td>", v->expected);
	put_reason(b, r, v->got);
	markup(b, "</td></tr>\n");
	buf_free(&altered);
}

static void put_variants(struct buf *b, const struct recording *r, const struct case_report *c)
{
	static const char *const titles[] = { "Verdict", "Variant", "Expected", "Got", NULL };

	page_table_begin(b, titles);
	for (size_t i = 0; i < c->variant_count; i++)
		put_variant(b, r, &c->variants[i]);
	page_table_end(b);
}

static void put_case(struct buf *b, const struct recording *r,
		     const struct case_record *case_record)
{
	const struct case_report *c = &case_record->report;
	char when[WALL_TIME_SIZE];

	markup(b, "<section class=\"card\" id=\"case-%s\"><header><h2>%s</h2>", c->id, c->id);
	put_standing(b, c);
	markup(b, "<p class=\"dim\">%s &middot; passes if %s</p><p class=\"callout %s\">",
	       c->clause, c->purpose, class_of(c));
	put_reason(b, r, c->reason);
	markup(b, "</p></header>\n<dl class=\"facts\"><dt>Started</dt><dd>%s</dd>",
	       recording_wall_time(r, case_record->start_ms, when));
	if (*c->repeat)
		markup(b, "<dt>To repeat it</dt><dd><code>%s</code></dd>", c->repeat);
	markup(b, "</dl>\n");
	if (c->variant_count)
		put_variants(b, r, c);
	markup(b, "<p class=\"gap\">Click an arrow for the whole message. A double line is "
		  "IPsec.</p>\n");
	diagram_put(b, r, case_record);
	markup(b, "</section>\n");
}

static void put_document(struct buf *b, const struct recording *r, const imsue_error *failure)
{
	const struct page page = {
		.command = r->target->command,
		.started = (time_t)(r->started_us / 1000000),
		.facts = r->target->facts,
		.ms = r->ms,
		.failure = failure,
		.show_keys = r->target->show_keys,
	};

	page_begin(b, &page);
	if (r->cases)
		put_verdicts(b, r);
	for (const struct case_record *case_record = r->case_records; case_record;
	     case_record = case_record->next)
		if (case_record->report.verdict != VERDICT_SKIPPED)
			put_case(b, r, case_record);
	buf_str(b, buf_view(&r->charts));
	b->failed |= r->charts.failed;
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
