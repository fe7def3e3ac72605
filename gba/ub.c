#include "gba/ub.h"

#include "common/addr.h"
#include "common/event.h"
#include "common/field.h"
#include "uicc/card.h"
#include "uicc/identity.h"

#define RESYNCS_MAX 2
#define STALE_NONCES_MAX 2
#define AKA_KEY_LEN (GBA_KEY_LEN / 2)

#define BSF_PEER(products)                                            \
	{                                                             \
		.name = "BSF", .title = "the BSF", .option = "--bsf", \
		.user_agent = HTTP_PRODUCT " " products,              \
	}

const struct http_peer ub_peer = BSF_PEER(GBA_TMPI_PRODUCT);
const struct http_peer ub_peer_uicc = BSF_PEER(GBA_TMPI_PRODUCT " 3gpp-gba-uicc");

struct run {
	const struct ub *ub;
	const struct imsue_identity *id;
	const char *username;
	struct http_request request;
	struct http_response response;
	struct auth auth;
	struct aka_challenge challenge;
	struct imsue_aka_result aka;
	bool sent_res; /* in the request that `response` answers */
	unsigned stale_nonces;
	struct ub_result *result;
};

/* The first request names the subscriber, and has an empty nonce and response. */
static imsue_status send_identity(struct run *run, imsue_error *err)
{
	struct digest d = { .realm = str_from(run->ub->url.host),
			    .nonce = str_from(""),
			    .uri = str_from(run->request.target),
			    .response = str_from("") };
	struct http_request request = run->request;
	struct buf username = { 0 }, credentials = { 0 };
	struct imsue_addr numeric;
	struct url derived;
	imsue_status st;

	/* The realm is the BSF's name, also when the user reaches it by address. */
	if (addr_parse(&numeric, d.realm, 0) && url_derive_bsf(&derived, run->id, NULL) == IMSUE_OK)
		d.realm = str_from(derived.host);
	digest_escape(&username, str_from(run->username));
	d.username = buf_view(&username);
	digest_put_credentials(&credentials, &d);
	request.authorization = credentials.p;
	if (username.failed || credentials.failed)
		st = error_nomem(err);
	else
		st = http_exchange(run->ub->http, &request, &run->response, err);
	buf_free(&username);
	buf_free(&credentials);
	return st;
}

static bool find_aka_challenge(const struct http_response *response, struct digest *challenge)
{
	struct auth_challenges walk = { .head = buf_view(&response->head) };

	while (auth_next_challenge(&walk, challenge)) {
		const struct digest_algorithm *algorithm = digest_algorithm(challenge->algorithm);

		if (algorithm && algorithm->aka_version > 0 && challenge->realm.p)
			return true;
	}
	return false;
}

/* TS 24.109 4.2 */
static bool announces_tmpi(const struct http_response *response)
{
	struct str head = buf_view(&response->head), products;

	while (field_next_header(&head, "Server", &products)) {
		while (products.len > 0) {
			struct str product = str_cut(&products, ' ');

			if (str_is_nocase(str_cut(&product, '/'), GBA_TMPI_PRODUCT))
				return true;
		}
	}
	return false;
}

static imsue_status refusal(const struct run *run, imsue_error *err)
{
	const char *summary = run->response.summary;

	if (run->sent_res)
		return error_set(err, IMSUE_E_REFUSED,
				 "the card accepted the challenge, so K is right: check that the "
				 "subscription allows GBA, and the length of RES in the HSS",
				 "the BSF answered the card's response with %s", summary);
	if (run->result->resyncs > 0) {
		imsue_error stale;

		card_explain_refusal(run->ub->card, &run->challenge, IMSUE_AKA_SYNC_FAILURE,
				     ub_peer.name, &stale);
		return error_set(err, IMSUE_E_REFUSED, stale.hint,
				 "the BSF answered the card's AUTS with %s", summary);
	}
	error_fill(err, IMSUE_E_REFUSED,
		   "check that this is the subscriber's BSF (--bsf), and that the subscription "
		   "allows GBA; a BSF that admits only known phones needs --user-agent",
		   "the BSF answered the request for %s with %s", run->username, summary);
	identity_hint_at_mnc(run->id, err);
	return IMSUE_E_REFUSED;
}

static imsue_status take_challenge(struct run *run, imsue_error *err)
{
	struct digest challenge;
	bool found = find_aka_challenge(&run->response, &challenge);

	run->result->tmpi_announced |= announces_tmpi(&run->response);
	if (run->sent_res &&
	    (!found || !auth_is_stale(&challenge) || ++run->stale_nonces > STALE_NONCES_MAX))
		return refusal(run, err);
	if (!found)
		return error_set(err, IMSUE_E_PROTOCOL,
				 "check that --bsf names a BSF; -v shows what it offers",
				 "the BSF's 401 has no Digest challenge with a realm and AKA");
	if (!digest_aka_challenge(challenge.nonce, &run->challenge))
		return error_set(err, IMSUE_E_PROTOCOL, "-v shows the challenge",
				 "the BSF's nonce is not RAND and AUTN in base64 (RFC 3310 3.2)");
	return auth_accept(&run->auth, &challenge, run->username, err);
}

/* Under GBA_U the MAC is masked, so a BSF in the other mode looks like one with another key. */
static void hint_at_mode(const struct run *run, imsue_error *err)
{
	const char *cause = "the BSF runs GBA_U, which this card does not offer";
	imsue_error before;

	if (!err || run->id->soft) /* which has tried both modes, and said so */
		return;
	if (run->ub->on_card)
		cause = "the BSF runs GBA_ME and the card GBA_U: try --gba me";
	else if (run->id->gba_u)
		cause = "the BSF runs GBA_U and imsue GBA_ME: try --gba u";
	before = *err;
	if (run->id->gba_u)
		error_hint(err, "perhaps %s. Otherwise: %s", cause, before.hint);
	else
		error_hint(err, "%s; or %s", before.hint, cause);
}

