#include "gba/http_route.h"

#include <net/if.h>
#include <stdlib.h>

#include "common/clock.h"
#include "gba/http_options.h"
#include "net/dns.h"

static imsue_status take_resolve(struct http_route *route, const struct imsue_http_config *config,
				 imsue_error *err)
{
	for (size_t i = 0; i < config->resolve_count; i++) {
		const char *entry = config->resolve[i];

		/* libcurl would find a wrong entry only at the first request, or pass over it. */
		if (!addr_is_resolve_entry(str_from(entry)))
			return error_set(err, IMSUE_E_CONFIG,
					 "for example bsf.example.org:80:192.0.2.1",
					 "--resolve expects HOST:PORT:ADDR, not \"%s\"", entry);
		if (!http_list_add(&route->resolve, entry))
			return error_nomem(err);
	}
	return IMSUE_OK;
}

/* TLS to the proxy itself would hide whose cipher suite libcurl reports. */
static imsue_status take_proxy(struct http_route *route, const char *text, imsue_error *err)
{
	imsue_status st = url_parse(&route->proxy, text, "--proxy", err);

	if (st != IMSUE_OK)
		return st;
	if (url_is_https(&route->proxy) || strcmp(url_path(&route->proxy), "/") != 0)
		return error_set(err, IMSUE_E_CONFIG,
				 "https to the server passes through such a proxy",
				 "--proxy expects http://HOST[:PORT]");
	route->first_hop = &route->proxy;
	return IMSUE_OK;
}

static bool has_address(const struct http_route *route)
{
	const struct url *url = route->first_hop;
	struct imsue_addr numeric;

	for (const struct curl_slist *entry = route->resolve; entry; entry = entry->next) {
		struct str rest = str_from(entry->data), host = str_cut(&rest, ':');
		uint64_t port;

		if ((str_is(host, "*") || str_is_nocase(host, url->host)) &&
		    str_to_number(str_cut(&rest, ':'), UINT16_MAX, &port) && port == url->port)
			return true;
	}
	return addr_parse(&numeric, str_from(url->host), 0);
}

/* False without memory. */
static bool plan_look_up(struct http_route *route, const struct imsue_http_config *config)
{
	bool by_device = config->interface && if_nametoindex(config->interface);

	if (!config->dns || has_address(route))
		return true;
	route->interrupted = config->interrupted;
	route->dns = strdup(config->dns);
	route->device = by_device ? strdup(config->interface) : NULL;
	return route->dns && (route->device || !by_device);
}

imsue_status http_route_init(struct http_route *route, CURL *easy, const struct url *server,
			     const struct imsue_http_config *config, imsue_error *err)
{
	imsue_status st = take_resolve(route, config, err);

	route->first_hop = server;
	if (st == IMSUE_OK && config->proxy)
		st = take_proxy(route, config->proxy, err);
	if (st != IMSUE_OK)
		return st;
	curl_easy_setopt(easy, CURLOPT_RESOLVE, route->resolve);
	curl_easy_setopt(easy, CURLOPT_PROXYPORT, (long)route->proxy.port);
	curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
	/* Even empty, these two keep the environment's variables out. */
	if (curl_easy_setopt(easy, CURLOPT_PROXY, route->proxy.text) ||
	    curl_easy_setopt(easy, CURLOPT_NOPROXY, "") || !plan_look_up(route, config))
		return error_nomem(err);
	return IMSUE_OK;
}

void http_route_free(struct http_route *route)
{
	curl_slist_free_all(route->resolve);
	free(route->dns);
	free(route->device);
}

/* False without memory. */
static bool add_addresses(struct http_route *route, const struct dns_answer *answer)
{
	struct buf entry = { 0 };
	bool added;

	buf_printf(&entry, "%s:%u", route->first_hop->host, route->first_hop->port);
	for (size_t i = 0; i < answer->count; i++) {
		buf_text(&entry, i ? "," : ":");
		addr_put(&entry, &answer->at[i].addr);
	}
	added = !entry.failed && http_list_add(&route->resolve, entry.p);
	buf_free(&entry);
	return added;
}

/* libcurl can choose its DNS servers only if it is built on c-ares, which distributions' are not.
 */
imsue_status http_route_find(struct http_route *route, CURL *easy, uint64_t deadline,
			     imsue_error *err)
{
	uint64_t now = clock_monotonic_ms();
	struct dns dns = { { route->dns, route->device, deadline > now ? deadline - now : 1,
			     route->interrupted } };
	struct dns_answer answer;
	imsue_status st;

	if (!route->dns)
		return IMSUE_OK;
	st = dns_addresses(&dns, route->first_hop->host, 0, &answer, err);
	dns_close(&dns);
	if (st != IMSUE_OK)
		return st;
	if (!add_addresses(route, &answer))
		return error_nomem(err);
	curl_easy_setopt(easy, CURLOPT_RESOLVE, route->resolve);
	free(route->dns);
	route->dns = NULL;
	return IMSUE_OK;
}
