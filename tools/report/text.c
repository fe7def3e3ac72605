#include "tools/report/text.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "common/utf8.h"

static bool steers_terminal(uint32_t code)
{
	return code < 0x20 || (code >= 0x7f && code <= 0x9f) ||
	       (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

static void put_escaped(struct buf *b, struct str text, bool keep_tabs)
{
	while (text.len) {
		uint32_t code;
		size_t len = utf8_decode(text, &code);

		if (len && (!steers_terminal(code) || (keep_tabs && code == '\t'))) {
			buf_add(b, text.p, len);
		} else {
			buf_printf(b, "\\x%02x", (uint8_t)text.p[0]);
			len = 1;
		}
		text = str_skip(text, len);
	}
}

void text_put_line(struct buf *b, struct str text)
{
	put_escaped(b, text, false);
}

void text_put_block(struct buf *b, struct str text, const char *indent)
{
	while (text.len) {
		struct str line = str_cut(&text, '\n');

		if (line.len && line.p[line.len - 1] == '\r')
			line.len--;
		if (line.len)
			buf_text(b, indent);
		put_escaped(b, line, true);
		buf_text(b, "\n");
	}
}

void text_put_utf8(struct buf *b, struct str text)
{
	while (text.len) {
		uint32_t code;
		size_t len = utf8_decode(text, &code);

		buf_str(b, len ? str_bytes(text.p, len) : str_from("\xef\xbf\xbd"));
		text = str_skip(text, len ? len : 1);
	}
}

/* By name, since setlocale() would also change how the libraries compare and parse text. */
static bool locale_is_utf8(void)
{
	static const char *const variables[] = { "LC_ALL", "LC_CTYPE", "LANG" };

	for (size_t i = 0; i < COUNT_OF(variables); i++) {
		const char *name = getenv(variables[i]);

		if (name && *name)
			return strcasestr(name, "utf-8") || strcasestr(name, "utf8");
	}
	return false;
}

struct look text_look(FILE *stream)
{
	bool capable = isatty(fileno(stream)) && !str_is(str_from(getenv("TERM")), "dumb");

	return (struct look){
		.colour = capable && !str_from(getenv("NO_COLOR")).len,
		.unicode = capable && locale_is_utf8(),
	};
}

void text_put_styled(struct buf *b, struct look look, const char *style, const char *text)
{
	if (look.colour)
		buf_printf(b, "\033[%sm", style);
	text_put_line(b, str_from(text));
	if (look.colour)
		buf_text(b, "\033[m");
}

const char *text_rfc3339(char out[RFC3339_SIZE], uint64_t time_us)
{
	time_t seconds = (time_t)(time_us / 1000000);
	struct tm utc;
	size_t len = strftime(out, RFC3339_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));

	snprintf(out + len, RFC3339_SIZE - len, ".%06uZ", (unsigned)(time_us % 1000000));
	return out;
}
