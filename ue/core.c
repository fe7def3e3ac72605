/* The core's entry points: they set the time, check where a message may go, and pass it on. */
#include "ue/core.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/codec.h"
#include "common/event.h"
#include "ue/binding.h"
#include "ue/contact.h"
#include "ue/deviation.h"
#include "ue/reg/auth.h"
#include "ue/reg/register.h"
#include "ue/reg/security.h"
#include "ue/regevent/subscription.h"
#include "ue/state.h"
#include "ue/uas.h"

imsue_status ue_new(struct ue **out, const struct ue_setup *setup, imsue_error *err)
{
	struct ue *ue = calloc(1, sizeof(*ue));

	*out = NULL;
	if (!ue)
		return error_nomem(err);
	ue->settings = setup->settings;
	ue->host = setup->host;
	ue->ctx = setup->ctx;
	ue->card = setup->card;
	ue->listener = setup->listener;
	ue->number = setup->number;
	ue->identity = imsue_card_identity(setup->card);
	ue->reg.expires_s = ue->settings->expires_s;
	ue->reg.timer = NEVER;
	ue->subscription.settled = true;
	security_init(ue);
	subscription_end(ue);
	if (!contact_init(ue)) {
		free(ue);
		return crypto_error(err);
	}
	*out = ue;
	return IMSUE_OK;
}

void ue_free(struct ue *ue)
{
	if (!ue)
		return;
	transaction_end(&ue->reg.transaction);
	subscription_end(ue);
	security_close(ue);
	auth_reset(ue);
	binding_free(&ue->binding);
	free(ue->recovery.bars);
	free(ue->giba_impu);
	free(ue);
}

void ue_token(struct ue *ue, char *out, size_t size)
{
	uint8_t bytes[16];

	ue->host->random(ue->ctx, bytes, size / 2);
	hex_encode(out, bytes, size / 2);
}

static void show(const struct ue *ue, const struct flow *flow, struct str message, bool outgoing,
		 bool again)
{
	flow_show(ue->listener, "P-CSCF", flow, message, outgoing, again);
}

imsue_status ue_send(struct ue *ue, const struct flow *flow, struct str message, bool again,
		     imsue_error *err)
{
	imsue_status st = deviation_send(ue, flow, message, err);

	if (st == IMSUE_OK)
		show(ue, flow, message, true, again);
	return st;
}

/* An old set outlasts its successor's first message only for a transaction that is on it. */
static void sweep(struct ue *ue)
{
	const struct transaction *t = &ue->subscription.transaction;

	sa_life_sweep(&ue->security.life, ue->now, t->active ? t->flow.sa : NULL);
}

static void step(struct ue *ue, uint64_t now, enum reg_event event)
{
	ue->now = now;
	reg_step(ue, &(struct reg_input){ event });
}

void ue_start(struct ue *ue, uint64_t now)
{
	step(ue, now, EV_START);
}

void ue_stop(struct ue *ue, uint64_t now)
{
	step(ue, now, EV_STOP);
}

void ue_refresh(struct ue *ue, uint64_t now)
{
	step(ue, now, EV_REFRESH);
}

void ue_subscribe(struct ue *ue, uint64_t now)
{
	ue->now = now;
	subscription_start(ue);
}

void ue_tick(struct ue *ue, uint64_t now)
{
	imsue_error err;

	ue->now = now;
	sweep(ue);
	if (transaction_tick(ue, &ue->reg.transaction, &err))
		reg_step(ue, &(struct reg_input){ EV_FAILURE, .error = &err });
	if (ue->reg.timer <= now)
		step(ue, now, EV_TIMER);
	subscription_tick(ue);
}

uint64_t ue_deadline(const struct ue *ue)
{
	uint64_t registration = MIN(ue->reg.timer, transaction_deadline(&ue->reg.transaction));
	uint64_t others = MIN(subscription_deadline(ue), sa_life_deadline(&ue->security.life));

	return MIN(registration, others);
}

void ue_time_out(struct ue *ue, uint64_t now)
{
	imsue_error err;

	ue->now = now;
	subscription_time_out(ue);
	ue->reg.transaction.give_up_at = now;
	if (ue->reg.state == REG_CARD)
		step(ue, now, EV_TIMER);
	else if (transaction_tick(ue, &ue->reg.transaction, &err))
		reg_step(ue, &(struct reg_input){ EV_FAILURE, .error = &err });
}

/* TS 33.203 7.4.1a. Only the refusal of an answer may come the way that the procedure began. */
static bool fits_register(const struct ue *ue, const struct flow *flow, unsigned status)
{
	if (flow->sa == ue->reg.transaction.flow.sa)
		return true;
	if (ue->reg.state != REG_ANSWERING || status < 300)
		return false;
	return ue->reg.began_protected ? flow->sa && flow->sa == ue_sa(ue, SA_ESTABLISHED)
				       : !flow->sa;
}

/* Other traffic may take the established set or the old one. */
static bool fits_traffic(const struct ue *ue, const struct flow *flow)
{
	if (!ue->security.on)
		return addr_same_host(&flow->remote, &ue_pcscf(ue)->addr);
	return flow->sa && flow->sa != ue_sa(ue, SA_TEMPORARY);
}

/* A NOTIFY can overtake the 200 that establishes its set. */
static bool overtook_200(const struct ue *ue, const struct flow *flow, const struct sip_msg *msg)
{
	return flow->sa && dialog_matches(&ue->subscription.dialog, msg);
}

