#include "ue/reg/auth.h"

#include <stdlib.h>

#include "common/codec.h"
#include "ue/reg/state.h"

enum kept_param {
	KEPT_REALM, /* absent if it is the home domain */
	KEPT_NONCE,
	KEPT_ALGORITHM,
	KEPT_OPAQUE,
	KEPT_PARAMS,
};

#define ABSENT UINT16_MAX /* longer than anything in a message */

/* What the credentials repeat of a challenge. */
struct kept_challenge {
	const char *qop; /* the UE's choice; NULL for none */
	uint16_t lens[KEPT_PARAMS];
	bool stale;
	char text[];
};

static struct kept_challenge *keep_challenge(const struct digest *d, const char *domain)
{
	const struct str params[KEPT_PARAMS] = {
		str_is(d->realm, domain) ? (struct str){ 0 } : d->realm,
		d->nonce,
		d->algorithm,
		d->opaque,
	};
	size_t size = offsetof(struct kept_challenge, text);

	for (size_t i = 0; i < KEPT_PARAMS; i++)
		size += params[i].len;

	struct kept_challenge *kept = malloc(MAX(size, sizeof(*kept)));

	if (!kept)
		return NULL;
	kept->qop = digest_choose_qop(d->qop, "auth").p;
	kept->stale = str_is_nocase(d->stale, "true");

	char *room = kept->text;

	for (size_t i = 0; i < KEPT_PARAMS; i++) {
		kept->lens[i] = params[i].p ? params[i].len : ABSENT;
		if (params[i].p)
			room = mempcpy(room, params[i].p, params[i].len);
	}
	return kept;
}

static void recall_challenge(const struct kept_challenge *kept, struct digest *d)
{
	struct str *params[KEPT_PARAMS] = { &d->realm, &d->nonce, &d->algorithm, &d->opaque };
	const char *text = kept->text;

	for (size_t i = 0; i < KEPT_PARAMS; i++) {
		if (kept->lens[i] != ABSENT) {
			*params[i] = str_bytes(text, kept->lens[i]);
			text += kept->lens[i];
		}
	}
}

struct aka_challenge auth_aka_challenge(const struct ue *ue)
{
	struct aka_challenge aka = { 0 };
	struct digest kept = { 0 };

	recall_challenge(ue->reg->auth.challenge, &kept);
	(void)digest_aka_challenge(kept.nonce, &aka); /* it was checked when it came */
	return aka;
}

void auth_reset(struct ue *ue)
{
	free(ue->reg->auth.challenge);
	free(ue->reg->auth.auts);
	crypto_wipe(&ue->reg->auth, sizeof(ue->reg->auth));
}

/* A 401 may offer several algorithms, the preferred one first (RFC 8760 2.4). */
static imsue_status find_challenge(bool aka, const struct sip_msg *response,
				   struct digest *challenge, imsue_error *err)
{
	struct sip_cursor lines = { response, "WWW-Authenticate" };
	struct digest refused = { 0 };

	for (struct str rest; sip_next_line(&lines, &rest);) {
		while (digest_next(&rest, challenge)) {
			if (digest_can_answer(challenge, aka))
				return IMSUE_OK;
			refused = *challenge;
		}
	}
	if (!refused.nonce.p)
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "the 401 has no Digest challenge");
	return error_set(err, IMSUE_E_PROTOCOL,
			 aka ? "set the subscriber's scheme in the HSS and S-CSCF to "
			       "Digest-AKAv1-MD5, or log in with --sip-password"
			     : "if the network wants AKA, give a card in place of --sip-password",
			 "the 401 has no %s challenge that the UE supports (algorithm %.*s%s%.*s)",
			 aka ? "AKA" : "password",
			 STR_ARG(refused.algorithm.len ? refused.algorithm : str_from("MD5")),
			 refused.qop.len ? ", qop " : "", STR_ARG(refused.qop));
}

imsue_status auth_read_challenge(struct ue *ue, const struct sip_msg *response, imsue_error *err)
{
	struct auth *auth = &ue->reg->auth;
	bool for_card = ue->settings->authentication == AUTHENTICATION_AKA;
	struct aka_challenge aka;
	struct digest challenge;
	imsue_status st = find_challenge(for_card, response, &challenge, err);

	if (st != IMSUE_OK)
		return st;
	if (challenge.damaged)
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "a parameter of the 401's challenge is badly quoted");
	if (for_card && !digest_aka_challenge(challenge.nonce, &aka))
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "the 401's nonce is not base64 of a 16-byte RAND and a 16-byte "
				 "AUTN (RFC 3310 3.2)");
	if (challenge.ck.p || challenge.ik.p)
		event_warning(ue->listener, "the network sent its keys in the 401: the P-CSCF must "
					    "remove ck and ik (TS 24.229 5.2.2.2)");
	auth_reset(ue);
	auth->challenge = keep_challenge(&challenge, ue->identity->domain);
	if (!auth->challenge)
		return error_nomem(err);
	auth->stage = AUTH_FOR_CARD;
	return IMSUE_OK;
}

