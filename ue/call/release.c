/* The end of a call: BYE from either end (TS 24.229 5.1.5), and the record of who and why. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "ue/call/state.h"

void release_note(struct call *call, enum call_side side, const char *format, ...)
{
	struct call_outcome *outcome = &call->outcome;
	va_list args;

	if (outcome->ended_by)
		return;
	outcome->ended_by = side;
	outcome->ended_at = side ? call_now(call) : 0;
	va_start(args, format);
	vsnprintf(outcome->ending, sizeof(outcome->ending), format, args);
	va_end(args);
}

void release_set_error(struct call *call, const imsue_error *err)
{
	if (call->failed)
		return;
	call->failed = true;
	call->error = malloc(sizeof(*call->error));
	if (call->error)
		*call->error = *err;
}

void release_fail(struct call *call, enum release_cause cause, unsigned status,
		  const imsue_error *err)
{
	release_set_error(call, err);
	release_note(call, CALL_LOCAL, "%s", err->message);
	if (call->release)
		return;
	call->release = cause;
	call->release_status = status;
}

void release_fail_nomem(struct call *call)
{
	imsue_error err;

	(void)error_nomem(&err);
	release_fail(call, RELEASE_BY_STATUS, 500, &err);
}

void release_interrupt(struct call *call, const char *what)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_INTERRUPTED, NULL, "%s", what);
	release_fail(call, RELEASE_USER, 0, &err);
}

void release_put_reason(const struct call *call, struct buf *b)
{
	static const char *const reasons[] = {
		[RELEASE_USER] = "1;text=\"User ends call\"",
		[RELEASE_RTP_TIME_OUT] = "2;text=\"RTP/RTCP time-out\"",
		[RELEASE_NO_ACK] = "4;text=\"SIP timeout - no ACK\"",
		[RELEASE_NO_RESPONSE] = "5;text=\"SIP response time-out\"",
		[RELEASE_SET_UP_TIME_OUT] = "6;text=\"Call-setup time-out\"",
	};

	if (call->release == RELEASE_BY_STATUS) {
		buf_printf(b, "Reason: SIP;cause=%u;text=\"%s\"\r\n", call->release_status,
			   sip_reason(call->release_status));
		return;
	}
	buf_text(b, "Reason: RELEASE_CAUSE;cause=");
	buf_text(b, reasons[call->release]);
	buf_text(b, "\r\n");
}

void release_dialog(struct call_dialog *dialog)
{
	struct call_message bye;

	message_init(&bye);
	buf_text(&bye.headers, "Reason: SIP;cause=200;text=\"Call completed elsewhere\"\r\n");
	dialogs_terminate(dialog);
	dialog->released = true;

	struct sip_txn *txn = message_request(dialog, "BYE", &bye, NULL);

	sip_txn_detach(&txn);
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	if (response->status >= 200)
		call_step(((struct call_dialog *)txn->owner)->call,
			  &(struct call_input){ IN_BYE_RESULT, response });
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	call_step(((struct call_dialog *)txn->owner)->call,
		  &(struct call_input){ IN_BYE_RESULT, .txn = txn, .failure = failure });
}

static double seconds_since(const struct call *call, uint64_t then)
{
	return (double)(call_now(call) - then) / 1000;
}

enum call_state release_send_bye(struct call *call, const struct call_input *in)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	struct call_message bye;

	release_note(call, CALL_LOCAL, "this end hung up after %.1f s%s",
		     seconds_since(call, call->outcome.answered_at),
		     call->release == RELEASE_RTP_TIME_OUT ? ", as no audio came" : "");
	owner_close_media(call);
	message_init(&bye);
	release_put_reason(call, &bye.headers);
	call->bye = message_request(call->dialog, "BYE", &bye, &ops);
	return call->bye ? ST_RELEASING : release_finish(call, in);
}

/* The last Via is that of the sender, which may be a node of the network. */
static struct str sender_of(const struct sip_msg *request)
{
	struct sip_cursor vias = { request, "Via" };
	struct str host = request->via.host;
	struct sip_via via;

	for (struct str item; sip_next_item(&vias, &item);)
		if (sip_via_parse(&via, item))
			host = via.host;
	return host;
}

enum call_state release_by_peer(struct call *call, const struct call_input *in)
{
	bool abnormal = call_is_dropped(call, in->msg);
	char storage[256] = "";
	struct buf causes = BUF_OVER(storage);
	imsue_error err;

