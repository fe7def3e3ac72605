/* Placing a call (TS 24.229 5.1.3.1, RFC 3261 13.2). */
#include "ue/call/state.h"

#define INVITES_MAX 4 /* each proxy on the way may raise the session's interval */

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct call *call = ((struct call_dialog *)txn->owner)->call;
	unsigned class = response->status / 100;

	call_step(call, &(struct call_input){ class == 1   ? IN_1XX
					      : class == 2 ? IN_2XX
							   : IN_REFUSAL,
					      response });
	binding_restore_if_asked(call->usage.ue, response);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	call_step(((struct call_dialog *)txn->owner)->call,
		  &(struct call_input){ IN_FAILURE, .txn = txn, .failure = failure });
}

static void on_ended(struct sip_txn *txn)
{
	call_step(((struct call_dialog *)txn->owner)->call, &(struct call_input){ IN_INVITE_OVER });
}

static void on_restarted(struct sip_txn *txn)
{
	struct call *call = ((struct call_dialog *)txn->owner)->call;

	dialogs_free_forks(call);
	call_step(call, &(struct call_input){ IN_PROCEED });
}

/* TS 34.229-1 A.2.1 */
static void put_headers(struct call *call, struct buf *b)
{
	buf_text(b, "P-Preferred-Identity: <");
	buf_str(b, binding_default_impu(call->usage.ue));
	buf_text(b, ">\r\n");
	identity_put_privacy(call, b);
	buf_text(b, "Accept-Contact: *" MMTEL_TAG "\r\n"
		    "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel\r\n"
		    "P-Early-Media: supported\r\n"
		    "Supported: 100rel, ");
	buf_text(b, call->first.session.qos.possible ? "precondition, " : "");
	buf_text(b, "timer, 199, histinfo\r\n");
	session_timer_put_request(call, b);
	ue_put_allow(call->usage.ue, b);
	buf_text(b, "Accept: " SDP_TYPE ", application/3gpp-ims+xml\r\n");
}

enum call_state originate_invite(struct call *call, const struct call_input *in)
{
	static const struct sip_txn_ops ops = { on_response, on_failure, .ended = on_ended,
						.restarted = on_restarted };
	struct call_message invite;
	imsue_error err;

	if (!call->release && owner_open_media(call, &err) != IMSUE_OK)
		release_fail(call, RELEASE_USER, 0, &err);
	if (!call->release) {
		message_init(&invite);
		preconditions_start(&call->first, NULL);
		put_headers(call, &invite.headers);
		offer_put(&call->first, &invite.sdp, true);
		call->invite = message_request(&call->first, "INVITE", &invite, &ops);
	}
	if (!call->invite) {
		release_interrupt(call, "the call was given up before its INVITE");
		return release_finish(call, in);
	}
	if (!call->invites++)
		call->outcome.invited_at = call_now(call);
	return ST_CALLING;
}

static enum call_state cancel(struct call *call)
{
	char storage[128];
	struct buf reason = BUF_OVER(storage);

	release_interrupt(call, "the call was cancelled before it was answered");
	owner_close_media(call);
	release_put_reason(call, &reason);
	sip_client_cancel(call->invite, buf_view(&reason));
	buf_free(&reason);
	return ST_CANCELLING;
}

/* No CANCEL can leave before a 1xx (RFC 3261 9.1), and nobody need wait for one any longer. */
static void give_up(struct call *call)
{
	bool silent = !call->invite->provisional;
	imsue_error err;

	if (silent)
		ue_explain(call->invite, &(struct sip_failure){ SIP_SILENCE }, &err);
	else
		call_diagnose_no_answer(call, &err);
	release_fail(call, RELEASE_SET_UP_TIME_OUT, 0, &err);
	if (!silent)
		return;
	call->usage.busy = false;
	owner_tell_end(call);
}

enum call_state originate_proceed(struct call *call, const struct call_input *in UNUSED)
{
	if (!call->release &&
	    call_is_due(call, call_after(call->outcome.invited_at, call->owner.settings->ring_ms)))
		give_up(call);
	for (struct call_dialog *d = call->forks; d && !call->release; d = d->next)
		modify_proceed(d);
	return call->release ? cancel(call) : ST_CALLING;
}

/* RFC 5009 8: the first direction is the audio's. A message without one changes nothing. */
void originate_take_early_media(struct call_dialog *dialog, const struct sip_msg *msg)
{
	struct sip_cursor cursor = { msg, "P-Early-Media" };
	bool said = false;

	for (struct str item; !said && sip_next_item(&cursor, &item);) {
		bool plays = str_is_nocase(item, "sendrecv") || str_is_nocase(item, "sendonly");

		said = plays || str_is_nocase(item, "recvonly") || str_is_nocase(item, "inactive");
		if (said)
			dialog->early_media = plays ? EARLY_MEDIA_AUTHORISED : EARLY_MEDIA_BARRED;
	}
	/* Without the header, a 183 whose answer serves no preconditions has no other purpose. */
	if (dialog->session.agreed && dialog->session.stream.receive &&
	    (dialog->early_media == EARLY_MEDIA_AUTHORISED ||
	     (!dialog->early_media && msg->status == 183 && !dialog->session.qos.used)))
		dialog->call->outcome.early_media = true;
}

