/* Reading a SIP message (RFC 3261 7). */
#include "sip/message.h"

#include <ctype.h>

#include "common/field.h"

#define DAMAGED_HEADER "a header line is damaged"

/* RFC 3261 7.3.3, RFC 6665 8.2 for o and u, and RFC 4028 4 for x. */
static const char *const long_names[26] = {
	['c' - 'a'] = "Content-Type",
	['e' - 'a'] = "Content-Encoding",
	['f' - 'a'] = "From",
	['i' - 'a'] = "Call-ID",
	['k' - 'a'] = "Supported",
	['l' - 'a'] = "Content-Length",
	['m' - 'a'] = "Contact",
	['o' - 'a'] = "Event",
	['s' - 'a'] = "Subject",
	['t' - 'a'] = "To",
	['u' - 'a'] = "Allow-Events",
	['v' - 'a'] = "Via",
	['x' - 'a'] = "Session-Expires",
};

enum picked {
	NOT_PICKED,
	CALL_ID,
	CONTENT_LENGTH,
	CSEQ,
	FROM,
	TO,
	VIA,
	PICKED_COUNT
};

#define SINGLE(name) STR_LITERAL(name), "it has two " name " headers"

/* The headers that are picked out or counted as the lines go by, by the length of their names. */
static const struct known {
	struct str name;
	const char *twice; /* of one that is no list, and so may stand once (RFC 3261 7.3.1) */
	enum picked as;
} known[][4] = {
	[2] = { { SINGLE("To"), TO } },
	[3] = { { STR_LITERAL("Via"), NULL, VIA } },
	[4] = { { SINGLE("From"), FROM },
		{ SINGLE("CSeq"), CSEQ },
		{ SINGLE("RAck") },
		{ SINGLE("RSeq") } },
	[5] = { { SINGLE("Event") } },
	[6] = { { SINGLE("Min-SE") } },
	[7] = { { SINGLE("Call-ID"), CALL_ID }, { SINGLE("Expires") } },
	[11] = { { SINGLE("Min-Expires") }, { SINGLE("Retry-After") } },
	[12] = { { SINGLE("Max-Forwards") }, { SINGLE("Content-Type") } },
	[14] = { { SINGLE("Content-Length"), CONTENT_LENGTH } },
	[15] = { { SINGLE("Session-Expires") } },
	[18] = { { SINGLE("Subscription-State") } },
	[19] = { { SINGLE("Content-Disposition") } },
};

struct parser {
	struct sip_msg *msg;
	char *at, *end;
	struct str picked[PICKED_COUNT]; /* the first line's value */
	bool seen[COUNT_OF(known)][COUNT_OF(known[0])];
};

struct str sip_long_name(struct str name)
{
	if (name.len != 1)
		return name;

	int letter = name.p[0] | 0x20;

	if (letter < 'a' || letter > 'z' || !long_names[letter - 'a'])
		return name;
	return str_from(long_names[letter - 'a']);
}

/* Takes one line, turning the line breaks of its continuations into spaces. */
static bool take_line(char **at, char *end, struct str *line)
{
	char *start = *at;

	for (char *lf = start; (lf = memchr(lf, '\n', end - lf));) {
		char *stop = lf > start && lf[-1] == '\r' ? lf - 1 : lf;

		if (stop == start || lf + 1 == end || (lf[1] != ' ' && lf[1] != '\t')) {
			*line = str_bytes(start, stop - start);
			*at = lf + 1;
			return true;
		}
		memset(stop, ' ', lf + 1 - stop);
	}
	return false;
}

/* Values are copied into messages of our own, where a CR could end a line, and a NUL a string. */
static bool has_byte(struct str text, char c)
{
	return memchr(text.p, c, text.len);
}

/*
 * A quoted string may hold an escaped NUL (RFC 3261 25.1). It becomes a space, as no reader tells
 * display names apart. False for a NUL anywhere else.
 */
static bool blank_escaped_nuls(char *at, const char *end)
{
	for (bool quoted = false; at < end; at++) {
		if (quoted && *at == '\\' && at + 1 < end && at[1] != '\n') {
			at++;
			if (*at == '\0')
				*at = ' ';
		} else if (*at == '"' || *at == '\n') {
			quoted = *at == '"' && !quoted;
		} else if (*at == '\0') {
			return false;
		}
	}
	return true;
}

/* RFC 3261 25.1: letters, digits and -.!%*_+`'~ as one bit each. */
static bool is_token_char(unsigned char c)
{
	static const uint64_t bits[4] = { 0x03ff6ca200000000, 0x47ffffff87fffffe };

	return bits[c / 64] >> c % 64 & 1;
}

bool sip_is_token(struct str text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!is_token_char(text.p[i]))
			return false;
	return text.len > 0;
}

static void tolerate(struct sip_msg *msg, const char *departure)
{
	if (!msg->departure)
		msg->departure = departure;
}

/* The value is absent if there is no colon. */
static struct sip_header split_header(struct sip_msg *msg, struct str line)
{
	size_t len = 0;

	while (len < line.len && is_token_char(line.p[len]))
		len++;

	struct str name = str_bytes(line.p, len), value = str_skip(line, len + 1);

	if (len == line.len || line.p[len] != ':') {
		value = line;
		name = str_trim(str_cut(&value, ':'));
	}
	if (name.len == 0)
		tolerate(msg, "it has a header with no name");
	else if (name.len != len)
		tolerate(msg, "it has a header whose name is no token");
	return (struct sip_header){ sip_long_name(name), str_trim(value) };
}

