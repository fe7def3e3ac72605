/* The soft card's AUTHENTICATE (TS 31.102 7.1, TS 31.103 7.1). */
#include <inttypes.h>
#include <stdlib.h>

#include "common/event.h"
#include "uicc/algorithm.h"
#include "uicc/soft_card.h"
#include "uicc/tlv.h"

static const char *const verdicts[] = {
	[SQN_FRESH] = "is fresh by now",
	[SQN_USED] = "is used up",
	[SQN_TOO_FAR] = "is too far ahead",
	[SQN_AMF_RESYNCH] = "comes with AMF_RESYNCH",
};

static struct sqn_store store_of(const struct soft_card *card)
{
	return (struct sqn_store){ card->state_dir, soft_subscriber(card), &card->key };
}

static imsue_status take_keys(struct soft_card *card, const struct imsue_soft_card_config *config,
			      imsue_error *err)
{
	imsue_status st = aka_key_init(&card->key, config, err);

	if (st != IMSUE_OK)
		return st;
	if (card->key.op_len)
		memcpy(card->op, config->op, card->key.op_len);
	card->op_is_opc = config->op_is_opc;
	if (card->key.constants) {
		card->constants = malloc(sizeof(*card->constants));
		if (!card->constants)
			return error_nomem(err);
		*card->constants = *card->key.constants;
		card->key.constants = card->constants;
	}
	return IMSUE_OK;
}

/* A test USIM takes any SQN, and asks for another only if the AMF says so (TS 34.108 8.1.2.2). */
static bool is_test_usim(const struct soft_card *card)
{
	return card->key.algo == IMSUE_ALGO_XOR;
}

imsue_status soft_aka_init(struct soft_card *card, const struct imsue_soft_card_config *config,
			   imsue_error *err)
{
	const struct sqn_store store = store_of(card);
	imsue_status st = take_keys(card, config, err);

	if (st != IMSUE_OK)
		return st;
	if (is_test_usim(card))
		return config->sqn ? error_set(err, IMSUE_E_CONFIG, "leave out --sqn",
					       "a card with XOR keeps no SQN")
				   : IMSUE_OK;
	if (!config->sqn) {
		sqn_init(&card->sqn);
		return store.dir ? sqn_store_load(&store, &card->sqn, err) : IMSUE_OK;
	}
	if (*config->sqn > AKA_SQN_MAX)
		return error_set(err, IMSUE_E_CONFIG, "check --sqn", "an SQN has at most 48 bits");
	sqn_set(&card->sqn, *config->sqn);
	return store.dir ? sqn_store_replace(&store, &card->sqn, err) : IMSUE_OK;
}

static imsue_status use_sqn(struct soft_card *card, const struct aka_claim *claim,
			    enum sqn_verdict *verdict, imsue_error *err)
{
	const struct sqn_store store = store_of(card);

	if (is_test_usim(card)) {
		card->sqn.highest = claim->sqn;
		*verdict = claim->amf == AKA_AMF_RESYNCH ? SQN_AMF_RESYNCH : SQN_FRESH;
		return IMSUE_OK;
	}
	if (store.dir)
		return sqn_store_accept(&store, &card->sqn, claim->sqn, verdict, err);
	*verdict = sqn_accept(&card->sqn, claim->sqn);
	return IMSUE_OK;
}

/* For an authentic challenge. RES leaves the card only once its SQN is safely used up. */
static imsue_status answer(struct soft_card *card, const uint8_t *rand,
			   const struct aka_claim *claim, const struct aka_vector *vector,
			   struct soft_reply *reply)
{
	uint8_t auts[AKA_AUTS_MAX], *at = reply->data;
	enum sqn_verdict verdict;
	size_t auts_len;
	imsue_status st = use_sqn(card, claim, &verdict, reply->err);

	if (st != IMSUE_OK)
		return st;
	if (verdict == SQN_FRESH && card->gba_challenge) {
		st = soft_gba_keep(card, rand, vector, reply->err);
		if (st != IMSUE_OK)
			return st;
		at = tlv_put(at, TAG_AKA_SUCCESS, vector->xres, vector->xres_len);
	} else if (verdict == SQN_FRESH) {
		*at++ = TAG_AKA_SUCCESS;
		at = lv_put(at, vector->xres, vector->xres_len);
		at = lv_put(at, vector->ck, vector->ck_len);
		at = lv_put(at, vector->ik, vector->ik_len);
	} else {
		if (!aka_make_auts(&card->key, rand, card->sqn.highest, auts, &auts_len))
			return crypto_error(reply->err);
		at = tlv_put(at, TAG_AKA_RESYNC, auts, auts_len);
		event_note(card->listener, "SQN %" PRIu64 " %s: the card is at %" PRIu64,
			   claim->sqn, verdicts[verdict], card->sqn.highest);
	}
	reply->len = at - reply->data;
	return IMSUE_OK;
}

/* aka_check_autn(), which under GBA_U first needs IK to recover the MAC (TS 33.220 5.3.2). */
static bool check_autn(const struct aka_key *key, bool gba_u, const uint8_t *rand, struct str autn,
		       struct aka_claim *claim, struct aka_vector *vector)
{
	uint8_t plain[AKA_AUTN_MAX];

	if (!gba_u)
		return aka_check_autn(key, rand, bytes_of(autn), autn.len, claim, vector);
	*claim = (struct aka_claim){ 0 };
	if (!aka_make_vector(key, rand, 0, 0, vector))
		return false;
	if (autn.len != vector->autn_len)
		return true;
	memcpy(vector->autn, autn.p, autn.len);
	if (!gba_u_convert(vector))
		return false;
	memcpy(plain, vector->autn, autn.len);
	return aka_check_autn(key, rand, plain, autn.len, claim, vector) &&
	       (!claim->authentic || gba_u_convert(vector));
}

