/* libosip2 refuses much that is harmless, so the text is put in order before it reads it. */
#include "sip/sdp_private.h"

/* RFC 4566 5. An r= line counts as the t= line that it follows. */
static const char session_order[] = "vosiuepcbtzka";
static const char media_order[] = "micbka";

struct line {
	char type;
	uint16_t place; /* where it belongs: by its section, and then by its type */
	struct str value;
};

struct lines {
	unsigned departures;
	unsigned section; /* 0 for the session, and then one for each m= line */
	size_t count;
	struct line at[SDP_LINES_MAX];
};

static bool has_type(const struct lines *lines, char type)
{
	for (size_t i = 0; i < lines->count; i++)
		if (lines->at[i].type == type)
			return true;
	return false;
}

/* A line that only a session can have goes back there. */
static void insert(struct lines *lines, char type, struct str value)
{
	const char *in_media = lines->section ? strchr(media_order, type) : NULL;
	size_t place = in_media ? lines->section * sizeof(session_order) + (in_media - media_order)
				: (size_t)(strchr(session_order, type) - session_order);
	size_t i = lines->count++;

	for (; i > 0 && lines->at[i - 1].place > place; i--) {
		lines->at[i] = lines->at[i - 1];
		lines->departures |= SDP_WRONG_ORDER;
	}
	lines->at[i] = (struct line){ type, place, value };
}

static struct str take_line(struct lines *lines, struct str *text)
{
	struct str line = str_cut(text, '\n');
	bool cr = line.len && line.p[line.len - 1] == '\r';

	if (!text->p)
		lines->departures |= SDP_NO_LAST_LINE_END;
	else if (!cr)
		lines->departures |= SDP_BARE_LF;
	return str_bytes(line.p, line.len - cr);
}

/* The functions below that return text return what is wrong, or NULL. */
static const char *add_line(struct lines *lines, struct str line)
{
	struct str value = line, name = str_trim(str_cut(&value, '='));

	if (name.len != 1 || !value.p)
		return "a line does not start with a letter and \"=\"";
	if (lines->count == SDP_LINES_MAX)
		return "it has too many lines";

	char type = (char)(name.p[0] | 0x20);

	if (type != name.p[0])
		lines->departures |= SDP_WRONG_CASE;
	if (value.p != line.p + 2)
		lines->departures |= SDP_STRAY_BLANKS;
	if (type == 'm' && ++lines->section > SDP_MEDIA_MAX)
		return "it has too many m= lines";
	if (type == 'm' || strchr(session_order, type))
		insert(lines, type, value);
	else if (type != 'r')
		lines->departures |= SDP_UNKNOWN_LINE;
	return NULL;
}

static const char *split(struct lines *lines, struct str text)
{
	/* Some senders count their string's terminator into the body. */
	for (; text.len && text.p[text.len - 1] == '\0'; text.len--)
		lines->departures |= SDP_STRAY_BLANKS;
	while (text.len) {
		struct str line = take_line(lines, &text);
		const char *fault = NULL;

		if (str_trim(line).len)
			fault = add_line(lines, line);
		else
			lines->departures |= SDP_BLANK_LINE;
		if (fault)
			return fault;
	}
	if (!lines->count || lines->at[0].type != 'v' || !str_is(str_trim(lines->at[0].value), "0"))
		return "it has no line v=0";
	return has_type(lines, 'o') ? NULL : "it has no o= line";
}

static bool is_blank(char c)
{
	return c == ' ' || c == '\t';
}

static struct str take_field(struct str *rest)
{
	size_t len = 0;

	*rest = str_trim(*rest);
	while (len < rest->len && !is_blank(rest->p[len]))
		len++;

	struct str field = str_bytes(rest->p, len);

	*rest = str_skip(*rest, len);
	return field;
}

/* Writes a line with one space between its fields, and counts them. */
static size_t put_fields(struct buf *out, struct lines *lines, const struct line *line)
{
	struct str rest = line->value;
	size_t count = 0, start = out->len + 2;

	buf_add(out, (char[]){ line->type, '=' }, 2);
	for (struct str field; (field = take_field(&rest)).len; count++) {
		if (count)
			buf_text(out, " ");
		buf_str(out, field);
	}
	/* Inside an attribute's value, blanks may be lawful. */
	if (line->type == 'a' ? str_trim(line->value).len != line->value.len
			      : !str_equal(str_skip(buf_view(out), start), line->value))
		lines->departures |= SDP_STRAY_BLANKS;
	buf_text(out, "\r\n");
	return count;
}

/* Values are copied into answers and shown to people. */
static bool has_control(struct str text)
{
	for (size_t i = 0; i < text.len; i++)
		if (((uint8_t)text.p[i] < ' ' && text.p[i] != '\t') || text.p[i] == 0x7f)
			return true;
	return false;
}

/* libosip2 refuses the whole description for an a= or b= line with nothing by its colon. */
static void put_named(struct buf *out, struct lines *lines, const struct line *line)
{
	struct str value = line->value, name = str_trim(str_cut(&value, ':'));

	if (name.len && (str_trim(value).len || (line->type == 'a' && !value.p)))
		put_fields(out, lines, line);
	else
		lines->departures |= SDP_DAMAGED_VALUE;
}

static const char *put_line(struct buf *out, struct lines *lines, const struct line *line)
{
	if (strchr("ocmab", line->type) && has_control(line->value))
		return "a line has a control character";
	switch (line->type) {
	case 'o':
		if (put_fields(out, lines, line) != 6)
			return "its o= line does not have six fields";
		buf_text(out, "s=-\r\n");
		return NULL;
	case 'c':
		return put_fields(out, lines, line) == 3 ? NULL
							 : "a c= line does not have three fields";
	case 'm':
		return put_fields(out, lines, line) >= 3 ? NULL : "an m= line has too few fields";
	case 'a':
	case 'b':
		put_named(out, lines, line);
		return NULL;
	case 's':
		if (!line->value.len)
			lines->departures |= SDP_NO_NAME;
		return NULL;
	default:
		return NULL;
	}
}

static const char *put_lines(struct buf *out, struct lines *lines)
{
	const char *fault = NULL;
	bool timed = false;

	buf_text(out, "v=0\r\n");
	for (const struct line *l = lines->at + 1; !fault && l < lines->at + lines->count; l++) {
		if (!timed && (l->type == 'a' || l->type == 'm')) {
			buf_text(out, "t=0 0\r\n");
			timed = true;
		}
		if (l->place == l[-1].place && strchr("vosc", l->type))
			lines->departures |= SDP_REPEATED;
		else
			fault = put_line(out, lines, l);
	}
	if (!timed)
		buf_text(out, "t=0 0\r\n");
	return fault;
}

const char *sdp_tidy(struct buf *out, struct str text, unsigned *departures)
{
	struct lines lines;

	memset(&lines, 0, offsetof(struct lines, at));

	const char *fault = split(&lines, text);

	if (!fault)
		fault = put_lines(out, &lines);
	if (!has_type(&lines, 's'))
		lines.departures |= SDP_NO_NAME;
	if (!has_type(&lines, 't'))
		lines.departures |= SDP_NO_TIME;
	*departures |= lines.departures;
	return fault;
}
