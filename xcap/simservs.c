#include "xcap/simservs.h"

#include "xcap/rules.h"
#include "xcap/strays.h"
#include "xcap/tree.h"
#include "xcap/uri.h"

#define BEHAVIOUR "default-behaviour"
#define RESTRICTED "presentation-restricted"
#define NOT_RESTRICTED "presentation-not-restricted"

/* What a change did to a service's element. */
struct edit {
	xmlNode *element;
	bool created, switched;
	struct touched content;
};

imsue_status simservs_parse(xmlDoc **out, struct str text, imsue_error *err)
{
	imsue_status st = xml_parse(out, text, "the simservs document", err);

	if (st != IMSUE_OK || tree_is(xmlDocGetRootElement(*out), "simservs"))
		return st;
	xmlFreeDoc(*out);
	*out = NULL;
	return error_set(err, IMSUE_E_PROTOCOL, "`imsue xcap get` shows the document",
			 "the document's root is not <simservs> in " NS_SIMSERVS);
}

imsue_status simservs_new(xmlDoc **out, imsue_error *err)
{
	return simservs_parse(out, str_from("<simservs xmlns='" NS_SIMSERVS "'/>"), err);
}

static xmlNode *find_element(const xmlDoc *doc, const struct service *service)
{
	return tree_child(xmlDocGetRootElement(doc), service->element);
}

/* TS 24.607 4.10.2: an empty or absent default-behaviour restricts. */
static bool restricts(const xmlNode *element)
{
	return !tree_text_is(tree_child(element, BEHAVIOUR), NOT_RESTRICTED);
}

static imsue_status read_element(const xmlNode *element, const struct service *service,
				 struct imsue_service *state, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	if (service_has_rules(service)) {
		st = rules_read(element, service, state, err);
	} else {
		state->present = true;
		state->active = service->kind != SERVICE_RESTRICTION || restricts(element);
	}
	if (tree_activity(element) != ACTIVE) {
		state->active = false;
		state->media = NULL;
	}
	if (tree_activity(element) == BROKEN)
		return error_set(err, IMSUE_E_PROTOCOL, "turning the service on or off repairs it",
				 "<%s> has active=\"%.*s\", which is not a boolean",
				 service->element, STR_ARG(xml_attribute(element, "active")));
	return st;
}

imsue_status simservs_read(const xmlDoc *doc, const struct service *service,
			   struct imsue_service *state, imsue_error *err)
{
	const xmlNode *element = find_element(doc, service);
	imsue_status st;

	*state = (struct imsue_service){ .size = sizeof(*state) };
	st = element ? read_element(element, service, state, err) : IMSUE_OK;
	if (!state->active)
		state->doubt = strays_doubt(doc, element, service);
	return st;
}

void simservs_warn(const xmlDoc *doc, const struct service *service,
		   const struct imsue_listener *listener)
{
	strays_warn(doc, find_element(doc, service), service, listener);
}

static bool set_active(struct edit *edit, bool active)
{
	edit->switched = true;
	return xmlSetProp(edit->element, BAD_CAST "active", BAD_CAST(active ? "true" : "false"));
}

/* Off says so in both places, so that a server that heeds only one of them agrees. */
static bool set_behaviour(struct edit *edit, bool restricted)
{
	const char *wanted = restricted ? RESTRICTED : NOT_RESTRICTED;

	if (tree_text_is(tree_child(edit->element, BEHAVIOUR), wanted))
		return true;
	edit->content.count++;
	return tree_set_text(tree_need_first(edit->element, NS_SIMSERVS, BEHAVIOUR), wanted);
}

/* Services with rules share their element, whose active attribute must not switch the others. */
static bool switch_shared(struct edit *edit, const struct service *service, bool active)
{
	if (!edit->created && tree_activity(edit->element) == ACTIVE)
		return true;
	if (active && !rules_silence_others(edit->element, service, &edit->content))
		return false;
	return set_active(edit, active);
}

static imsue_status apply(struct edit *edit, const struct service *service,
			  const struct imsue_service_change *change, imsue_error *err)
{
	if (service_has_rules(service)) {
		if (!switch_shared(edit, service, change->active))
			return error_nomem(err);
		return rules_change(edit->element, service, change, &edit->content, err);
	}
	if (!set_active(edit, change->active) ||
	    (service->kind == SERVICE_RESTRICTION && !set_behaviour(edit, change->active)))
		return error_nomem(err);
	return IMSUE_OK;
}

/* The one rule that holds the whole edit, if its id can select it. */
static xmlNode *only_rule(const struct edit *edit)
{
	xmlNode *rule = edit->content.count == 1 && !edit->switched ? edit->content.rule : NULL;
	xmlChar *id = rule ? xmlGetNoNsProp(rule, BAD_CAST "id") : NULL;
	bool selectable = id && xmlValidateNCName(id, 0) == 0 && xml_is(rule, NS_POLICY, "rule") &&
			  xml_is(rule->parent, NS_POLICY, "ruleset");

	xmlFree(id);
	return selectable ? rule : NULL;
}

static bool needs_document(const struct edit *edit, enum imsue_write wanted)
{
	if (wanted == IMSUE_WRITE_DOCUMENT ||
	    !xml_is(edit->element, NS_SIMSERVS, tree_name(edit->element)))
		return true;
	/* A PUT of a new element would put it last, behind <extensions> (RFC 4825 8.2.3). */
	return wanted == IMSUE_WRITE_AUTO && edit->created && xmlNextElementSibling(edit->element);
}

static bool write_put(struct simservs_put *put, const struct edit *edit, enum imsue_write wanted)
{
	xmlNode *rule = wanted != IMSUE_WRITE_ELEMENT && !edit->created ? only_rule(edit) : NULL;

	put->grain = IMSUE_WRITE_DOCUMENT;
	if (needs_document(edit, wanted))
		return tree_put_document(&put->body, edit->element->doc);
	put->grain = IMSUE_WRITE_FINE;
	buf_printf(&put->selector, "simservs/%s", edit->element->name);
	if (rule) {
		buf_printf(&put->selector, "/cp:ruleset/cp:rule[@id=\"%.*s\"]",
			   STR_ARG(xml_attribute(rule, "id")));
		return tree_put_element(&put->body, rule);
	}
	if (wanted == IMSUE_WRITE_FINE && !edit->created && edit->switched &&
	    !edit->content.count) {
		buf_text(&put->selector, "/@active");
		buf_str(&put->body, xml_attribute(edit->element, "active"));
		return !put->body.failed;
	}
	put->grain = IMSUE_WRITE_ELEMENT;
	return tree_put_element(&put->body, edit->element);
}

imsue_status simservs_change(xmlDoc *doc, const struct service *service,
			     const struct imsue_service_change *change, struct simservs_put *put,
			     imsue_error *err)
{
	xmlNode *root = xmlDocGetRootElement(doc);
	struct edit edit = { .created = !find_element(doc, service) };
	imsue_status st;

	/* TS 24.623 6.3: the services precede <extensions>. */
	edit.element =
		tree_need(root, tree_child(root, "extensions"), NS_SIMSERVS, service->element);
	st = edit.element ? apply(&edit, service, change, err) : error_nomem(err);
	put->adds_rule = edit.content.added != NULL;
	if (st == IMSUE_OK && (!write_put(put, &edit, change->write) || put->selector.failed))
		return error_nomem(err);
	return st;
}
