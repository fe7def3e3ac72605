#include "tools/load/load_page.h"

#include <stdlib.h>

#include "tools/load/chart.h"
#include "tools/report/page.h"

#define WARNINGS_MAX 20

struct load_page {
	struct sink sink;
	const struct report_target *target;
	struct buf warnings;
	size_t warning_count;
	struct stats stats; /* of no process, if the run ended without figures */
};

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct load_page *p = CONTAINER_OF(sink, struct load_page, sink);

	if (event->type == IMSUE_EVENT_WARNING && p->warning_count++ < WARNINGS_MAX)
		markup(&p->warnings, "<p class=\"callout warning\">%s</p>\n", event->text);
}

/* The warnings that follow are about the whole run: those about single UEs must leave room. */
static void on_stats(struct sink *sink, const struct stats *stats)
{
	struct load_page *p = CONTAINER_OF(sink, struct load_page, sink);

	p->stats = *stats;
	if (p->warning_count > WARNINGS_MAX)
		markup(&p->warnings, "<p class=\"callout warning\">and %.0f more</p>\n",
		       (double)(p->warning_count - WARNINGS_MAX));
	p->warning_count = 0;
}

static void on_case_end(struct sink *sink, const struct case_report *c)
{
	struct load_page *p = CONTAINER_OF(sink, struct load_page, sink);

	markup(&p->warnings, "<p class=\"callout %s\"><b>%s: %s.</b> %s</p>\n",
	       page_verdict_class(c->verdict), c->id, verdict_name(c->verdict), c->reason);
}

static void put_latency_tile(struct buf *b, const struct stats *s, unsigned percent,
			     const char *label)
{
	double ms = stats_latency_ms(s, percent);

	buf_printf(b, "<p class=\"request\"><b>%.*f</b> ms %s</p>", stats_decimals(ms), ms, label);
}

static void put_tiles(struct buf *b, const struct stats *s)
{
	markup(b, "<div class=\"tiles\">");
	page_tile(b, "request", (unsigned)s->attempted, "attempted");
	page_tile(b, s->latency.count ? "good" : "plain", (unsigned)s->latency.count,
		  stats_success_word(s));
	page_tile(b, s->failures.total ? "bad" : "plain", (unsigned)s->failures.total, "failed");
	markup(b, "<p class=\"request\"><b>%.1f</b> a second</p></div>\n", stats_per_second(s));
	if (!s->latency.count)
		return;
	markup(b, "<div class=\"tiles\">");
	put_latency_tile(b, s, 50, "p50");
	put_latency_tile(b, s, 90, "p90");
	put_latency_tile(b, s, 99, "p99");
	put_latency_tile(b, s, 100, "max");
	markup(b, "</div>\n");
}

static void put_traffic_tiles(struct buf *b, const struct stats *s,
			      const struct stats_traffic *traffic)
{
	uint64_t successes = stats_main_latency(s)->count, failed = s->counters[traffic->failed];

	markup(b, "<div class=\"tiles\">");
	page_tile(b, "request", (unsigned)s->counters[traffic->attempted], traffic->noun);
	page_tile(b, successes ? "good" : "plain", (unsigned)successes, traffic->success_word);
	if (stats_has(s, "sms."))
		page_tile(b, "request", (unsigned)s->counters[LOAD_SMS_RECEIVED], "received");
	page_tile(b, failed ? "bad" : "plain", (unsigned)failed, "failed");
	markup(b, "</div>\n");
}

static void put_recovery_tiles(struct buf *b, const struct stats *s)
{
	markup(b, "<div class=\"tiles\">");
	page_tile(b, "warning", (unsigned)s->counters[LOAD_OUTAGES], "outages");
	page_tile(b, "request", (unsigned)s->counters[LOAD_RECOVERED], "UEs recovered");
	markup(b, "<p class=\"request\"><b>%.1f</b> s the longest storm</p></div>\n",
	       stats_storm_seconds(s));
}

static void put_causes(struct buf *b, const struct causes *causes, const char *title,
		       const char *style)
{
	if (!causes->count)
		return;
	page_table_begin(b, (const char *const[]){ title, "The first of its kind", "Count", NULL });
	for (const struct cause *c = causes->at; c < causes->at + causes->count; c++)
		markup(b,
		       "<tr class=\"%s\"><th>%s</th><td><p class=\"dim\">%s</p><p>%s</p>"
		       "<p class=\"dim\">%s</p></td><td>%.0f</td></tr>\n",
		       style, c->name, c->impi, c->error.message, c->error.hint, (double)c->count);
	page_table_end(b);
}

