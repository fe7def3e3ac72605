/* Finding headers in a SIP message, and reading their values. */
#include "sip/message.h"

#include <ctype.h>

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
