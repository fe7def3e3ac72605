/* URIs (RFC 3261 19.1), which libosip2 reads. */
#ifndef SIP_URI_H
#define SIP_URI_H

#include <imsue/event.h>

#include "common/str.h"

/* Whether a URI has a scheme, and can stand in a request line or between angle brackets. */
bool sip_uri_is_plain(struct str uri);

/* Whether scheme, user, host and port agree (RFC 3261 19.1.4). Parameters are left out. */
bool sip_uri_equal(struct str a, struct str b);

/* The host and port of a sip: URI whose host is an IP address. *out has port 0 if it names none. */
bool sip_uri_addr(struct str uri, struct imsue_addr *out);

#endif
