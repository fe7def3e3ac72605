/* A card as its users see it, whatever answers the APDUs. */
#include <stdlib.h>

#include "uicc/aka.h"
#include "uicc/card_private.h"
#include "uicc/init.h"
#include "uicc/tlv.h"

#define AUTN_MIN 16
#define AUTS_MIN 14
#define RES_MIN 4
#define KEY_MIN 16

static imsue_status begin(struct link *link, imsue_error *err)
{
	return link->ops->begin ? link->ops->begin(link, err) : IMSUE_OK;
}

static void end(struct link *link)
{
	if (link->ops->end)
		link->ops->end(link);
}

/* Frees the link if it fails. */
static imsue_card *card_new(struct link *link, const struct imsue_listener *listener)
{
	imsue_card *card = malloc(sizeof(*card));

	if (!card) {
		link->ops->free(link);
		return NULL;
	}
	*card = (imsue_card){
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.terminal = { .link = link, .trace.listener = listener },
	};
	return card;
}

static imsue_status hand_out(imsue_card **out, imsue_card *card, imsue_status st)
{
	if (st != IMSUE_OK) {
		imsue_card_free(card);
		return st;
	}
	card->identity->soft = card->terminal.link->ops->soft;
	*out = card;
	return IMSUE_OK;
}

imsue_status card_open(imsue_card **out, struct link *link,
		       const struct imsue_reader_config *config, imsue_error *err)
{
	imsue_card *card = card_new(link, config->listener);
	imsue_status st;

	*out = NULL;
	if (!card)
		return error_nomem(err);
	st = pin_init(&card->terminal.pin, config, err);
	if (st == IMSUE_OK && (unsigned)config->app > IMSUE_APP_USIM)
		st = error_set(err, IMSUE_E_CONFIG, NULL, "unknown application %d", config->app);
	if (st == IMSUE_OK)
		st = begin(link, err);
	if (st == IMSUE_OK) {
		link->reconnected = false;
		st = card_init_run(&card->terminal, config->app, &card->aids, &card->identity, err);
		end(link);
	}
	return hand_out(out, card, st);
}

imsue_status card_open_like(imsue_card **out, struct link *link, const imsue_card *model,
			    const struct imsue_soft_card_config *config, imsue_error *err)
{
	imsue_card *card = card_new(link, config->listener);

	*out = NULL;
	if (!card)
		return error_nomem(err);
	card->aids = model->aids;
	card->identity = card_init_like(model->identity, config->imsi);
	return hand_out(
		out, card,
		card->identity ? terminal_select_app(&card->terminal, &card->aids.chosen, NULL, err)
			       : error_nomem(err));
}

void imsue_card_free(imsue_card *card)
{
	if (!card)
		return;
	card->terminal.link->ops->free(card->terminal.link);
	crypto_wipe(card->terminal.pin.digits, sizeof(card->terminal.pin.digits));
	pthread_mutex_destroy(&card->lock);
	if (!card->identity_taken)
		free(card->identity);
	free(card);
}

const struct imsue_identity *imsue_card_identity(const imsue_card *card)
{
	return card->identity;
}

struct imsue_identity *card_take_identity(imsue_card *card)
{
	card->identity_taken = true;
	return card->identity;
}

bool card_blocks(const imsue_card *card)
{
	return card->terminal.link->blocks;
}

uint64_t card_sqn(imsue_card *card)
{
	struct link *link = card->terminal.link;
	uint64_t sqn;

	pthread_mutex_lock(&card->lock);
	sqn = link->ops->sqn ? link->ops->sqn(link) : 0;
	pthread_mutex_unlock(&card->lock);
	return sqn;
}

static const char *app_name(enum imsue_app app)
{
	return app == IMSUE_APP_ISIM ? "ISIM" : "USIM";
}

/* The PIN must never go to a card that has taken this one's place. */
static imsue_status select_again(imsue_card *card, imsue_error *err)
{
	struct terminal *terminal = &card->terminal;
	imsue_status st = terminal->link->reconnected
				  ? card_init_recognise(terminal, card->identity, err)
				  : IMSUE_OK;

	if (st != IMSUE_OK)
		return st;
	terminal->link->reconnected = false;
	return terminal_select_app(terminal, &card->aids.chosen, NULL, err);
}

imsue_status card_claim(imsue_card *card, imsue_error *err)
{
	struct link *link = card->terminal.link;
	imsue_status st;

	pthread_mutex_lock(&card->lock);
	st = begin(link, err);
	if (st == IMSUE_OK && link->ops->begin) {
		st = select_again(card, err);
		if (st != IMSUE_OK)
			end(link);
	}
	if (st != IMSUE_OK)
		pthread_mutex_unlock(&card->lock);
	return st;
}

