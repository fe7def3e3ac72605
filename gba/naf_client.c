#include "gba/naf_client.h"

#include <stdlib.h>

#include "common/event.h"
#include "gba/gba.h"
#include "gba/realm.h"

#define STALE_NONCES_MAX 2

struct naf_client {
	struct naf_client_config config;
	struct realm_client realm;
	char *user, *password;
	bool password_is_key; /* a Ks_NAF from elsewhere, with its B-TID as the user */

	struct auth auth;    /* kept, to spare later requests their 401 */
	bool by_session;     /* auth comes from the GBA session, not from the password */
	char naf[HOST_SIZE]; /* the FQDN and the cipher suite in the key's NAF_Id */
	uint16_t tls_suite;
	struct imsue_naf_key key; /* kept, since a GBA_U card may lose the Ks behind it */
	bool second_name;	  /* of the two that the realm allows */
	bool warned_of_realm;
};

/* What one request has tried so far. */
struct tries {
	bool answered; /* a challenge to this very request */
	bool bootstrapped;
	bool other_name; /* in NAF_Id, with the session in hand */
	unsigned stale_nonces;
};

static bool is_naf_key(const char *password)
{
	uint8_t key[GBA_KEY_LEN];
	size_t len;
	bool is_key =
		base64_decode(str_from(password), key, sizeof(key), &len) && len == sizeof(key);

	crypto_wipe(key, sizeof(key));
	return is_key;
}

imsue_status naf_client_new(struct naf_client **out, const struct naf_client_config *config,
			    imsue_error *err)
{
	struct naf_client *client = calloc(1, sizeof(*client));

	*out = NULL;
	if (!client)
		return error_nomem(err);
	client->config = *config;
	client->config.user = client->config.password = NULL;
	client->realm.url = config->url;
	if (config->gba) {
		client->realm.home_domain = gba_identity(config->gba)->domain;
		client->realm.runs_gba_u = gba_runs_on_card(config->gba);
		client->config.rspauth_warn |= gba_forgives_rspauth(config->gba);
	}
	if (config->password) {
		client->realm.has_password = true;
		client->password_is_key = is_naf_key(config->password);
		client->user = strdup(config->user);
		client->password = strdup(config->password);
		if (!client->user || !client->password) {
			naf_client_free(client);
			return error_nomem(err);
		}
	}
	*out = client;
	return IMSUE_OK;
}

void naf_client_free(struct naf_client *client)
{
	if (!client)
		return;
	auth_clear(&client->auth);
	if (client->password)
		crypto_wipe(client->password, strlen(client->password));
	free(client->password);
	free(client->user);
	crypto_wipe(&client->key, sizeof(client->key));
	free(client);
}

static imsue_status log_in_as(struct naf_client *client, const struct digest *challenge,
			      const char *user, const char *password, imsue_error *err)
{
	imsue_status st = auth_accept(&client->auth, challenge, user, err);

	if (st == IMSUE_OK &&
	    !digest_ha1(&client->auth.digest, str_from(password), client->auth.ha1))
		return crypto_error(err);
	return st;
}

/* Prepares credentials for the challenge, from the password or from the key in hand. */
static imsue_status log_in(struct naf_client *client, const struct digest *challenge,
			   imsue_error *err)
{
	if (!client->by_session)
		return log_in_as(client, challenge, client->user, client->password, err);
	return log_in_as(client, challenge, imsue_gba_session(client->config.gba)->btid,
			 client->key.password, err);
}

/* Finds a session to answer with. `refused` says that the NAF will not take the one in hand. */
static imsue_status find_session(struct naf_client *client, struct tries *tries, bool refused,
				 uint64_t deadline, imsue_error *err)
{
	imsue_gba *gba = client->config.gba;
	const char *title = client->config.peer->title;

	if (tries->bootstrapped && refused)
		return error_set(
			err, IMSUE_E_REFUSED,
			"check that it can reach the same BSF, and that it knows itself by "
			"this name",
			"%s refuses the new B-TID %s with the key for %s", title,
			imsue_gba_session(gba)->btid, client->naf);
	if (tries->bootstrapped)
		return IMSUE_OK;
	if (refused) { /* TS 24.109 5.2.5 */
		event_note(client->config.listener,
			   "%s refuses the GBA session: bootstrapping anew", title);
	} else {
		imsue_status st = gba_resume(gba, err);

		if (st != IMSUE_OK || gba_is_live(gba))
			return st;
	}
	tries->bootstrapped = true;
	tries->other_name = false;
	return gba_renew(gba, deadline, err);
}

/*
 * No spec says which name enters NAF_Id if the realm has a port, or the home domain, and clients
 * differ. The key depends on letter case, so the server's own spelling wins.
 */
static struct str name_for_key(const struct naf_client *client, enum realm_fit fit,
			       struct str realm, bool second)
{
	if (second)
		return realm_server(realm);
	return fit == REALM_HOME_DOMAIN ? str_from(client->config.url->host) : realm_host(realm);
}

static void warn_of_realm(struct naf_client *client, enum realm_fit fit)
{
	const struct naf_client_config *config = &client->config;

	client->warned_of_realm = fit != REALM_SERVER;
	if (fit == REALM_HOME_DOMAIN) /* as TS 34.229-1 C.29.1 has it */
		event_warning(config->listener,
			      "the realm of %s names the home domain, not the server: "
			      "using the key for %s",
			      config->peer->title, config->url->host);
	else if (fit == REALM_UICC)
		event_warning(config->listener,
			      "the realm of %s asks for the key that stays on the card: "
			      "trying Ks_ext_NAF, which the card gives out",
			      config->peer->title);
}

