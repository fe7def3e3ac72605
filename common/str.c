#include "common/str.h"

#include <stdlib.h>

/* Protocols fold ASCII alone, whatever the locale. */
static int lower(char c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool str_equal(struct str a, struct str b)
{
	return a.len == b.len && (a.len == 0 || memcmp(a.p, b.p, a.len) == 0);
}

bool str_same_letters(const char *a, const char *b, size_t len)
{
	for (size_t i = 0; i < len; i++)
		if (a[i] != b[i] && lower(a[i]) != lower(b[i]))
			return false;
	return true;
}

struct str str_cut(struct str *rest, char separator)
{
	struct str head = *rest;
	const char *at = head.len ? memchr(head.p, separator, head.len) : NULL;

	if (!at) {
		*rest = (struct str){ 0 };
		return head;
	}
	head.len = (size_t)(at - head.p);
	*rest = str_skip(*rest, head.len + 1);
	return head;
}

bool str_made_of(struct str text, int (*in_class)(int), const char *others)
{
	for (size_t i = 0; i < text.len; i++) {
		unsigned char c = text.p[i];

		if (!in_class(c) && !(c && strchr(others, c)))
			return false;
	}
	return text.len > 0;
}

bool str_to_number(struct str s, uint64_t max, uint64_t *out)
{
	uint64_t value = 0;

	if (s.len == 0)
		return false;
	for (size_t i = 0; i < s.len; i++) {
		unsigned digit = (unsigned)(s.p[i] - '0');

		if (digit > 9 || digit > max || value > (max - digit) / 10)
			return false;
		value = value * 10 + digit;
	}
	*out = value;
	return true;
}

char *str_dup(struct str s)
{
	char *copy = malloc(s.len + 1);

	if (copy)
		str_copy(copy, s.len + 1, s);
	return copy;
}

bool str_copy(char *out, size_t size, struct str s)
{
	if (s.len >= size) {
		if (size > 0)
			out[0] = '\0';
		return false;
	}
	if (s.len > 0)
		memmove(out, s.p, s.len);
	out[s.len] = '\0';
	return true;
}
