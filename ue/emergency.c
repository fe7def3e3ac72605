#include "ue/emergency.h"

#include <ctype.h>

#include "common/codec.h"
#include "common/field.h"

#define DIGITS "0123456789"
#define SHORT_DIGITS 3

/* TS 22.101 10.1.1, and the only codes of five digits that are known to be in use. */
static const char *const codes[] = { "112", "911", "000",   "08",    "110",  "118",
				     "119", "999", "10111", "10177", "90000" };

/* What is dialled before a number to hide or show the caller's own. */
static const char *const caller_id_prefixes[] = { "*31#", "#31#", "*67", "*82",
						  "141",  "1470", "184", "186" };

static const char *const international_prefixes[] = { "+", "00", "011" };

struct str dial_string_read(struct str text, struct buf *out)
{
	size_t start = out->len;

	for (; text.len; text = str_skip(text, 1)) {
		unsigned char c = text.p[0];
		bool begins = out->len == start || out->p[out->len - 1] == '#';

		if (isdigit(c) || c == '*' || c == '#' || (c == '+' && begins))
			buf_add(out, &c, 1);
		else if (c > ' ' && !strchr("-.()/+", c))
			break;
	}
	return text;
}

void dial_string_unescape(struct str text, struct buf *out)
{
	size_t start = out->len;

	if (text.len && !memchr(text.p, '%', text.len)) {
		buf_str(out, text);
		return;
	}
	for (size_t i = 0; i < text.len; i++) {
		uint8_t byte;

		buf_add(out, text.p + i, 1);
		while (!out->failed && out->len - start >= 3 && out->p[out->len - 3] == '%' &&
		       hex_decode_exact(str_bytes(out->p + out->len - 2, 2), &byte, 1)) {
			out->len -= 3;
			buf_add(out, &byte, 1);
		}
	}
}

static bool is_code(struct str digits, const struct imsue_identity *card)
{
	for (size_t i = 0; i < COUNT_OF(codes); i++)
		if (str_is(digits, codes[i]))
			return true;
	for (size_t i = 0; card && i < card->emergency_code_count; i++)
		if (str_is(digits, card->emergency_codes[i]))
			return true;
	return false;
}

/* Takes one of the prefixes off, and says whether there was one. */
static bool cut_prefix(struct str *number, const char *const *prefixes, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (str_starts_nocase(*number, prefixes[i])) {
			*number = str_skip(*number, strlen(prefixes[i]));
			return true;
		}
	}
	return false;
}

/* ITU-T E.164: one digit in zones 1 and 7, two for these, and otherwise three. */
static size_t country_code_len(struct str digits)
{
	static const char two[] = "20,27,30,31,32,33,34,36,39,40,41,43,44,45,46,47,48,49,51,52,53,"
				  "54,55,56,57,58,60,61,62,63,64,65,66,81,82,84,86,90,91,92,93,94,"
				  "95,98";

	if (digits.p[0] == '1' || digits.p[0] == '7')
		return 1;
	return field_has_token(str_from(two), (char[]){ digits.p[0], digits.p[1], 0 }) ? 2 : 3;
}

static enum risk assess_length(struct str digits, const struct imsue_identity *card)
{
	if (is_code(digits, card))
		return RISK_EMERGENCY;
	return digits.len <= SHORT_DIGITS ? RISK_SHORT : RISK_NONE;
}

/* A network may strip the plus, or its own country code. 999 is no country's. */
static enum risk assess_global(struct str digits, const struct imsue_identity *card)
{
	enum risk risk = assess_length(digits, card);

	if (risk == RISK_EMERGENCY || digits.len < SHORT_DIGITS || str_starts_nocase(digits, "999"))
		return risk;

	struct str national = str_skip(digits, country_code_len(digits));

	if (national.p[0] == '0' && is_code(str_skip(national, 1), card))
		return RISK_EMERGENCY;
	return assess_length(national, card);
}

static enum risk assess_local(struct str digits, const struct imsue_identity *card)
{
	enum risk risk = assess_length(digits, card);

	if (risk != RISK_NONE)
		return risk;

	/* After the digit for a trunk or an outside line. */
	struct str rest = str_skip(digits, 1);

	if ((digits.p[0] == '0' && rest.p[0] != '0' && is_code(rest, card)) ||
	    (strchr("19", digits.p[0]) && (str_is(rest, "112") || str_is(rest, "911"))))
		return RISK_EMERGENCY;
	/* An exchange may connect without waiting for the other digits. */
	if (str_starts_nocase(digits, "112") || str_starts_nocase(digits, "911"))
		return RISK_SHORT;
	return digits.len == SHORT_DIGITS + 1 ? RISK_FOUR_DIGITS : RISK_NONE;
}

/* Digits, perhaps after a plus. */
static enum risk assess_digits(struct str number, const struct imsue_identity *card)
{
	enum risk local = number.p[0] == '+' ? RISK_NONE : assess_local(number, card);
	enum risk global = RISK_NONE;

