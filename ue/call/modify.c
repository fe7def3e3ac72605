/* UPDATE and re-INVITE, from either end: hold, refresh and glare (RFC 3261 14, RFC 3311). */
#include "ue/call/state.h"

#define RETRIES_MAX 8 /* in a row, after 491, 422, or 500 with Retry-After */

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct call_dialog *dialog = txn->owner;
	struct call *call = dialog->call;

	if (txn == call->accepted)
		ue_acknowledge(call->accepted, &dialog->sip, response);
	else
		call_step(call, &(struct call_input){ IN_RESULT, response, .dialog = dialog });
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct call_dialog *dialog = txn->owner;

	call_step(dialog->call, &(struct call_input){ IN_RESULT, .dialog = dialog, .txn = txn,
						      .failure = failure });
}

static void on_ended(struct sip_txn *txn)
{
	sip_txn_detach(&((struct call_dialog *)txn->owner)->call->accepted);
}

static void on_restarted(struct sip_txn *txn)
{
	struct call_dialog *dialog = txn->owner;

	if (!txn->invite)
		return;
	dialog->rseq = 0;
	dialog->session.offer = OFFER_SENT;
}

static void send_request(struct call_dialog *dialog, bool invite, bool offer)
{
	static const struct sip_txn_ops ops = { on_response, on_failure, .ended = on_ended,
						.restarted = on_restarted };
	const struct preconditions *qos = &dialog->session.qos;
	struct call *call = dialog->call;
	struct call_message request;
	struct buf *b = &request.headers;

	message_init(&request);
	if (offer)
		offer_put(dialog, &request.sdp, false);
	if (offer && !invite && qos->used && qos->required)
		buf_text(b, "Require: precondition\r\n");
	dialog->offers = offer;
	dialog->refreshes = call->outcome.answered;
	if (dialog->refreshes) {
		buf_text(b, invite && qos->used ? "Supported: 100rel, precondition, timer\r\n"
						: "Supported: timer\r\n");
		session_timer_put_request(call, b);
	}
	if (invite) {
		ue_put_allow(call->usage.ue, b);
		dialog->rseq = 0;
	}
	dialog->request = message_request(dialog, invite ? "INVITE" : "UPDATE", &request, &ops);
}

/* A re-INVITE that has had a 1xx has no timer of its own. */
static void watch(struct call_dialog *dialog)
{
	struct call *call = dialog->call;
	const struct sip_txn *txn = dialog->request;
	imsue_error err;

	if (!txn->invite || !call_is_due(call, txn->began + sip_timer(txn->ep, SIP_TIMER_B)))
		return;
	ue_explain(txn, &(struct sip_failure){ SIP_SILENCE }, &err);
	release_fail(call, RELEASE_NO_RESPONSE, 0, &err);
}

void modify_proceed(struct call_dialog *dialog)
{
	struct call *call = dialog->call;
	bool established = call->state == ST_ESTABLISHED;

	if (dialog->request)
		watch(dialog);
	if (dialog->request || dialog->terminated || dialog->prack || call->reinvite ||
	    dialog->session.offer != OFFER_NONE || !call_is_due(call, dialog->retry_at))
		return;
	if (established && call->wants_hold != call->held)
		send_request(dialog, true, true);
	else if (preconditions_update_due(dialog))
		send_request(dialog, false, true);
	else if (established && call_is_due(call, call->timer.refresh_at))
		send_request(dialog, !dialog->allows_update, !dialog->allows_update);
	if (dialog->request)
		watch(dialog);
}

static void tell_of_remote_hold(struct call *call)
{
	if (call->held_by_peer == call->dialog->session.held_by_peer)
		return;
	call->held_by_peer = !call->held_by_peer;
	call->outcome.remote_holds += call->held_by_peer;
	owner_update_media(call);
	owner_tell(call, call->held_by_peer ? CALL_HELD_BY_PEER : CALL_RESUMED_BY_PEER, NULL);
}

/* All that can become due in a call that is up. */
enum call_state modify_established(struct call *call, const struct call_input *in)
{
	if (call_is_due(call,
			call_after(call->outcome.answered_at, call->owner.settings->duration_ms)))
		call_hang_up(call);
	if (!call->release) {
		tell_of_remote_hold(call);
		session_timer_check(call);
	}
	if (!call->release)
		modify_proceed(call->dialog);
	return call->release ? release_send_bye(call, in) : ST_ESTABLISHED;
}

