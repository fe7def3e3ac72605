#include "tools/report/ladder.h"

#include "common/addr.h"
#include "common/clock.h"

#define LABEL_MAX 30
#define ARROW_WIDTH (LABEL_MAX + 6)
#define DETAIL_INDENT "               "

static const struct glyphs {
	const char *shaft, *left, *right, *rail;
} ascii = { "-", "<", ">", "|" }, unicode = { "─", "◀", "▶", "│" };

static const char *const tone_styles[TONE_COUNT] = {
	[TONE_PLAIN] = STYLE_PLAIN,	[TONE_REQUEST] = STYLE_BOLD, [TONE_GOOD] = STYLE_GOOD,
	[TONE_WARNING] = STYLE_WARNING, [TONE_BAD] = STYLE_BAD,	     [TONE_SECURE] = STYLE_SECURE,
};

static const struct glyphs *glyphs(const struct ladder *ladder)
{
	return ladder->look.unicode ? &unicode : &ascii;
}

double ladder_elapsed_ms(const struct ladder *ladder)
{
	return (double)(clock_us(CLOCK_MONOTONIC) - ladder->start_us) / 1e3;
}

static void put_time(struct buf *b, const struct ladder *ladder)
{
	char text[RFC3339_SIZE];

	if (ladder->timestamps)
		text_rfc3339(text, clock_us(CLOCK_REALTIME));
	else
		snprintf(text, sizeof(text), "%7.1f ms", ladder_elapsed_ms(ladder));
	text_put_styled(b, ladder->look, STYLE_DIM, text);
	buf_text(b, "  ");
}

static const char *party_of(const struct ladder *ladder)
{
	return ladder->sink.fanout ? ladder->sink.fanout->party : NULL;
}

static void put_arrow(struct buf *b, const struct ladder *ladder, bool outgoing, const char *style,
		      const char *text, const char *peer)
{
	const struct glyphs *g = glyphs(ladder);
	char label[LABEL_MAX + 1];

	label_shorten(label, sizeof(label), text);
	put_time(b, ladder);
	buf_printf(b, "%2s %s%s ", party_of(ladder) ? party_of(ladder) : ladder->self,
		   outgoing ? g->shaft : g->left, g->shaft);
	text_put_styled(b, ladder->look, style, label);
	buf_text(b, " ");
	for (size_t column = strlen(label) + 5; column < ARROW_WIDTH; column++)
		buf_text(b, g->shaft);
	buf_printf(b, "%s %s", outgoing ? g->right : g->shaft, peer);
}

/* A line that is not a message hangs from the left-hand side. */
static void put_aside(struct buf *b, const struct ladder *ladder, const char *style,
		      const char *prefix, const char *text)
{
	if (!ladder->only_warnings && !ladder->quiet) {
		put_time(b, ladder);
		buf_printf(b, "%*s%s  ", (int)strlen(ladder->self) - 1, "", glyphs(ladder)->rail);
		if (party_of(ladder))
			buf_printf(b, "%s: ", party_of(ladder));
	} else if (ladder->timestamps) {
		put_time(b, ladder);
	}
	text_put_styled(b, ladder->look, style, prefix);
	text_put_styled(b, ladder->look, style, text);
	buf_text(b, "\n");
}

static void put_hex(struct buf *b, const char *indent, const char *name, const uint8_t *data,
		    size_t len)
{
	buf_printf(b, "%s%s ", indent, name);
	buf_hex(b, data, len);
	buf_text(b, "\n");
}

