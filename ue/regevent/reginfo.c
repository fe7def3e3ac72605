#include "ue/regevent/reginfo.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/table.h"
#include "common/xml.h"

#define NS "urn:ietf:params:xml:ns:reginfo"
#define EXPIRY_SLACK_S 5			  /* for clocks that round, and for the way here */
#define NS_GRUU "urn:ietf:params:xml:ns:gruuinfo" /* RFC 5628 */

/* The events that end a contact, and what the UE does when none of its identities is left. */
static const struct ending {
	const char *event;
	enum binding_news_kind reaction;
	uint32_t wait_s; /* unless the contact has retry-after */
} endings[] = {
	{ "deactivated", BINDING_ENDED, 0 },
	{ "expired", BINDING_ENDED, 0 },
	{ "probation", BINDING_ENDED, AFTER_BACK_OFF },
	{ "unregistered", BINDING_ENDED, AFTER_BACK_OFF },
	{ "rejected", BINDING_REJECTED, 0 },
	{ "terminated", BINDING_ENDED, 0 }, /* for any other, and for none */
};

/* What one document says of this UE. */
struct findings {
	bool full;
	uint32_t known_uri, own_uri; /* as in struct reginfo_version: before it, and by it */
	bool active;		     /* under some identity */
	struct ending ending;	     /* under some identity; its event is NULL if not */
	bool shortened;
	uint32_t expires_s;
	const xmlChar *undeclared; /* the name of an element with an unknown prefix */
};

static bool has_state(const xmlNode *node, const char *state)
{
	return str_is_nocase(xml_attribute(node, "state"), state);
}

/* RFC 5628 7 has it as a parameter that the schema does not know. For free(). */
static char *instance_of(const xmlNode *contact)
{
	xmlNode *param = xml_child(contact, NS, "unknown-param");

	while (param && !str_is_nocase(xml_attribute(param, "name"), "+sip.instance"))
		param = xml_next(param, NS, "unknown-param");
	return xml_text(param);
}

/*
 * A partial document lists only what has changed. A contact is not the only one for being alone in
 * it, and one that ends under another URI than the UE is known by is an earlier life's.
 */
static bool consider(struct contact_search *search, const struct findings *found,
		     const xmlNode *contact, uint32_t *hash)
{
	char *uri = xml_text(xml_child(contact, NS, "uri")), *instance = instance_of(contact);
	struct listed_contact listed = { str_from(uri), str_from(instance),
					 !has_state(contact, "terminated") };

	if (listed.uri.len && listed.uri.p[0] == '<')
		listed.uri = sip_address(listed.uri, NULL);
	*hash = (uint32_t)table_hash(listed.uri) | 1;
	listed.known = *hash == found->known_uri;
	if (!found->full && found->known_uri && !listed.live)
		listed.instance = (struct str){ 0 };

	bool best = contact_consider(search, &listed);

	free(uri);
	free(instance);
	return best;
}

static xmlNode *own_contact(const struct ue *ue, struct findings *found,
			    const xmlNode *registration)
{
	struct contact_search search = { ue };
	xmlNode *own = NULL;
	uint32_t hash, own_hash = 0;

	for (xmlNode *contact = xml_child(registration, NS, "contact"); contact;
	     contact = xml_next(contact, NS, "contact")) {
		if (consider(&search, found, contact, &hash)) {
			own = contact;
			own_hash = hash;
		}
	}
	if (search.match < (found->full ? CONTACT_ONLY : CONTACT_DEAD_INSTANCE))
		return NULL;
	found->own_uri = own_hash;
	return own;
}

/* Whatever the event, the UE has no more time than the network lists. */
static bool shortens(struct ue *ue, const xmlNode *contact, uint32_t expires_s)
{
	return str_is_nocase(xml_attribute(contact, "event"), "shortened") ||
	       (expires_s &&
		ue_now(ue) + SECONDS(expires_s) + SECONDS(EXPIRY_SLACK_S) < ue_binding(ue)->expiry);
}

static void note_active(struct ue *ue, struct findings *found, const xmlNode *contact,
			struct str aor)
{
	uint32_t expires_s;

	found->active = true;
	binding_add_impu(ue_binding(ue), aor);
	if (sip_uri_equal(aor, binding_sip_impu(ue))) {
		binding_set_gruus(ue, xml_attribute(xml_child(contact, NS_GRUU, "pub-gruu"), "uri"),
				  xml_attribute(xml_child(contact, NS_GRUU, "temp-gruu"), "uri"));
	}
	if (sip_seconds(xml_attribute(contact, "expires"), &expires_s) &&
	    shortens(ue, contact, expires_s)) {
		found->expires_s = found->shortened ? MIN(found->expires_s, expires_s) : expires_s;
		found->shortened = true;
	}
}