void card_release(imsue_card *card)
{
	end(card->terminal.link);
	pthread_mutex_unlock(&card->lock);
}

/* A shared card gets the chosen application back from the next claim. */
static void release_app(imsue_card *card, enum imsue_app app)
{
	if (app != card->identity->app && !card->terminal.link->ops->begin)
		(void)terminal_select_app(&card->terminal, &card->aids.chosen, NULL, NULL);
	card_release(card);
}

/* `app` is the chosen application, or the USIM. */
static imsue_status claim_app(imsue_card *card, enum imsue_app app, imsue_error *err)
{
	imsue_status st = card_claim(card, err);

	if (st != IMSUE_OK || app == card->identity->app)
		return st;
	st = terminal_select_app(&card->terminal, &card->aids.usim, NULL, err);
	if (st != IMSUE_OK)
		release_app(card, app);
	return st;
}

static imsue_status send_to(imsue_card *card, enum imsue_app app, const struct command *command,
			    struct response *response, imsue_error *err)
{
	imsue_status st = claim_app(card, app, err);

	if (st != IMSUE_OK)
		return st;
	st = terminal_send(&card->terminal, command, response, err);
	release_app(card, app);
	return st;
}

imsue_status card_send(imsue_card *card, const struct command *command, struct response *response,
		       imsue_error *err)
{
	return send_to(card, card->identity->app, command, response, err);
}

imsue_status card_usim_epdg(imsue_card *card, char *out, size_t size, imsue_error *err)
{
	imsue_status st = claim_app(card, IMSUE_APP_USIM, err);

	*out = '\0';
	if (st != IMSUE_OK)
		return st;
	st = card_init_read_epdg(&card->terminal, out, size, err);
	release_app(card, IMSUE_APP_USIM);
	return st;
}

static imsue_status bad_answer(enum imsue_app app, uint16_t sw, imsue_error *err)
{
	if (sw != SW_OK)
		return apdu_refused("AUTHENTICATE on the", app_name(app), sw, err);
	return error_set(err, IMSUE_E_CARD, "-v shows each APDU",
			 "AUTHENTICATE on the %s: the card's answer is malformed", app_name(app));
}

imsue_status card_bad_answer(const imsue_card *card, uint16_t sw, imsue_error *err)
{
	return bad_answer(card->identity->app, sw, err);
}

static bool take_field(struct str *rest, size_t min, size_t max, uint8_t *out, size_t *len)
{
	struct str value;

	if (!lv_next(rest, &value) || value.len < min || value.len > max)
		return false;
	memcpy(out, value.p, value.len);
	*len = value.len;
	return true;
}

/* TS 31.102 7.1.2.1. A Kc may follow, for which IMS has no use. */
static bool parse_result(const struct response *response, uint8_t context,
			 struct imsue_aka_result *r)
{
	struct str rest;

	if (response->len == 0)
		return false;
	rest = str_skip(response_view(response), 1);
	if (response->data[0] == TAG_AKA_RESYNC) {
		r->outcome = IMSUE_AKA_SYNC_FAILURE;
		return take_field(&rest, AUTS_MIN, sizeof(r->auts), r->auts, &r->auts_len);
	}
	r->outcome = IMSUE_AKA_OK;
	if (response->data[0] != TAG_AKA_SUCCESS ||
	    !take_field(&rest, RES_MIN, sizeof(r->res), r->res, &r->res_len))
		return false;
	return context == CONTEXT_GBA ||
	       (take_field(&rest, KEY_MIN, sizeof(r->ck), r->ck, &r->ck_len) &&
		take_field(&rest, KEY_MIN, sizeof(r->ik), r->ik, &r->ik_len));
}

static imsue_status read_result(enum imsue_app app, uint8_t context,
				const struct response *response, struct imsue_aka_result *result,
				imsue_error *err)
{
	if (response->sw == SW_WRONG_MAC ||
	    (response->sw == SW_OK && parse_result(response, context, result)))
		return IMSUE_OK;
	*result = (struct imsue_aka_result){ .outcome = IMSUE_AKA_MAC_FAILURE };
	if (response->sw == SW_UNKNOWN_CONTEXT && context == CONTEXT_GBA)
		return error_set(err, IMSUE_E_CARD, "try --gba me; a soft card needs --card-gba",
				 "the %s does not support GBA_U", app_name(app));
	return bad_answer(app, response->sw, err);
}

