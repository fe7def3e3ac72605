/* XML from outside: no network, no DTD and so no entities, bounded size and depth. */
#ifndef COMMON_XML_H
#define COMMON_XML_H

#include <libxml/tree.h>

#include "common/error.h"
#include "common/str.h"

#define XML_SIZE_MAX (1024 * 1024)
#define XML_DEPTH_MAX 64
#define XML_ATTRIBUTES_MAX 256 /* of one element, with the namespaces in its scope */

/*
 * `what` names the document in the error, which is IMSUE_E_PROTOCOL and gives line and cause, or
 * IMSUE_E_NOMEM. An undeclared prefix is no error: its element has no namespace, and the colon
 * stays in its name.
 */
imsue_status xml_parse(xmlDoc **out, struct str text, const char *what, imsue_error *err);

/* Elements are known by namespace and local name, never by prefix. node may be NULL. */
bool xml_is(const xmlNode *node, const char *ns, const char *name);

/* The first such child, and the next such sibling; NULL for none, or for a NULL argument. */
xmlNode *xml_child(const xmlNode *parent, const char *ns, const char *name);
xmlNode *xml_next(const xmlNode *node, const char *ns, const char *name);

/* An attribute without a namespace, borrowed from the document. Absent: p is NULL. */
struct str xml_attribute(const xmlNode *node, const char *name);

/* An element's text, trimmed, for free(). NULL for a NULL node or without memory. */
char *xml_text(const xmlNode *node);

#endif
