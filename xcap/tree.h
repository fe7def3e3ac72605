/* The tree of a simservs document. What adds a node gives NULL without memory or a parent. */
#ifndef XCAP_TREE_H
#define XCAP_TREE_H

#include "common/buf.h"
#include "common/xml.h"

/* Without any prefix, also one that was never declared. */
const char *tree_name(const xmlNode *node);

/*
 * As xml_is(), xml_child() and xml_next(), but servers mix up the namespaces of simservs and of
 * common policy, or leave them out. So any of these will do; an operator's own will not.
 */
bool tree_is(const xmlNode *node, const char *name);
xmlNode *tree_child(const xmlNode *parent, const char *name);
xmlNode *tree_next(const xmlNode *node, const char *name);

/* The element after this one in the order of the text, inside root. NULL at the end. */
xmlNode *tree_walk(const xmlNode *node, const xmlNode *root);

enum activity {
	INACTIVE,
	ACTIVE,
	BROKEN,
};

/* What the element's active attribute says. */
enum activity tree_activity(const xmlNode *element);

/*
 * A new child before `next`, or at the end if that is NULL. It takes the prefix that the document
 * has for its namespace, and declares one if there is none.
 */
xmlNode *tree_add(xmlNode *parent, xmlNode *next, const char *ns, const char *name);

/* The first such child, which is added before `next` if there is none. */
xmlNode *tree_need(xmlNode *parent, xmlNode *next, const char *ns, const char *name);

/* The same, for a child that the schema puts first. */
xmlNode *tree_need_first(xmlNode *parent, const char *ns, const char *name);

/* Replaces the element's content with the text, taken literally. Comments stay. node may be NULL.
 */
bool tree_set_text(xmlNode *node, const char *text);

/* Whether the element's text, trimmed, is this word. node may be NULL. */
bool tree_text_is(const xmlNode *node, const char *word);

bool tree_put_document(struct buf *b, xmlDoc *doc);

/* With all that it holds, and the declarations of the namespaces that it inherits. */
bool tree_put_element(struct buf *b, xmlNode *element);

#endif
