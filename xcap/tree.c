#include "xcap/tree.h"

#include <libxml/xmlsave.h>
#include <stdlib.h>

#include "xcap/uri.h"

const char *tree_name(const xmlNode *node)
{
	const char *name = (const char *)node->name, *colon = strrchr(name, ':');

	return colon ? colon + 1 : name;
}

bool tree_is(const xmlNode *node, const char *name)
{
	if (node && node->type == XML_ELEMENT_NODE && !node->ns)
		return !strcmp(tree_name(node), name);
	return xml_is(node, NS_SIMSERVS, name) || xml_is(node, NS_POLICY, name);
}

static xmlNode *first_from(xmlNode *node, const char *name)
{
	while (node && !tree_is(node, name))
		node = node->next;
	return node;
}

xmlNode *tree_child(const xmlNode *parent, const char *name)
{
	return parent ? first_from(parent->children, name) : NULL;
}

xmlNode *tree_next(const xmlNode *node, const char *name)
{
	return node ? first_from(node->next, name) : NULL;
}

xmlNode *tree_walk(const xmlNode *node, const xmlNode *root)
{
	xmlNode *next = xmlFirstElementChild((xmlNode *)node);

	for (; !next && node != root; node = node->parent)
		next = xmlNextElementSibling((xmlNode *)node);
	return next;
}

enum activity tree_activity(const xmlNode *element)
{
	struct str active = xml_attribute(element, "active");

	if (!active.p)
		return ACTIVE; /* the schema's default */
	active = str_trim(active);
	if (str_is_nocase(active, "true") || str_is(active, "1"))
		return ACTIVE;
	return str_is_nocase(active, "false") || str_is(active, "0") ? INACTIVE : BROKEN;
}

static xmlNs *namespace_for(xmlNode *node, const char *ns)
{
	const char *prefix = strcmp(ns, NS_POLICY) == 0 ? "cp" : NULL;
	xmlNs *known = xmlSearchNsByHref(node->doc, node, BAD_CAST ns);

	return known ? known : xmlNewNs(node, BAD_CAST ns, BAD_CAST prefix);
}

xmlNode *tree_add(xmlNode *parent, xmlNode *next, const char *ns, const char *name)
{
	xmlNode *node = parent ? xmlNewDocNode(parent->doc, NULL, BAD_CAST name, NULL) : NULL;

	if (!node)
		return NULL;
	if (next)
		xmlAddPrevSibling(next, node);
	else
		xmlAddChild(parent, node);
	xmlSetNs(node, namespace_for(node, ns));
	return node->ns ? node : NULL;
}

xmlNode *tree_need(xmlNode *parent, xmlNode *next, const char *ns, const char *name)
{
	xmlNode *node = tree_child(parent, name);

	return node ? node : tree_add(parent, next, ns, name);
}

xmlNode *tree_need_first(xmlNode *parent, const char *ns, const char *name)
{
	return tree_need(parent, xmlFirstElementChild(parent), ns, name);
}

bool tree_set_text(xmlNode *node, const char *text)
{
	xmlNode *content = node ? xmlNewDocText(node->doc, BAD_CAST text) : NULL;

	if (!content)
		return false;
	for (xmlNode *child = node->children, *next; child; child = next) {
		next = child->next;
		if (child->type != XML_COMMENT_NODE && child->type != XML_PI_NODE) {
			xmlUnlinkNode(child);
			xmlFreeNode(child);
		}
	}
	return xmlAddChild(node, content) != NULL;
}

bool tree_text_is(const xmlNode *node, const char *word)
{
	char *text = xml_text(node);
	bool same = text && str_is_nocase(str_from(text), word);

	free(text);
	return same;
}

static int on_output(void *ctx, const char *data, int len)
{
	buf_add(ctx, data, (size_t)len);
	return len;
}

static bool serialize(struct buf *b, xmlDoc *doc, bool whole)
{
	xmlSaveCtxt *save = xmlSaveToIO(on_output, NULL, b, "UTF-8", 0);
	long written;

	if (!save)
		return false;
	written = whole ? xmlSaveDoc(save, doc) : xmlSaveTree(save, xmlDocGetRootElement(doc));
	return xmlSaveClose(save) >= 0 && written >= 0 && !b->failed;
}

bool tree_put_document(struct buf *b, xmlDoc *doc)
{
	return serialize(b, doc, true);
}

bool tree_put_element(struct buf *b, xmlNode *element)
{
	xmlDoc *draft = xmlNewDoc(BAD_CAST "1.0");
	xmlNode *copy = draft ? xmlDocCopyNode(element, draft, 1) : NULL;
	bool ok = copy != NULL;

	if (ok) {
		xmlDocSetRootElement(draft, copy);
		ok = serialize(b, draft, false);
	}
	xmlFreeDoc(draft);
	return ok;
}
