#include "gba/auth.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/event.h"
#include "common/field.h"

bool auth_next_challenge(struct auth_challenges *walk, struct digest *challenge)
{
	while (!digest_next(&walk->field, challenge)) {
		if (!field_next_header(&walk->head, "WWW-Authenticate", &walk->field))
			return false;
	}
	return true;
}

bool auth_is_stale(const struct digest *challenge)
{
	return str_is_nocase(challenge->stale, "true");
}

/* Moves the parameters that outlive a response into one block, for free(). */
static char *keep(struct digest *d)
{
	struct str *const params[] = { &d->username, &d->realm,	    &d->nonce,
				       &d->opaque,   &d->algorithm, &d->qop };
	size_t size = 1;
	char *block, *next;

	for (size_t i = 0; i < COUNT_OF(params); i++)
		size += params[i]->len;
	block = next = malloc(size);
	for (size_t i = 0; block && i < COUNT_OF(params); i++) {
		if (params[i]->p)
			params[i]->p = memcpy(next, params[i]->p, params[i]->len);
		next += params[i]->len;
	}
	return block;
}

imsue_status auth_accept(struct auth *auth, const struct digest *challenge, const char *username,
			 imsue_error *err)
{
	struct digest answer = {
		.realm = challenge->realm,
		.nonce = challenge->nonce,
		.opaque = challenge->opaque,
		.algorithm = challenge->algorithm,
		.qop = digest_choose_qop(challenge->qop, "auth-int"),
	};
	struct buf escaped = { 0 };
	char *kept;

	digest_escape(&escaped, str_from(username));
	answer.username = buf_view(&escaped);
	kept = escaped.failed ? NULL : keep(&answer);
	buf_free(&escaped);
	if (!kept)
		return error_nomem(err);
	auth_clear(auth);
	auth->digest = answer;
	auth->kept = kept;
	return IMSUE_OK;
}

static bool sign(struct auth *auth, const struct http_request *request, struct buf *credentials)
{
	char response[DIGEST_HEX_SIZE];
	uint8_t random[sizeof(auth->cnonce) / 2];
	struct digest *d = &auth->digest;

	auth->count++;
	d->uri = str_from(request->target);
	if (d->qop.p) {
		if (!crypto_random(random, sizeof(random)))
			return false;
		snprintf(auth->nc, sizeof(auth->nc), "%08" PRIx32, auth->count);
		d->nc = str_from(auth->nc);
		d->cnonce = str_from(hex_encode(auth->cnonce, random, sizeof(random)));
	}
	if (!digest_response(d, auth->ha1, request->method, request->body, response))
		return false;
	d->response = str_from(response);
	digest_put_credentials(credentials, d);
	d->response = (struct str){ 0 };
	return true;
}

imsue_status auth_exchange(struct auth *auth, struct http *http, const struct http_request *request,
			   struct http_response *response, imsue_error *err)
{
	struct http_request authorized = *request;
	struct buf credentials = { 0 };
	imsue_status st;

	if (!sign(auth, request, &credentials))
		return crypto_error(err);
	authorized.authorization = credentials.p;
	st = credentials.failed ? error_nomem(err)
				: http_exchange(http, &authorized, response, err);
	buf_free(&credentials);
	return st;
}

struct digest auth_info(const struct http_response *response)
{
	struct digest info = { 0 };

	digest_parse_params(http_field(response, "Authentication-Info"), &info);
	return info;
}

static imsue_status check_rspauth(const struct auth *auth, const struct http_response *response,
				  const struct http_peer *peer, imsue_error *err)
{
	struct str rspauth = auth_info(response).rspauth;
	char expected[DIGEST_HEX_SIZE];

	if (!rspauth.p)
		return error_set(err, IMSUE_E_RSPAUTH,
				 "TS 24.109 4.2 requires it; a proxy may have removed the header",
				 "%s sent no rspauth in Authentication-Info", peer->title);
	/* From what was sent, so that the response cannot talk auth-int down to auth. */
	if (!digest_response(&auth->digest, auth->ha1, "", buf_view(&response->body), expected))
		return crypto_error(err);
	if (digest_matches(rspauth, expected))
		return IMSUE_OK;
	if (auth->digest.cnonce.p && str_equal(rspauth, auth->digest.cnonce))
		return error_set(err, IMSUE_E_RSPAUTH,
				 "test systems that follow TS 34.229-1 C.29.2 do this",
				 "the rspauth of %s only repeats the cnonce, which proves nothing",
				 peer->title);
	return error_set(err, IMSUE_E_RSPAUTH,
			 "the server does not know the key, or the response was changed on its way",
			 "%s sent a wrong rspauth with its %s", peer->title, response->summary);
}

imsue_status auth_verify(const struct auth *auth, const struct http_response *response,
			 const struct http_peer *peer, const struct auth_policy *policy,
			 imsue_error *err)
{
	imsue_error fault;
	imsue_status st = check_rspauth(auth, response, peer, &fault);

	if (st == IMSUE_OK)
		return st;
	if (st == IMSUE_E_RSPAUTH && policy->rspauth_warn) {
		event_warning(policy->listener, "%s: its answer is not authenticated",
			      fault.message);
		return IMSUE_OK;
	}
	if (st == IMSUE_E_RSPAUTH)
		error_extend_hint(&fault, "; --rspauth warn goes on");
	return error_pass(err, &fault);
}

void auth_clear(struct auth *auth)
{
	free(auth->kept);
	crypto_wipe(auth, sizeof(*auth));
}
