/* The way to an HTTP server: through the user's proxy, and by the user's DNS servers. */
#ifndef GBA_HTTP_ROUTE_H
#define GBA_HTTP_ROUTE_H

#include <curl/curl.h>
#include <imsue/gba.h>

#include "gba/url.h"

/* It points into itself: do not copy it. */
struct http_route {
	const struct url *first_hop; /* the server, or the proxy */
	struct url proxy;
	struct curl_slist *resolve; /* which the libcurl handle borrows */
	char *dns, *device;	    /* for a look-up that is still to be made; else NULL */
	const volatile sig_atomic_t *interrupted;
};

/* route starts out as zeros, and borrows server. Free it after the handle, also if this fails. */
imsue_status http_route_init(struct http_route *route, CURL *easy, const struct url *server,
			     const struct imsue_http_config *config, imsue_error *err);
void http_route_free(struct http_route *route);

static inline bool http_route_has_proxy(const struct http_route *route)
{
	return route->first_hop == &route->proxy;
}

/* Before each transfer: looks the first hop up, once. Fails as dns_addresses() does. */
imsue_status http_route_find(struct http_route *route, CURL *easy, uint64_t deadline,
			     imsue_error *err);

#endif
