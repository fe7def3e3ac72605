#include "tests/fuzz/script.h"

#include <ctype.h>

#include "sip/message.h"

#define STEPS_MAX 64

struct script script_open(const uint8_t *data, size_t size)
{
	struct script script = { .rest = str_bytes(data, size) };

	script.options = str_cut(&script.rest, '\n');
	return script;
}

bool script_next(struct script *script, struct step *step)
{
	struct str line = str_cut(&script->rest, '\n');

	if (line.len < 2 || ++script->steps > STEPS_MAX)
		return false;
	*step = (struct step){ line.p[1], str_skip(line, 2), script->rest };
	while (script->rest.len > 0 && script->rest.p[0] != '@')
		str_cut(&script->rest, '\n');
	step->text.len -= script->rest.len;
	return true;
}

bool script_has(struct str letters, char letter)
{
	return letters.len > 0 && memchr(letters.p, letter, letters.len);
}

uint32_t script_number(struct str letters)
{
	uint32_t number = 0;
	size_t i = 0;

	while (i < letters.len && !isdigit((uint8_t)letters.p[i]))
		i++;
	for (; i < letters.len && isdigit((uint8_t)letters.p[i]); i++)
		number = number * 10 + (letters.p[i] - '0');
	return number;
}

char *script_expand(struct str text, script_fill *fill, void *ctx, size_t *len)
{
	struct buf b = { 0 };

	buf_str(&b, str_cut(&text, '$'));
	while (text.len > 0 && b.len < SIP_MESSAGE_MAX) {
		fill(ctx, text.p[0], &b);
		text = str_skip(text, 1);
		buf_str(&b, str_cut(&text, '$'));
	}
	*len = MIN(b.len, SIP_MESSAGE_MAX);

	char *exact = str_dup(str_bytes(b.p, *len));

	REQUIRE(exact);
	script_trace("in", str_bytes(exact, *len));
	buf_free(&b);
	return exact;
}

void script_trace(const char *label, struct str text)
{
	if (getenv("FUZZ_TRACE"))
		fprintf(stderr, "--- %s\n%.*s\n", label, STR_ARG(text));
}
