/* Where a service forwards calls to. */
#ifndef XCAP_FORWARD_H
#define XCAP_FORWARD_H

#include <imsue/xcap.h>

#include "common/error.h"

/* The URI for a URI or a +NUMBER. `what` names the text in the error, IMSUE_E_CONFIG. */
imsue_status forward_to_uri(char uri[IMSUE_TARGET_SIZE], const char *text, const char *what,
			    imsue_error *err);

/* Whether the URI is what the text asks for. Servers store a +NUMBER as tel: or as sip:. */
bool forward_matches(const char *uri, const char *text);

#endif
