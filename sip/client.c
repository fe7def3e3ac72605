/* Client transactions (RFC 3261 17.1), and the CANCEL and ACK that are made from an INVITE. */
#include "sip/transaction_private.h"

#include <errno.h>
#include <stdlib.h>

#include "common/field.h"

#define CHALLENGES_MAX 4 /* of one request: from two proxies, with a stale nonce each */

/* RFC 3261 17.1.3. A parameter's value has no case (7.3.1), so the branch is hashed without. */
uint64_t client_key(struct str branch, struct str method)
{
	uint64_t key = ~table_hash(method);

	for (size_t i = 0; i < branch.len; i++)
		key = (key ^ (uint8_t)(branch.p[i] | 0x20)) * 0x100000001b3;
	return key;
}

static bool may_leave_tcp(const struct sip_txn *txn)
{
	return txn->udp_after_tcp && txn->flow.transport == IMSUE_TRANSPORT_TCP;
}

static imsue_status transmit(struct sip_txn *txn, imsue_error *err)
{
	uint64_t repeat_at = txn_is_over_udp(txn) ? txn->ep->now + txn->interval_ms : NEVER;

	/* A firewall that drops TCP gives no error. */
	if (may_leave_tcp(txn))
		repeat_at = txn_after(txn, SIP_TIMER_TCP);
	txn_schedule(txn, repeat_at, txn->end_at);
	return txn_transmit(txn, err);
}

/* RFC 3261 18.1.1: a request that took TCP only for its size is tried again over UDP. */
static void recover(struct sip_txn *txn, const struct sip_failure *failure)
{
	imsue_error err;

	if (!may_leave_tcp(txn)) {
		txn_fail_later(txn, failure);
		return;
	}
	if (txn->ep->ops->leaving_tcp)
		txn->ep->ops->leaving_tcp(txn->ep, txn, failure);
	txn->tcp_unanswered = failure->kind == SIP_SILENCE || failure->errnum == ETIMEDOUT;
	txn->sent = 0;
	txn->flow.transport = IMSUE_TRANSPORT_UDP;
	sip_set_transport(txn->text, txn->len, IMSUE_TRANSPORT_UDP);
	if (transmit(txn, &err) != IMSUE_OK)
		txn_fail_later(txn, &(struct sip_failure){ SIP_UNSENT, .error = &err });
}

static void transmit_or_recover(struct sip_txn *txn)
{
	imsue_error err;

	if (transmit(txn, &err) != IMSUE_OK)
		recover(txn, &(struct sip_failure){ SIP_UNSENT, .error = &err });
}

/* It is read from the text, where an edit may have changed it. */
static struct txn_id id_of(struct str request)
{
	struct str method = str_cut(&request, ' '), via = { 0 };

	field_next_header(&request, "Via", &via);
	via = str_cut(&via, ',');
	return (struct txn_id){ client_key(field_param(via, ';', "branch"), method), method };
}

static struct sip_txn *start(struct sip_endpoint *ep, const struct flow *flow, struct buf *request,
			     const struct sip_txn_ops *ops, void *owner)
{
	struct sip_txn *txn =
		request->failed ? NULL : txn_new(ep, id_of(buf_view(request)), flow, ops, owner);

	if (!txn) {
		buf_free(request);
		return NULL;
	}
	if (!txn_take_text(txn, request)) {
		txn_free(txn);
		return NULL;
	}
	if (!txn_is_over_udp(txn))
		sip_set_transport(txn->text, txn->len, flow->transport);
	txn->interval_ms = ep->t1_ms;
	txn->end_at = txn_after(txn, txn->invite ? SIP_TIMER_B : SIP_TIMER_F);
	return txn;
}

struct sip_txn *sip_client_start(struct sip_endpoint *ep, const struct flow *flow,
				 struct buf *request, const struct sip_txn_ops *ops, void *owner)
{
	struct sip_txn *txn = start(ep, flow, request, ops, owner);

	if (!txn)
		return NULL;
	txn->udp_after_tcp = ep->udp_after_tcp;
	transmit_or_recover(txn);
	return txn;
}

