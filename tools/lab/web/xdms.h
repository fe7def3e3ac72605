/* The XCAP server (RFC 4825) for simservs documents (TS 24.623), behind its authentication. */
#ifndef TOOLS_LAB_WEB_XDMS_H
#define TOOLS_LAB_WEB_XDMS_H

#include "common/table.h"
#include "tools/lab/hss.h"
#include "tools/lab/web/message.h"

/* All zeros is a server where each subscriber still has the first document. */
struct xdms {
	struct table documents;
	struct hss *hss; /* is told what each document says, for calls; may be NULL */
	fault_set faults;
};

/* The parts of an XCAP URI, unescaped. */
struct xdms_uri {
	struct buf xui, selector, query;
	bool has_selector;
};

/* From the path and query after the root's slash. Call xdms_uri_free() also after a refusal. */
bool xdms_uri_parse(struct xdms_uri *uri, struct str path, struct web_response *res);
void xdms_uri_free(struct xdms_uri *uri);

/* All of a subscriber's public identities share one document, which `owner` names. */
void xdms_serve(struct xdms *xdms, const char *owner, const struct xdms_uri *uri,
		const struct web_request *req, struct web_response *res);

void xdms_free(struct xdms *xdms);

#endif