/* Anyone who can reach a port can send these, at any rate. */
static bool may_show_bad_packet(struct ue *ue)
{
	return throttle_admit(&ue->bad_packets, ue->now, ue->listener, "bad packets");
}

static void discard(struct ue *ue, const struct flow *flow)
{
	if (ue->security.on)
		ue_dropped(ue, flow->sa ? SA_DROP_WRONG_SA : SA_DROP_CLEAR);
	else if (may_show_bad_packet(ue))
		event_note(ue->listener, "ignored a message from %s, which is not the P-CSCF",
			   ADDR_TEXT(&flow->remote));
}

/* A response that matches nothing is a late duplicate, which is normal on UDP. */
static void take_response(struct ue *ue, const struct flow *flow, const struct sip_msg *msg)
{
	struct transaction *registering = &ue->reg.transaction;
	struct transaction *subscribing = &ue->subscription.transaction;

	if (transaction_matches(registering, msg)) {
		if (!fits_register(ue, flow, msg->status))
			discard(ue, flow);
		else if (transaction_answered(ue, registering, msg))
			reg_response(ue, msg);
	} else if (transaction_matches(subscribing, msg)) {
		if (!fits_traffic(ue, flow))
			discard(ue, flow);
		else if (transaction_answered(ue, subscribing, msg))
			subscription_response(ue, msg);
	}
}

/* A copy of the 200 that established the set does not show that the P-CSCF has moved to it. */
static bool is_late_grant(const struct ue *ue, const struct sip_msg *msg)
{
	return msg->status && str_is(msg->method, "REGISTER") &&
	       !transaction_matches(&ue->reg.transaction, msg);
}

void ue_receive_parsed(struct ue *ue, uint64_t now, const struct flow *flow,
		       const struct sip_msg *msg)
{
	ue->now = now;
	show(ue, flow, msg->text, false, false);
	if (!is_late_grant(ue, msg))
		sa_life_heard(&ue->security.life, flow->sa);
	if (msg->status)
		take_response(ue, flow, msg);
	else if (fits_traffic(ue, flow) || overtook_200(ue, flow, msg))
		uas_request(ue, flow, msg);
	else
		discard(ue, flow);
	sweep(ue);
}

void ue_receive(struct ue *ue, uint64_t now, const struct flow *flow, char *data, size_t len)
{
	struct sip_msg msg;
	imsue_error err;

	if (!str_trim(str_bytes(data, len)).len)
		return; /* a keep-alive */
	if (sip_parse(&msg, data, len, &err) != IMSUE_OK) {
		ue->now = now;
		if (!may_show_bad_packet(ue))
			return;
		show(ue, flow, str_bytes(data, len), false, false);
		event_warning(ue->listener, "%s", err.message);
		return;
	}
	ue_receive_parsed(ue, now, flow, &msg);
}

void ue_flow_failed(struct ue *ue, uint64_t now, const struct flow *flow, int errnum)
{
	ue->now = now;
	transaction_flow_failed(ue, &ue->reg.transaction, flow, errnum);
	transaction_flow_failed(ue, &ue->subscription.transaction, flow, errnum);
}

void ue_dropped(struct ue *ue, enum sa_drop why)
{
	ue->counts.drops[why]++;
	if (may_show_bad_packet(ue))
		event_note(ue->listener, "discarded a packet: %s", sa_drop_name(why));
}

bool ue_take_challenge(struct ue *ue, struct aka_challenge *challenge)
{
	if (ue->reg.state != REG_CARD || ue->auth.stage != AUTH_FOR_CARD ||
	    deviation_withholds_challenge(ue))
		return false;
	ue->auth.card_runs++;
	ue->auth.stage = AUTH_AT_CARD;
	*challenge = ue->auth.aka;
	return true;
}

void ue_card_answered(struct ue *ue, uint64_t now, const struct aka_challenge *challenge,
		      const struct imsue_aka_result *result, const imsue_error *err)
{
	struct reg_input in = { EV_FAILURE, .aka = result, .error = err };

	/* The procedure that asked may be over. */
	if (ue->auth.stage != AUTH_AT_CARD || memcmp(challenge, &ue->auth.aka, sizeof(*challenge)))
		return;
	if (deviation_repeats_challenge(ue, result)) {
		ue->auth.stage = AUTH_FOR_CARD;
		return;
	}
	if (result)
		in.event = result->outcome == IMSUE_AKA_OK ? EV_RES : EV_INVALID;
	ue->now = now;
	reg_step(ue, &in);
}

bool ue_registered(const struct ue *ue, uint64_t now)
{
	return now < ue->binding.expiry && (!ue->security.on || ue_sa(ue, SA_ESTABLISHED));
}

bool ue_idle(const struct ue *ue)
{
	return ue->reg.state == REG_IDLE;
}

bool ue_resting(const struct ue *ue, uint64_t now)
{
	return ue_idle(ue) || (ue->reg.state == REG_WAITING && ue->reg.timer > now);
}

struct ue_status ue_status(const struct ue *ue)
{
	return (struct ue_status){
		.impi = ue->identity->impi,
		.impu = ue_impu(ue),
		.default_impu = binding_default_impu(ue),
		.binding = &ue->binding,
		.suite = ue->security.on ? &ue->security.suite : NULL,
		.counts = &ue->counts,
	};
}
