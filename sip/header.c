/* Finding headers in a SIP message, and reading their values. */
#include "sip/message.h"

#include <ctype.h>
#include <osipparser2/osip_uri.h>

#include "common/addr.h"
#include "common/field.h"

bool sip_next_line(struct sip_cursor *cursor, struct str *value)
{
	struct str name = str_from(cursor->name);

	while (cursor->next < cursor->msg->header_count) {
		const struct sip_header *header = &cursor->msg->headers[cursor->next++];

		if (str_equal_nocase(header->name, name)) {
			*value = header->value;
			return true;
		}
	}
	return false;
}

bool sip_next_item(struct sip_cursor *cursor, struct str *item)
{
	while (!field_next(&cursor->rest, ',', item))
		if (!sip_next_line(cursor, &cursor->rest))
			return false;
	return true;
}

struct str sip_header(const struct sip_msg *msg, const char *name)
{
	struct sip_cursor lines = { msg, name };
	struct str value = { 0 };

	sip_next_line(&lines, &value);
	return value;
}

void sip_join(struct buf *b, const struct sip_msg *msg, const char *name)
{
	struct sip_cursor lines = { msg, name };
	size_t start = b->len;

	for (struct str value; sip_next_line(&lines, &value);) {
		if (b->len > start && value.len)
			buf_text(b, ",");
		buf_str(b, value);
	}
}

bool sip_has_token(const struct sip_msg *msg, const char *name, const char *token)
{
	struct sip_cursor lines = { msg, name };

	for (struct str value; sip_next_line(&lines, &value);)
		if (field_has_token(value, token))
			return true;
	return false;
}

bool sip_seconds(struct str value, uint32_t *out)
{
	uint64_t seconds = 0;
	size_t i = 0;

	for (; i < value.len && isdigit((unsigned char)value.p[i]); i++)
		seconds = MIN(seconds * 10 + (value.p[i] - '0'), UINT32_MAX);
	if (i > 0)
		*out = seconds;
	return i > 0;
}

/* A display name may hold any character, an angle bracket too. */
static struct str skip_quoted(struct str text)
{
	size_t i = 1;

	if (!text.len || text.p[0] != '"')
		return text;
	while (i < text.len && text.p[i] != '"')
		i += text.p[i] == '\\' ? 2 : 1;
	return str_skip(text, MIN(i + 1, text.len));
}

struct str sip_address(struct str item, struct str *params)
{
	struct str rest = skip_quoted(str_trim(item));
	size_t i = 0;

	while (i < rest.len && rest.p[i] != '<' && rest.p[i] != ';')
		i++;

	bool bracketed = i < rest.len && rest.p[i] == '<';

	if (bracketed)
		rest = str_skip(rest, i + 1);

	struct str uri = str_trim(str_cut(&rest, bracketed ? '>' : ';'));

	if (params)
		*params = rest;
	return uri;
}

bool sip_uri_is_plain(struct str uri)
{
	for (size_t i = 0; i < uri.len; i++) {
		unsigned char c = uri.p[i];

		if (c <= ' ' || c == 0x7f || c == '<' || c == '>' || c == '"')
			return false;
	}
	return uri.len > 0 && memchr(uri.p, ':', uri.len);
}

static osip_uri_t *parse_uri(struct str text)
{
	char copy[1024];
	osip_uri_t *uri;

	if (!text.len || !str_copy(copy, sizeof(copy), text) || osip_uri_init(&uri) != 0)
		return NULL;
	if (osip_uri_parse(uri, copy) == 0)
		return uri;
	osip_uri_free(uri);
	return NULL;
}

/* An IPv6 address has many spellings. */
static bool same_host(const char *a, const char *b)
{
	struct imsue_addr x, y;

	return str_equal_nocase(str_from(a), str_from(b)) ||
	       (a && b && addr_parse(&x, str_from(a), 0) && addr_parse(&y, str_from(b), 0) &&
		addr_same_host(&x, &y));
}

/* libosip2 keeps whatever follows a scheme other than sip and sips, such as tel, in `string`. */
static bool same_uri(const osip_uri_t *a, const osip_uri_t *b)
{
	return str_equal_nocase(str_from(a->scheme), str_from(b->scheme)) &&
	       str_equal(str_from(a->username), str_from(b->username)) &&
	       same_host(a->host, b->host) && str_equal(str_from(a->port), str_from(b->port)) &&
	       str_equal_nocase(str_from(a->string), str_from(b->string));
}

bool sip_uri_equal(struct str a, struct str b)
{
	if (str_equal(a, b))
		return a.len > 0;

	osip_uri_t *x = parse_uri(a), *y = parse_uri(b);
	bool equal = x && y && same_uri(x, y);

	osip_uri_free(x);
	osip_uri_free(y);
	return equal;
}

bool sip_uri_addr(struct str uri, struct imsue_addr *out)
{
	osip_uri_t *parsed = parse_uri(uri);
	uint64_t port = 0;
	bool ok = parsed && parsed->host &&
		  (!parsed->port || str_to_number(str_from(parsed->port), UINT16_MAX, &port)) &&
		  addr_parse(out, str_from(parsed->host), port);

	osip_uri_free(parsed);
	return ok;
}
