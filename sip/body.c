/*
 * Parts are found in place. libosip2 splits a body only along with a whole message, and refuses
 * lawful ones: with a part that is empty or has no headers, or with blanks after a boundary.
 */
#include "sip/body.h"

#include "common/field.h"

struct entity {
	struct str type, encoding; /* Content-Type and Content-Transfer-Encoding */
	struct str content;
};

/* A multipart body that is being read. */
struct multipart {
	struct str boundary, rest;
	bool closed;
};

struct search {
	const char *type;
	struct str found;
	struct multipart open[SIP_PARTS_DEPTH_MAX];
	size_t depth, parts;
};

/* White space may surround the slash (RFC 3261 25.1). A wanted subtype of "*" is any. */
static bool is_type(struct str content_type, const char *wanted)
{
	struct str subtype = str_cut(&content_type, ';'), type = str_cut(&subtype, '/');
	struct str wanted_subtype = str_from(wanted), wanted_type = str_cut(&wanted_subtype, '/');

	return str_equal_nocase(str_trim(type), wanted_type) &&
	       (str_is(wanted_subtype, "*") || str_equal_nocase(str_trim(subtype), wanted_subtype));
}

/* "--boundary", with two more hyphens if it is the last, and then only blanks. */
static bool is_delimiter(struct multipart *m, struct str line)
{
	size_t len = m->boundary.len;

	if (line.len < len + 2 || memcmp(line.p, "--", 2) != 0 ||
	    memcmp(line.p + 2, m->boundary.p, len) != 0)
		return false;

	struct str after = str_trim(str_skip(line, len + 2));

	m->closed = str_is(after, "--");
	return m->closed || after.len == 0;
}

/* Takes what precedes the next delimiter, to which the line end before it belongs. */
static bool take_part(struct multipart *m, struct str *part)
{
	*part = m->rest;
	while (m->rest.len) {
		struct str line = str_cut(&m->rest, '\n');

		if (!is_delimiter(m, line))
			continue;
		part->len = line.p - part->p;
		if (part->len)
			part->len--;
		/* Where lines end in a bare LF, a CR before it is the part's own. */
		if (part->len && part->p[part->len - 1] == '\r' &&
		    (!m->rest.p || line.p[line.len - 1] == '\r'))
			part->len--;
		return true;
	}
	return false;
}

/* A part with no Content-Type is plain text (RFC 2046 5.1). */
static struct entity read_part(struct str part)
{
	struct entity entity = { .type = str_from("text/plain"), .content = part };
	struct str head = part, lines;

	while (entity.content.len && str_trim(str_cut(&entity.content, '\n')).len)
		;
	if (!entity.content.p)
		entity.content = str_skip(part, part.len);
	head.len -= entity.content.len;
	lines = head;
	field_next_header(&lines, "Content-Type", &entity.type);
	field_next_header(&head, "Content-Transfer-Encoding", &entity.encoding);
	return entity;
}

/* RFC 5621 3.2: SIP carries parts as they are. */
static bool is_encoded(struct str encoding)
{
	return encoding.len && !str_is_nocase(encoding, "binary") &&
	       !str_is_nocase(encoding, "8bit") && !str_is_nocase(encoding, "7bit");
}

/* The functions below return what is wrong, or NULL. */
static const char *open_multipart(struct search *s, struct entity entity)
{
	struct multipart m = { field_param(entity.type, ';', "boundary"), entity.content };
	struct str preamble;

	if (s->depth == SIP_PARTS_DEPTH_MAX)
		return "its parts are nested too deeply";
	if (!m.boundary.len)
		return "it is multipart, but names no boundary";
	if (!take_part(&m, &preamble))
		return "it is multipart, but its boundary is not in it";
	s->open[s->depth++] = m;
	return NULL;
}

static const char *visit(struct search *s, struct entity entity)
{
	if (!is_type(entity.type, s->type))
		return is_type(entity.type, "multipart/*") ? open_multipart(s, entity) : NULL;
	if (is_encoded(entity.encoding))
		return "a part has a Content-Transfer-Encoding other than binary";
	s->found = entity.content;
	return NULL;
}

static const char *visit_next(struct search *s)
{
	struct multipart *m = &s->open[s->depth - 1];
	struct str part;

	if (m->closed) {
		s->depth--;
		return NULL;
	}
	if (!take_part(m, &part))
		return "its last part does not end with a boundary";
	if (++s->parts > SIP_PARTS_MAX)
		return "it has too many parts";
	return visit(s, read_part(part));
}

static const char *visit_message(struct search *s, const struct sip_msg *msg)
{
	struct entity whole = { sip_header(msg, "Content-Type"), .content = msg->body };
	struct str coding = sip_header(msg, "Content-Encoding");

	if (!whole.type.len)
		return "it has no Content-Type";
	if (coding.len && !str_is_nocase(coding, "identity"))
		return "it has a Content-Encoding other than identity";
	return visit(s, whole);
}

imsue_status sip_body_find(const struct sip_msg *msg, const char *type, struct str *part,
			   imsue_error *err)
{
	struct search s = { type };
	const char *fault = msg->body.len ? visit_message(&s, msg) : NULL;

	while (!fault && !s.found.p && s.depth)
		fault = visit_next(&s);
	*part = s.found;
	if (!fault)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_PROTOCOL, NULL, "cannot read the message's body: %s", fault);
}