static void put_message(struct buf *b, const struct ladder *ladder, const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	char text[80];

	put_arrow(b, ladder, m->outgoing, tone_styles[tone_of_event(event)], event->text, m->peer);
	snprintf(text, sizeof(text), "%*s %s%s%s", MAX(0, 7 - (int)strlen(m->peer)), "",
		 label_of_transport(m), m->remote.version ? " " : "",
		 m->remote.version ? ADDR_TEXT(&m->remote) : "");
	text_put_styled(b, ladder->look, STYLE_DIM, text);
	if (ladder->numbered && event->type != IMSUE_EVENT_IKE) {
		snprintf(text, sizeof(text), "  #%u", ladder->sink.fanout->messages);
		text_put_styled(b, ladder->look, STYLE_BOLD, text);
	}
	if (m->sa) {
		snprintf(text, sizeof(text), "  SA %u", m->sa);
		text_put_styled(b, ladder->look, STYLE_SECURE, text);
	}
	if (m->retransmission)
		text_put_styled(b, ladder->look, STYLE_WARNING, "  retransmission");
	buf_text(b, "\n");
	if (ladder->verbose && !m->retransmission) {
		struct buf content = { 0 };

		label_put_content(&content, event);
		text_put_block(b, str_trim(buf_view(&content)), DETAIL_INDENT);
		buf_text(b, "\n");
		buf_wipe(&content);
	}
}

static void put_discarded(struct buf *b, const struct ladder *ladder,
			  const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	char text[DISCARDED_LABEL_SIZE];

	label_of_discarded(text, event);
	put_aside(b, ladder, STYLE_WARNING, "", text);
	if (!m->sa)
		text_put_block(b, str_trim(str_bytes(m->data, m->len)), DETAIL_INDENT);
}

void ladder_put_apdu(struct buf *b, const char *indent, const struct imsue_apdu_event *apdu)
{
	put_hex(b, indent, ">", apdu->command, apdu->command_len);
	put_hex(b, indent, "<", apdu->response, apdu->response_len);
}

static void put_apdu(struct buf *b, struct ladder *ladder, const struct imsue_event *event)
{
	struct apdu_label m = label_of_apdu(&ladder->card, event->apdu);

	if (m.authenticate || ladder->verbose)
		put_arrow(b, ladder, true, m.authenticate ? STYLE_BOLD : STYLE_PLAIN,
			  m.authenticate ? "AUTHENTICATE" : event->text, "card\n");
	if (ladder->verbose)
		ladder_put_apdu(b, DETAIL_INDENT, event->apdu);
	if (m.answer[0])
		put_arrow(b, ladder, false, tone_styles[m.tone], m.answer, "card\n");
}

static void put_sa_end(struct buf *b, const char *indent, const char *whose,
		       const struct imsue_sa_end *end)
{
	buf_printf(b, "%s%-7s port-c %u, spi-c %u; port-s %u, spi-s %u\n", indent, whose,
		   end->port_c, end->spi_c, end->port_s, end->spi_s);
}

void ladder_put_sa(struct buf *b, const char *indent, const struct imsue_sa_event *sa, bool spis)
{
	if (spis) {
		put_sa_end(b, indent, "ours", &sa->ours);
		put_sa_end(b, indent, "theirs", &sa->theirs);
	}
	if (sa->auth_key && sa->auth_key_len)
		put_hex(b, indent, "integrity key", sa->auth_key, sa->auth_key_len);
	if (sa->enc_key && sa->enc_key_len)
		put_hex(b, indent, "cipher key   ", sa->enc_key, sa->enc_key_len);
}

static void put_sa(struct buf *b, const struct ladder *ladder, const struct imsue_event *event)
{
	char text[SA_LABEL_SIZE];

	label_of_sa(text, event);
	put_aside(b, ladder, STYLE_SECURE, "", text);
	if (str_is(str_from(event->text), "temporary")) /* the details never change after this */
		ladder_put_sa(b, DETAIL_INDENT, event->sa, ladder->verbose);
}

static void put_or_drop(struct ladder *ladder, struct str lines)
{
	char text[80];

	if (ladder->dropped) {
		snprintf(text, sizeof(text), "(%zu events are missing: the reader was too slow)\n",
			 ladder->dropped);
		if (spool_put(&ladder->spool, str_from(text)))
			ladder->dropped = 0;
	}
	ladder->dropped += !spool_put(&ladder->spool, lines);
}

static void flush(struct ladder *ladder, struct buf *b)
{
	if (b->len && ladder->spool.fd >= 0)
		put_or_drop(ladder, buf_view(b));
	else if (b->len)
		fwrite(b->p, 1, b->len, ladder->stream);
	buf_wipe(b);
}

