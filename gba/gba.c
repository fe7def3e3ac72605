#include "gba/gba.h"

#include <stdlib.h>
#include <time.h>

#include "common/config.h"
#include "common/event.h"
#include "common/state.h"
#include "gba/ub.h"
#include "uicc/card.h"

#define LOST_KEYS_MAX 3

struct imsue_gba {
	struct ub ub;
	struct session_owner owner;
	char *state_dir;
	bool force;
	struct session session;	       /* the latest, also one that is good for its TMPI alone */
	bool in_hand;		       /* its keys were made or taken up by this handle */
	bool key_may_be_gone;	       /* from the card: this is not the first use after Ub */
	struct imsue_gba_session view; /* of session */
	struct gba_outcome outcome;
};

static imsue_status set_up(imsue_gba *gba, const struct imsue_gba_config *config, imsue_error *err)
{
	const struct imsue_identity *id = imsue_card_identity(config->card);
	struct ub *ub = &gba->ub;
	imsue_status st = config->bsf ? url_parse(&ub->url, config->bsf, ub_peer.option, err)
				      : url_derive_bsf(&ub->url, id, err);

	if (st == IMSUE_OK)
		st = card_check_use(config->card, "GBA", err);
	if (st != IMSUE_OK)
		return st;
	if (config->mode == IMSUE_GBA_U && !id->gba_u)
		return error_set(err, IMSUE_E_CONFIG,
				 "try --gba me or another --app; a soft card needs --card-gba",
				 "the card's service table does not offer GBA_U");
	ub->card = config->card;
	ub->on_card = id->gba_u && config->mode != IMSUE_GBA_ME;
	ub->policy = (struct auth_policy){ config->listener, config->rspauth_warn };
	gba->owner = (struct session_owner){ id->impi, ub->url.text };
	gba->force = config->force;
	if (config->state_dir) {
		gba->state_dir = strdup(config->state_dir);
		if (!gba->state_dir)
			return error_nomem(err);
	}
	return http_new(&ub->http, &ub->url, ub->on_card ? &ub_peer_uicc : &ub_peer, config->http,
			config->listener, err);
}

imsue_status imsue_gba_new(imsue_gba **out, const struct imsue_gba_config *config, imsue_error *err)
{
	struct imsue_gba_config known;
	imsue_status st = config_copy(&known, sizeof(known), config, err);
	imsue_gba *gba;

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	if (!known.card)
		return error_set(err, IMSUE_E_CONFIG, NULL, "GBA needs a card");
	gba = calloc(1, sizeof(*gba));
	if (!gba)
		return error_nomem(err);
	st = set_up(gba, &known, err);
	if (st == IMSUE_OK)
		*out = gba;
	else
		imsue_gba_free(gba);
	return st;
}

void imsue_gba_free(imsue_gba *gba)
{
	if (!gba)
		return;
	http_free(gba->ub.http);
	free(gba->state_dir);
	crypto_wipe(gba, sizeof(*gba));
	free(gba);
}

void gba_deviate(imsue_gba *gba, struct gba_deviation deviation)
{
	gba->ub.deviation = deviation;
}

const struct imsue_identity *gba_identity(const imsue_gba *gba)
{
	return imsue_card_identity(gba->ub.card);
}

bool gba_runs_on_card(const imsue_gba *gba)
{
	return gba->ub.on_card;
}

bool gba_forgives_rspauth(const imsue_gba *gba)
{
	return gba->ub.policy.rspauth_warn;
}

static bool has_expired(const struct session *session)
{
	return session->expires <= time(NULL);
}

bool gba_is_live(const imsue_gba *gba)
{
	return gba->in_hand && !has_expired(&gba->session);
}

