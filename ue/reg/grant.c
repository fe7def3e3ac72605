#include "ue/reg/grant.h"

#include <stdlib.h>

#include "common/field.h"
#include "ue/reg/state.h"

/* The 200 lists every binding. A border controller may rewrite ours, but not its instance. */
static bool find_own_contact(const struct ue *ue, const struct sip_msg *ok, struct str *own)
{
	struct sip_cursor contacts = { ok, "Contact" };
	bool found = false;

	for (struct str contact, params; sip_next_item(&contacts, &contact);) {
		if (contact_is_own(ue, sip_address(contact, &params))) {
			*own = params;
			return true;
		}
		if (contact_has_own_instance(ue, params)) {
			*own = params;
			found = true;
		}
	}
	return found;
}

static bool replace_list(char **list, const struct sip_msg *ok, const char *name)
{
	char storage[512];
	struct buf text = BUF_OVER(storage);

	sip_join(&text, ok, name);

	bool absent = !text.len && !text.failed;

	free(*list);
	*list = absent ? NULL : buf_take(&text);
	return absent || *list;
}

/* What the registrar says of a contact. */
struct grant {
	struct str expires, pub_gruu, temp_gruu;
};

static struct grant read_grant(struct str params)
{
	struct grant grant = { 0 };

	for (struct str param, name, value; field_next(&params, ';', &param);) {
		field_split(param, &name, &value);
		if (str_is_nocase(name, "expires"))
			grant.expires = value;
		else if (str_is_nocase(name, "pub-gruu"))
			grant.pub_gruu = value;
		else if (str_is_nocase(name, "temp-gruu"))
			grant.temp_gruu = value;
	}
	return grant;
}

imsue_status grant_take(struct ue *ue, const struct sip_msg *ok, imsue_error *err)
{
	struct binding *binding = &ue->binding;
	uint32_t expires_s = ue->reg->expires_s;
	struct str params = { 0 };

	if (!find_own_contact(ue, ok, &params))
		event_warning(ue->listener, "the 200 to REGISTER does not list the UE's contact");

	struct grant grant = read_grant(params);

	if (!sip_seconds(grant.expires, &expires_s) &&
	    !sip_seconds(sip_header(ok, "Expires"), &expires_s))
		event_warning(ue->listener, "the 200 to REGISTER has no expiry; assuming %u s",
			      expires_s);
	if (expires_s == 0)
		return error_set(err, IMSUE_E_PROTOCOL, "see the registrar's limits for expiry",
				 "the 200 to REGISTER grants 0 seconds");
	if (ue->reg->purpose == REG_INITIAL)
		binding_free(binding);
	if (!replace_list(&binding->associated, ok, "P-Associated-URI") ||
	    !replace_list(&binding->service_route, ok, "Service-Route") ||
	    !replace_list(&binding->path, ok, "Path"))
		return error_nomem(err);
	if (binding_limit_impus(binding))
		event_warning(ue->listener,
			      "P-Associated-URI has over %d identities; ignoring the rest",
			      BINDING_IMPUS_MAX);
	binding_set_gruu(&binding->pub_gruu, grant.pub_gruu);
	binding_set_gruu(&binding->temp_gruu, grant.temp_gruu);
	binding->expires_s = expires_s;
	binding->expiry = ue_now(ue) + SECONDS(expires_s);
	return IMSUE_OK;
}