static imsue_status challenge_app(imsue_card *card, enum imsue_app app, uint8_t context,
				  const uint8_t rand[16], struct str autn,
				  struct imsue_aka_result *result, imsue_error *err)
{
	uint8_t data[1 + 1 + RAND_LEN + 1 + AKA_AUTN_MAX], *at = data;
	struct command command = { INS_AUTHENTICATE, 0, context, .le = LE_ANY };
	struct response response;
	imsue_status st;

	*result = (struct imsue_aka_result){ .outcome = IMSUE_AKA_MAC_FAILURE };
	if (autn.len < AUTN_MIN || autn.len > AKA_AUTN_MAX)
		return error_set(err, IMSUE_E_CONFIG, "an AUTN usually has 16 (32 hex digits)",
				 "the AUTN has %zu bytes", autn.len);
	if (context == CONTEXT_GBA)
		*at++ = TAG_GBA_BOOTSTRAP;
	command.data = str_bytes(data, lv_put(lv_put(at, rand, RAND_LEN), autn.p, autn.len) - data);
	response.len = 0;
	st = send_to(card, app, &command, &response, err);
	if (st == IMSUE_OK)
		st = read_result(app, context, &response, result, err);
	crypto_wipe(response.data, response.len);
	return st;
}

imsue_status card_challenge(imsue_card *card, uint8_t context, const uint8_t rand[16],
			    struct str autn, struct imsue_aka_result *result, imsue_error *err)
{
	return challenge_app(card, card->identity->app, context, rand, autn, result, err);
}

static struct str autn_of(const struct aka_challenge *challenge)
{
	return str_bytes(challenge->autn, sizeof(challenge->autn));
}

imsue_status card_usim_authenticate(imsue_card *card, const struct aka_challenge *challenge,
				    struct imsue_aka_result *result, imsue_error *err)
{
	return challenge_app(card, IMSUE_APP_USIM, CONTEXT_AKA, challenge->rand, autn_of(challenge),
			     result, err);
}

imsue_status imsue_card_authenticate(imsue_card *card, const uint8_t rand[16], const uint8_t *autn,
				     size_t autn_len, struct imsue_aka_result *result,
				     imsue_error *err)
{
	return card_challenge(card, CONTEXT_AKA, rand, str_bytes(autn, autn_len), result, err);
}

imsue_status card_check_use(imsue_card *card, const char *keys_for, imsue_error *err)
{
	struct link *link = card->terminal.link;

	return link->ops->check_use ? link->ops->check_use(link, keys_for, err) : IMSUE_OK;
}

static imsue_status explain(imsue_card *card, enum imsue_app app, const uint8_t rand[16],
			    struct str autn, enum imsue_aka_outcome outcome, const char *peer,
			    imsue_error *err)
{
	struct link *link = card->terminal.link;
	imsue_status st;

	if (outcome == IMSUE_AKA_SYNC_FAILURE)
		st = error_set(err, IMSUE_E_RESYNC,
			       "the HSS does not apply the AUTS, or two HSSs count for this card: "
			       "see its log, or set its SQN above the card's",
			       "the resynchronisation did not take: after AUTS, the %s still sends "
			       "an SQN that the %s refuses",
			       peer, app_name(app));
	else
		st = error_set(err, IMSUE_E_MAC,
			       "the HSS has another K, OP or OPc for this subscriber than the card "
			       "has; check too that OP and OPc are not mixed up there",
			       "the %s's challenge for %s has a wrong MAC: it was not made with "
			       "the %s's keys",
			       peer,
			       app == card->identity->app ? card->identity->impi
							  : card->identity->imsi,
			       app_name(app));
	if (link->ops->diagnose) {
		pthread_mutex_lock(&card->lock);
		link->ops->diagnose(link, rand, autn, err);
		pthread_mutex_unlock(&card->lock);
	}
	return st;
}

imsue_status card_explain_autn(imsue_card *card, const uint8_t rand[16], struct str autn,
			       enum imsue_aka_outcome outcome, const char *peer, imsue_error *err)
{
	return explain(card, card->identity->app, rand, autn, outcome, peer, err);
}

imsue_status card_explain_refusal(imsue_card *card, const struct aka_challenge *challenge,
				  enum imsue_aka_outcome outcome, const char *peer,
				  imsue_error *err)
{
	return card_explain_autn(card, challenge->rand, autn_of(challenge), outcome, peer, err);
}

imsue_status card_usim_explain(imsue_card *card, const struct aka_challenge *challenge,
			       enum imsue_aka_outcome outcome, imsue_error *err)
{
	return explain(card, IMSUE_APP_USIM, challenge->rand, autn_of(challenge), outcome, "ePDG",
		       err);
}
