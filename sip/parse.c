/* Reading a SIP message (RFC 3261 7). */
#include "sip/message.h"

#include <ctype.h>

#include "common/field.h"

/* RFC 3261 7.3.3, and RFC 6665 8.2 for o and u. */
static const char *const long_names[26] = {
	['c' - 'a'] = "Content-Type", ['e' - 'a'] = "Content-Encoding",
	['f' - 'a'] = "From",	      ['i' - 'a'] = "Call-ID",
	['k' - 'a'] = "Supported",    ['l' - 'a'] = "Content-Length",
	['m' - 'a'] = "Contact",      ['o' - 'a'] = "Event",
	['s' - 'a'] = "Subject",      ['t' - 'a'] = "To",
	['u' - 'a'] = "Allow-Events", ['v' - 'a'] = "Via",
};

static struct str long_name(struct str name)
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

/* Values are copied into messages of our own, where these bytes could end a line or a string. */
static bool is_clean(struct str line)
{
	return !memchr(line.p, '\0', line.len) && !memchr(line.p, '\r', line.len);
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
static const char *read_head(struct sip_msg *msg, char **at, char *end)
{
	struct str line;

	if (!take_line(at, end, &line) || !is_clean(line) || !read_start_line(msg, line))
		return "the first line is no request or status line";
	while (take_line(at, end, &line)) {
		if (line.len == 0)
			return NULL;
		if (msg->header_count == SIP_HEADERS_MAX)
			return "it has too many headers";

		struct str value = line, name = long_name(str_trim(str_cut(&value, ':')));

		if (!value.p || !is_clean(line))
			return "a header line is damaged";
		msg->headers[msg->header_count++] = (struct sip_header){ name, str_trim(value) };
	}
	return "the headers do not end";
}

/* RFC 3261 18.3: a datagram may leave Content-Length out, and bytes beyond it are ignored. */
static const char *read_body(struct sip_msg *msg, struct str rest)
{
	struct str length = sip_header(msg, "Content-Length");
	uint64_t len = rest.len;

	if (length.p && !str_to_number(length, rest.len, &len))
		return "Content-Length does not fit the body";
	msg->body = str_bytes(rest.p, len);
	return NULL;
}

static const char *read_cseq(struct sip_msg *msg)
{
	struct str value = sip_header(msg, "CSeq");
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

static bool read_via(struct sip_msg *msg)
{
	struct sip_cursor vias = { msg, "Via" };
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
static const char *read_identity(struct sip_msg *msg)
{
	msg->call_id = sip_header(msg, "Call-ID");
	if (!msg->call_id.len)
		return "Call-ID is missing";
	if (!read_via(msg))
		return "Via is missing or damaged";
	if (!read_party(sip_header(msg, "From"), &msg->from_tag))
		return "From is missing or damaged";
	if (!read_party(sip_header(msg, "To"), &msg->to_tag))
		return "To is missing or damaged";
	return read_cseq(msg);
}

imsue_status sip_parse(struct sip_msg *msg, char *data, size_t len, imsue_error *err)
{
	char *at = data, *end = data + len;

	memset(msg, 0, offsetof(struct sip_msg, headers));
	msg->text = str_bytes(data, len);
	while (at < end && (*at == '\r' || *at == '\n'))
		at++;

	const char *fault = len > SIP_MESSAGE_MAX ? "it is too large" : read_head(msg, &at, end);

	if (!fault)
		fault = read_body(msg, str_bytes(at, end - at));
	if (!fault)
		fault = read_identity(msg);
	if (!fault)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_PROTOCOL, NULL, "malformed SIP message: %s", fault);
}
