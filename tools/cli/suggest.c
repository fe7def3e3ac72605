#include "tools/cli/suggest.h"

#include <ctype.h>

#define NAME_MAX_LEN 40

/* Edits that turn a into b, where swapping two neighbours is one and letter case is none. */
static size_t distance(struct str a, struct str b)
{
	uint8_t d[NAME_MAX_LEN + 1][NAME_MAX_LEN + 1];

	for (size_t i = 0; i <= a.len; i++) {
		for (size_t j = 0; j <= b.len; j++) {
			int best;

			if (!i || !j) {
				d[i][j] = (uint8_t)(i + j);
				continue;
			}
			best = d[i - 1][j - 1] + (tolower((uint8_t)a.p[i - 1]) != b.p[j - 1]);
			best = MIN(best, MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a.p[i - 1] == b.p[j - 2] && a.p[i - 2] == b.p[j - 1])
				best = MIN(best, d[i - 2][j - 2] + 1);
			d[i][j] = (uint8_t)best;
		}
	}
	return d[a.len][b.len];
}

void suggest(struct suggestion *s, const char *known)
{
	struct str name = str_from(known);
	size_t limit = 1 + MIN(name.len, s->typed.len) / 5, edits;

	if (s->typed.len > NAME_MAX_LEN || name.len > NAME_MAX_LEN)
		return;
	edits = distance(s->typed, name);
	if (s->typed.len >= 3 && s->typed.len < name.len &&
	    !memcmp(known, s->typed.p, s->typed.len))
		edits = MIN(edits, limit); /* an abbreviation */
	if ((edits <= limit || s->unlimited) && (!s->best || edits < s->distance)) {
		s->best = known;
		s->distance = edits;
	}
}

/* Names have no spaces or long runs of hex digits, and few decimal digits. */
static size_t harmless_length(struct str text)
{
	size_t run = 0, digits = 0;

	for (size_t i = 0; i < text.len; i++) {
		uint8_t c = (uint8_t)text.p[i];

		if (c == ' ' || c == ':' || i == NAME_MAX_LEN)
			return digits ? i - run : i;
		run = isxdigit(c) ? run + 1 : 0;
		digits = run ? digits + (isdigit(c) != 0) : 0;
		if (run >= 6 || digits >= 2)
			return i + 1 - run;
	}
	return text.len;
}

imsue_status suggestion_error(const struct suggestion *s, const char *what, const char *prefix,
			      const char *otherwise, imsue_error *err)
{
	struct str shown = { s->typed.p, harmless_length(s->typed) };

	error_fill(err, IMSUE_E_CONFIG, otherwise, "unknown %s '%s%.*s%s'", what, prefix,
		   STR_ARG(shown), shown.len < s->typed.len ? "..." : "");
	if (s->best)
		error_hint(err, "did you mean '%s%s'?", prefix, s->best);
	return IMSUE_E_CONFIG;
}
