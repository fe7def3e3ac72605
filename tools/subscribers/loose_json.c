#include "tools/subscribers/loose_json.h"

#include <ctype.h>

/* From the start of the text to the end of the mark that closes it, or else all of it. */
static size_t length_until(struct str text, const char *mark)
{
	const char *at = memmem(text.p + 2, text.len - 2, mark, strlen(mark));

	return at ? (size_t)(at - text.p) + strlen(mark) : text.len;
}

static struct str skip_blanks(struct str text)
{
	for (;;) {
		if (text.len && str_space(text.p[0]))
			text = str_skip(text, 1);
		else if (str_starts_nocase(text, "//"))
			text = str_skip(text, length_until(text, "\n"));
		else if (str_starts_nocase(text, "/*"))
			text = str_skip(text, length_until(text, "*/"));
		else
			return text;
	}
}

static bool is_quote(char c)
{
	return c == '"' || c == '\'';
}

static bool is_in_word(char c)
{
	return isalnum((uint8_t)c) || (c && strchr("_$.+-", c));
}

static size_t token_length(struct str text)
{
	size_t len = 1;

	if (is_quote(text.p[0])) {
		while (len < text.len && text.p[len] != text.p[0] && text.p[len] != '\n')
			len += text.p[len] == '\\' ? 2 : 1;
		return MIN(len + 1, text.len);
	}
	while (is_in_word(text.p[0]) && len < text.len && is_in_word(text.p[len]))
		len++;
	return len;
}

struct str loose_json_token(struct str *rest)
{
	struct str text = skip_blanks(*rest);
	size_t len = text.len ? token_length(text) : 0;

	*rest = str_skip(text, len);
	return str_bytes(text.p, len);
}

/* A word that stays bare is left for the parser to judge, so that a key without quotes fails. */
static bool needs_quotes(struct str token, struct str next)
{
	return is_in_word(token.p[0]) && (str_is(next, ":") || str_starts_nocase(token, "0x"));
}

static void put_token(struct buf *plain, struct str token, struct str next)
{
	bool last_comma = str_is(token, ",") && (str_is(next, "}") || str_is(next, "]"));

	if (last_comma || str_is(next, "(") || str_is(token, "(") || str_is(token, ")"))
		return;
	if (token.p[0] == '\'' && token.len >= 2)
		buf_printf(plain, "\"%.*s\"", (int)token.len - 2, token.p + 1);
	else if (needs_quotes(token, next))
		buf_printf(plain, "\"%.*s\"", STR_ARG(token));
	else
		buf_str(plain, token);
}

void loose_json_object(struct str *rest, struct buf *plain)
{
	int depth = 0;

	do {
		const char *from = rest->p;
		struct str token = loose_json_token(rest), ahead = *rest;

		if (!token.len)
			return;
		for (; from < token.p; from++)
			buf_text(plain, *from == '\n' ? "\n" : " ");
		depth += str_is(token, "{") - str_is(token, "}");
		put_token(plain, token, loose_json_token(&ahead));
	} while (depth > 0);
}