	sip_reply(ue_endpoint(call->usage.ue), in->request, 200);
	call_put_causes(&causes, in->msg);
	release_note(call, CALL_REMOTE, "the far end hung up after %.*f s, by BYE from %.*s%s",
		     seconds_since(call, call->outcome.answered_at) < 1 ? 2 : 1,
		     seconds_since(call, call->outcome.answered_at), STR_ARG(sender_of(in->msg)),
		     causes.p);
	if (abnormal) {
		error_fill(&err, IMSUE_E_REFUSED,
			   "the Reason tells of a fault, not of a person: see the sender's log",
			   "the call was dropped %.2f s after the %s, by BYE from %.*s%s",
			   seconds_since(call, call->confirmed_at ? call->confirmed_at
								  : call->outcome.answered_at),
			   call->confirmed_at ? "ACK" : "answer", STR_ARG(sender_of(in->msg)),
			   causes.p);
		release_set_error(call, &err);
	}
	buf_free(&causes);
	return release_finish(call, in);
}

/*
 * RFC 3261 15 forbids a callee to end an early dialog so. Its BYE may have overtaken a 2xx, which
 * then finds the dialog over.
 */
enum call_state release_early_dialog(struct call *call, const struct call_input *in)
{
	sip_reply(ue_endpoint(call->usage.ue), in->request, 200);
	dialogs_terminate(in->dialog);
	in->dialog->released = true;
	return call->state;
}

/* RFC 5407 3.2: after our BYE or refusal, only the far end's BYE is served. */
enum call_state release_crossed(struct call *call, const struct call_input *in)
{
	sip_reply(ue_endpoint(call->usage.ue), in->request, in->kind == IN_BYE ? 200 : 481);
	return call->state;
}

/* A 481 is what a BYE gets that crosses the far end's. */
enum call_state release_result(struct call *call, const struct call_input *in)
{
	imsue_error err;

	if (in->failure)
		ue_explain(in->txn, in->failure, &err);
	else if (in->msg->status >= 300)
		call_diagnose_refusal(call, in->msg, &err);
	if (in->msg && in->msg->status == 481)
		call_note(call, "the far end had ended the call already");
	else if (in->failure || in->msg->status >= 300)
		release_set_error(call, &err);
	return release_finish(call, in);
}

enum call_state release_finish(struct call *call, const struct call_input *in UNUSED)
{
	sip_txn_detach(&call->bye);
	sip_txn_detach(&call->accepted);
	sip_server_acknowledged(call->reinvite);
	sip_txn_detach(&call->reinvite);
	if (call->outcome.incoming) {
		sip_server_acknowledged(call->invite);
		sip_txn_detach(&call->invite);
	}
	if (call->dialog) /* its re-INVITE still has a 487 to acknowledge */
		sip_txn_detach(&call->dialog->request);
	dialogs_terminate_others(call, NULL);
	call->usage.busy = false;
	owner_tell_end(call);
	return call->invite ? ST_LINGERING : ST_ENDED;
}

/* The host will not wait for the end of the release. */
enum call_state release_time_out(struct call *call, const struct call_input *in)
{
	const struct sip_txn *txn = call->bye ? call->bye : call->invite;
	imsue_error err;

	ue_explain(txn, &(struct sip_failure){ txn->server ? SIP_UNACKNOWLEDGED : SIP_SILENCE },
		   &err);
	release_set_error(call, &err);
	if (sip_txn_pending(call->invite))
		sip_txn_detach(&call->invite);
	return release_finish(call, in);
}

void release_abort(struct call *call)
{
	sip_txn_abort(&call->invite);
	sip_txn_abort(&call->accepted);
	sip_txn_abort(&call->reinvite);
	sip_txn_abort(&call->bye);
	dialogs_terminate_others(call, NULL);
}

/* A UE that will register again can go on waiting for a call. */
enum call_state release_lost(struct call *call, const struct call_input *in)
{
	imsue_error err;

	if (call->state == ST_WAITING && ue_settings(call->usage.ue)->persist)
		return ST_WAITING;
	error_fill(&err, IMSUE_E_REFUSED, NULL, "the UE lost its registration %s",
		   call->state == ST_WAITING ? "while it waited for a call" : "during the call");
	release_fail(call, RELEASE_USER, 0, &err);
	release_abort(call);
	return release_finish(call, in);
}
