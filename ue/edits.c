#include "ue/edits.h"

#include "common/config.h"
#include "common/field.h"
#include "sip/message.h"
#include "ue/target.h"

/* Those that name whom to call, and all by which a proxy or the far end may choose the way. */
#define PARTIES "To,Refer-To,r"
#define ROUTING                                                                                    \
	PARTIES ",Route,Contact,Record-Route,Path,P-Called-Party-ID,History-Info,Diversion,Reply-" \
		"To"

static imsue_status check_addresses(struct str list, const struct imsue_identity *card,
				    imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (struct str item; st == IMSUE_OK && field_next(&list, ',', &item);) {
		if (item.len > TARGET_MAX)
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "an address has more than %d characters", TARGET_MAX);
		st = target_refuse_emergency(sip_address(item, NULL), card, err);
	}
	return st;
}

static bool mentions(const char *text, const char *word)
{
	return strcasestr(text, word) != NULL;
}

static bool has_sos(struct str contact)
{
	while (contact.len) {
		struct str param = str_cut(&contact, ';');

		param = str_cut(&param, '>');
		param = str_cut(&param, ',');
		if (str_is_nocase(str_trim(str_cut(&param, '=')), "sos"))
			return true;
	}
	return false;
}

/* TS 24.229 5.1.6.2 for sos, RFC 7135 for esnet, and RFC 7090 for the call-back. */
static bool marks_emergency(const struct edit *edit)
{
	struct str header = str_from(edit->header);

	if (str_is_nocase(header, "Contact") && has_sos(str_from(edit->value)))
		return true;
	if (str_is_nocase(header, "Resource-Priority"))
		return mentions(edit->value, "esnet");
	if (str_is_nocase(header, "Priority"))
		return mentions(edit->value, "emergency") || mentions(edit->value, "psap-callback");
	return mentions(edit->value, "urn:service:sos");
}

static imsue_status check_emergency(const struct edit *edit, const struct imsue_identity *card,
				    imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	if (!edit->value)
		return IMSUE_OK;
	if (marks_emergency(edit))
		st = target_refuse_emergency(str_from("urn:service:sos"), card, err);
	else if (!edit->param && field_has_token(str_from(ROUTING), edit->header))
		st = check_addresses(str_from(edit->value), card, err);
	if (st != IMSUE_OK)
		error_prefix(err, "%s for %s", edit->param ? "--contact-param" : "--header",
			     edit->header);
	return st;
}

static bool names_party(const struct edit *edit)
{
	return edit->value && !edit->param && !str_is(str_from(edit->method), "REGISTER") &&
	       field_has_token(str_from(PARTIES), edit->header);
}

imsue_status ue_edits_check_parties(const struct edits *edits, const char *allow_short,
				    const struct imsue_identity *card, imsue_error *err)
{
	for (size_t i = 0; i < edits->count; i++) {
		const struct edit *edit = &edits->at[i];
		char uri[TARGET_MAX + 1];

		if (!names_party(edit) ||
		    !str_copy(uri, sizeof(uri), sip_address(str_from(edit->value), NULL)) ||
		    target_refuse_risk(&(struct target){ uri, allow_short }, card, err) == IMSUE_OK)
			continue;
		error_prefix(err, "--header for %s", edit->header);
		return IMSUE_E_CONFIG;
	}
	return IMSUE_OK;
}

static imsue_status read_all(struct edits *out, const struct imsue_edits *given, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < given->header_count; i++)
		st = sip_edits_read_header(out, given->headers[i], "--header", err);
	for (size_t i = 0; st == IMSUE_OK && i < given->contact_param_count; i++)
		st = edits_read_params(out, "Contact", given->contact_params[i], "--contact-param",
				       err);
	if (st == IMSUE_OK && given->user_agent)
		st = edits_read_default(out, "User-Agent", given->user_agent, "--user-agent", err);
	return st;
}

imsue_status ue_edits_read(struct edits *out, const struct imsue_edits *given,
			   const struct imsue_identity *card, imsue_error *err)
{
	struct imsue_edits copy = { 0 };
	imsue_status st = given ? config_copy(&copy, sizeof(copy), given, err) : IMSUE_OK;

	*out = (struct edits){ 0 };
	if (st == IMSUE_OK)
		st = read_all(out, &copy, err);
	for (size_t i = 0; st == IMSUE_OK && i < out->count; i++)
		st = check_emergency(&out->at[i], card, err);
	if (st != IMSUE_OK)
		edits_free(out);
	return st;
}