static void put_spread(struct buf *b, const struct stats_measure *m, const struct histogram *h)
{
	static const unsigned percents[] = { 50, 90, 99, 100 };

	markup(b, "<tr><th>%s, in %s</th>", m->label, m->unit);
	for (size_t i = 0; i < COUNT_OF(percents); i++) {
		double value = (double)histogram_percentile(h, percents[i]) / m->per_unit;

		buf_printf(b, "<td>%.*f</td>", stats_decimals(value), value);
	}
	markup(b, "</tr>\n");
}

static void put_spreads(struct buf *b, const struct stats *s)
{
	bool begun = false;

	for (enum load_measure m = 0; m < LOAD_MEASURES; m++) {
		if (!s->measures[m].count)
			continue;
		if (!begun)
			page_table_begin(b, (const char *const[]){ "Measure", "p50", "p90", "p99",
								   "max", NULL });
		begun = true;
		put_spread(b, &stats_measures[m], &s->measures[m]);
	}
	if (begun)
		page_table_end(b);
}

static void put_count(struct buf *b, const char *label, uint64_t count)
{
	markup(b, "<tr><th>%s</th><td>%.0f</td></tr>\n", label, (double)count);
}

static void put_details(struct buf *b, const struct stats *s)
{
	page_table_begin(b, (const char *const[]){ "Scenario", s->scenario, NULL });
	put_count(b, "UEs planned", s->planned);
	if (s->rate > 0)
		markup(b, "<tr><th>Rate asked for</th><td>%.1f/s</td></tr>\n", s->rate);
	put_count(b, "Processes", s->processes);
	put_count(b, "Threads", s->threads);
	put_count(b, "Retransmitted", s->counters[LOAD_RETRANSMISSIONS]);
	if (s->counters[LOAD_RTP_SENT]) {
		put_count(b, "RTP sent", s->counters[LOAD_RTP_SENT]);
		put_count(b, "RTP received", s->counters[LOAD_RTP_RECEIVED]);
		put_count(b, "RTP lost", s->counters[LOAD_RTP_LOST]);
	}
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++) {
		if (stats_counters[c].label && s->counters[c])
			put_count(b, stats_counters[c].label, s->counters[c]);
	}
	page_table_end(b);
}

static void put_document(struct buf *b, const struct load_page *p, const imsue_error *failure)
{
	const struct stats *s = &p->stats;
	const struct page page = {
		.command = p->target->command,
		.started = s->processes ? (time_t)(s->started_us / 1000000) : time(NULL),
		.ms = stats_seconds(s) * 1e3,
		.failure = failure,
		.facts = p->target->facts,
	};

	page_begin(b, &page);
	b->failed |= p->warnings.failed;
	buf_str(b, buf_view(&p->warnings));
	if (s->processes) {
		put_tiles(b, s);
		if (stats_traffic(s))
			put_traffic_tiles(b, s, stats_traffic(s));
		if (s->counters[LOAD_OUTAGES])
			put_recovery_tiles(b, s);
		put_causes(b, &s->failures, "Failure", "bad");
		put_causes(b, &s->retried, "Retried", "warning");
		put_spreads(b, s);
		chart_put_all(b, s);
		put_details(b, s);
	}
	page_end(b);
}

static imsue_status start(struct sink **out, const struct report_target *target, imsue_error *err)
{
	struct load_page *p = calloc(1, sizeof(*p));

	if (!p)
		return error_nomem(err);
	p->sink = (struct sink){ .on_event = on_event,
				 .on_case_end = on_case_end,
				 .on_stats = on_stats };
	p->target = target;
	*out = &p->sink;
	return IMSUE_OK;
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	struct load_page *p = CONTAINER_OF(sink, struct load_page, sink);
	struct buf b = { 0 };
	bool complete;

	put_document(&b, p, failure);
	complete = !b.failed;
	if (complete)
		fwrite(b.p, 1, b.len, p->target->file);
	buf_free(&b);
	buf_free(&p->warnings);
	free(p);
	return complete ? IMSUE_OK : error_nomem(err);
}

const struct report_format load_page_format = { .start = start, .finish = finish };
