/* Taking a call (TS 24.229 5.1.4.1, RFC 3261 13.3). */
#include "ue/call/state.h"

#define TAG_SIZE 13

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	call_step(txn->owner, &(struct call_input){ IN_FAILURE, .txn = txn, .failure = failure });
}

static void on_cancelled(struct sip_txn *txn, const struct sip_msg *cancel)
{
	call_step(txn->owner, &(struct call_input){ IN_CANCEL, cancel });
}

static void on_confirmed(struct sip_txn *txn)
{
	call_step(txn->owner, &(struct call_input){ IN_INVITE_OVER });
}

enum call_state terminate_wait(struct call *call, const struct call_input *in)
{
	char refused[sizeof(call->outcome.ending)];
	imsue_error err;

	if (!call->release && !call_is_due(call, call->limit))
		return ST_WAITING;
	memcpy(refused, call->outcome.ending, sizeof(refused));
	if (call->release) {
		release_interrupt(call, "the wait for a call was given up");
		return release_finish(call, in);
	}
	error_fill(&err, IMSUE_E_TIMEOUT,
		   *refused ? refused : "see that the caller dials one of the UE's identities",
		   "no call came within %.1f s", call->owner.settings->wait_ms / 1000.0);
	release_fail(call, RELEASE_USER, 0, &err);
	return release_finish(call, in);
}

/* Each of these refusals asks for a better INVITE. */
static unsigned check(struct call *call, const struct sip_msg *invite, struct str *sdp,
		      imsue_error *err)
{
	bool requires = sip_has_token(invite, "Require", "precondition");

	if (!sip_uri_is_plain(sip_address(sip_header(invite, "Contact"), NULL)) ||
	    !sip_uri_is_plain(sip_address(sip_header(invite, "From"), NULL)) ||
	    !sip_uri_is_plain(sip_address(sip_header(invite, "To"), NULL))) {
		error_fill(err, IMSUE_E_PROTOCOL, NULL,
			   "its Contact, From or To has no usable URI");
		return 400;
	}
	if (requires && !call->owner.settings->preconditions) {
		error_fill(err, IMSUE_E_REFUSED, NULL, "it requires preconditions, which are off");
		return 420;
	}
	if (requires && !message_supports(invite, "100rel")) {
		error_fill(err, IMSUE_E_PROTOCOL, NULL, "it requires preconditions without 100rel");
		return 421;
	}
	if (session_timer_too_brief(invite)) {
		error_fill(err, IMSUE_E_PROTOCOL, NULL, "its session is shorter than %u s",
			   SESSION_MIN_S);
		return 422;
	}
	return offer_find(invite, sdp, err);
}

static bool open_dialog(struct call *call, const struct sip_request *request)
{
	static const struct sip_txn_ops ops = { .failed = on_failure,
						.cancelled = on_cancelled,
						.confirmed = on_confirmed };
	char tag[TAG_SIZE];

	ue_token(call->usage.ue, tag, sizeof(tag));
	if (!sip_dialog_accept(&call->first.sip, request->msg, tag))
		return false;
	call->invite = sip_server_start(ue_endpoint(call->usage.ue), request, &ops, call);
	return call->invite != NULL;
}

static void take_invite(struct call *call, const struct sip_msg *invite)
{
	uint32_t expires_s;

	call->usage.busy = true;
	call->dialog = &call->first;
	call->invite_cseq = invite->cseq;
	call->offers_100rel = message_supports(invite, "100rel");
	call->requires_100rel = sip_has_token(invite, "Require", "100rel");
	call->outcome.invited_at = call_now(call);
	call->outcome.ending[0] = '\0';
	call->limit = sip_seconds(sip_header(invite, "Expires"), &expires_s)
			      ? call_now(call) + SECONDS(expires_s)
			      : NEVER;
	dialogs_learn(&call->first, invite);
	session_timer_take_request(call, invite);
	identity_take(call, invite);
}

enum call_state terminate_invited(struct call *call, const struct call_input *in)
{
	const struct call_settings *settings = call->owner.settings;
	struct str sdp;
	imsue_error err;
	unsigned refusal = check(call, in->msg, &sdp, &err);