/* contact is NULL if the whole registration ended without listing it. */
static void note_ended(struct ue *ue, struct findings *found, const xmlNode *contact,
		       struct str aor)
{
	struct str event = xml_attribute(contact, "event");
	size_t i = 0;

	while (i < COUNT_OF(endings) - 1 && !str_is_nocase(event, endings[i].event))
		i++;
	found->ending = endings[i];
	sip_seconds(xml_attribute(contact, "retry-after"), &found->ending.wait_s);
	if (binding_remove_impu(ue_binding(ue), aor))
		event_note(ue_listener(ue), "%.*s is no longer registered (%s)", STR_ARG(aor),
			   endings[i].event);
}

static void read_registration(struct ue *ue, struct findings *found, const xmlNode *registration)
{
	struct str aor = xml_attribute(registration, "aor");
	const xmlNode *contact = own_contact(ue, found, registration);

	for (const xmlNode *child = registration->children; child; child = child->next)
		if (child->type == XML_ELEMENT_NODE && strchr((const char *)child->name, ':'))
			found->undeclared = child->name;
	if (has_state(registration, "terminated") || (contact && has_state(contact, "terminated")))
		note_ended(ue, found, contact, aor);
	else if (contact)
		note_active(ue, found, contact, aor);
}

static void act_on(struct ue *ue, const struct findings *found)
{
	const struct ending *ending = &found->ending;
	imsue_error err;

	if (ending->event && !found->active && (found->full || !ue_binding(ue)->associated)) {
		error_fill(&err, IMSUE_E_REFUSED,
			   ending->reaction == BINDING_REJECTED
				   ? "see the subscriber's state in the HSS"
				   : NULL,
			   "the network ended the registration (%s)", ending->event);
		ue_tell_news(ue, &(struct binding_news){ ending->reaction, .error = &err,
							 .seconds = ending->wait_s });
	} else if (found->shortened) {
		event_note(ue_listener(ue), "the network shortened the registration to %u s",
			   found->expires_s);
		ue_tell_news(ue, &(struct binding_news){ BINDING_SHORTENED,
							 .seconds = found->expires_s });
	} else if (found->full && !found->active) {
		event_warning(ue_listener(ue), "the NOTIFY does not list the UE's contact");
	}
}

/*
 * RFC 3680 5.2 has each document's version above the last. Notifiers that repeat theirs exist, and
 * CSeq has already put the documents in order, so only an older one is left aside.
 */
static enum reginfo_result apply_root(struct ue *ue, struct reginfo_version *last,
				      const xmlNode *root)
{
	bool full = !has_state(root, "partial");
	uint32_t version = last->number;
	struct findings found = { full, last->own_uri, last->own_uri };

	sip_seconds(xml_attribute(root, "version"), &version);
	if (last->known && version < last->number)
		return REGINFO_DONE;

	bool gap = !full && last->known && version - last->number > 1;

	for (xmlNode *registration = xml_child(root, NS, "registration"); registration;
	     registration = xml_next(registration, NS, "registration"))
		read_registration(ue, &found, registration);
	*last = (struct reginfo_version){ version, found.own_uri, true };
	if (found.undeclared)
		event_warning(ue_listener(ue),
			      "skipped <%s> in the NOTIFY: its prefix is not declared",
			      (const char *)found.undeclared);
	if (found.active)
		ue_count(ue, UE_CONFIRMATIONS);
	act_on(ue, &found);
	return gap ? REGINFO_GAP : REGINFO_DONE;
}

enum reginfo_result reginfo_apply(struct ue *ue, struct reginfo_version *last, struct str document)
{
	enum reginfo_result result = REGINFO_DONE;
	imsue_error err;
	xmlDoc *doc;

	if (xml_parse(&doc, document, "the NOTIFY's reginfo", &err) != IMSUE_OK) {
		event_warning(ue_listener(ue), "%s; the registration stays as it was", err.message);
		return result;
	}
	if (xml_is(xmlDocGetRootElement(doc), NS, "reginfo"))
		result = apply_root(ue, last, xmlDocGetRootElement(doc));
	else
		event_warning(ue_listener(ue), "the NOTIFY's body is no reginfo document");
	xmlFreeDoc(doc);
	return result;
}
