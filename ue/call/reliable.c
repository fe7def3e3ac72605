/* Reliable provisional responses (RFC 3262), in both roles. */
#include "ue/call/state.h"

static void prack_done(struct call_dialog *dialog)
{
	sip_txn_detach(&dialog->prack);
	call_step(dialog->call, &(struct call_input){ IN_PROCEED });
}

/* A callee that misses its PRACK refuses the INVITE, so a failure here is only worth a warning. */
static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct call_dialog *dialog = txn->owner;

	if (response->status >= 300)
		call_warn(dialog->call, "PRACK got %u %.*s", response->status,
			  STR_ARG(response->reason));
	if (response->status >= 200)
		prack_done(dialog);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct call_dialog *dialog = txn->owner;
	imsue_error err;

	ue_set_call_id(dialog->call->usage.ue, str_from(dialog->sip.call_id));
	ue_explain(txn, failure, &err);
	call_warn(dialog->call, "%s", err.message);
	prack_done(dialog);
}

static void send_prack(struct call_dialog *dialog, const struct sip_msg *response)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	struct call_message prack;

	message_init(&prack);
	buf_text(&prack.headers, "RAck: ");
	buf_number(&prack.headers, dialog->rseq);
	buf_text(&prack.headers, " ");
	buf_number(&prack.headers, response->cseq);
	buf_text(&prack.headers, " INVITE\r\n");
	sip_txn_detach(&dialog->prack);
	dialog->prack = message_request(dialog, "PRACK", &prack, &ops);
}

/* 0 for a response that is not reliable. */
static uint32_t rseq_of(const struct call *call, const struct sip_msg *response)
{
	uint64_t rseq = 0;

	if (sip_has_token(response, "Require", "100rel") &&
	    (!str_to_number(sip_header(response, "RSeq"), UINT32_MAX, &rseq) || !rseq))
		call_warn(call,
			  "the %u requires 100rel but has no usable RSeq, so it gets no PRACK",
			  response->status);
	return rseq;
}

/* RFC 3262 4: each dialog has its own sequence. A repeat is left to the PRACK's own repeats. */
bool reliable_take(struct call_dialog *dialog, const struct sip_msg *response)
{
	uint32_t rseq = rseq_of(dialog->call, response);

	if (rseq && dialog->rseq && rseq != dialog->rseq + 1)
		return false;
	dialogs_learn(dialog, response);
	if (rseq) {
		dialog->rseq = rseq;
		send_prack(dialog, response);
	}
	/* An offer of a later request is not this response's to answer. */
	if (!dialog->request || dialog->request->invite)
		offer_take_answer(dialog, response, rseq != 0);
	return true;
}

void reliable_put_headers(struct call *call, struct buf *b)
{
	if (!call->rseq) {
		uint8_t bytes[2];

		ue_random(call->usage.ue, bytes, sizeof(bytes));
		call->rseq = be_load(bytes, sizeof(bytes));
	}
	call->awaits_prack = true;
	buf_text(b, "RSeq: ");
	buf_number(b, ++call->rseq);
	buf_text(b, "\r\n");
}

static bool take_number(struct str *rest, uint32_t expected)
{
	struct str word = str_trim(*rest);
	uint64_t number;
	size_t len = 0;

	while (len < word.len && !str_space(word.p[len]))
		len++;
	*rest = str_skip(word, len);
	return str_to_number(str_bytes(word.p, len), UINT32_MAX, &number) && number == expected;
}

static bool acknowledges(const struct call *call, const struct sip_msg *prack)
{
	struct str rack = sip_header(prack, "RAck");

	return call->awaits_prack && take_number(&rack, call->rseq) &&
	       take_number(&rack, call->invite_cseq) && str_is(str_trim(rack), "INVITE");
}

/* RFC 3262 5: a PRACK has the answer to our offer, or may have a new offer. */
enum call_state reliable_acknowledged(struct call *call, const struct call_input *in)
{
	struct call_dialog *dialog = in->dialog;
	struct call_message ok;

	if (!acknowledges(call, in->msg)) {
		sip_reply(ue_endpoint(call->usage.ue), in->request,
			  sip_header(in->msg, "RAck").p ? 481 : 400);
		return call->state;
	}
	call->awaits_prack = false;
	if (sip_txn_pending(call->invite))
		sip_server_acknowledged(call->invite);
	message_init(&ok);
	if (dialog->session.offer == OFFER_SENT)
		offer_take_answer(dialog, in->msg, true);
	else if (!modify_take_offer(dialog, in->request, &ok.sdp))
		return call->state;
	if (ok.sdp.len)
		message_respond(call, NULL, in->request, 200, &ok, false);
	else
		sip_reply(ue_endpoint(call->usage.ue), in->request, 200);
	return call->state;
}
