#include "tools/lab/number.h"

#include <ctype.h>

#define DIGITS_MAX 15 /* E.164 6.1 */
#define NATIONAL_DIGITS 10

uint64_t number_parse(struct str text)
{
	size_t plus = str_starts_nocase(text, "%2B") ? 3 : str_starts_nocase(text, "+"), digits = 0;
	uint64_t number = 0;

	for (size_t i = plus; i < text.len; i++) {
		if (isdigit((unsigned char)text.p[i]) && ++digits <= DIGITS_MAX)
			number = number * 10 + (text.p[i] - '0');
		else if (!text.p[i] || !strchr("-.()", text.p[i]))
			return 0;
		if (digits == 1 && plus && !number)
			return 0; /* no country code starts with 0 */
	}
	return !plus && digits == NATIONAL_DIGITS ? NUMBER_NATIONAL_COUNT + number : number;
}

uint64_t number_of_uri(struct str uri)
{
	struct str scheme = str_cut(&uri, ':'), user = str_cut(&uri, '@');

	if (!str_is_nocase(scheme, "tel") && !(str_is_nocase(scheme, "sip") && uri.p))
		return 0;
	return number_parse(str_cut(&user, ';'));
}
