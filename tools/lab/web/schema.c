#include "tools/lab/web/schema.h"

#include <libxml/hash.h>
#include <stdlib.h>

#include "tools/lab/web/markup.h"

#define POLICY_NS "urn:ietf:params:xml:ns:common-policy"

#define invalid(res, ...) markup_conflict(res, "schema-validation-error", __VA_ARGS__)

/* clang-format off */
#define RULE(id, condition, action) \
	"      <cp:rule id=\"" id "\">\n" \
	"        <cp:conditions><rule-deactivated/>" condition "</cp:conditions>\n" \
	"        <cp:actions>" action "</cp:actions>\n" \
	"      </cp:rule>\n"
#define FORWARD "<forward-to><target>tel:+15555550199</target></forward-to>"
#define BAR "<allow>false</allow>"

const char schema_first_document[] =
	"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
	"<simservs xmlns=\"" SCHEMA_NS "\" xmlns:cp=\"" POLICY_NS "\">\n"
	"  <originating-identity-presentation active=\"true\"/>\n"
	"  <originating-identity-presentation-restriction active=\"false\">\n"
	"    <default-behaviour>presentation-not-restricted</default-behaviour>\n"
	"  </originating-identity-presentation-restriction>\n"
	"  <terminating-identity-presentation active=\"true\"/>\n"
	"  <terminating-identity-presentation-restriction active=\"false\">\n"
	"    <default-behaviour>presentation-not-restricted</default-behaviour>\n"
	"  </terminating-identity-presentation-restriction>\n"
	"  <communication-waiting active=\"false\"/>\n"
	"  <communication-diversion active=\"false\">\n"
	"    <NoReplyTimer>20</NoReplyTimer>\n"
	"    <cp:ruleset>\n"
	RULE("call-diversion-unconditional", "", FORWARD)
	RULE("call-diversion-busy", "<busy/>", FORWARD)
	RULE("call-diversion-no-reply", "<no-answer/>", FORWARD)
	RULE("call-diversion-not-reachable", "<not-reachable/>", FORWARD)
	RULE("call-diversion-not-logged-in", "<not-registered/>", FORWARD)
	"    </cp:ruleset>\n"
	"  </communication-diversion>\n"
	"  <incoming-communication-barring active=\"false\">\n"
	"    <cp:ruleset>\n"
	RULE("barring-all-incoming", "", BAR)
	RULE("barring-incoming-roaming", "<roaming/>", BAR)
	"    </cp:ruleset>\n"
	"  </incoming-communication-barring>\n"
	"  <outgoing-communication-barring active=\"false\">\n"
	"    <cp:ruleset>\n"
	RULE("barring-all-outgoing", "", BAR)
	RULE("barring-international", "<international/>", BAR)
	RULE("barring-international-exhc", "<international-exHC/>", BAR)
	"    </cp:ruleset>\n"
	"  </outgoing-communication-barring>\n"
	"</simservs>\n";
/* clang-format on */

static bool is_boolean(struct str text)
{
	return str_is(text, "true") || str_is(text, "false") || str_is(text, "1") ||
	       str_is(text, "0");
}

static bool is_reveal(struct str text)
{
	return is_boolean(text) || str_is(text, "not-reveal-GRUU");
}

static bool is_behaviour(struct str text)
{
	return !text.len || str_is(text, "presentation-restricted") ||
	       str_is(text, "presentation-not-restricted");
}

static bool is_timer(struct str text)
{
	uint64_t seconds;

	return str_to_number(text, 180, &seconds) && seconds >= 5;
}

struct value_type {
	bool (*accepts)(struct str text);
	const char *expected;
};

static const struct value_type boolean = { is_boolean, "true or false" };
static const struct value_type reveal = { is_reveal, "true, false or not-reveal-GRUU" };
static const struct value_type timer = { is_timer, "from 5 to 180" };
static const struct value_type behaviour = {
	is_behaviour,
	"presentation-restricted or presentation-not-restricted",
};