	call->first.session = (struct session){ 0 };
	preconditions_start(&call->first, in->msg);
	if (!refusal && sdp.p && !settings->reject)
		refusal = offer_take(&call->first, in->msg, sdp, &err);
	if (refusal && refusal < 488) {
		message_refuse(call, in->request, refusal, &err);
		release_note(call, CALL_NOBODY, "an INVITE was refused with %u: %s", refusal,
			     err.message);
		return ST_WAITING;
	}
	if (!open_dialog(call, in->request)) {
		sip_reply(ue_endpoint(call->usage.ue), in->request, 500);
		release_fail_nomem(call);
		return release_finish(call, in);
	}
	take_invite(call, in->msg);
	if (settings->reject)
		call_reject(call, settings->reject);
	owner_tell(call, CALL_INCOMING, in->msg);
	if (refusal && !call->release) {
		error_prefix(&err, "refused a call with %u", refusal);
		release_fail(call, RELEASE_BY_STATUS, refusal, &err);
	}
	if (!call->release && owner_open_media(call, &err) != IMSUE_OK)
		release_fail(call, RELEASE_BY_STATUS, 500, &err);
	return ST_INVITED;
}

static enum call_state refuse(struct call *call)
{
	unsigned status = call->release_status ? call->release_status : 486;
	struct call_message refusal;

	if (!call->rejected)
		release_interrupt(call, "the call was hung up before it was answered");
	release_note(call, CALL_LOCAL, "this end refused the call with %u %s", status,
		     sip_reason(status));
	owner_close_media(call);
	sip_txn_abort(&call->first.request);
	call->outcome.status = status;
	message_init(&refusal);
	message_respond(call, call->invite, NULL, status, &refusal, false);
	return ST_REFUSING;
}

/* The first reliable response has the answer, or our offer if the INVITE had none. */
static void respond(struct call *call, unsigned status, bool reliable)
{
	struct session *session = &call->first.session;
	struct call_message response;
	struct buf *b = &response.headers;

	message_init(&response);
	if (reliable && !session->version)
		offer_put(&call->first, &response.sdp, true);
	sip_dialog_put_record_route(&call->first.sip, b);
	identity_put_privacy(call, b);
	ue_put_allow(call->usage.ue, b);
	if (status == 180 && call->outcome.waiting)
		buf_text(b, "Alert-Info: <" CALL_WAITING_URN ">\r\n");
	if (status == 200) {
		buf_text(b, "Supported: timer\r\n");
		session_timer_put_response(call, b);
	} else if (reliable) {
		buf_text(b, response.sdp.len && session->qos.used
				    ? "Require: 100rel, precondition\r\n"
				    : "Require: 100rel\r\n");
		reliable_put_headers(call, b);
	}
	message_respond(call, call->invite, NULL, status, &response, reliable);
}

/* RFC 3261 13.3.1 */
static void check_expiry(struct call *call)
{
	imsue_error err;

	if (!call_is_due(call, call->limit))
		return;
	error_fill(&err, IMSUE_E_TIMEOUT, NULL, "the INVITE expired before the call was answered");
	release_fail(call, RELEASE_BY_STATUS, 487, &err);
}

static void check_preconditions(struct call *call)
{
	uint64_t limit = ue_timer(call->usage.ue, UE_TIMER_PRECONDITIONS);
	imsue_error err;

	if (call->awaits_prack || !call_is_due(call, call->outcome.invited_at + limit))
		return;
	call_diagnose_preconditions(call, &err);
	error_prefix(&err, "the call did not ring within %.0f s", (double)limit / 1000);
	release_fail(call, RELEASE_BY_STATUS, 580, &err);
}

/* RFC 3262 3: one reliable response at a time. RFC 3312 6: no ringing before both are ready. */
enum call_state terminate_prepare(struct call *call, const struct call_input *in UNUSED)
{
	struct call_dialog *dialog = &call->first;

	check_expiry(call);
	if (!call->release && dialog->session.qos.used && !dialog->session.version) {
		respond(call, 183, true);
		preconditions_reserve(call);
	}
	if (!call->release && !call->awaits_prack)
		modify_proceed(dialog);
	if (!call->release && !call->awaits_prack && preconditions_met(dialog)) {
		call->outcome.rang = true;
		call->outcome.rang_at = call_now(call);
		call->outcome.waiting = call_has_another(call);
		respond(call, 180,
			call->requires_100rel || (call->offers_100rel && !dialog->session.version));
		owner_tell(call, CALL_RINGING, NULL);
		return ST_RINGING;
	}
	check_preconditions(call);
	return call->release ? refuse(call) : ST_INVITED;
}

