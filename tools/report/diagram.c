#include "tools/report/diagram.h"

#include "common/addr.h"
#include "common/field.h"
#include "tools/report/page.h"

#define LABEL_SIZE 64
#define LANES_MAX (PARTIES_MAX + 4) /* page.css has classes for this many */

/* The lifelines, from the left. */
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

/* Each party has a card of its own, which would need a lane too. */
static bool is_arrow(const struct step *step)
{
	return step->kind == STEP_ARROW && (step->transport || !*step->party);
}

static unsigned own_lane(struct lanes *lanes, const struct step *step)
{
	return *step->party ? lane_of(lanes, step->party) : lanes->self;
}

/* Of the case's parties, the one whose name follows that one in the alphabet; or NULL. */
static const char *next_party(const struct recording *r, const struct case_record *case_record,
			      const char *after)
{
	const char *next = NULL;

	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (step->kind == STEP_ARROW && strcmp(step->party, after) > 0 &&
		    (!next || strcmp(step->party, next) < 0))
			next = step->party;
	}
	return next;
}

/* The card, this side, then the peers as they appear. Other parties stand beyond the first peer. */
static struct lanes find_lanes(const struct recording *r, const struct case_record *case_record)
{
	const char *party = next_party(r, case_record, "");
	struct lanes lanes = { 0 };

	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (is_arrow(step) && !step->transport)
			lane_of(&lanes, step->peer);
	}
	lanes.self = lane_of(&lanes, party ? party : r->target->self);
	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));) {
		if (!is_arrow(step))
			continue;
		lane_of(&lanes, step->peer);
		while (party && (party = next_party(r, case_record, party)))
			lane_of(&lanes, party);
	}
	return lanes;
}

/* The variant whose altered request this is, or NULL. */
static const struct case_variant *variant_of(const struct step *step)
{
	const struct case_report *c = step->case_record ? &step->case_record->report : NULL;

	for (size_t i = 0; c && step->number && i < c->variant_count; i++) {
		if (c->variants[i].request == step->number)
			return &c->variants[i];
	}
	return NULL;
}

/* The variant whose verdict rests on this response, or NULL. */
static const struct case_variant *judged_by(const struct step *step)
{
	const struct case_report *c = step->case_record ? &step->case_record->report : NULL;

	for (size_t i = 0; c && step->number && i < c->variant_count; i++) {
		if (c->variants[i].response == step->number)
			return &c->variants[i];
	}
	return NULL;
}

/* Where a refusal is right, a 200 must not look good. */
static const char *class_of(const struct step *step)
{
	const struct case_variant *variant = judged_by(step);

	return variant ? page_verdict_class(variant->verdict) : tone_classes[step->tone];
}

/* A param that is absent stands for any. */
static bool is_altered(const struct case_variant *variant, struct str header, struct str param)
{
	for (size_t i = 0; i < variant->altered_count; i++) {
		if (str_is_nocase(header, variant->altered[i].header) &&
		    (!param.p || str_is_nocase(param, variant->altered[i].param)))
			return true;
	}
	return false;
}

static void put_marked(struct buf *b, struct str text, bool marked)
{
	markup(b, marked ? "<mark>" : "");
	markup_line(b, text);
	markup(b, marked ? "</mark>" : "");
}

/* The header's name is marked too, since a parameter that was removed cannot be. */
static void put_altered_line(struct buf *b, const struct case_variant *variant, struct str line)
{
	struct str rest = line, header = str_cut(&rest, ':');

	put_marked(b, header, rest.p && is_altered(variant, header, str_from(NULL)));
	markup(b, rest.p ? ":" : "");
	while (rest.p && rest.len) {
		struct str item = { rest.p }, name, value;

		while (item.len < rest.len && !strchr(";,", rest.p[item.len]))
			item.len++;
		field_split(item, &name, &value);
		put_marked(b, item, name.len && is_altered(variant, header, name));
		rest = str_skip(rest, item.len);
		markup_line(b, str_bytes(rest.p, MIN(rest.len, 1)));
		rest = str_skip(rest, 1);
	}
	markup(b, "\n");
}