static bool shows(const struct ladder *ladder, enum imsue_event_type type)
{
	if (type == IMSUE_EVENT_OUTAGE)
		return true;
	return !ladder->quiet && (!ladder->only_warnings || type == IMSUE_EVENT_WARNING);
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct ladder *ladder = CONTAINER_OF(sink, struct ladder, sink);
	char storage[512];
	struct buf b = BUF_OVER(storage);

	if (!shows(ladder, event->type))
		return;
	switch (event->type) {
	case IMSUE_EVENT_SIP:
	case IMSUE_EVENT_HTTP:
	case IMSUE_EVENT_IKE:
		put_message(&b, ladder, event);
		break;
	case IMSUE_EVENT_DISCARDED:
		if (ladder->verbose)
			put_discarded(&b, ladder, event);
		break;
	case IMSUE_EVENT_APDU:
		put_apdu(&b, ladder, event);
		break;
	case IMSUE_EVENT_SA:
		put_sa(&b, ladder, event);
		break;
	case IMSUE_EVENT_STATE:
		if (ladder->verbose)
			put_aside(&b, ladder, STYLE_DIM, "state: ", event->text);
		break;
	case IMSUE_EVENT_MEDIA:
	case IMSUE_EVENT_NOTE:
		put_aside(&b, ladder, STYLE_PLAIN, "", event->text);
		break;
	case IMSUE_EVENT_WARNING:
		put_aside(&b, ladder, STYLE_WARNING, "warning: ", event->text);
		break;
	case IMSUE_EVENT_OUTAGE:
		put_aside(&b, ladder, STYLE_BAD, "outage: ", event->text);
		break;
	default:
		break;
	}
	flush(ladder, &b);
}

static void on_news(struct sink *sink, const struct news *news)
{
	struct ladder *ladder = CONTAINER_OF(sink, struct ladder, sink);
	struct buf b = { 0 };

	if (news->text && (news->urgent || !ladder->quiet))
		put_aside(&b, ladder, STYLE_PLAIN, "", news->text);
	flush(ladder, &b);
}

static void on_heading(struct sink *sink, const char *title, const char *about)
{
	ladder_heading(CONTAINER_OF(sink, struct ladder, sink), title, about);
}

static bool shows_case(const struct ladder *ladder, const struct case_report *report)
{
	return !ladder->quiet && !ladder->only_warnings && report->verdict != VERDICT_SKIPPED;
}

static void on_case_begin(struct sink *sink, const struct case_report *report)
{
	struct ladder *ladder = CONTAINER_OF(sink, struct ladder, sink);

	if (shows_case(ladder, report))
		ladder_heading(ladder, report->id, report->purpose);
}

static void on_case_end(struct sink *sink, const struct case_report *report)
{
	struct ladder *ladder = CONTAINER_OF(sink, struct ladder, sink);
	struct buf b = { 0 };

	if (shows_case(ladder, report))
		put_aside(&b, ladder, verdict_style(report->verdict), "",
			  verdict_name(report->verdict));
	flush(ladder, &b);
}

void ladder_init(struct ladder *ladder, FILE *stream, const char *self, bool verbose)
{
	*ladder = (struct ladder){
		.sink.on_event = on_event,
		.sink.on_heading = on_heading,
		.sink.on_case_begin = on_case_begin,
		.sink.on_case_end = on_case_end,
		.sink.on_news = on_news,
		.stream = stream,
		.look = text_look(stream),
		.self = self,
		.verbose = verbose,
		.start_us = clock_us(CLOCK_MONOTONIC),
	};
	spool_init(&ladder->spool, fileno(stream));
}

void ladder_close(struct ladder *ladder, uint64_t patience_ms)
{
	ladder->spool.ending = true;
	if (ladder->dropped)
		put_or_drop(ladder, (struct str){ 0 });
	spool_close(&ladder->spool, patience_ms);
}

void ladder_heading(struct ladder *ladder, const char *title, const char *about)
{
	struct buf b = { 0 };

	if (ladder->quiet)
		return;
	buf_text(&b, "\n");
	text_put_styled(&b, ladder->look, STYLE_BOLD, title);
	buf_text(&b, "  ");
	text_put_styled(&b, ladder->look, STYLE_DIM, about);
	buf_text(&b, "\n");
	flush(ladder, &b);
}