static bool same_number(struct str a, struct str b)
{
	uint64_t x, y;

	return str_to_number(a, UINT32_MAX, &x) && str_to_number(b, UINT32_MAX, &y) && x == y;
}

static bool read_start_line(struct sip_msg *msg, struct str line)
{
	struct str first = str_cut(&line, ' ');
	struct str second = str_cut(&line, ' ');
	uint64_t status;

	if (!str_is_nocase(first, "SIP/2.0")) {
		msg->method = first;
		msg->uri = second;
		return first.len && second.len && str_is_nocase(str_trim(line), "SIP/2.0");
	}
	if (!str_to_number(second, 699, &status) || status < 100)
		return false;
	msg->status = status;
	msg->reason = str_trim(line);
	return true;
}

/* The functions below return what is wrong, or NULL. */
static const char *pick(struct parser *p, struct sip_header header)
{
	size_t len = header.name.len;

	if (len >= COUNT_OF(known))
		return NULL;
	for (size_t i = 0; i < COUNT_OF(known[0]) && known[len][i].name.p; i++) {
		const struct known *k = &known[len][i];

		if (!str_equal_nocase(header.name, k->name))
			continue;
		if (!p->seen[len][i])
			p->picked[k->as] = header.value;
		else if (k->as == CONTENT_LENGTH && !same_number(p->picked[k->as], header.value))
			return "it has two different Content-Lengths";
		else
			tolerate(p->msg, k->twice);
		p->seen[len][i] = true;
		break;
	}
	return NULL;
}

static const char *read_header(struct parser *p, struct str line)
{
	struct sip_msg *msg = p->msg;
	struct sip_header header = split_header(msg, line);

	if (msg->header_count == SIP_HEADERS_MAX)
		return "it has too many headers";
	if (!header.value.p || has_byte(line, '\r'))
		return DAMAGED_HEADER;
	msg->headers[msg->header_count++] = header;
	return pick(p, header);
}

static const char *read_head(struct parser *p)
{
	struct str line;

	if (!take_line(&p->at, p->end, &line) || has_byte(line, '\r') || has_byte(line, '\0') ||
	    !read_start_line(p->msg, line))
		return "the first line is no request or status line";

	char *start = p->at;

	while (take_line(&p->at, p->end, &line)) {
		if (line.len == 0) {
			bool has_nul = has_byte(str_bytes(start, p->at - start), '\0');

			return has_nul && !blank_escaped_nuls(start, p->at) ? DAMAGED_HEADER : NULL;
		}

		const char *fault = read_header(p, line);

		if (fault)
			return fault;
	}
	return "the headers do not end";
}

/* RFC 3261 18.3: a datagram may leave Content-Length out, and bytes beyond it are ignored. */
static const char *read_body(struct parser *p)
{
	struct str length = p->picked[CONTENT_LENGTH];
	uint64_t len = p->end - p->at;

	if (length.p && !str_to_number(length, len, &len))
		return "Content-Length does not fit the body";
	p->msg->body = str_bytes(p->at, len);
	return NULL;
}

static const char *read_cseq(struct sip_msg *msg, struct str value)
{
	size_t digits = 0;
	uint64_t number;

	while (digits < value.len && isdigit((unsigned char)value.p[digits]))
		digits++;

	struct str method = str_trim(str_skip(value, digits));

	if (!str_to_number(str_bytes(value.p, digits), UINT32_MAX, &number) || !method.len)
		return "CSeq is missing or damaged";
	if (!msg->status && !str_equal(method, msg->method))
		return "CSeq names another method";
	msg->cseq = number;
	msg->method = method;
	return NULL;
}

static bool read_via(struct sip_msg *msg, struct str first_line)
{
	struct sip_cursor vias = { msg, "Via", .rest = first_line };
	struct str top;

	return sip_next_item(&vias, &top) && sip_via_parse(&msg->via, top);
}

/* Only the tag matters: the URIs are copied or ignored, and never taken apart. */
static bool read_party(struct str value, struct str *tag)
{
	struct str params, uri = sip_address(value, &params);

	*tag = field_param(params, ';', "tag");
	return uri.len && memchr(uri.p, ':', uri.len);
}

/* What identifies a transaction and a dialog (RFC 3261 8.1.1). */
static const char *read_identity(struct sip_msg *msg, const struct str *picked)
{
	msg->call_id = picked[CALL_ID];
	if (!msg->call_id.len)
		return "Call-ID is missing";
	if (!read_via(msg, picked[VIA]))
		return "Via is missing or damaged";
	if (!read_party(picked[FROM], &msg->from_tag))
		return "From is missing or damaged";
	if (!read_party(picked[TO], &msg->to_tag))
		return "To is missing or damaged";
	return read_cseq(msg, picked[CSEQ]);
}

imsue_status sip_parse(struct sip_msg *msg, char *data, size_t len, imsue_error *err)
{
	struct parser p = { msg, data, data + len };

	memset(msg, 0, offsetof(struct sip_msg, headers));
	msg->text = str_bytes(data, len);
	while (p.at < p.end && (*p.at == '\r' || *p.at == '\n'))
		p.at++;

	const char *fault = len > SIP_MESSAGE_MAX ? "it is too large" : read_head(&p);

	if (!fault)
		fault = read_body(&p);
	if (!fault)
		fault = read_identity(msg, p.picked);
	if (!fault)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_PROTOCOL, NULL, "malformed SIP message: %s", fault);
}
