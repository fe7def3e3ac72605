#include "ue/regevent/reginfo.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/xml.h"

#define NS "urn:ietf:params:xml:ns:reginfo"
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
	bool active;	      /* under some identity */
	struct ending ending; /* under some identity; its event is NULL if not */
	bool shortened;
	uint32_t expires_s;
	const xmlChar *undeclared; /* the name of an element with an unknown prefix */
};

static bool has_state(const xmlNode *node, const char *state)
{
	return str_is_nocase(xml_attribute(node, "state"), state);
}

/* An earlier life of the same URI may be listed as terminated beside the active one. */
static xmlNode *own_contact(const struct ue *ue, const xmlNode *registration)
{
	xmlNode *own = NULL;

	for (xmlNode *contact = xml_child(registration, NS, "contact"); contact;
	     contact = xml_next(contact, NS, "contact")) {
		char *uri = xml_text(xml_child(contact, NS, "uri"));
		struct str text = str_from(uri);

		if (text.len && text.p[0] == '<')
			text = sip_address(text, NULL);
		if (contact_is_own(ue, text) && (!own || has_state(contact, "active")))
			own = contact;
		free(uri);
	}
	return own;
}

static void note_active(struct ue *ue, struct findings *found, const xmlNode *contact,
			struct str aor)
{
	uint32_t expires_s;

	found->active = true;
	binding_add_impu(ue_binding(ue), aor);
	if (sip_uri_equal(aor, binding_default_impu(ue))) {
		binding_set_gruu(&ue_binding(ue)->pub_gruu,
				 xml_attribute(xml_child(contact, NS_GRUU, "pub-gruu"), "uri"));
		binding_set_gruu(&ue_binding(ue)->temp_gruu,
				 xml_attribute(xml_child(contact, NS_GRUU, "temp-gruu"), "uri"));
	}
	if (str_is_nocase(xml_attribute(contact, "event"), "shortened") &&
	    sip_seconds(xml_attribute(contact, "expires"), &expires_s)) {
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
	const xmlNode *contact = own_contact(ue, registration);

	for (const xmlNode *child = registration->children; child; child = child->next)
		if (child->type == XML_ELEMENT_NODE && strchr((const char *)child->name, ':'))
			found->undeclared = child->name;
	if (has_state(registration, "terminated") || (contact && has_state(contact, "terminated")))
		note_ended(ue, found, contact, aor);
	else if (contact)
		note_active(ue, found, contact, aor);
}

static void act_on(struct ue *ue, const struct findings *found, bool full)
{
	const struct ending *ending = &found->ending;
	imsue_error err;

	if (ending->event && !found->active && (full || !ue_binding(ue)->associated)) {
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
	} else if (full && !found->active) {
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
	struct findings found = { 0 };

	sip_seconds(xml_attribute(root, "version"), &version);
	if (last->known && version < last->number)
		return REGINFO_DONE;

	bool gap = !full && last->known && version - last->number > 1;

	*last = (struct reginfo_version){ version, true };
	for (xmlNode *registration = xml_child(root, NS, "registration"); registration;
	     registration = xml_next(registration, NS, "registration"))
		read_registration(ue, &found, registration);
	if (found.undeclared)
		event_warning(ue_listener(ue),
			      "skipped <%s> in the NOTIFY: its prefix is not declared",
			      (const char *)found.undeclared);
	if (found.active)
		ue_count(ue, UE_CONFIRMATIONS);
	act_on(ue, &found, full);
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