static void publish(imsue_gba *gba, bool reused, unsigned resyncs)
{
	gba->in_hand = true;
	gba->key_may_be_gone = reused;
	gba->view = (struct imsue_gba_session){
		.bsf = gba->owner.bsf,
		.btid = gba->session.btid,
		.lifetime = gba->session.lifetime,
		.expires = gba->session.expires,
		.mode = gba->session.on_card ? IMSUE_GBA_U : IMSUE_GBA_ME,
		.reused = reused,
		.resyncs = resyncs,
	};
}

static bool is_of_session(const struct card_gba_record *record, const struct session *session)
{
	return !memcmp(record->rand, session->master.rand, sizeof(record->rand));
}

/* A card holds one Ks, which any other terminal's bootstrap replaces. */
static imsue_status card_has_keys(const imsue_gba *gba, bool *has, imsue_error *err)
{
	struct card_gba_record record;
	imsue_status st = card_gba_load(gba->ub.card, &record, err);

	*has = st == IMSUE_OK && record.has_rand && is_of_session(&record, &gba->session);
	return st;
}

static imsue_status take_up(imsue_gba *gba, imsue_error *err)
{
	const struct imsue_listener *listener = gba->ub.policy.listener;
	const struct session *session = &gba->session;
	imsue_status st = IMSUE_OK;
	bool has_keys = true;

	if (has_expired(session)) {
		event_note(listener, "the stored GBA session expired at %s", session->lifetime);
		return IMSUE_OK;
	}
	if (session->on_card != gba->ub.on_card) {
		event_note(listener, "the stored GBA session is of the other mode");
		return IMSUE_OK;
	}
	if (session->on_card)
		st = card_has_keys(gba, &has_keys, err);
	if (has_keys) {
		publish(gba, true, 0);
		event_note(listener, "reusing the stored GBA session, valid until %s",
			   session->lifetime);
	} else if (st == IMSUE_OK) {
		event_note(listener, "the card no longer holds the key of the stored GBA session");
	}
	return st;
}

imsue_status gba_resume(imsue_gba *gba, imsue_error *err)
{
	struct session stored;
	imsue_status st;

	if (gba_is_live(gba) || !gba->state_dir)
		return IMSUE_OK;
	/* Even under force: for the TMPI, and so that a file of a newer format is not replaced. */
	st = session_load(&stored, gba->state_dir, &gba->owner, err);
	if (st == IMSUE_OK && session_exists(&stored)) {
		gba->session = stored;
		gba->in_hand = false;
		if (!gba->force)
			st = take_up(gba, err);
	}
	crypto_wipe(&stored, sizeof(stored));
	return st;
}

static imsue_status store(const imsue_gba *gba, imsue_error *err)
{
	return gba->state_dir ? session_store(&gba->session, gba->state_dir, &gba->owner, err)
			      : IMSUE_OK;
}

/* A TMPI that the BSF refuses is deleted, and the IMPI takes its place (TS 33.220 4.5.2). */
static imsue_status run_ub(imsue_gba *gba, uint64_t deadline, struct ub_result *result,
			   imsue_error *err)
{
	char *tmpi = gba->session.tmpi;
	imsue_status st;

	if (tmpi[0]) {
		st = ub_bootstrap(&gba->ub, tmpi, deadline, result, err);
		if (!result->refusal)
			return st;
		event_note(gba->ub.policy.listener, "the BSF refuses the TMPI: using the IMPI");
		tmpi[0] = '\0';
		st = store(gba, err);
		if (st != IMSUE_OK)
			return st;
	}
	return ub_bootstrap(&gba->ub, gba->owner.impi, deadline, result, err);
}

static imsue_status derive_key(const imsue_gba *gba, const struct gba_naf_id *naf_id,
			       uint8_t key[GBA_KEY_LEN], imsue_error *err)
{
	if (gba->session.on_card)
		return card_gba_derive(gba->ub.card, naf_id, key, err);
	if (!gba_naf_key(&gba->session.master, GBA_KS_NAF, gba->owner.impi, naf_id, key))
		return crypto_error(err);
	return IMSUE_OK;
}