/* The credentials but for their response. Their texts live in this struct and in ue->reg->auth. */
struct credentials {
	struct digest digest;
	struct buf username;
	char storage[128];
	char nc[HEX_SIZE(4)];
};

static void credentials_init(struct credentials *c, const struct ue *ue, struct str uri)
{
	const struct auth *auth = &ue->reg->auth;
	const struct kept_challenge *challenge = auth->challenge;
	uint8_t nc[4];

	c->username = BUF_OVER(c->storage);
	digest_escape(&c->username, str_from(ue->identity->impi));
	c->digest = (struct digest){
		.username = buf_view(&c->username),
		.realm = str_from(ue->identity->domain),
		.nonce = str_from(""),
		.uri = uri,
		.response = str_from(""),
	};
	if (!challenge)
		return;
	recall_challenge(challenge, &c->digest);
	c->digest.auts = str_from(auth->auts);
	if (challenge->qop && auth->stage != AUTH_BAD_MAC) {
		be_store(nc, sizeof(nc), auth->nc);
		c->digest.qop = str_from(challenge->qop);
		c->digest.nc = str_from(hex_encode(c->nc, nc, sizeof(nc)));
		c->digest.cnonce = str_from(auth->cnonce);
	}
}

imsue_status auth_use_result(struct ue *ue, const struct imsue_aka_result *aka, imsue_error *err)
{
	struct auth *auth = &ue->reg->auth;
	char auts[BASE64_SIZE(sizeof(aka->auts))];
	struct credentials c;

	if (aka->outcome == IMSUE_AKA_MAC_FAILURE) {
		auth->stage = AUTH_BAD_MAC;
		return IMSUE_OK;
	}
	auth->stage = aka->outcome == IMSUE_AKA_OK ? AUTH_ACCEPTED : AUTH_STALE;
	if (auth->stage == AUTH_STALE) {
		auth->auts = str_dup(str_from(base64_encode(auts, aka->auts, aka->auts_len)));
		if (!auth->auts)
			return error_nomem(err);
	}
	credentials_init(&c, ue, (struct str){ 0 });

	bool hashed = digest_aka_ha1(&c.digest, aka, auth->ha1);

	buf_free(&c.username);
	return hashed ? IMSUE_OK : crypto_error(err);
}

/* A 401 to credentials is their refusal, unless it only calls the nonce stale (RFC 7616 3.3). */
imsue_status auth_use_password(struct ue *ue, bool answered, imsue_error *err)
{
	struct auth *auth = &ue->reg->auth;
	struct credentials c;

	if (answered && !auth->challenge->stale)
		return error_set(err, IMSUE_E_REFUSED, "check --impi and --sip-password",
				 "the registrar refuses the password of %s", ue->identity->impi);
	credentials_init(&c, ue, (struct str){ 0 });
	free(ue->realm);
	ue->realm = str_dup(c.digest.realm);
	auth->stage = AUTH_ACCEPTED;

	bool hashed = digest_ha1(&c.digest, str_from(ue->settings->password), auth->ha1);

	buf_free(&c.username);
	if (!ue->realm)
		return error_nomem(err);
	return hashed ? IMSUE_OK : crypto_error(err);
}

/*
 * A refresh uses the last nonce again with the next nc (TS 34.229-1 A.1.1), which registrars with
 * replay protection demand. Without qop, that is the very response of TS 24.229 5.1.1.4.2.
 */
void auth_put_header(struct ue *ue, struct buf *b, struct str uri)
{
	struct auth *auth = &ue->reg->auth;
	bool answers = auth->stage == AUTH_ACCEPTED || auth->stage == AUTH_STALE;
	char response[DIGEST_HEX_SIZE] = "";
	struct credentials c;

	if (answers) {
		auth->nc++;
		ue_token(ue, auth->cnonce, sizeof(auth->cnonce));
	}
	credentials_init(&c, ue, uri);
	if (answers && !digest_response(&c.digest, auth->ha1, "REGISTER", str_from(""), response))
		b->failed = true;
	c.digest.response = str_from(response);
	buf_text(b, "Authorization: ");
	digest_put_credentials(b, &c.digest);
	buf_text(b, "\r\n");
	buf_free(&c.username);
}

imsue_status auth_check_info(struct ue *ue, const struct sip_msg *ok, struct str uri,
			     imsue_error *err)
{
	static const char fault[] = "the rspauth in the 200 to REGISTER is wrong";
	char expected[DIGEST_HEX_SIZE];
	struct credentials c;
	struct digest info;

	digest_parse_params(sip_header(ok, "Authentication-Info"), &info);
	if (!info.rspauth.len || ue->reg->auth.stage != AUTH_ACCEPTED)
		return IMSUE_OK;
	credentials_init(&c, ue, uri);

	bool right = digest_response(&c.digest, ue->reg->auth.ha1, "", ok->body, expected) &&
		     digest_matches(info.rspauth, expected);

	buf_free(&c.username);
	if (right)
		return IMSUE_OK;
	if (!ue->settings->rspauth_warn)
		return error_set(err, IMSUE_E_RSPAUTH, "--rspauth warn goes on with a warning",
				 "%s", fault);
	event_warning(ue->listener, "%s", fault);
	return IMSUE_OK;
}