/* Timers A and E. */
void client_repeat(struct sip_txn *txn)
{
	if (may_leave_tcp(txn)) {
		recover(txn, &(struct sip_failure){ SIP_SILENCE });
		return;
	}
	txn->interval_ms *= 2;
	if (!txn->invite)
		txn->interval_ms = MIN(txn->interval_ms, sip_timer(txn->ep, SIP_T2));
	transmit_or_recover(txn);
}

void client_flow_failed(struct sip_txn *txn, const struct flow *flow, int errnum)
{
	/* An INVITE that has had a 1xx has arrived, and its answer may take another connection. */
	if (!sip_txn_pending(txn) || (txn->invite && txn->provisional) ||
	    flow->transport != txn->flow.transport || flow->sa != txn->flow.sa ||
	    !addr_equal(&flow->remote, &txn->flow.remote))
		return;
	/* The kernel has learnt the path's MTU, and will fragment the retransmission. */
	if (errnum == EMSGSIZE)
		return;
	/* The peer may have closed an idle connection just as the request left. */
	if ((errnum == ECONNRESET || errnum == EPIPE) && txn->sent == 1)
		transmit_or_recover(txn);
	else
		recover(txn, &(struct sip_failure){ SIP_UNREACHABLE, errnum });
}

void sip_client_time_out(struct sip_txn *txn)
{
	if (!txn || txn->state > TXN_PROCEEDING)
		return;
	txn_schedule(txn, NEVER, txn->ep->now);
	txn_fire(txn);
}

/* RFC 3261 9.1 and 17.1.1.3: CANCEL and ACK go where the INVITE went, under its branch. */
static void put_sequel(struct buf *b, struct sip_txn *invite, const char *method,
		       const struct sip_msg *response)
{
	struct sip_msg msg;
	struct sip_cursor vias = { &msg, "Via" }, routes = { &msg, "Route" };
	struct str value;

	if (sip_parse(&msg, invite->text, invite->len, NULL) != IMSUE_OK ||
	    !sip_next_item(&vias, &value)) {
		b->failed = true;
		return;
	}
	buf_printf(b, "%s %.*s SIP/2.0\r\n", method, STR_ARG(msg.uri));
	sip_put_header(b, "Via", value);
	buf_text(b, "Max-Forwards: 70\r\n");
	while (sip_next_line(&routes, &value))
		sip_put_header(b, "Route", value);
	sip_put_header(b, "From", sip_header(&msg, "From"));
	sip_put_header(b, "To", sip_header(response ? response : &msg, "To"));
	sip_put_header(b, "Call-ID", msg.call_id);
	sip_put_cseq(b, msg.cseq, method);
}

/* The INVITE's own response tells how it went, so nobody owns the CANCEL. */
static void send_cancel(struct sip_txn *invite, struct str headers)
{
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);

	put_sequel(&b, invite, "CANCEL", NULL);
	buf_str(&b, headers);
	txn_finish_message(invite->ep, &b, SIP_NO_BODY);
	txn_schedule(invite, NEVER, txn_after(invite, SIP_TIMER_B));

	struct sip_txn *cancel = start(invite->ep, &invite->flow, &b, NULL, NULL);

	if (cancel)
		transmit_or_recover(cancel);
	sip_txn_detach(&cancel);
}

void sip_client_cancel(struct sip_txn *invite, struct str headers)
{
	if (!sip_txn_pending(invite) || invite->cancelled)
		return;
	invite->cancelled = true;
	if (invite->provisional)
		send_cancel(invite, headers);
	else
		invite->cancel_headers = str_dup(headers);
}

static void proceed(struct sip_txn *txn)
{
	bool first = !txn->provisional;

	txn->state = TXN_PROCEEDING;
	txn->provisional = true;
	if (!txn->invite) {
		txn->interval_ms = sip_timer(txn->ep, SIP_T2);
		txn_schedule(txn, txn_is_over_udp(txn) ? txn->repeat_at : NEVER, txn->end_at);
	} else if (first && txn->cancelled) {
		send_cancel(txn, str_from(txn->cancel_headers));
	} else if (first) {
		/* How long it may ring is for the owner to say. */
		txn_schedule(txn, NEVER, txn->detached ? txn->end_at : NEVER);
	}
}

