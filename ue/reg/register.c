#include "ue/reg/register.h"

#include <stdlib.h>

#include "common/addr.h"
#include "ue/deviation.h"
#include "ue/reg/auth.h"
#include "ue/reg/diagnose.h"
#include "ue/reg/grant.h"
#include "ue/reg/nat.h"
#include "ue/reg/recovery.h"
#include "ue/reg/request.h"
#include "ue/reg/security.h"
#include "ue/reg/state.h"
#include "uicc/identity.h"

/* The bounds of one procedure, so that no network can keep the UE in a loop. */
#define INVALID_CHALLENGES_MAX 2 /* in a row: TS 24.229 5.1.1.5.12 */
#define CHALLENGES_MAX 6
#define REPEATS_MAX 2 /* after a 423, or a 401 without Security-Server */

typedef enum reg_state reg_fn(struct ue *ue, const struct reg_input *in);

static const struct sip_txn_ops txn_ops;

static void forget_binding(struct ue *ue)
{
	ue->binding.expiry = 0;
	ue->leaving = UE_STAYING;
	usages_tell(ue, REG_LOST);
}

/* Leaves nothing but the record of what was granted. */
static enum reg_state shut_down(struct ue *ue, const imsue_error *err)
{
	sip_txn_abort(&ue->reg->txn);
	forget_binding(ue);
	security_reset(ue);
	auth_reset(ue);
	ue->reg->stopping = false;
	ue_report(ue, UE_STOPPED, err);
	return REG_IDLE;
}

static enum reg_state follow(struct ue *ue, struct plan plan)
{
	if (plan.action == PLAN_GIVE_UP)
		return REG_IDLE;
	ue->reg->usage.due = plan.at;
	if (plan.action == PLAN_REFRESH)
		return REG_ACTIVE;
	forget_binding(ue);
	return REG_WAITING;
}

/* Ends the procedure. refusal is the response that caused it, if one did. */
static enum reg_state fail(struct ue *ue, const imsue_error *err, const struct sip_msg *refusal)
{
	sip_txn_abort(&ue->reg->txn);
	security_abandon(ue);
	if (ue->reg->auth.stage != AUTH_ACCEPTED)
		auth_reset(ue);
	if (ue->reg->purpose == REG_DEREGISTER)
		return shut_down(ue, err);

	enum reg_state next = follow(ue, recovery_after_failure(ue, err, refusal));

	ue_report(ue, UE_FAILED, err);
	return next;
}

static enum reg_state send_register(struct ue *ue, struct sa_set *sa, enum reg_state next)
{
	imsue_error err;

	if (register_send(ue, sa, &txn_ops))
		return next;
	(void)error_nomem(&err);
	return fail(ue, &err, NULL);
}

/* Sends a REGISTER with a new offer: over the established SAs if there are any. */
static enum reg_state ask(struct ue *ue)
{
	imsue_error err;

	/* Only an initial registration may go in clear (TS 33.203 7.4.0). */
	if (ue->reg->purpose != REG_INITIAL && ue->security.on && !ue_sa(ue, SA_ESTABLISHED)) {
		error_fill(&err, IMSUE_E_TIMEOUT, "ask for a longer time with --expires",
			   "the SAs expired before the REGISTER could be repeated");
		return fail(ue, &err, NULL);
	}
	if (security_new_offer(ue, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);

	struct sa_set *sa = deviation_route(ue, ue_sa(ue, SA_ESTABLISHED));

	ue->security.began_protected = sa != NULL;
	return send_register(ue, sa, REG_ASKING);
}

static void begin(struct ue *ue, enum reg_purpose purpose)
{
	struct reg *reg = ue->reg;

	reg->purpose = purpose;
	reg->usage.due = NEVER;
	reg->challenges = reg->invalid_challenges = reg->repeats = 0;
}

/* A retired set stays for its last NOTIFY, and with it the address. Else all starts afresh. */
static imsue_status attach(struct ue *ue, imsue_error *err)
{
	ue->tcp_failed = false;
	if (ue_sa(ue, SA_OLD) && !ue_sa(ue, SA_ESTABLISHED) &&
	    addr_same_host(&ue_sa(ue, SA_OLD)->remote, &ue_pcscf(ue)->addr))
		return IMSUE_OK;
	security_reset(ue);
	security_init(ue);
	free(ue->giba_impu);
	ue->giba_impu = NULL;

	struct imsue_addr local;
	imsue_status st = ue->host->attach(ue->ctx, &ue_pcscf(ue)->addr, &local, err);

	if (st != IMSUE_OK)
		return st;
	if (!addr_same_host(&local, &ue->local))
		security_close(ue);
	ue->local = ue->advertised = local;
	return IMSUE_OK;
}

static enum reg_state send_initial(struct ue *ue, const struct reg_input *in UNUSED)
{
	bool over_sas = ue->reg->recovery.keep_sas && ue_sa(ue, SA_ESTABLISHED);
	imsue_error err;