/* The session is good without one, so a failure is a warning. */
static void derive_tmpi(imsue_gba *gba)
{
	struct gba_naf_id bsf_id;
	uint8_t key[GBA_KEY_LEN];
	imsue_error err;
	imsue_status st =
		gba_bsf_id(&bsf_id, gba->session.btid)
			? derive_key(gba, &bsf_id, key, &err)
			: error_set(&err, IMSUE_E_PROTOCOL, NULL, "the B-TID has no domain");

	if (st == IMSUE_OK)
		gba_tmpi_from_key(key, gba->session.tmpi);
	else
		event_warning(gba->ub.policy.listener,
			      "cannot derive a TMPI, so the next bootstrap will send the IMPI: %s",
			      err.message);
	crypto_wipe(key, sizeof(key));
}

static imsue_status adopt(imsue_gba *gba, const struct ub_result *result, imsue_error *err)
{
	gba->session = result->session;
	publish(gba, false, result->resyncs);
	if (result->tmpi_announced)
		derive_tmpi(gba);
	if (has_expired(&gba->session))
		event_warning(gba->ub.policy.listener,
			      "the new GBA session has already expired, at %s: "
			      "check this host's clock and the BSF's",
			      gba->session.lifetime);
	return store(gba, err);
}

static imsue_status bootstrap(imsue_gba *gba, uint64_t deadline, imsue_error *err)
{
	struct ub_result result;
	imsue_status st = run_ub(gba, deadline, &result, err);

	if (st == IMSUE_OK)
		st = adopt(gba, &result, err);
	else
		error_prefix(err, "bootstrapping");
	gba->outcome = (struct gba_outcome){ st != IMSUE_OK, result.refusal, result.resyncs };
	crypto_wipe(&result, sizeof(result));
	return st;
}

/* Runs that share a GBA_U card and a state directory take turns at replacing its Ks. */
static imsue_status take_turn(const imsue_gba *gba, struct state_file **turn, imsue_error *err)
{
	static const struct state_format lock_alone = { "bootstrap", 1 };

	*turn = NULL;
	if (!gba->ub.on_card || !gba->state_dir)
		return IMSUE_OK;
	return state_open(turn, gba->state_dir, &lock_alone, gba->owner.impi, err);
}

/* Whoever had the turn before may have left a session, which another bootstrap would end. */
static imsue_status take_up_newer(imsue_gba *gba, imsue_error *err)
{
	struct session stored;
	imsue_status st = session_load(&stored, gba->state_dir, &gba->owner, err);

	if (st == IMSUE_OK && session_exists(&stored) &&
	    strcmp(stored.btid, gba->session.btid) != 0) {
		gba->session = stored;
		if (!gba->force)
			st = take_up(gba, err);
	}
	crypto_wipe(&stored, sizeof(stored));
	return st;
}

/* The caller closes *turn, also after a failure. */
static imsue_status renew_in_turn(imsue_gba *gba, struct state_file **turn, uint64_t deadline,
				  imsue_error *err)
{
	imsue_status st = take_turn(gba, turn, err);

	gba->in_hand = false; /* even a run that fails may replace the card's Ks */
	if (st == IMSUE_OK && *turn)
		st = take_up_newer(gba, err);
	return st == IMSUE_OK && !gba->in_hand ? bootstrap(gba, deadline, err) : st;
}

imsue_status gba_renew(imsue_gba *gba, uint64_t deadline, imsue_error *err)
{
	struct state_file *turn;
	imsue_status st = renew_in_turn(gba, &turn, deadline, err);

	state_close(turn);
	return st;
}

struct gba_outcome gba_outcome(const imsue_gba *gba)
{
	return gba->outcome;
}

imsue_status imsue_gba_bootstrap(imsue_gba *gba, imsue_error *err)
{
	uint64_t deadline = http_deadline(gba->ub.http);
	imsue_status st = gba_resume(gba, err);

	if (st != IMSUE_OK || gba_is_live(gba))
		return st;
	return gba_renew(gba, deadline, err);
}

