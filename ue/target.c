#include "ue/target.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/error.h"
#include "common/field.h"
#include "ue/edits.h"
#include "ue/emergency.h"
#include "ue/state.h"

#define RANGE_DIGITS_MAX 18
#define URI_MARKS "-_.!~*'()%;/:@&=+$,[]" /* RFC 3261 25.1, without the ? of headers */

enum form {
	FORM_INVALID,
	FORM_NUMBER,
	FORM_TEL,
	FORM_SIP,
	FORM_USER_AT_HOST,
};

struct parsed {
	enum form form;
	struct str text;
	char number[TARGET_MAX + 1]; /* without separators; empty if the user is a name */
	struct str params;	     /* of a tel: URI, after the first semicolon */
};

static void read_number(struct parsed *out, struct str text)
{
	char plain_storage[TARGET_MAX + 1], number_storage[TARGET_MAX + 1];
	struct buf plain = BUF_OVER(plain_storage), number = BUF_OVER(number_storage);

	dial_string_unescape(text, &plain);
	if (!dial_string_read(buf_view(&plain), &number).len && number.len &&
	    strpbrk(number.p, "0123456789"))
		str_copy(out->number, sizeof(out->number), buf_view(&number));
	buf_free(&plain);
	buf_free(&number);
}

/* A network might turn the digits of another script into ours. */
static bool is_ascii_or_name(struct str user)
{
	char storage[TARGET_MAX + 1];
	struct buf plain = BUF_OVER(storage);
	bool ascii = true, letter = false;

	dial_string_unescape(user, &plain);
	for (size_t i = 0; i < plain.len; i++) {
		ascii = ascii && isascii((unsigned char)plain.p[i]);
		letter = letter || isalpha((unsigned char)plain.p[i]);
	}
	buf_free(&plain);
	return ascii || letter;
}

/* What follows the scheme. */
static bool read_sip(struct parsed *out, struct str rest)
{
	if (!str_made_of(rest, isalnum, URI_MARKS))
		return false;

	struct str user = str_cut(&rest, '@');

	if (!rest.p)
		return true;
	user = str_cut(&user, ';');
	read_number(out, user);
	return user.len && rest.len && !memchr(rest.p, '@', rest.len) && is_ascii_or_name(user);
}

static enum form read_form(struct parsed *out, struct str text)
{
	if (str_starts_nocase(text, "sip:") || str_starts_nocase(text, "sips:")) {
		str_cut(&text, ':');
		return read_sip(out, text) ? FORM_SIP : FORM_INVALID;
	}
	if (str_starts_nocase(text, "tel:")) {
		out->params = str_skip(text, strlen("tel:"));
		read_number(out, str_cut(&out->params, ';'));
		if (out->params.p && !str_made_of(out->params, isalnum, URI_MARKS))
			return FORM_INVALID;
		return out->number[0] ? FORM_TEL : FORM_INVALID;
	}
	if (text.len && memchr(text.p, '@', text.len) && !memchr(text.p, ':', text.len))
		return read_sip(out, text) ? FORM_USER_AT_HOST : FORM_INVALID;
	read_number(out, text);
	return out->number[0] ? FORM_NUMBER : FORM_INVALID;
}

static imsue_status refuse_emergency(const struct dialled *dialled, imsue_error *err)
{
	const char *hint = "imsue never contacts an emergency service, and no option changes that";

	if (!dialled->number[0])
		return error_set(err, IMSUE_E_CONFIG, hint, "the URI names an emergency service");
	return error_set(err, IMSUE_E_CONFIG, hint, "%s is, or can reach, an emergency number",
			 dialled->number);
}

imsue_status target_refuse_emergency(struct str uri, const struct imsue_identity *card,
				     imsue_error *err)
{
	struct dialled dialled;

	emergency_assess(&dialled, uri, card);
	return dialled.risk == RISK_EMERGENCY ? refuse_emergency(&dialled, err) : IMSUE_OK;
}

static bool is_allowed(const char *number, const char *allow_short)
{
	struct str rest = str_from(allow_short);

	for (struct str item; field_next(&rest, ',', &item);) {
		struct parsed allowed = { 0 };

		if (item.len <= TARGET_MAX)
			read_number(&allowed, item);
		if (strcmp(allowed.number, number) == 0)
			return true;
	}
	return false;
}

imsue_status target_refuse_risk(const struct target *target, const struct imsue_identity *card,
				imsue_error *err)
{
	struct dialled dialled;

	emergency_assess(&dialled, str_trim(str_from(target->text)), card);
	if (dialled.risk == RISK_EMERGENCY)
		return refuse_emergency(&dialled, err);
	if (dialled.risk != RISK_SHORT || is_allowed(dialled.number, target->allow_short))
		return IMSUE_OK;
	error_fill(err, IMSUE_E_CONFIG, NULL,
		   "%s is a short number or starts like one, and may reach an emergency service",
		   dialled.number);
	error_hint(err, "if you know that it does not on this network, add --allow-short %s",
		   dialled.number);
	return IMSUE_E_CONFIG;
}

