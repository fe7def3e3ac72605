#include "tools/report/diagram.h"

#include "common/addr.h"
#include "tools/report/markup.h"

#define LABEL_SIZE 64
#define LANES_MAX 6 /* page.css has classes for this many */

/* The lifelines, from the left: the card, this side, then the peers as they appear. */
struct lanes {
	const char *names[LANES_MAX];
	unsigned count, self;
};

static const char *const tone_classes[TONE_COUNT] = {
	[TONE_PLAIN] = "plain",	    [TONE_REQUEST] = "request", [TONE_GOOD] = "good",
	[TONE_WARNING] = "warning", [TONE_BAD] = "bad",		[TONE_SECURE] = "secure",
};

/* Adds the lane if it is new. */
static unsigned lane_of(struct lanes *lanes, const char *name)
{
	for (unsigned i = 0; i < lanes->count; i++) {
		if (!strcmp(lanes->names[i], name))
			return i;
	}
	if (lanes->count < LANES_MAX)
		lanes->names[lanes->count++] = name;
	return lanes->count - 1;
}

static struct lanes find_lanes(const struct recording *r, const struct case_record *case_record)
{
	struct lanes lanes = { 0 };

	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (step->kind == STEP_ARROW && !step->transport)
			lane_of(&lanes, step->peer);
	}
	lanes.self = lane_of(&lanes, r->target->self);
	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (step->kind == STEP_ARROW)
			lane_of(&lanes, step->peer);
	}
	return lanes;
}

static void put_arrow(struct buf *b, struct lanes *lanes, const struct step *step)
{
	unsigned peer = lane_of(lanes, step->peer), self = lanes->self;
	char label[LABEL_SIZE];

	label_shorten(label, sizeof(label), step->label);
	markup(b, "<span class=\"arrow from%u to%u %s%s\">", MIN(peer, self), MAX(peer, self),
	       step->outgoing == (peer > self) ? "right" : "left", step->sa ? " protected" : "");
	if (step->number)
		markup(b, "<span class=\"dim\">#%u</span> ", step->number);
	markup(b, "<b>%s</b>", label);
	if (step->sa)
		markup(b, " <span class=\"tag secure\">SA %u</span>", step->sa);
	if (step->retransmission)
		markup(b, " <span class=\"tag warning\">retransmission</span>");
	markup(b, "</span>");
}

static void put_row(struct buf *b, struct lanes *lanes, const struct step *step)
{
	markup(b, "<span class=\"time\">%.1f</span><span class=\"track\">", step->ms);
	if (step->kind == STEP_ARROW)
		put_arrow(b, lanes, step);
	else
		markup(b, "<span class=\"note from%u\">%s%s</span>", lanes->self,
		       step->tone == TONE_WARNING ? "warning: " : "", step->label);
	markup(b, "</span><span class=\"transport\">%s</span>",
	       step->transport ? step->transport : "");
}

static void put_content(struct buf *b, const struct step *step)
{
	if (step->number) {
		markup(b, "<div class=\"content\" id=\"m%u\"><p class=\"dim\">%u bytes",
		       step->number, (unsigned)step->content.len);
		if (step->local.version && step->remote.version)
			markup(b, " from %s to %s",
			       ADDR_TEXT(step->outgoing ? &step->local : &step->remote),
			       ADDR_TEXT(step->outgoing ? &step->remote : &step->local));
		markup(b, "</p><pre>");
	} else {
		markup(b, "<div class=\"content\"><pre>");
	}
	markup_block(b, str_trim(step->content));
	markup(b, "</pre></div>");
}

static void put_step(struct buf *b, struct lanes *lanes, const struct step *step)
{
	if (step->missing)
		markup(b, "<p class=\"gap\">%u steps are left out</p>\n", step->missing);
	if (step->kind == STEP_HEADING) {
		markup(b, "<h3>%s <span class=\"dim\">%s</span></h3>\n", step->label,
		       step->content.p);
	} else if (step->content.len) {
		markup(b, "<details class=\"%s\"><summary class=\"row\">",
		       tone_classes[step->tone]);
		put_row(b, lanes, step);
		markup(b, "</summary>");
		put_content(b, step);
		markup(b, "</details>\n");
	} else {
		markup(b, "<div class=\"row %s\">", tone_classes[step->tone]);
		put_row(b, lanes, step);
		markup(b, "</div>\n");
	}
}

void diagram_put(struct buf *b, const struct recording *r, const struct case_record *case_record)
{
	struct lanes lanes = find_lanes(r, case_record);

	if (!recording_next(r, case_record, NULL)) {
		markup(b, "<p class=\"gap\">No messages</p>\n");
		return;
	}
	markup(b,
	       "<div class=\"ladder lanes%u\">\n<div class=\"row heads\">"
	       "<span class=\"time\">ms</span><span class=\"track\">",
	       lanes.count);
	for (unsigned i = 0; i < lanes.count; i++)
		markup(b, "<b>%s</b>", lanes.names[i]);
	markup(b, "</span></div>\n");
	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));)
		put_step(b, &lanes, step);
	markup(b, "</div>\n");
}
