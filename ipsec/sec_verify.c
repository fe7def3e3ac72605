#include "ipsec/sec_verify.h"

#include <ctype.h>

#define GAP '\n' /* followed by a digit that says which number belongs there */
#define NUMBERS 4

struct numbers {
	uint32_t at[NUMBERS];
};

static struct numbers numbers_of(const struct imsue_sa_end *end)
{
	return (struct numbers){ { end->spi_c, end->spi_s, end->port_c, end->port_s } };
}

static struct str leading_digits(struct str text)
{
	size_t len = 0;

	while (len < text.len && isdigit((unsigned char)text.p[len]))
		len++;
	return str_bytes(text.p, len);
}

/* NUMBERS for none. One with a leading zero would not be written back the same. */
static size_t find_number(const struct numbers *numbers, struct str digits)
{
	uint64_t value;
	size_t i = 0;

	if (!str_to_number(digits, UINT32_MAX, &value) || digits.p[0] == '0')
		return NUMBERS;
	while (i < NUMBERS && numbers->at[i] != value)
		i++;
	return i;
}

void sec_verify_make_pattern(struct buf *pattern, struct str list, const struct imsue_sa_end *end)
{
	struct numbers numbers = numbers_of(end);

	for (buf_str(pattern, str_cut(&list, '=')); list.p; buf_str(pattern, str_cut(&list, '='))) {
		struct str digits = leading_digits(list);
		size_t i = find_number(&numbers, digits);
		char gap[] = { '=', GAP, (char)('0' + i) };

		buf_add(pattern, gap, i < NUMBERS ? sizeof(gap) : 1);
		if (i < NUMBERS)
			list = str_skip(list, digits.len);
	}
}

void sec_verify_put(struct buf *b, struct str pattern, const struct imsue_sa_end *end)
{
	struct numbers numbers = numbers_of(end);

	buf_str(b, str_cut(&pattern, GAP));
	while (pattern.len) {
		buf_number(b, numbers.at[(size_t)(pattern.p[0] - '0') % NUMBERS]);
		pattern = str_skip(pattern, 1);
		buf_str(b, str_cut(&pattern, GAP));
	}
}
