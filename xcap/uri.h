/* XCAP URIs for the simservs document (RFC 4825 6, TS 24.623 6.2). */
#ifndef XCAP_URI_H
#define XCAP_URI_H

#include "common/buf.h"
#include "common/error.h"

#define NS_SIMSERVS "http://uri.etsi.org/ngn/params/xml/simservs/xcap"
#define NS_POLICY "urn:ietf:params:xml:ns:common-policy"

enum xcap_node {
	XCAP_DOCUMENT,
	XCAP_ELEMENT,
	XCAP_ATTRIBUTE,
	XCAP_NAMESPACES,
};

/* The parts of a document's path (RFC 4825 6.2). NULL gives the AUID and the name of simservs. */
struct xcap_document {
	const char *root_path, *auid, *xui, *name;
};

void xcap_uri_document(struct buf *target, const struct xcap_document *document);

/* Whether a server would take it for one segment of a path. NULL passes. */
bool xcap_uri_is_segment(const char *text);

/*
 * Adds a node selector, and the query that binds its prefixes, to the path of a document. *node
 * says what it selects. Fails with IMSUE_E_CONFIG or _NOMEM.
 */
imsue_status xcap_uri_select(struct buf *target, const char *selector, enum xcap_node *node,
			     imsue_error *err);

#endif