/* An ACK that is lost, or never made, draws the refusal again. */
static void send_ack(struct sip_txn *txn)
{
	imsue_error err;

	if (txn->text)
		txn_transmit(txn, &err);
}

static void acknowledge(struct sip_txn *txn, const struct sip_msg *refusal)
{
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);

	put_sequel(&b, txn, "ACK", refusal);
	txn_finish_message(txn->ep, &b, SIP_NO_BODY);
	txn_take_text(txn, &b);
	txn->state = TXN_COMPLETED;
	txn_schedule(txn, NEVER, txn_is_over_udp(txn) ? txn_after(txn, SIP_TIMER_D) : txn->ep->now);
	send_ack(txn);
}

/* Moves the machine on, and says whether the owner gets the response. */
static bool take(struct sip_txn *txn, const struct sip_msg *response)
{
	bool success = response->status / 100 == 2;

	if (txn->state == TXN_COMPLETED && response->status >= 300)
		send_ack(txn);
	if (!sip_txn_pending(txn))
		return txn->state == TXN_ACCEPTED && success;
	if (response->status < 200) {
		proceed(txn);
	} else if (!txn->invite) {
		/* Timer K is not needed: a repeat then matches nothing, and is dropped alike. */
		txn_terminate(txn);
	} else if (success) {
		txn->state = TXN_ACCEPTED;
		if (!txn->challenges) /* or it has the credentials for each ACK */
			txn_drop_text(txn);
		txn_schedule(txn, NEVER, txn_after(txn, SIP_TIMER_M));
	} else {
		acknowledge(txn, response);
	}
	return true;
}

/* What is left of a challenged INVITE: it acknowledges the refusal, and its repeats. */
static void leave_behind(struct sip_txn *invite, const struct sip_msg *refusal)
{
	struct buf text = { 0 };

	buf_add(&text, invite->text, invite->len);

	struct sip_txn *rest = start(invite->ep, &invite->flow, &text, NULL, NULL);

	if (rest)
		acknowledge(rest, refusal);
	sip_txn_detach(&rest);
}

static void start_over(struct sip_txn *txn, struct buf *request)
{
	if (!txn_take_text(txn, request)) {
		txn_fail_later(txn, &(struct sip_failure){ SIP_UNSENT });
		return;
	}
	txn->entry.key = id_of(str_bytes(txn->text, txn->len)).key;
	txn->state = TXN_TRYING;
	txn->provisional = false;
	txn->interval_ms = txn->ep->t1_ms;
	txn->end_at = txn_after(txn, txn->invite ? SIP_TIMER_B : SIP_TIMER_F);
	transmit_or_recover(txn);
	if (txn->ops->restarted)
		txn->ops->restarted(txn);
}

/* RFC 3261 22.1: a CANCEL cannot be sent again. Nor is an INVITE that nobody wants any more. */
static bool may_start_over(const struct sip_txn *txn)
{
	return sip_txn_pending(txn) && txn->challenges < CHALLENGES_MAX &&
	       strcmp(txn->method, "CANCEL") != 0 && !txn->cancelled &&
	       !(txn->invite && txn->detached);
}

static bool answer_challenge(struct sip_txn *txn, const struct sip_msg *response)
{
	struct buf again = { 0 };

	if ((response->status != 401 && response->status != 407) || !txn->ep->ops->challenged ||
	    !may_start_over(txn) || !txn->ep->ops->challenged(txn->ep, txn, response, &again))
		return false;
	txn->challenges++;
	if (txn->invite)
		leave_behind(txn, response);
	start_over(txn, &again);
	return true;
}

void sip_client_put_credentials(const struct sip_txn *invite, struct buf *b)
{
	static const char *const names[] = { "Authorization", "Proxy-Authorization" };

	if (!invite->challenges || !invite->text)
		return;
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		struct str rest = str_bytes(invite->text, invite->len);

		for (struct str value; field_next_header(&rest, names[i], &value);)
			sip_put_header(b, names[i], value);
	}
}

void client_receive(struct sip_txn *txn, const struct sip_msg *response)
{
	txn_hold(txn);
	if (!answer_challenge(txn, response) && take(txn, response) && txn->ops->response)
		txn->ops->response(txn, response);
	txn_release(txn);
}