/* TS 24.615 4.5.5.2 */
static bool tells_of_waiting(const struct sip_msg *ringing)
{
	struct sip_cursor cursor = { ringing, "Alert-Info" };

	for (struct str item; sip_next_item(&cursor, &item);)
		if (str_is_nocase(sip_address(item, NULL), CALL_WAITING_URN))
			return true;
	return false;
}

static void take_status(struct call *call, const struct sip_msg *response)
{
	struct call_outcome *outcome = &call->outcome;

	identity_take(call, response);
	outcome->forwarded |= response->status == 181;
	if (response->status != 180)
		return;
	outcome->waiting |= tells_of_waiting(response);
	if (outcome->rang)
		return;
	outcome->rang = true;
	outcome->rang_at = call_now(call);
	owner_tell(call, CALL_RINGING, response);
}

enum call_state originate_progress(struct call *call, const struct call_input *in)
{
	const struct sip_msg *response = in->msg;

	if (response->status == 100)
		return call->state;
	if (response->to_tag.p) {
		struct call_dialog *dialog = dialogs_take(call, response);

		if (!dialog || dialog->terminated || !reliable_take(dialog, response))
			return call->state;
		originate_take_early_media(dialog, response);
		if (response->status == 199) { /* RFC 6228 */
			dialogs_terminate(dialog);
			return call->state;
		}
	}
	take_status(call, response);
	return call->state;
}

static void take_final(struct call *call, const struct sip_msg *response)
{
	call->outcome.status = response->status;
	identity_take(call, response);
	owner_tell(call, CALL_RESPONDED, response);
}

static enum call_state ended_before(struct call *call, const struct call_input *in)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_PROTOCOL, NULL, "the far end's BYE came before its answer");
	release_note(call, CALL_REMOTE, "%s", err.message);
	release_set_error(call, &err);
	return release_finish(call, in);
}

/* The first 2xx wins, with its own dialog's session. If it crossed our CANCEL, BYE follows. */
enum call_state originate_accepted(struct call *call, const struct call_input *in)
{
	struct call_dialog *dialog = dialogs_take(call, in->msg);

	take_final(call, in->msg);
	if (!dialog)
		return release_finish(call, in);
	dialog->terminated = false;
	call->dialog = dialog;
	dialogs_terminate_others(call, dialog);
	dialogs_learn(dialog, in->msg);
	ue_acknowledge(call->invite, &dialog->sip, in->msg);
	if (dialog->released)
		return ended_before(call, in);
	if (!dialog->request)
		offer_take_answer(dialog, in->msg, true);
	session_timer_take_response(call, in->msg);
	call_set_answered(call);
	call_confirm(call);
	return ST_ESTABLISHED;
}

/* RFC 3261 13.2.2.4: each repeat has its ACK, and any other dialog its BYE too. */
enum call_state originate_unwanted(struct call *call, const struct call_input *in)
{
	struct call_dialog *dialog = dialogs_take(call, in->msg);

	if (!dialog)
		return call->state;
	if (dialog->sip.early)
		dialogs_learn(dialog, in->msg);
	ue_acknowledge(call->invite, &dialog->sip, in->msg);
	if (dialog != call->dialog && !dialog->released)
		release_dialog(dialog);
	return call->state;
}

/* No redirection is followed: a 380 would lead to an emergency service (TS 24.229 5.1.6.8.1). */
enum call_state originate_refused(struct call *call, const struct call_input *in)
{
	const struct sip_msg *refusal = in->msg;
	imsue_error err;

	sip_txn_detach(&call->invite);
	if (!call->release && call->invites < INVITES_MAX && session_timer_raise(call, refusal)) {
		dialogs_free_forks(call);
		return ST_DIALLING;
	}
	take_final(call, refusal);
	call_diagnose_refusal(call, refusal, &err);
	release_note(call, CALL_REMOTE, "%s", err.message);
	release_set_error(call, &err);
	return release_finish(call, in);
}

enum call_state originate_failed(struct call *call, const struct call_input *in)
{
	imsue_error err;

	ue_explain(in->txn, in->failure, &err);
	if (call->failed && in->txn->provisional)
		call_warn(call, "the INVITE got no final response after its CANCEL");
	release_fail(call, RELEASE_NO_RESPONSE, 0, &err);
	sip_txn_detach(&call->invite);
	return release_finish(call, in);
}

enum call_state originate_invite_over(struct call *call, const struct call_input *in UNUSED)
{
	sip_txn_detach(&call->invite);
	return call->state == ST_LINGERING ? ST_ENDED : call->state;
}
