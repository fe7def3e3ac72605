/* A borrowed run of text or bytes, with no terminator. */
#ifndef COMMON_STR_H
#define COMMON_STR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct str {
	const char *p; /* NULL for an absent value, which is also empty */
	size_t len;
};

/* For printf: "%.*s", STR_ARG(s) */
#define STR_ARG(s) (int)(s).len, (s).p ? (s).p : ""

/* The initialiser for a table of constants. */
#define STR_LITERAL(text)              \
	{                              \
		text, sizeof(text) - 1 \
	}

static inline struct str str_from(const char *text)
{
	return (struct str){ text, text ? strlen(text) : 0 };
}

static inline struct str str_bytes(const void *data, size_t len)
{
	return (struct str){ data, len };
}

/* A space, a tab or part of a line end. */
static inline bool str_space(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

bool str_equal(struct str a, struct str b);
bool str_same_letters(const char *a, const char *b, size_t len); /* in either case */

/* Inline, so that a search among names makes no call for those of another length. */
static inline bool str_equal_nocase(struct str a, struct str b)
{
	return a.len == b.len && str_same_letters(a.p, b.p, a.len);
}

/* Inline, so that the length of a literal is known. */
static inline bool str_is(struct str s, const char *text)
{
	return str_equal(s, str_from(text));
}

static inline bool str_is_nocase(struct str s, const char *text)
{
	return str_equal_nocase(s, str_from(text));
}

static inline bool str_starts_nocase(struct str s, const char *prefix)
{
	size_t len = strlen(prefix);

	return s.len >= len && str_same_letters(s.p, prefix, len);
}

static inline struct str str_skip(struct str s, size_t count)
{
	if (count > s.len)
		count = s.len;
	return count ? str_bytes(s.p + count, s.len - count) : s;
}

/* Without the spaces, tabs and line ends around it. */
static inline struct str str_trim(struct str s)
{
	while (s.len > 0 && str_space(s.p[0]))
		s = str_skip(s, 1);
	while (s.len > 0 && str_space(s.p[s.len - 1]))
		s.len--;
	return s;
}

/* Takes the text before the first separator from *rest; or all of it, leaving *rest absent. */
struct str str_cut(struct str *rest, char separator);

/* Whether it is not empty, and each character is of the class, such as isdigit, or of others. */
bool str_made_of(struct str text, int (*in_class)(int), const char *others);

/* Decimal digits only, and no more than max. */
bool str_to_number(struct str s, uint64_t max, uint64_t *out);

/* A terminated copy, or NULL without memory. */
char *str_dup(struct str s);

/* A terminated copy in out; false, with out empty, if it does not fit. */
bool str_copy(char *out, size_t size, struct str s);

#endif