	if (cut_prefix(&number, international_prefixes, COUNT_OF(international_prefixes)))
		global = assess_global(number, card);
	return MAX(local, global);
}

/* In a service code such as *21*112#, each run of digits may be what is reached. */
static enum risk assess_runs(struct str number, const struct imsue_identity *card)
{
	enum risk worst = RISK_NONE;
	size_t digits = 0;

	for (size_t len; number.len; number = str_skip(number, len + 1)) {
		len = strspn(number.p, "+" DIGITS);
		if (!len)
			continue;

		enum risk risk = assess_digits(str_bytes(number.p, len), card);

		if (risk == RISK_EMERGENCY || len == number.len)
			worst = MAX(worst, risk);
		digits += len;
	}
	return digits <= SHORT_DIGITS ? MAX(worst, RISK_SHORT) : worst;
}

/* The number is terminated. */
static enum risk assess_number(struct str number, const struct imsue_identity *card)
{
	enum risk worst = assess_runs(number, card);
	bool is_code_prefix = !isdigit((unsigned char)number.p[0]);

	while (cut_prefix(&number, caller_id_prefixes, COUNT_OF(caller_id_prefixes)) &&
	       number.len) {
		enum risk risk = assess_runs(number, card);

		/* A prefix of digits alone may as well be the start of an ordinary number. */
		if (risk == RISK_EMERGENCY || is_code_prefix)
			worst = MAX(worst, risk);
	}
	return worst;
}

/* sos, and sos.police and its like (RFC 5031 4.2). */
static bool names_sos(struct str text)
{
	return str_starts_nocase(text, "sos") &&
	       (text.len == 3 || !isalnum((unsigned char)text.p[3]));
}

static struct str skip_schemes(struct str text)
{
	static const char *const openings[] = { "sip:", "sips:", "tel:", "<", "\"", " " };

	while (cut_prefix(&text, openings, COUNT_OF(openings)))
		;
	return text;
}

/* The user part, or a host that stands in its place. */
static void assess_user(struct dialled *out, struct str text, const struct imsue_identity *card)
{
	char storage[TARGET_MAX + 1];
	struct buf number = BUF_OVER(storage);
	struct str rest = dial_string_read(text, &number);
	enum risk risk = number.len ? assess_number(buf_view(&number), card) : RISK_NONE;

	/* 4u@example.org is a name. A p or a w is a pause. */
	if (risk != RISK_EMERGENCY && rest.len && isalpha((unsigned char)rest.p[0]) &&
	    !strchr("pPwW", rest.p[0]))
		risk = RISK_NONE;
	if (names_sos(text))
		risk = RISK_EMERGENCY;
	if (risk > out->risk) {
		out->risk = risk;
		str_copy(out->number, sizeof(out->number), buf_view(&number));
	}
	buf_free(&number);
}

/* sip:192.0.2.1 has no user, and its dots are not separators. */
static bool is_address_alone(struct str text, struct str user)
{
	struct str host = str_cut(&user, ';');
	size_t dots = 0;

	for (size_t i = 0; i < host.len; i++)
		dots += host.p[i] == '.';
	return str_starts_nocase(text, "sip") && !memchr(text.p, '@', text.len) && dots == 3;
}

/* These route a request elsewhere (RFC 4694, RFC 4458), or mark it (TS 24.229 7.2A.13). */
static void assess_params(struct dialled *out, struct str text, const struct imsue_identity *card)
{
	for (str_cut(&text, ';'); text.p;) {
		struct str value = str_cut(&text, ';');
		struct str name = str_trim(str_cut(&value, '='));

		if (names_sos(name))
			*out = (struct dialled){ .risk = RISK_EMERGENCY };
		else if (str_is_nocase(name, "rn") || str_is_nocase(name, "target"))
			assess_user(out, skip_schemes(value), card);
	}
}

static bool has_emergency_urn(struct str text)
{
	static const char *const urns[] = { "urn:service:sos", "urn:service:test.sos",
					    "urn:emergency:", "urn:nena:" };

	for (; text.len; text = str_skip(text, 1))
		if ((text.p[0] | 0x20) == 'u' && cut_prefix(&text, urns, COUNT_OF(urns)))
			return true;
	return false;
}

void emergency_assess(struct dialled *out, struct str text, const struct imsue_identity *card)
{
	char storage[TARGET_MAX + 1];
	struct buf plain = BUF_OVER(storage);

	dial_string_unescape(str_bytes(text.p, MIN(text.len, TARGET_MAX)), &plain);
	text = str_trim(buf_view(&plain));

	struct str user = skip_schemes(text);

	*out = (struct dialled){ .risk = has_emergency_urn(text) ? RISK_EMERGENCY : RISK_NONE };
	if (text.len && !is_address_alone(text, user))
		assess_user(out, user, card);
	assess_params(out, text, card);
	buf_free(&plain);
}