/* Chooses the session, and the name in NAF_Id, for a bootstrapping realm. */
static imsue_status choose_key(struct naf_client *client, struct tries *tries, enum realm_fit fit,
			       struct str realm, bool refused, uint64_t deadline, imsue_error *err)
{
	const char *title = client->config.peer->title;
	struct str other = name_for_key(client, fit, realm, !client->second_name);
	imsue_status st = IMSUE_OK;

	if (!client->config.gba)
		return error_set(err, IMSUE_E_REFUSED,
				 "give a card, or a B-TID and its Ks_NAF as --xcap-user and "
				 "--xcap-password",
				 "%s takes no plain password: it asks for GBA", title);
	if (!client->warned_of_realm)
		warn_of_realm(client, fit);
	if (refused && !tries->other_name && !str_is(other, client->naf)) {
		tries->other_name = true;
		client->second_name = !client->second_name;
		event_note(client->config.listener,
			   "%s refuses the key for %s: trying that for %.*s", title, client->naf,
			   STR_ARG(other));
	} else {
		if (refused && tries->other_name) /* the name was not the cause */
			client->second_name = !client->second_name;
		st = find_session(client, tries, refused, deadline, err);
	}
	str_copy(client->naf, sizeof(client->naf),
		 name_for_key(client, fit, realm, client->second_name));
	return st;
}

static imsue_status refuse_password(const struct naf_client *client, enum realm_fit fit,
				    imsue_error *err)
{
	return error_set(
		err, IMSUE_E_REFUSED,
		fit == REALM_PASSWORD
			? "check --xcap-password, and --xcap-user, which is the XUI by default"
			: "the key may have expired, or be for another name or TLS suite",
		"%s refuses the password of %s", client->config.peer->title, client->user);
}

static imsue_status take_challenge(struct naf_client *client, struct tries *tries,
				   const struct http_response *response, uint64_t deadline,
				   imsue_error *err)
{
	struct digest challenge;
	enum realm_fit fit = realm_choose(&client->realm, response, &challenge);
	bool by_session = fit != REALM_PASSWORD && !client->password_is_key;
	/* A new connection with another cipher suite needs another key, not another session. */
	bool stale = auth_is_stale(&challenge) ||
		     (by_session && response->tls_suite != client->tls_suite);
	bool refused = tries->answered && !stale;
	imsue_status st =
		realm_check(&client->realm, fit, challenge.realm, client->config.peer, err);

	if (st != IMSUE_OK)
		return st;
	if (tries->answered && stale && ++tries->stale_nonces > STALE_NONCES_MAX)
		return error_set(err, IMSUE_E_REFUSED,
				 "servers behind one address may not share their nonces",
				 "%s keeps calling its new nonces stale",
				 client->config.peer->title);
	if (by_session && url_is_https(client->config.url) && !response->tls_suite)
		return http_unknown_suite(client->config.peer, err);
	if (by_session)
		st = choose_key(client, tries, fit, challenge.realm, refused && client->by_session,
				deadline, err);
	else if (refused)
		st = refuse_password(client, fit, err);
	if (st == IMSUE_OK && by_session)
		st = gba_key_for(client->config.gba, client->naf, response->tls_suite, deadline,
				 &client->key, err);
	if (st != IMSUE_OK)
		return st;
	tries->answered = true;
	client->by_session = by_session;
	client->tls_suite = response->tls_suite;
	return log_in(client, &challenge, err);
}

/* Authentication-Info is optional on Ua. */
static imsue_status take_info(struct naf_client *client, const struct http_response *response,
			      imsue_error *err)
{
	const struct auth_policy policy = { client->config.listener, client->config.rspauth_warn };
	struct digest info = auth_info(response), next = client->auth.digest;
	imsue_status st = IMSUE_OK;

	if (info.rspauth.p)
		st = auth_verify(&client->auth, response, client->config.peer, &policy, err);
	if (st != IMSUE_OK || info.nextnonce.len == 0 || str_equal(info.nextnonce, next.nonce))
		return st;
	next.nonce = info.nextnonce;
	return log_in(client, &next, err);
}

imsue_status naf_client_exchange(struct naf_client *client, const struct http_request *request,
				 struct http_response *response, imsue_error *err)
{
	struct http *http = client->config.http;
	struct tries tries = { 0 };
	imsue_status st;

	if (client->by_session && !gba_is_live(client->config.gba))
		auth_clear(&client->auth);
	st = client->auth.kept ? auth_exchange(&client->auth, http, request, response, err)
			       : http_exchange(http, request, response, err);
	while (st == IMSUE_OK && response->status == 401) {
		st = take_challenge(client, &tries, response, request->deadline, err);
		if (st == IMSUE_OK)
			st = auth_exchange(&client->auth, http, request, response, err);
	}
	if (st == IMSUE_OK && client->auth.kept)
		st = take_info(client, response, err);
	if (st != IMSUE_OK) {
		auth_clear(&client->auth);
		if (response->status != 401)
			http_response_clear(response);
	}
	return st;
}