/* TS 24.604 4.9.2, TS 24.607 4.10.2, TS 24.608 4.9.2, TS 24.611 4.9.2 and RFC 4745 13 */
static const struct element {
	const char *ns, *name;
	unsigned place; /* in its parent's sequence, where it stands once at most; 0 for any */
	const struct value_type *type;
	const char *required_child;
} elements[] = {
	{ SCHEMA_NS, "default-behaviour", 1, &behaviour },
	{ SCHEMA_NS, "NoReplyTimer", 1, &timer },
	{ POLICY_NS, "ruleset", 2 },
	{ POLICY_NS, "conditions", 1 },
	{ POLICY_NS, "actions", 2 },
	{ POLICY_NS, "transformations", 3 },
	{ SCHEMA_NS, "allow", 0, &boolean },
	{ SCHEMA_NS, "forward-to", 0, NULL, "target" },
	{ SCHEMA_NS, "target", 1 },
	{ SCHEMA_NS, "notify-caller", 2, &boolean },
	{ SCHEMA_NS, "reveal-identity-to-caller", 3, &reveal },
	{ SCHEMA_NS, "reveal-served-user-identity-to-caller", 4, &reveal },
	{ SCHEMA_NS, "notify-served-user", 5, &boolean },
	{ SCHEMA_NS, "notify-served-user-on-outbound-call", 6, &boolean },
	{ SCHEMA_NS, "reveal-identity-to-target", 7, &reveal },
};

static const struct element *element_of(const xmlNode *node)
{
	static const struct element unknown;

	for (size_t i = 0; i < COUNT_OF(elements); i++)
		if (xml_is(node, elements[i].ns, elements[i].name))
			return &elements[i];
	return &unknown;
}

/* The parser leaves an undeclared prefix in the name. */
static bool check_prefixes(const xmlNode *node, struct web_response *res)
{
	const xmlChar *name = node->name;

	for (const xmlAttr *a = node->properties; a && !xmlStrchr(name, ':'); a = a->next)
		name = a->name;
	return !xmlStrchr(name, ':') ||
	       markup_conflict(res, "not-well-formed", "the prefix of %s is not declared", name);
}

static bool check_content(xmlNode *node, struct web_response *res)
{
	const struct element *element = element_of(node);

	if (element->required_child && !xml_child(node, element->ns, element->required_child))
		return invalid(res, "%s needs a %s", element->name, element->required_child);
	if (!element->type)
		return true;
	char *text = xml_text(node);
	bool accepted = element->type->accepts(str_from(text));

	free(text);
	return accepted || invalid(res, "%s must be %s", element->name, element->type->expected);
}

static bool check_children(xmlNode *node, struct web_response *res)
{
	const struct element *last = NULL;

	for (xmlNode *c = xmlFirstElementChild(node); c; c = xmlNextElementSibling(c)) {
		const struct element *element = element_of(c);

		if (xml_is(node, POLICY_NS, "ruleset") && !xml_is(c, POLICY_NS, "rule"))
			return invalid(res, "a ruleset holds only the rules of " POLICY_NS);
		if (!element->place)
			continue;
		if (last && element->place <= last->place)
			return invalid(res, "%s cannot follow %s", element->name, last->name);
		last = element;
	}
	return true;
}

static bool check_service(const xmlNode *node, struct web_response *res)
{
	struct str active = xml_attribute(node, "active");

	return !xml_is(node->parent, SCHEMA_NS, "simservs") || !active.p ||
	       is_boolean(str_trim(active)) ||
	       invalid(res, "active must be true or false in %s", node->name);
}

/* A rule's id is an xs:ID, so it is unique in the whole document. */
static bool check_rule(xmlNode *node, xmlHashTable *ids, struct web_response *res)
{
	if (!xml_is(node, POLICY_NS, "rule"))
		return true;
	xmlChar *id = xmlGetNoNsProp(node, BAD_CAST "id");
	bool ok = id && xmlValidateNCName(id, 0) == 0;

	if (!ok)
		invalid(res, "a rule needs an id that is an XML name");
	else if (xmlHashAddEntry(ids, id, node) != 0)
		ok = markup_not_unique(res, node, "id");
	xmlFree(id);
	return ok;
}

bool schema_check(xmlDoc *doc, struct web_response *res)
{
	xmlNode *root = xmlDocGetRootElement(doc);

	if (!xml_is(root, SCHEMA_NS, "simservs"))
		return invalid(res, "the root must be simservs in " SCHEMA_NS);
	xmlHashTable *ids = xmlHashCreate(0);
	bool ok = ids || web_fail(res);

	for (xmlNode *node = root; ok && node; node = markup_following(node, root))
		ok = check_prefixes(node, res) && check_service(node, res) &&
		     check_content(node, res) && check_children(node, res) &&
		     check_rule(node, ids, res);
	xmlHashFree(ids, NULL);
	return ok;
}