static void put_text(struct buf *b, const struct step *step)
{
	const struct case_variant *variant = variant_of(step);
	struct str rest = str_trim(step->content);

	if (!variant)
		markup_block(b, rest);
	while (variant && rest.len)
		put_altered_line(b, variant, str_trim(str_cut(&rest, '\n')));
}

static void put_arrow(struct buf *b, struct lanes *lanes, const struct step *step)
{
	unsigned peer = lane_of(lanes, step->peer), self = own_lane(lanes, step);
	char label[LABEL_SIZE];

	label_shorten(label, sizeof(label), step->label);
	markup(b, "<span class=\"arrow from%u to%u %s%s\">", MIN(peer, self), MAX(peer, self),
	       step->outgoing == (peer > self) ? "right" : "left", step->sa ? " protected" : "");
	if (step->number)
		markup(b, "<span class=\"dim\">#%u</span> ", step->number);
	markup(b, "<b>%s</b>", label);
	if (step->sa && !*step->party) /* lanes are narrow there, and the line shows it too */
		markup(b, " <span class=\"tag secure\">SA %u</span>", step->sa);
	if (variant_of(step))
		markup(b, " <mark class=\"tag\">altered</mark>");
	if (judged_by(step))
		markup(b, " <span class=\"tag\">%s</span>", verdict_name(judged_by(step)->verdict));
	if (step->retransmission)
		markup(b, " <span class=\"tag warning\">retransmission</span>");
	markup(b, "</span>");
}

static void put_note(struct buf *b, struct lanes *lanes, const struct step *step)
{
	const char *prefix = step->tone == TONE_WARNING ? "warning: " : "";

	markup(b, "<span class=\"note from%u\">%s%s</span>", own_lane(lanes, step),
	       step->kind == STEP_ARROW ? "card: " : prefix, step->label);
}

static void put_row(struct buf *b, const struct recording *r, struct lanes *lanes,
		    const struct step *step)
{
	char when[WALL_TIME_SIZE];

	recording_wall_time(r, step->ms, when);
	when[strlen(when) - 1] = '\0'; /* the column's head names the zone */
	markup(b, "<span class=\"time\" title=\"%.1f ms\">%s</span><span class=\"track\">",
	       step->ms, when + WALL_DATE_LEN);
	if (is_arrow(step))
		put_arrow(b, lanes, step);
	else
		put_note(b, lanes, step);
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
	put_text(b, step);
	markup(b, "</pre></div>");
}

static void put_step(struct buf *b, const struct recording *r, struct lanes *lanes,
		     const struct step *step)
{
	if (step->missing)
		markup(b, "<p class=\"gap\">%u steps are left out</p>\n", step->missing);
	if (step->kind == STEP_HEADING) {
		markup(b, "<h3>%s <span class=\"dim\">%s</span></h3>\n", step->label,
		       step->content.p);
	} else if (step->content.len) {
		const struct case_variant *variant = variant_of(step);

		markup(b, "<details class=\"%s\"%s><summary class=\"row\">", class_of(step),
		       variant && variant->verdict == VERDICT_FAIL ? " open" : "");
		put_row(b, r, lanes, step);
		markup(b, "</summary>");
		put_content(b, step);
		markup(b, "</details>\n");
	} else {
		markup(b, "<div class=\"row %s\">", tone_classes[step->tone]);
		put_row(b, r, lanes, step);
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
	       "<span class=\"time\">UTC</span><span class=\"track\">",
	       lanes.count);
	for (unsigned i = 0; i < lanes.count; i++)
		markup(b, "<b>%s</b>", lanes.names[i]);
	markup(b, "</span></div>\n");
	for (const struct step *step = NULL; (step = recording_next(r, case_record, step));)
		put_step(b, r, &lanes, step);
	markup(b, "</div>\n");
}