static imsue_status read_target(struct parsed *out, const struct target *target,
				const struct imsue_identity *card, imsue_error *err)
{
	*out = (struct parsed){ .text = str_trim(str_from(target->text)) };
	if (out->text.len > TARGET_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "the number or URI has more than %d characters", TARGET_MAX);
	out->form = field_is_safe(out->text) ? read_form(out, out->text) : FORM_INVALID;
	if (out->form != FORM_INVALID)
		return target_refuse_risk(target, card, err);
	if (target_refuse_emergency(out->text, card, err) != IMSUE_OK)
		return IMSUE_E_CONFIG;
	return error_set(err, IMSUE_E_CONFIG,
			 "write it as +15555550101, tel:+15555550101 or sip:alice@example.org",
			 "\"%.*s\" is neither a number nor a sip: or tel: URI", STR_ARG(out->text));
}

imsue_status target_check(const struct target *target, const struct imsue_identity *card,
			  imsue_error *err)
{
	struct parsed parsed;

	return read_target(&parsed, target, card, err);
}

imsue_status target_number(const struct target *target, const struct imsue_identity *card,
			   char out[TARGET_NUMBER_SIZE], imsue_error *err)
{
	struct parsed parsed;
	imsue_status st = read_target(&parsed, target, card, err);

	if (st != IMSUE_OK)
		return st;

	struct str number = str_from(parsed.number);
	struct str digits = str_skip(number, parsed.number[0] == '+');

	if (!str_made_of(digits, isdigit, "*#") || digits.len > TARGET_DIGITS_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "\"%.*s\" is not a number of up to %d digits",
				 STR_ARG(parsed.text), TARGET_DIGITS_MAX);
	str_copy(out, TARGET_NUMBER_SIZE, number);
	return IMSUE_OK;
}

void target_nth(const char *first, uint64_t n, char out[TARGET_NUMBER_SIZE])
{
	int global = first[0] == '+';
	uint64_t value = strtoull(first + global, NULL, 10);

	snprintf(out, TARGET_NUMBER_SIZE, "%.*s%0*" PRIu64, global, first,
		 (int)strlen(first + global), value + n);
}

imsue_status target_check_range(const struct target *first, uint64_t count,
				const struct imsue_identity *card, imsue_error *err)
{
	char number[TARGET_NUMBER_SIZE];
	imsue_status st = target_number(first, card, number, err);
	uint64_t value, end = 1;

	if (st != IMSUE_OK)
		return st;

	bool global = number[0] == '+';
	struct str digits = str_from(number + global);

	for (size_t i = 0; i < MIN(digits.len, RANGE_DIGITS_MAX); i++)
		end *= 10;
	if (!str_to_number(digits, end - 1, &value) || count > end - value)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "there are not %" PRIu64 " numbers of one length from %s", count,
				 number);
	for (uint64_t i = 1; i < count && st == IMSUE_OK; i++) {
		char next[TARGET_NUMBER_SIZE];

		target_nth(number, i, next);
		st = target_check(&(struct target){ next, first->allow_short }, card, err);
	}
	return st;
}

/* RFC 3966 5.1.5: a local number means nothing without its context. */
static void put_subscriber(struct buf *b, const struct parsed *parsed, const char *domain)
{
	for (const char *c = parsed->number; *c; c++) {
		if (*c == '#')
			buf_text(b, "%23");
		else
			buf_add(b, c, 1);
	}
	if (parsed->params.len)
		buf_printf(b, ";%.*s", STR_ARG(parsed->params));
	if (parsed->number[0] != '+' && !field_param(parsed->params, ';', "phone-context").p)
		buf_printf(b, ";phone-context=%s", domain);
}

imsue_status target_uri(const struct target *target, const struct imsue_identity *card,
			struct buf *uri, imsue_error *err)
{
	struct parsed parsed;
	imsue_status st = read_target(&parsed, target, card, err);

	if (st != IMSUE_OK)
		return st;
	if (parsed.form != FORM_SIP)
		buf_text(uri, parsed.form == FORM_TEL ? "tel:" : "sip:");
	if (parsed.form == FORM_NUMBER || parsed.form == FORM_TEL)
		put_subscriber(uri, &parsed, card->domain);
	else
		buf_str(uri, parsed.text);
	if (parsed.form == FORM_NUMBER)
		buf_printf(uri, "@%s;user=phone", card->domain);
	return uri->failed ? error_nomem(err) : IMSUE_OK;
}

void target_warn(const struct ue *ue, const struct target *target)
{
	struct dialled dialled;

	if (!ue->listener)
		return;
	emergency_assess(&dialled, str_from(target->text), ue->identity);
	if (dialled.risk == RISK_FOUR_DIGITS && !is_allowed(dialled.number, target->allow_short))
		event_warning(ue->listener,
			      "%s has four digits, as the emergency numbers of some countries do",
			      dialled.number);
}

imsue_status ue_target(struct ue *ue, const struct target *target, struct buf *uri,
		       imsue_error *err)
{
	imsue_status st = target_uri(target, ue->identity, uri, err);

	if (st == IMSUE_OK)
		st = ue_edits_check_parties(&ue->settings->edits, target->allow_short, ue->identity,
					    err);
	if (st == IMSUE_OK)
		target_warn(ue, target);
	return st;
}
