#include "xcap/strays.h"

#include "common/event.h"
#include "xcap/rules.h"
#include "xcap/tree.h"
#include "xcap/uri.h"

#define WARNINGS_MAX 8 /* for one element */

struct search {
	const xmlNode *root, *element;
	const struct service *service;
};

static bool has_name(const xmlNode *node, const char *name)
{
	return !strcmp(tree_name(node), name);
}

/* The nearest element of the service's name around the node, or the node itself. */
static const xmlNode *home_of(const struct search *s, const xmlNode *node)
{
	while (node != s->root && !has_name(node, s->service->element))
		node = node->parent;
	return node == s->root ? NULL : node;
}

/* A live rule without a place, or a second element for a service that has no rules. */
static bool is_stray(const struct search *s, const xmlNode *node)
{
	const xmlNode *home = home_of(s, node);

	if (!home || tree_activity(home) == INACTIVE)
		return false;
	if (!service_has_rules(s->service))
		return node == home && home != s->element;
	return has_name(node, "rule") && !rule_is_deactivated(node) &&
	       !rules_place(s->element, node);
}

static const xmlNode *next_stray(const struct search *s, const xmlNode *node)
{
	do
		node = tree_walk(node, s->root);
	while (node && !is_stray(s, node));
	return node;
}

const char *strays_doubt(const xmlDoc *doc, const xmlNode *element, const struct service *service)
{
	const struct search s = { xmlDocGetRootElement(doc), element, service };

	for (const xmlNode *stray = s.root; (stray = next_stray(&s, stray));) {
		if (!service_has_rules(service))
			return "a further element of its name is active";
		if (rule_may_serve(stray, service))
			return "a live rule that cannot be placed may do the same";
	}
	return NULL;
}

static const char *namespace_of(const char *name)
{
	static const char *const of_policy[] = {
		"ruleset",  "rule", "conditions", "actions", "transformations",
		"identity", "one",  "many",	  "except",  "sphere",
		"validity", "from", "until",
	};

	for (size_t i = 0; i < COUNT_OF(of_policy); i++) {
		if (!strcmp(name, of_policy[i]))
			return NS_POLICY;
	}
	return NS_SIMSERVS;
}

static const xmlNode *first_misnamed(const xmlNode *element)
{
	const xmlNode *node = element;

	while (node && (!tree_is(node, tree_name(node)) ||
			xml_is(node, namespace_of(tree_name(node)), tree_name(node))))
		node = tree_walk(node, element);
	return node;
}

void strays_warn(const xmlDoc *doc, const xmlNode *element, const struct service *service,
		 const struct imsue_listener *listener)
{
	const struct search s = { xmlDocGetRootElement(doc), element, service };
	const xmlNode *misnamed = first_misnamed(element), *stray = s.root;

	if (misnamed)
		event_warning(
			listener,
			"<%s> in <%s> is in the wrong namespace: reading it as if it were in %s",
			tree_name(misnamed), service->element, namespace_of(tree_name(misnamed)));
	for (unsigned n = 0; n < WARNINGS_MAX && (stray = next_stray(&s, stray)); n++) {
		if (service_has_rules(service))
			event_warning(
				listener,
				"the rule \"%.*s\" in <%s> is live, but belongs to no service "
				"that imsue knows: `imsue xcap get` shows it",
				STR_ARG(xml_attribute(stray, "id")), service->element);
		else
			event_warning(
				listener,
				"an active <%s> stands where it is not read: `imsue xcap get` "
				"shows it",
				service->element);
	}
}
