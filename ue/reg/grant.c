#include "ue/reg/grant.h"

#include <stdlib.h>

#include "common/field.h"
#include "common/text_pool.h"
#include "ue/reg/state.h"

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

static bool replace_route(struct ue *ue, const char **route, const struct sip_msg *ok,
			  const char *name)
{
	char storage[512];
	struct buf text = BUF_OVER(storage);
	const char *old = *route;

	sip_join(&text, ok, name);

	bool absent = !text.len && !text.failed;

	*route = absent || text.failed ? NULL : text_pool_take(ue->texts, buf_view(&text));
	text_pool_release(old);
	buf_free(&text);
	return absent || *route;
}

/* What the registrar says of a contact. */
struct grant {
	struct str expires, instance, pub_gruu, temp_gruu;
};

static struct grant read_grant(struct str params)
{
	struct grant grant = { 0 };

	for (struct str param, name, value; field_next(&params, ';', &param);) {
		field_split(param, &name, &value);
		if (str_is_nocase(name, "expires"))
			grant.expires = value;
		else if (str_is_nocase(name, "+sip.instance"))
			grant.instance = value;
		else if (str_is_nocase(name, "pub-gruu"))
			grant.pub_gruu = value;
		else if (str_is_nocase(name, "temp-gruu"))
			grant.temp_gruu = value;
	}
	return grant;
}

/* The 200 lists every binding of the identity. */
struct listing {
	enum contact_match match;
	struct grant own;  /* all absent without a match */
	uint32_t shortest; /* of the live bindings' times; 0 if none has one */
};

static struct listing read_listing(const struct ue *ue, const struct sip_msg *ok)
{
	struct sip_cursor contacts = { ok, "Contact" };
	struct contact_search search = { ue };
	struct listing listing = { 0 };

	for (struct str contact, params; sip_next_item(&contacts, &contact);) {
		struct str uri = sip_address(contact, &params);
		struct grant grant = read_grant(params);
		uint32_t seconds = 0;
		bool live = !sip_seconds(grant.expires, &seconds) || seconds;

		if (contact_consider(&search,
				     &(struct listed_contact){ uri, grant.instance, live }))
			listing.own = grant;
		if (seconds && (!listing.shortest || seconds < listing.shortest))
			listing.shortest = seconds;
	}
	listing.match = search.match;
	if (!listing.match)
		listing.own = (struct grant){ 0 };
	return listing;
}

/* Where the UE cannot tell its binding from the others, it takes the shortest time of any. */
static uint32_t granted_time(struct ue *ue, const struct listing *listing, const struct sip_msg *ok)
{
	uint32_t seconds = ue->reg->expires_s;

	if (sip_seconds(listing->own.expires, &seconds))
		return seconds;

	bool stated = sip_seconds(sip_header(ok, "Expires"), &seconds);

	if (!listing->match && listing->shortest)
		return MIN(seconds, listing->shortest);
	if (!stated)
		event_warning(ue->listener, "the 200 to REGISTER has no expiry; assuming %u s",
			      seconds);
	return seconds;
}

/* RFC 3261 10.3: a binding that has been removed is no longer listed. */
void grant_check_removal(struct ue *ue, const struct sip_msg *ok)
{
	struct listing listing = read_listing(ue, ok);
	uint32_t seconds;

	if (listing.match == CONTACT_URI && sip_seconds(listing.own.expires, &seconds))
		event_warning(ue->listener,
			      "the 200 to the de-REGISTER still lists the UE's contact, for %u s",
			      seconds);
}

imsue_status grant_take(struct ue *ue, const struct sip_msg *ok, imsue_error *err)
{
	struct binding *binding = &ue->binding;
	struct listing listing = read_listing(ue, ok);

	if (!listing.match)
		event_warning(ue->listener, "the 200 to REGISTER does not list the UE's contact");

	uint32_t expires_s = granted_time(ue, &listing, ok);

	if (expires_s == 0)
		return error_set(err, IMSUE_E_PROTOCOL,
				 "see the registrar's limits, and try another --expires",
				 "the 200 to REGISTER grants 0 seconds");
	if (ue->reg->purpose == REG_INITIAL)
		binding_free(binding);
	if (!replace_list(&binding->associated, ok, "P-Associated-URI") ||
	    !replace_route(ue, &binding->service_route, ok, "Service-Route") ||
	    !replace_route(ue, &binding->path, ok, "Path"))
		return error_nomem(err);
	if (binding_limit_impus(binding))
		event_warning(ue->listener,
			      "P-Associated-URI has over %d identities; ignoring the rest",
			      BINDING_IMPUS_MAX);
	binding_set_gruus(ue, listing.own.pub_gruu, listing.own.temp_gruu);
	binding->expires_s = expires_s;
	binding->expiry = ue_now(ue) + SECONDS(expires_s);
	return IMSUE_OK;
}