enum call_state terminate_ring(struct call *call, const struct call_input *in UNUSED)
{
	uint64_t rang_at = call->outcome.rang_at;
	uint64_t answer_at = call_after(rang_at, call->owner.settings->ring_ms);

	check_expiry(call);
	if (answer_at == NEVER && !call->wants_answer && !call->release &&
	    call_is_due(call, rang_at + ue_timer(call->usage.ue, UE_TIMER_RINGING)))
		call_reject(call, 480);
	if (call->release)
		return refuse(call);
	if ((!call->wants_answer && !call_is_due(call, answer_at)) || call->awaits_prack ||
	    call->first.request)
		return ST_RINGING;
	respond(call, 200, true);
	call->outcome.status = 200;
	call_set_answered(call);
	return ST_ACCEPTING;
}

/* RFC 3261 15: no BYE before the ACK. */
enum call_state terminate_await_ack(struct call *call, const struct call_input *in UNUSED)
{
	if (call->release)
		owner_close_media(call);
	return ST_ACCEPTING;
}

static enum call_state confirm(struct call *call)
{
	sip_server_acknowledged(call->invite);
	sip_txn_detach(&call->invite);
	call_confirm(call);
	return ST_ESTABLISHED;
}

enum call_state terminate_acknowledged(struct call *call, const struct call_input *in)
{
	if (in->msg->cseq != call->invite_cseq)
		return ST_ACCEPTING;
	offer_take_answer(&call->first, in->msg, true);
	return confirm(call);
}

/* RFC 5407 3.1.4: a re-INVITE that has overtaken the ACK shows that the 2xx has arrived. */
enum call_state terminate_modified(struct call *call, const struct call_input *in)
{
	bool confirms =
		str_is(in->msg->method, "INVITE") && call->first.session.offer == OFFER_NONE;
	enum call_state next = confirms ? confirm(call) : ST_ACCEPTING;

	modify_serve(call, in);
	return next;
}

/* By CANCEL, or by BYE in the early dialog (RFC 3261 15.1.2). */
enum call_state terminate_abandoned(struct call *call, const struct call_input *in)
{
	bool meant_to_answer = call->wants_answer || call->owner.settings->ring_ms != CALL_FOREVER;
	char storage[256] = "";
	struct buf causes = BUF_OVER(storage);
	imsue_error err;

	if (in->request)
		sip_reply(ue_endpoint(call->usage.ue), in->request, 200);
	call_put_causes(&causes, in->msg);
	release_note(call, CALL_REMOTE, "the caller gave up after %.1f s%s",
		     (double)(call_now(call) - call->outcome.invited_at) / 1000, causes.p);
	buf_free(&causes);
	if (call->outcome.rang) {
		error_fill(&err, IMSUE_E_REFUSED, NULL, "%s", call->outcome.ending);
	} else {
		call_diagnose_preconditions(call, &err);
		error_prefix(&err, "%s", call->outcome.ending);
	}
	if (meant_to_answer || !call->outcome.rang)
		release_set_error(call, &err);
	call->rejected = true;
	call->release_status = 487;
	return refuse(call);
}

/* A 1xx without its PRACK leads to a refusal (RFC 3262 3), a 2xx without its ACK to BYE. */
enum call_state terminate_failed(struct call *call, const struct call_input *in)
{
	imsue_error err;

	ue_explain(in->txn, in->failure, &err);
	if (call->state == ST_REFUSING) {
		release_set_error(call, &err);
		return release_finish(call, in);
	}
	error_prefix(&err, call->state == ST_ACCEPTING ? "no ACK came" : "no PRACK came");
	release_fail(call, RELEASE_NO_ACK, 500, &err);
	if (sip_txn_pending(call->invite))
		return refuse(call);
	sip_txn_detach(&call->invite);
	return call->state == ST_ACCEPTING ? ST_ESTABLISHED : release_finish(call, in);
}