static void accepted(struct call_dialog *dialog, const struct sip_msg *ok)
{
	struct call *call = dialog->call;
	bool invite = dialog->request->invite;

	dialog->retries = 0;
	dialogs_learn(dialog, ok);
	if (invite) {
		sip_txn_detach(&call->accepted);
		call->accepted = dialog->request;
		dialog->request = NULL;
		ue_acknowledge(call->accepted, &dialog->sip, ok);
	}
	sip_txn_detach(&dialog->request);
	if (dialog->offers)
		offer_take_answer(dialog, ok, true);
	if (dialog->refreshes)
		session_timer_take_response(call, ok);
	if (!invite || call->release || call->held == dialog->session.offers_hold)
		return;
	call->held = !call->held;
	call->outcome.holds += call->held;
	owner_update_media(call);
	owner_tell(call, call->held ? CALL_HELD : CALL_RESUMED, NULL);
}

/* RFC 3261 14.1: the end that made the Call-ID waits longer. */
static uint64_t glare_wait(struct call_dialog *dialog)
{
	uint8_t bytes[2];

	ue_random(dialog->call->usage.ue, bytes, sizeof(bytes));

	uint64_t number = be_load(bytes, sizeof(bytes));

	return dialog->sip.caller ? 2100 + number % 191 * 10 : number % 201 * 10;
}

/* NEVER for a refusal that another try would not mend. */
static uint64_t retry_wait(struct call_dialog *dialog, const struct sip_msg *refusal)
{
	bool unknown = refusal->status == 405 || refusal->status == 501;
	uint32_t seconds;

	if (count_up(&dialog->retries) > RETRIES_MAX)
		return NEVER;
	if (refusal->status == 491)
		return glare_wait(dialog);
	if (refusal->status == 500 && sip_seconds(sip_header(refusal, "Retry-After"), &seconds))
		return SECONDS(MIN(seconds, 10));
	if (unknown && !dialog->offers) {
		dialog->allows_update = false;
		return 0;
	}
	return session_timer_raise(dialog->call, refusal) ? 0 : NEVER;
}

/* RFC 3261 12.2.1.2. Another early dialog may still answer. */
static void lose_dialog(struct call_dialog *dialog, const imsue_error *err)
{
	if (dialog->call->dialog) {
		release_fail(dialog->call, RELEASE_NO_RESPONSE, 500, err);
		return;
	}
	call_warn(dialog->call, "%s", err->message);
	dialogs_terminate(dialog);
}

/* A refresh is tried again while the session lasts (RFC 4028 10). */
static void refused(struct call_dialog *dialog, const struct sip_msg *refusal)
{
	struct call *call = dialog->call;
	uint64_t wait = retry_wait(dialog, refusal), now = call_now(call);
	bool only_refreshes = dialog->refreshes && call->wants_hold == call->held &&
			      call->timer.refresh_at <= now;
	imsue_error err;

	if (wait != NEVER) {
		dialog->retry_at = now + wait;
		return;
	}
	call_diagnose_refusal(call, refusal, &err);
	if (refusal->status == 408 || refusal->status == 481) {
		lose_dialog(dialog, &err);
	} else if (only_refreshes) {
		call_warn(call, "%s", err.message);
		call->timer.refresh_at = now + MAX((call->timer.expiry - now) / 2, SECONDS(10));
	} else if (call->outcome.answered && !dialog->refreshes) {
		call_warn(call, "%s", err.message); /* the answer has made it needless */
		dialog->session.qos.told = true;
	} else {
		release_fail(call, RELEASE_BY_STATUS, refusal->status, &err);
	}
}

enum call_state modify_result(struct call *call, const struct call_input *in)
{
	struct call_dialog *dialog = in->dialog;
	unsigned status = in->msg ? in->msg->status : 0;
	imsue_error err;