static imsue_status run_aka(struct run *run, imsue_error *err)
{
	const struct ub *ub = run->ub;
	const struct aka_challenge *c = &run->challenge;
	unsigned repeats = run->result->resyncs == 0 ? ub->deviation.repeats : 0;
	imsue_status st;

	do {
		st = (ub->on_card ? card_gba_bootstrap : imsue_card_authenticate)(
			ub->card, c->rand, c->autn, sizeof(c->autn), &run->aka, err);
	} while (st == IMSUE_OK && run->aka.outcome == IMSUE_AKA_OK && repeats-- > 0);
	run->aka.res[0] ^= ub->deviation.res_flip;
	return st;
}

/* Succeeds if there is something to send: RES or AUTS. A wrong MAC gets no answer on Ub. */
static imsue_status ask_card(struct run *run, imsue_error *err)
{
	imsue_card *card = run->ub->card;
	const struct aka_challenge *c = &run->challenge;
	imsue_status st = run_aka(run, err);

	if (st != IMSUE_OK || run->aka.outcome == IMSUE_AKA_OK)
		return st;
	if (run->aka.outcome == IMSUE_AKA_MAC_FAILURE || run->result->resyncs == RESYNCS_MAX) {
		st = card_explain_refusal(card, c, run->aka.outcome, ub_peer.name, err);
		if (st == IMSUE_E_MAC)
			hint_at_mode(run, err);
		return st;
	}
	run->result->resyncs++;
	event_note(run->ub->policy.listener, "the BSF's SQN is out of range: sending AUTS");
	return IMSUE_OK;
}

static imsue_status answer_challenge(struct run *run, imsue_error *err)
{
	char auts[BASE64_SIZE(sizeof(run->aka.auts))];
	struct digest *d = &run->auth.digest;
	imsue_status st = take_challenge(run, err);

	if (st == IMSUE_OK)
		st = ask_card(run, err);
	if (st != IMSUE_OK)
		return st;
	if (!digest_aka_ha1(d, &run->aka, run->auth.ha1))
		return crypto_error(err);
	run->sent_res = run->aka.outcome == IMSUE_AKA_OK;
	if (!run->sent_res)
		d->auts = str_from(base64_encode(auts, run->aka.auts, run->aka.auts_len));
	st = auth_exchange(&run->auth, run->ub->http, &run->request, &run->response, err);
	d->auts = (struct str){ 0 };
	return st;
}

/* Under GBA_U the card has kept Ks, and learns what it is called (TS 33.220 G.1). */
static imsue_status take_keys(struct run *run, imsue_error *err)
{
	struct session *session = &run->result->session;
	struct gba_master *master = &session->master;

	memcpy(master->rand, run->challenge.rand, sizeof(master->rand));
	session->on_card = run->ub->on_card;
	if (session->on_card)
		return card_gba_store(run->ub->card, session->btid, session->lifetime, err);
	if (run->aka.ck_len != AKA_KEY_LEN || run->aka.ik_len != AKA_KEY_LEN)
		return error_set(err, IMSUE_E_CARD, NULL, "GBA needs a CK and an IK of 128 bits");
	memcpy(master->ks, run->aka.ck, AKA_KEY_LEN);
	memcpy(master->ks + AKA_KEY_LEN, run->aka.ik, AKA_KEY_LEN);
	return IMSUE_OK;
}

static imsue_status take_session(struct run *run, imsue_error *err)
{
	imsue_status st;

	if (run->response.status != 200)
		return refusal(run, err);
	if (!run->sent_res)
		return error_set(err, IMSUE_E_PROTOCOL, "check that --bsf names a BSF",
				 "the BSF sent 200 without authenticating the card");
	run->result->tmpi_announced |= announces_tmpi(&run->response);
	st = auth_verify(&run->auth, &run->response, &ub_peer, &run->ub->policy, err);
	if (st != IMSUE_OK)
		return st;
	if (!str_is_nocase(run->auth.digest.qop, "auth-int"))
		event_warning(run->ub->policy.listener,
			      "the BSF does not offer qop=auth-int (TS 24.109 4.2): "
			      "the B-TID and its lifetime are not protected");
	st = session_parse_info(&run->result->session, buf_view(&run->response.body), err);
	return st == IMSUE_OK ? take_keys(run, err) : st;
}

imsue_status ub_bootstrap(const struct ub *ub, const char *username, uint64_t deadline,
			  struct ub_result *result, imsue_error *err)
{
	struct run run = {
		.ub = ub,
		.id = imsue_card_identity(ub->card),
		.username = username,
		.result = result,
		.request = { .method = "GET", .target = url_path(&ub->url), .deadline = deadline },
	};
	imsue_status st = send_identity(&run, err);

	*result = (struct ub_result){ 0 };
	while (st == IMSUE_OK && run.response.status == 401)
		st = answer_challenge(&run, err);
	if (st == IMSUE_OK)
		st = take_session(&run, err);
	if (run.response.status >= 400 && (st == IMSUE_E_REFUSED || st == IMSUE_E_PROTOCOL))
		result->refusal = run.response.status;
	http_response_clear(&run.response);
	auth_clear(&run.auth);
	crypto_wipe(&run, sizeof(run));
	return st;
}