	begin(ue, REG_INITIAL);
	ue->security.began_protected = false;
	ue->random_failed = false;
	forget_binding(ue);
	auth_reset(ue);
	register_new_call_id(ue);
	if (!over_sas && attach(ue, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	return ask(ue);
}

static enum reg_state send_refresh(struct ue *ue, const struct reg_input *in)
{
	/* The host may have slept through the binding's end. */
	if (!ue_registered(ue, ue_now(ue)))
		return send_initial(ue, in);
	begin(ue, REG_REFRESH);
	return ask(ue);
}

static enum reg_state send_deregister(struct ue *ue, const struct reg_input *in UNUSED)
{
	ue->leaving = UE_DRAINED;
	return ue_registered(ue, ue_now(ue)) ? ask(ue) : shut_down(ue, NULL);
}

/* TS 24.229 5.1.1.6.1: the UE's dialogs are released first. */
static enum reg_state leave(struct ue *ue, const struct reg_input *in)
{
	if (!ue_registered(ue, ue_now(ue)))
		return shut_down(ue, NULL);
	begin(ue, REG_DEREGISTER);
	ue->leaving = UE_DRAINING;
	usages_tell(ue, REG_LEAVING);
	if (!usages_busy(ue))
		return send_deregister(ue, in);
	ue->reg->usage.due = ue_now(ue) + ue_timer(ue, UE_TIMER_DRAIN);
	return REG_DRAINING;
}

/* One procedure at a time (TS 24.229 5.1.1.1): this one may still make a binding to remove. */
static enum reg_state stop_later(struct ue *ue, const struct reg_input *in UNUSED)
{
	bool may_bind = ue->reg->state == REG_ANSWERING || ue->giba_impu;

	if (ue->reg->purpose == REG_INITIAL && !may_bind)
		return shut_down(ue, NULL);
	ue->reg->stopping = true;
	return ue->reg->state;
}

/* TS 24.229 5.1.1.5.1: without a usable Security-Server, start over with a new Call-ID. */
static enum reg_state start_over(struct ue *ue, const imsue_error *err)
{
	if (ue->reg->repeats++ == REPEATS_MAX)
		return fail(ue, err, NULL);
	event_note(ue->listener, "%s; starting over", err->message);
	auth_reset(ue);
	register_new_call_id(ue);
	return ask(ue);
}

static enum reg_state send_password(struct ue *ue, const struct reg_input *in)
{
	imsue_error err;

	if (auth_use_password(ue, ue->reg->state == REG_ANSWERING, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	nat_learn(ue, in->msg);
	return send_register(ue, NULL, REG_ANSWERING);
}

static enum reg_state take_challenge(struct ue *ue, const struct reg_input *in)
{
	imsue_error err;

	if (ue->giba_impu || ue->reg->challenges++ == CHALLENGES_MAX) {
		diagnose_endless_challenges(ue, &err);
		return fail(ue, &err, NULL);
	}
	if (auth_read_challenge(ue, in->msg, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	if (ue->settings->authentication == AUTHENTICATION_DIGEST)
		return send_password(ue, in);
	switch (security_choose(ue, in->msg, &err)) {
	case IMSUE_OK:
		ue->reg->usage.due = ue_now(ue) + ue_timer(ue, UE_TIMER_AWAIT_AUTH);
		return REG_CARD;
	case IMSUE_E_PROTOCOL:
		err.status = IMSUE_E_SEC_AGREE;
		return start_over(ue, &err);
	default:
		return fail(ue, &err, NULL);
	}
}

static enum reg_state give_up_on_card(struct ue *ue, const struct reg_input *in UNUSED)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_READER, "check the reader; a slow one may need a longer --timeout",
		   "the card did not answer the challenge in time");
	return fail(ue, &err, NULL);
}

static enum reg_state send_answer(struct ue *ue, const struct reg_input *in)
{
	imsue_error err;

	ue->reg->invalid_challenges = 0;
	if (auth_use_result(ue, in->aka, &err) != IMSUE_OK ||
	    security_make_temporary(ue, in->aka, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	return send_register(ue, ue_sa(ue, SA_TEMPORARY), REG_ANSWERING);
}

/* TS 24.229 5.1.1.5.3: say so with a new offer, and make no SAs. */
static enum reg_state reject_challenge(struct ue *ue, const struct reg_input *in)
{
	bool stale = in->aka->outcome == IMSUE_AKA_SYNC_FAILURE;
	imsue_error err;

	if (ue->reg->invalid_challenges++ == INVALID_CHALLENGES_MAX) {
		diagnose_challenge(ue, in->aka->outcome, &err);
		return fail(ue, &err, NULL);
	}
	if (auth_use_result(ue, in->aka, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	event_note(ue->listener, stale ? "the challenge's SQN is out of range; sending AUTS"
				       : "the challenge's MAC is wrong; sending an empty response");
	if (stale)
		ue_count(ue, UE_RESYNCS);
	return ask(ue);
}

static imsue_status check_grant(struct ue *ue, const struct sip_msg *ok, imsue_error *err)
{
	char storage[128];
	struct buf uri = BUF_OVER(storage);

	if (ue->reg->invalid_challenges || (ue->security.on && !ue->reg->txn->flow.sa))
		return diagnose_unauthenticated_grant(ue, err);
	if (ue->reg->purpose == REG_INITIAL && !ue->reg->challenges && !ue->security.on &&
	    !ue->giba_impu)
		event_warning(ue->listener, "the network registered the UE without a challenge");
	register_put_uri(ue, &uri);

	imsue_status st = auth_check_info(ue, ok, buf_view(&uri), err);

	buf_free(&uri);
	return st;
}

static void start_services(struct ue *ue)
{
	const struct ue_service *service;

	for (size_t i = 0; (service = services_next(ue, &i));)
		if (service->registered)
			service->registered(ue);
}

static enum reg_state adopt_grant(struct ue *ue, const struct reg_input *in)
{
	bool initial = ue->reg->purpose == REG_INITIAL;
	bool lapsed = !ue_registered(ue, ue_now(ue));
	imsue_error err;

	if (check_grant(ue, in->msg, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	if (ue->reg->purpose == REG_DEREGISTER) {
		grant_check_removal(ue, in->msg);
		return shut_down(ue, NULL);
	}
	if (grant_take(ue, in->msg, &err) != IMSUE_OK)
		return fail(ue, &err, NULL);
	security_confirm(ue);
	recovery_succeeded(ue);
	ue->reg->usage.due = ue_now(ue) + refresh_delay(ue->binding.expires_s);
	if (nat_learn(ue, in->msg))
		ue->reg->usage.due =
			ue_now(ue) + backoff_as_asked(ue, 0, count_up(&ue->reg->moved));
	else
		ue->reg->moved = 0;
	ue_report(ue, initial ? UE_REGISTERED : UE_REFRESHED, NULL);
	/* A binding may have lapsed while its refresh went unanswered. */
	if (lapsed)
		start_services(ue);
	return REG_ACTIVE;
}

static enum reg_state refused(struct ue *ue, const struct reg_input *in)
{
	imsue_error err;

	diagnose_refusal(ue, in->msg, &err);
	return fail(ue, &err, in->msg);
}

static enum reg_state failed(struct ue *ue, const struct reg_input *in)
{
	imsue_error err = *in->error;

	diagnose_failure(ue, &err);
	return fail(ue, &err, NULL);
}

/* RFC 3261 10.2.8 */
static enum reg_state raise_expiry(struct ue *ue, const struct reg_input *in)
{
	uint32_t minimum;

	if (ue->reg->purpose == REG_DEREGISTER || ue->reg->repeats++ == REPEATS_MAX ||
	    !sip_seconds(sip_header(in->msg, "Min-Expires"), &minimum) ||
	    minimum <= ue->reg->expires_s)
		return refused(ue, in);
	event_note(ue->listener, "asking for %u s, the registrar's minimum", minimum);
	ue->reg->expires_s = minimum;
	/* An answer's SAs go with its refusal, and the nonce must not travel without them. */
	if (ue->reg->purpose == REG_INITIAL)
		auth_reset(ue);
	return ask(ue);
}

/* TS 24.229 5.1.1.5.3. A 420 can be forged, so it never takes away SAs that the UE has. */
static enum reg_state fall_back_to_giba(struct ue *ue, const struct reg_input *in)
{
	const struct imsue_identity *identity = ue->identity;
	char impu[IDENTITY_SIZE];

	if (!ue->settings->giba || !ue->security.on || ue->security.began_protected ||
	    !identity->imsi || !sip_has_token(in->msg, "Unsupported", "sec-agree"))
		return refused(ue, in);
	ue->giba_impu = str_dup(str_from(identity_impu(impu, identity->imsi, identity->mnc_len)));
	if (!ue->giba_impu)
		return refused(ue, in);
	event_warning(ue->listener, "the network has no sec-agree; falling back to GIBA, which "
				    "neither authenticates it nor protects anything");
	security_reset(ue);
	ue->security.on = false;
	auth_reset(ue);
	register_new_call_id(ue);
	return ask(ue);
}

/* TS 24.229 5.1.1.5A: this is how the network asks for re-authentication. */
static enum reg_state shorten(struct ue *ue, const struct reg_input *in)
{
	uint64_t delay = refresh_delay(in->seconds);

	ue->binding.expiry =
		MIN(ue->binding.expiry, ue_now(ue) + MAX(SECONDS(in->seconds), 2 * delay));
	ue->reg->usage.due = MIN(ue->reg->usage.due, ue_now(ue) + delay);
	return REG_ACTIVE;
}

/* TS 24.229 5.1.1.7: the SAs last until the NOTIFY's transaction is over. */
static enum reg_state lose_binding(struct ue *ue, const struct reg_input *in)
{
	if (ue->reg->purpose == REG_DEREGISTER)
		return ue->reg->state;
	sip_txn_abort(&ue->reg->txn);
	security_abandon(ue);
	forget_binding(ue);
	sa_life_retire(&ue->security.life, ue_now(ue) + ue_timer(ue, UE_TIMER_RETIRED_SAS));

	enum reg_state next = in->event == EV_REJECTED
				      ? REG_IDLE
				      : follow(ue, recovery_after_loss(ue, in->seconds));

	ue_report(ue, UE_FAILED, in->error);
	return next;
}

/* No try is planned: the host starts one once it has a bearer again. */
static enum reg_state cut_off(struct ue *ue, const struct reg_input *in)
{
	if (ue->reg->purpose == REG_DEREGISTER)
		return shut_down(ue, in->error);
	sip_txn_abort(&ue->reg->txn);
	forget_binding(ue);
	security_close(ue);
	auth_reset(ue);
	ue->reg->usage.due = NEVER;
	ue_report(ue, UE_FAILED, in->error);
	return ue->settings->persist && !in->for_good ? REG_WAITING : REG_IDLE;
}

#define WHILE_BOUND [EV_ENDED] = lose_binding, [EV_REJECTED] = lose_binding, [EV_CUT_OFF] = cut_off
#define WHILE_BUSY WHILE_BOUND, [EV_STOP] = stop_later, [EV_FAILURE] = failed
#define RESPONSES                                                                   \
	[EV_2XX] = adopt_grant, [EV_401] = take_challenge, [EV_423] = raise_expiry, \
	[EV_REFUSAL] = refused

/* clang-format off */
static reg_fn *const reg_table[REG_NSTATES][REG_NEVENTS] = {
	[REG_IDLE]      = { WHILE_BOUND, [EV_START] = send_initial, [EV_REFRESH] = send_refresh,
			    [EV_STOP] = leave },
	[REG_ASKING]    = { WHILE_BUSY, RESPONSES, [EV_420] = fall_back_to_giba },
	[REG_CARD]      = { WHILE_BUSY, [EV_RES] = send_answer, [EV_INVALID] = reject_challenge,
			    [EV_TIMER] = give_up_on_card },
	[REG_ANSWERING] = { WHILE_BUSY, RESPONSES, [EV_420] = refused },
	[REG_ACTIVE]    = { WHILE_BOUND, [EV_TIMER] = send_refresh, [EV_REFRESH] = send_refresh,
			    [EV_SHORTENED] = shorten, [EV_STOP] = leave },
	[REG_DRAINING]  = { [EV_UNUSED] = send_deregister, [EV_TIMER] = send_deregister,
			    [EV_CUT_OFF] = cut_off },
	[REG_WAITING]   = { [EV_TIMER] = send_initial, [EV_START] = send_initial,
			    [EV_STOP] = leave, [EV_CUT_OFF] = cut_off },
};
/* clang-format on */

static const char *state_name(const struct reg *reg)
{
	static const char *const procedures[] = {
		[REG_INITIAL] = "registering",
		[REG_REFRESH] = "refreshing",
		[REG_DEREGISTER] = "de-registering",
	};
	static const char *const rests[REG_NSTATES] = {
		[REG_IDLE] = "idle",
		[REG_ACTIVE] = "registered",
		[REG_WAITING] = "waiting",
	};

	return rests[reg->state] ? rests[reg->state] : procedures[reg->purpose];
}

static const char *const event_names[REG_NEVENTS] = {
	[EV_START] = "a start",
	[EV_STOP] = "a stop",
	[EV_TIMER] = "its timer",
	[EV_REFRESH] = "a refresh",
	[EV_2XX] = "a 2xx",
	[EV_401] = "a 401",
	[EV_420] = "a 420",
	[EV_423] = "a 423",
	[EV_REFUSAL] = "a refusal",
	[EV_FAILURE] = "a failure",
	[EV_RES] = "the card's answer",
	[EV_INVALID] = "the card's refusal",
	[EV_SHORTENED] = "a shorter expiry",
	[EV_ENDED] = "the end of its binding",
	[EV_REJECTED] = "a rejection",
	[EV_CUT_OFF] = "the loss of its bearer",
	[EV_UNUSED] = "the end of its usages",
};

static bool has_timer(enum reg_state state)
{
	return state != REG_IDLE && state != REG_ASKING && state != REG_ANSWERING;
}

static void run(struct ue *ue, const struct reg_input *in)
{
	struct reg *reg = ue->reg;
	reg_fn *fn = reg_table[reg->state][in->event];
	const char *before = state_name(reg);

	ue_set_call_id(ue, str_from(reg->call_id));
	if (!fn) {
		usage_ignore(&reg->usage, "UE", before, event_names[in->event]);
		return;
	}
	reg->state = fn(ue, in);
	if (!has_timer(reg->state))
		reg->usage.due = NEVER;
	if (state_name(reg) != before)
		event_emit(ue->listener,
			   &(struct imsue_event){ IMSUE_EVENT_STATE, state_name(reg) });
}

void reg_step(struct ue *ue, const struct reg_input *in)
{
	struct reg *reg = ue->reg;

	run(ue, in);
	if (reg->stopping &&
	    (reg->state == REG_IDLE || reg->state == REG_ACTIVE || reg->state == REG_WAITING)) {
		reg->stopping = false;
		run(ue, &(struct reg_input){ EV_STOP });
	}
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct ue *ue = ue_of(txn->ep);
	struct reg_input in = { EV_REFUSAL, response };

	ue->reg->cseq = MAX(ue->reg->cseq, response->cseq); /* a proxy's challenge takes one */
	if (response->status < 200)
		return;
	if (response->status < 300)
		in.event = EV_2XX;
	else if (response->status == 401)
		in.event = EV_401;
	else if (response->status == 420)
		in.event = EV_420;
	else if (response->status == 423)
		in.event = EV_423;
	reg_step(ue, &in);
	if (ue->reg->txn == txn)
		sip_txn_detach(&ue->reg->txn);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	imsue_error err;

	ue_explain(txn, failure, &err);
	reg_step(ue_of(txn->ep), &(struct reg_input){ EV_FAILURE, .error = &err });
}

static const struct sip_txn_ops txn_ops = { on_response, on_failure };
