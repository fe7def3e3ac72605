/* The requests under the public calls, for code that handles some refusals itself. */
#ifndef XCAP_CLIENT_H
#define XCAP_CLIENT_H

#include <imsue/xcap.h>

#include "common/str.h"

struct xcap_request {
	const char *method;
	const char *selector;
	struct str body; /* present for PUT alone */
	const char *if_match;
	bool create_only;
	uint64_t deadline; /* from xcap_deadline() */
};

uint64_t xcap_deadline(const imsue_xcap *xcap);
const struct imsue_listener *xcap_listener(const imsue_xcap *xcap);
const struct imsue_identity *xcap_card(const imsue_xcap *xcap); /* NULL without GBA */

/* Any status but 401 is a success, which imsue_xcap_response() then shows. */
imsue_status xcap_send(imsue_xcap *xcap, const struct xcap_request *request, imsue_error *err);

/* A GET of the document. After a 404 it tries the fallback XUI, once, and stays with it on a 2xx.
 */
imsue_status xcap_get_document(imsue_xcap *xcap, uint64_t deadline, imsue_error *err);

/* After a 404 for the document: warns, with the URLs that were tried. */
void xcap_warn_of_no_document(const imsue_xcap *xcap);

/* Words the answer to that request as IMSUE_E_REFUSED, unless it is a 2xx. */
imsue_status xcap_check(const imsue_xcap *xcap, const struct xcap_request *request,
			imsue_error *err);

#endif