	if (status / 100 == 1) {
		if (status > 100 && dialog->request->invite)
			reliable_take(dialog, in->msg);
		return call->state;
	}
	if (status / 100 == 2) {
		accepted(dialog, in->msg);
		return call->state;
	}
	if (!status)
		ue_explain(in->txn, in->failure, &err);
	sip_txn_detach(&dialog->request);
	if (dialog->offers)
		dialog->session.offer = OFFER_NONE;
	if (call->release)
		return call->state;
	if (status)
		refused(dialog, in->msg);
	else
		lose_dialog(dialog, &err);
	return call->state;
}

/* RFC 3261 14.2, RFC 3311 5.2 */
static unsigned conflict(const struct call_dialog *dialog, bool invite, bool offer)
{
	const struct call *call = dialog->call;

	if (invite && sip_txn_pending(call->invite))
		return call->outcome.incoming ? 500 : 491;
	if (invite && dialog->request && dialog->request->invite)
		return 491;
	if ((invite || offer) && dialog->session.offer != OFFER_NONE)
		return dialog->session.offer == OFFER_SENT ? 491 : 500;
	/* The INVITE had no offer, and ours has yet to go. */
	return offer && !dialog->session.version ? 500 : 0;
}

bool modify_take_offer(struct call_dialog *dialog, const struct sip_request *request,
		       struct buf *answer)
{
	bool invite = str_is(request->msg->method, "INVITE");
	struct str sdp;
	imsue_error err;
	unsigned fault = offer_find(request->msg, &sdp, &err);
	unsigned busy = fault ? 0 : conflict(dialog, invite, sdp.p != NULL);

	if (!fault && !busy && sdp.p)
		fault = offer_take(dialog, request->msg, sdp, &err);
	if (fault || busy) {
		message_refuse(dialog->call, request, fault ? fault : busy, fault ? &err : NULL);
		return false;
	}
	if (sdp.p || invite)
		offer_put(dialog, answer, true);
	return true;
}

static void on_unacknowledged(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct call *call = txn->owner;
	imsue_error err;

	ue_explain(txn, failure, &err);
	sip_txn_detach(&call->reinvite);
	release_fail(call, RELEASE_NO_ACK, 0, &err);
	call_step(call, &(struct call_input){ IN_PROCEED });
}

static void stop_repeating(struct call *call)
{
	sip_server_acknowledged(call->reinvite);
	sip_txn_detach(&call->reinvite);
}

/* It shows that the 2xx to the one before has arrived. */
static struct sip_txn *start_reinvite(struct call *call, const struct sip_request *request)
{
	static const struct sip_txn_ops ops = { .failed = on_unacknowledged };

	stop_repeating(call);
	call->invite_cseq = request->msg->cseq;
	call->reinvite = sip_server_start(ue_endpoint(call->usage.ue), request, &ops, call);
	return call->reinvite;
}

enum call_state modify_serve(struct call *call, const struct call_input *in)
{
	struct call_dialog *dialog = in->dialog;
	bool invite = str_is(in->msg->method, "INVITE");
	struct call_message ok;

	if (call->outcome.answered && session_timer_too_brief(in->msg)) {
		message_refuse(call, in->request, 422, NULL);
		return call->state;
	}
	message_init(&ok);
	if (!modify_take_offer(dialog, in->request, &ok.sdp))
		return call->state;
	if (invite && !start_reinvite(call, in->request)) {
		sip_reply(ue_endpoint(call->usage.ue), in->request, 500);
		release_fail_nomem(call);
		message_free(&ok);
		return call->state;
	}
	dialogs_learn(dialog, in->msg);
	if (dialog->sip.early)
		originate_take_early_media(dialog, in->msg);
	if (invite)
		ue_put_allow(call->usage.ue, &ok.headers);
	if (ok.sdp.len && dialog->session.qos.used && message_supports(in->msg, "precondition"))
		buf_text(&ok.headers, "Require: precondition\r\n");
	if (call->outcome.answered) {
		session_timer_take_request(call, in->msg);
		session_timer_put_response(call, &ok.headers);
	}
	message_respond(call, invite ? call->reinvite : NULL, in->request, 200, &ok, invite);
	return call->state;
}

/* Any other ACK is a repeat. */
enum call_state modify_acknowledged(struct call *call, const struct call_input *in)
{
	if (!call->reinvite || in->msg->cseq != call->invite_cseq)
		return call->state;
	stop_repeating(call);
	offer_take_answer(in->dialog, in->msg, true);
	return call->state;
}
