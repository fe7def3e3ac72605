#include "gba/realm.h"

#include "common/addr.h"

#define GBA_FAMILY "3GPP-bootstrapping"

struct str realm_server(struct str realm)
{
	str_cut(&realm, '@');
	return realm;
}

static struct str host_of(struct str server)
{
	struct str host;
	uint16_t port;

	return addr_split(server, &host, &port) ? host : server;
}

struct str realm_host(struct str realm)
{
	return host_of(realm_server(realm));
}

static struct str without_final_dot(struct str name)
{
	name.len -= name.len > 0 && name.p[name.len - 1] == '.';
	return name;
}

/* A port, if the realm has one, must be the URL's. An address may be spelt in any way. */
static bool names_url(struct str server, const struct url *url)
{
	struct str host, own = host_of(str_from(url->host));
	struct imsue_addr addr, own_addr;
	uint16_t port;

	if (!addr_split(server, &host, &port) || (port && port != url->port))
		return false;
	if (addr_parse(&addr, host, 0) && addr_parse(&own_addr, own, 0))
		return addr_same_host(&addr, &own_addr);
	return str_equal_nocase(without_final_dot(host), without_final_dot(own));
}

static enum realm_fit fit_of(const struct realm_client *client, struct str realm)
{
	if (!str_starts_nocase(realm, GBA_FAMILY))
		return client->has_password ? REALM_PASSWORD : REALM_NO_PASSWORD;
	if (client->runs_gba_u && str_starts_nocase(realm, GBA_FAMILY "-uicc@") &&
	    names_url(realm_server(realm), client->url))
		return REALM_UICC;
	if (!str_starts_nocase(realm, REALM_PREFIX))
		return REALM_OTHER_GBA;
	if (names_url(realm_server(realm), client->url))
		return REALM_SERVER;
	if (client->home_domain && str_is_nocase(realm_server(realm), client->home_domain))
		return REALM_HOME_DOMAIN;
	return REALM_FOREIGN;
}

/* Semicolons separate realms only where GBA is among them: a plain realm is any text. */
static struct str next_realm(struct str *rest)
{
	struct str whole = *rest;

	for (struct str list = whole; list.len > 0;) {
		if (str_starts_nocase(str_trim(str_cut(&list, ';')), GBA_FAMILY))
			return str_trim(str_cut(rest, ';'));
	}
	rest->len = 0;
	return whole;
}

enum realm_fit realm_choose(const struct realm_client *client, const struct http_response *response,
			    struct digest *chosen)
{
	struct auth_challenges walk = { .head = buf_view(&response->head) };
	enum realm_fit best = REALM_NONE;
	struct digest offer;

	*chosen = (struct digest){ 0 };
	while (auth_next_challenge(&walk, &offer)) {
		const struct digest_algorithm *algorithm = digest_algorithm(offer.algorithm);
		struct str realms = offer.realm;

		if (!algorithm || algorithm->aka_version > 0 || !offer.nonce.p || !realms.p)
			continue;
		do {
			offer.realm = next_realm(&realms);
			if (fit_of(client, offer.realm) > best) {
				*chosen = offer;
				best = fit_of(client, offer.realm);
			}
		} while (realms.len > 0);
	}
	return best;
}

imsue_status realm_check(const struct realm_client *client, enum realm_fit fit, struct str realm,
			 const struct http_peer *peer, imsue_error *err)
{
	switch (fit) {
	case REALM_NONE:
		return error_set(err, IMSUE_E_REFUSED, "-v shows what it offers",
				 "%s sent 401 without a usable Digest challenge", peer->title);
	case REALM_OTHER_GBA:
		return error_set(err, IMSUE_E_REFUSED,
				 "a client outside the card needs the realm " REALM_PREFIX
				 "<name>; "
				 "if the server means GBA_U by -uicc, try --gba u",
				 "%s asks for another kind of GBA: its realm is \"%.*s\"",
				 peer->title, STR_ARG(realm));
	case REALM_NO_PASSWORD:
		return error_set(
			err, IMSUE_E_REFUSED,
			"give --xcap-password, and --xcap-user if the user is not the XUI",
			"%s does not offer GBA: it wants a password for the realm \"%.*s\"",
			peer->title, STR_ARG(realm));
	case REALM_FOREIGN: /* it must not collect answers that are meant for another */
		error_fill(err, IMSUE_E_REALM, NULL, "%s at %s asks for the key of \"%.*s\"",
			   peer->title, client->url->host, STR_ARG(realm_server(realm)));
		error_hint(err,
			   "if that is its name, put it in %s and give its address with --resolve; "
			   "--proxy reaches it through another port",
			   peer->option);
		return IMSUE_E_REALM;
	default:
		return IMSUE_OK;
	}
}