const struct imsue_gba_session *imsue_gba_session(const imsue_gba *gba)
{
	return gba->in_hand ? &gba->view : NULL;
}

const char *imsue_gba_mode_name(enum imsue_gba_mode mode)
{
	static const char *const names[] = {
		[IMSUE_GBA_AUTO] = "auto",
		[IMSUE_GBA_ME] = "me",
		[IMSUE_GBA_U] = "u",
	};

	return (size_t)mode < COUNT_OF(names) ? names[mode] : "unknown";
}

/*
 * The card derives from whichever Ks it holds. A RAND never comes back, so if the card has the
 * session's afterwards, it had it before. *lost says that another session may get past the failure.
 */
static imsue_status derive_checked(const imsue_gba *gba, const struct gba_naf_id *naf_id,
				   uint8_t key[GBA_KEY_LEN], bool *lost, imsue_error *err)
{
	struct card_gba_record record = { 0 };
	imsue_status st = derive_key(gba, naf_id, key, err);

	*lost = st == IMSUE_E_CARD && gba->key_may_be_gone;
	if (st == IMSUE_OK && gba->session.on_card)
		st = card_gba_load(gba->ub.card, &record, err);
	if (st != IMSUE_OK || !record.has_rand || is_of_session(&record, &gba->session))
		return st;
	*lost = true;
	return error_set(err, IMSUE_E_CARD,
			 "a card holds one GBA_U key: give runs that share it the same --state",
			 "another run has replaced the key of the GBA session on the card");
}

static imsue_status derive_or_renew(imsue_gba *gba, const struct gba_naf_id *naf_id,
				    uint64_t deadline, uint8_t key[GBA_KEY_LEN], imsue_error *err)
{
	imsue_error failure;
	bool lost;
	imsue_status st = derive_checked(gba, naf_id, key, &lost, &failure);

	for (unsigned losses = 0; lost && losses < LOST_KEYS_MAX; losses++) {
		struct state_file *turn;

		event_note(gba->ub.policy.listener, "%s: dropping the session", failure.message);
		lost = false;
		st = renew_in_turn(gba, &turn, deadline, &failure);
		if (st == IMSUE_OK)
			st = derive_checked(gba, naf_id, key, &lost, &failure);
		state_close(turn);
	}
	gba->key_may_be_gone = true;
	return st == IMSUE_OK ? st : error_pass(err, &failure);
}

imsue_status gba_key_for(imsue_gba *gba, const char *name, uint16_t tls_suite, uint64_t deadline,
			 struct imsue_naf_key *key, imsue_error *err)
{
	struct gba_naf_id naf_id;
	imsue_status st;

	if (!gba_naf_id(&naf_id, str_from(name), tls_suite))
		return error_set(err, IMSUE_E_CONFIG, NULL, "the NAF's name is empty or too long");
	if (!gba->in_hand)
		return error_set(err, IMSUE_E_CONFIG, "bootstrap first",
				 "there is no GBA session to derive a key from");
	*key = (struct imsue_naf_key){ 0 };
	st = derive_or_renew(gba, &naf_id, deadline, key->key, err);
	if (st != IMSUE_OK) {
		crypto_wipe(key, sizeof(*key));
		return st;
	}
	key->key[0] ^= gba->ub.deviation.naf_key_flip;
	base64_encode(key->password, key->key, sizeof(key->key));
	return IMSUE_OK;
}

imsue_status imsue_gba_naf_key(imsue_gba *gba, const char *fqdn, uint16_t tls_suite,
			       struct imsue_naf_key *key, imsue_error *err)
{
	if (!url_is_host_name(str_from(fqdn)))
		return error_set(err, IMSUE_E_CONFIG,
				 "give the host name alone, without scheme, port or path",
				 "the NAF's name \"%s\" is not an FQDN", fqdn ? fqdn : "");
	return gba_key_for(gba, fqdn, tls_suite, http_deadline(gba->ub.http), key, err);
}