static uint16_t take_challenge(struct soft_card *card, bool gba_u, struct str rest,
			       struct soft_reply *reply)
{
	struct str rand, autn;
	struct aka_vector vector;
	struct aka_claim claim;

	if (!lv_next(&rest, &rand) || !lv_next(&rest, &autn) || rest.len || rand.len != RAND_LEN)
		return SW_WRONG_LENGTH;
	card->gba_challenge = gba_u;
	if (!check_autn(&card->key, gba_u, bytes_of(rand), autn, &claim, &vector))
		reply->status = crypto_error(reply->err);
	else if (claim.authentic)
		reply->status = answer(card, bytes_of(rand), &claim, &vector, reply);
	crypto_wipe(&vector, sizeof(vector));
	return claim.authentic ? SW_OK : SW_WRONG_MAC;
}

uint16_t soft_authenticate(struct soft_card *card, const struct command *command,
			   struct soft_reply *reply)
{
	struct str data = command->data;

	if (!soft_in_application(card))
		return SW_NOT_NOW;
	if (command->p1 != 0)
		return SW_WRONG_P1_P2;
	if (soft_locked(card))
		return SW_DENIED;
	if (command->p2 == CONTEXT_AKA)
		return take_challenge(card, false, data, reply);
	if (command->p2 != CONTEXT_GBA || !soft_offers_gba(card))
		return SW_UNKNOWN_CONTEXT;
	if (!data.len)
		return SW_WRONG_LENGTH;
	if (bytes_of(data)[0] == TAG_GBA_BOOTSTRAP)
		return take_challenge(card, true, str_skip(data, 1), reply);
	if (bytes_of(data)[0] == TAG_GBA_DERIVE)
		return soft_gba_derive(card, str_skip(data, 1), reply);
	return SW_WRONG_DATA;
}

imsue_status soft_check_use(struct link *link, const char *keys_for, imsue_error *err)
{
	return aka_key_check_use(&soft_card_of(link)->key, keys_for, err);
}

uint64_t soft_sqn(struct link *link)
{
	const struct soft_card *card = soft_card_of(link);

	return is_test_usim(card) ? 0 : card->sqn.highest;
}

static struct aka_claim examine(const struct aka_key *key, bool gba_u, const uint8_t rand[16],
				struct str autn)
{
	struct aka_vector vector;
	struct aka_claim claim;

	check_autn(key, gba_u, rand, autn, &claim, &vector);
	crypto_wipe(&vector, sizeof(vector));
	return claim;
}

static bool fits_other_reading(const struct soft_card *card, const uint8_t rand[16],
			       struct str autn)
{
	struct aka_key other = card->key;
	bool fits = aka_key_set_op(&other, card->op, !card->op_is_opc) &&
		    examine(&other, card->gba_challenge, rand, autn).authentic;

	crypto_wipe(&other, sizeof(other));
	return fits;
}

static const char *other_gba_mode(const struct soft_card *card)
{
	if (card->gba_challenge)
		return "does not use GBA_U: try --gba me";
	return soft_offers_gba(card) ? "uses GBA_U: try --gba u"
				     : "uses GBA_U, which this card does not offer: try --card-gba";
}

static void diagnose_mac(const struct soft_card *card, const uint8_t rand[16], struct str autn,
			 imsue_error *err)
{
	const char *op = algorithm_of(&card->key)->op_name;
	const char *option = card->key.algo == IMSUE_ALGO_TUAK ? "--top" : "--op";
	const char *given = card->op_is_opc ? "c" : "", *other = card->op_is_opc ? "" : "c";
	size_t mac_len = autn.len - SQN_LEN - AMF_LEN;

	if (mac_len != card->key.mac_len)
		error_hint(err,
			   "the AUTN holds a MAC of %zu bits, and the card's has %d: check the "
			   "AUTN, --algo and --mac-bits",
			   8 * mac_len, 8 * card->key.mac_len);
	else if (examine(&card->key, !card->gba_challenge, rand, autn).authentic)
		error_hint(err, "the keys are right, but the network %s", other_gba_mode(card));
	else if (!card->key.op_len)
		error_hint(err, "the HSS has another K for this subscriber, or another algorithm: "
				"check --k and --algo");
	else if (fits_other_reading(card, rand, autn))
		error_hint(err,
			   "%s and %sc are mixed up: the MAC is right if the value of %s%s is the "
			   "%s%s. Give it as %s%s, or correct the HSS",
			   op, op, option, given, op, other, option, other);
	else
		error_hint(err,
			   "the HSS has another K for this subscriber, or another operator key: "
			   "check --k, then %s%s, then --algo. The MAC is wrong both with "
			   "that key as %s and as %sc",
			   option, given, op, op);
}

void soft_diagnose(struct link *link, const uint8_t rand[16], struct str autn, imsue_error *err)
{
	const struct soft_card *card = soft_card_of(link);
	struct aka_claim claim = examine(&card->key, card->gba_challenge, rand, autn);

	if (!claim.authentic)
		diagnose_mac(card, rand, autn, err);
	else if (is_test_usim(card))
		error_hint(err, "the network keeps sending AMF ffff, which asks a card with XOR "
				"for an AUTS: give the HSS another AMF");
	else
		error_hint(err,
			   "the network's SQN %" PRIu64 " %s, and the card's is %" PRIu64
			   ": the HSS does not apply the AUTS, or two HSSs count for this card. "
			   "Set the HSS's SQN just above the card's, or try --sqn %" PRIu64,
			   claim.sqn, verdicts[sqn_judge(&card->sqn, claim.sqn)], card->sqn.highest,
			   claim.sqn);
}
