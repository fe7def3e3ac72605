#include "xcap/forward.h"

#include <stdio.h>

#include "common/str.h"

#define VISUAL_SEPARATORS "-.()"

/* RFC 3966 3: a plus, then digits and visual separators. */
static bool is_global_number(const char *text)
{
	return text[0] == '+' && strpbrk(text, "0123456789") &&
	       !text[1 + strspn(text + 1, "0123456789" VISUAL_SEPARATORS)];
}

static bool is_uri(const char *text)
{
	size_t scheme = strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");

	for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
		if (*c <= ' ' || *c > '~')
			return false;
	}
	return scheme > 0 && text[scheme] == ':' && text[scheme + 1];
}

imsue_status forward_to_uri(char uri[IMSUE_TARGET_SIZE], const char *text, const char *what,
			    imsue_error *err)
{
	if (!is_global_number(text) && !is_uri(text))
		return error_set(err, IMSUE_E_CONFIG,
				 "give +15555550100, sip:user@domain or, for a local number, "
				 "tel:0100;phone-context=DOMAIN",
				 "%s expects +NUMBER or a URI, in ASCII and without spaces", what);
	if (snprintf(uri, IMSUE_TARGET_SIZE, "%s%s", text[0] == '+' ? "tel:" : "", text) >=
	    IMSUE_TARGET_SIZE)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s is longer than %d bytes", what,
				 IMSUE_TARGET_SIZE - 1);
	return IMSUE_OK;
}

bool forward_matches(const char *uri, const char *text)
{
	const char *user = strchr(uri, ':');

	if (!is_global_number(text))
		return !strcmp(uri, text);
	for (user = user ? user + 1 : uri;; user++, text++) {
		user += strspn(user, VISUAL_SEPARATORS);
		text += strspn(text, VISUAL_SEPARATORS);
		if (!*text || *user != *text)
			return !*text && strchr("@;", *user);
	}
}
