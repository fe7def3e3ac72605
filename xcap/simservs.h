/* The services in a simservs document (TS 24.623 6.3). No I/O. */
#ifndef XCAP_SIMSERVS_H
#define XCAP_SIMSERVS_H

#include "common/buf.h"
#include "common/xml.h"
#include "xcap/catalog.h"

/* Fails with IMSUE_E_PROTOCOL unless the text is a simservs document. */
imsue_status simservs_parse(xmlDoc **out, struct str text, imsue_error *err);

/* One without services. */
imsue_status simservs_new(xmlDoc **out, imsue_error *err);

imsue_status simservs_read(const xmlDoc *doc, const struct service *service,
			   struct imsue_service *state, imsue_error *err);

/* Warns of what the reading of the service's element passes over, or has to make sense of. */
void simservs_warn(const xmlDoc *doc, const struct service *service,
		   const struct imsue_listener *listener);

/* A PUT. The selector is empty for the whole document. */
struct simservs_put {
	struct buf selector, body;
	enum imsue_write grain; /* never IMSUE_WRITE_AUTO */
	bool adds_rule;
};

/*
 * Makes the change in doc, and writes the one PUT that makes it on the server, in the grain that
 * the change names. The caller frees put's buffers, also after a failure.
 */
imsue_status simservs_change(xmlDoc *doc, const struct service *service,
			     const struct imsue_service_change *change, struct simservs_put *put,
			     imsue_error *err);

#endif
