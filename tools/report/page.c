#include "tools/report/page.h"

#include <imsue/version.h>
#include <openssl/sha.h>

#include "tools/report/format.h"
#include "tools/report/page_css.h"

struct outcome {
	const char *name, *style;
};

static struct outcome outcome_of(const imsue_error *failure)
{
	if (!failure)
		return (struct outcome){ "ok", "good" };
	if (failure->status == STATUS_INCONCLUSIVE)
		return (struct outcome){ "inconclusive", "warning" };
	return (struct outcome){ "failed", "bad" };
}

/* The policy admits the style sheet by its hash, and nothing else. */
static void put_head(struct buf *b, const struct page *page, const char *outcome)
{
	static const char css[] = PAGE_CSS;
	uint8_t hash[SHA256_DIGEST_LENGTH];

	b->failed |= !SHA256((const uint8_t *)css, strlen(css), hash);
	markup(b, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
		  "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
		  "base-uri 'none'; form-action 'none'; style-src 'sha256-");
	buf_base64(b, hash, sizeof(hash));
	markup(b,
	       "'\">\n<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
	       "<title>imsue %s: %s</title>\n<style>",
	       page->command, outcome);
	buf_text(b, css);
	markup(b, "</style>\n</head>\n");
}

static void put_failure(struct buf *b, const imsue_error *failure)
{
	markup(b, "<div class=\"callout bad\"><p><b>%s</b></p>", failure->message);
	if (failure->hint[0])
		markup(b, "<p>%s</p>", failure->hint);
	markup(b, "<p class=\"dim\">Exit status %u</p></div>\n", (unsigned)failure->status / 10);
}

static void put_fact(struct buf *b, struct str title, struct str value, bool code)
{
	markup(b, "<dt>");
	markup_line(b, title);
	markup(b, code ? "</dt><dd><code>" : "</dt><dd>");
	markup_line(b, value);
	markup(b, code ? "</code></dd>\n" : "</dd>\n");
}

static void put_facts(struct buf *b, const struct facts *facts)
{
	markup(b, "<dl class=\"card facts\">");
	for (struct str rest = facts->labels, key, value; facts_next_label(&rest, &key, &value);)
		put_fact(b, key, value, false);
	for (enum fact fact = 0; fact < FACT_KINDS; fact++) {
		if (facts->at[fact].len)
			put_fact(b, str_from(fact_specs[fact].title), buf_view(&facts->at[fact]),
				 fact == FACT_COMMAND);
	}
	markup(b, "</dl>\n");
}

void page_begin(struct buf *b, const struct page *page)
{
	struct outcome outcome = outcome_of(page->failure);
	char started[32];
	struct tm utc;

	strftime(started, sizeof(started), "%Y-%m-%d %H:%M:%S UTC", gmtime_r(&page->started, &utc));
	put_head(b, page, outcome.name);
	markup(b,
	       "<body>\n<header><h1><span class=\"dim\">imsue</span> %s</h1>"
	       "<span class=\"badge %s\">%s</span>\n<p class=\"dim\">%s &middot; ",
	       page->command, outcome.style, outcome.name, started);
	page_duration(b, page->ms);
	markup(b, " &middot; version %s</p></header>\n<main>\n", IMSUE_VERSION);
	if (page->show_keys)
		markup(b, "<p class=\"callout warning\">Made with --show-keys: this page may hold "
			  "session keys.</p>\n");
	if (page->failure && !sums_up_verdicts(page->failure))
		put_failure(b, page->failure);
	put_facts(b, page->facts);
}

void page_end(struct buf *b)
{
	markup(b, "</main>\n</body>\n</html>\n");
}

void page_tile(struct buf *b, const char *style, unsigned value, const char *label)
{
	markup(b, "<p class=\"%s\"><b>%u</b> %s</p>", style, value, label);
}

void page_table_begin(struct buf *b, const char *const *titles)
{
	markup(b, "<div class=\"card\"><table>\n<thead><tr>");
	for (; *titles; titles++)
		markup(b, "<th>%s</th>", *titles);
	markup(b, "</tr></thead>\n<tbody>\n");
}

void page_table_end(struct buf *b)
{
	markup(b, "</tbody></table></div>\n");
}

const char *page_verdict_class(enum verdict verdict)
{
	static const char *const classes[VERDICT_KINDS] = { "good", "bad", "warning", "plain" };

	return classes[verdict];
}

void page_duration(struct buf *b, double ms)
{
	if (ms < 1e3)
		markup(b, "%.0f&nbsp;ms", ms);
	else
		markup(b, "%.1f&nbsp;s", ms / 1e3);
}
