/* Server transactions (RFC 3261 17.2), with the repeats of reliable responses. */
#include "sip/transaction_private.h"

#include <stdlib.h>

#include "common/codec.h"
#include "common/event.h"

/* What each response repeats of the request. */
struct sip_echo {
	size_t len, to_end;
	bool has_tag;
	char last_tag[33]; /* for the 200 to a CANCEL (RFC 3261 9.2) */
	char text[];
};

/* A peer may count up both its branch and its Call-ID. Under a plain XOR the steps can cancel. */
static uint64_t blend(uint64_t id, uint64_t part)
{
	id = (id ^ id >> 32) * 0x9e3779b97f4a7c15;
	return id ^ id >> 29 ^ part;
}

/* More than the branch of RFC 3261 17.2.3, for the sake of peers whose branches are not unique. */
uint64_t server_request_id(const struct sip_msg *request, struct str method)
{
	uint64_t id = blend(table_hash(request->via.branch), table_hash(request->call_id));

	return blend(blend(id, table_hash(method)), request->cseq);
}

/* An INVITE's ACK or CANCEL may come over newer SAs, or another connection. */
static uint64_t key_of(const struct sip_endpoint *ep, const struct sip_request *request,
		       struct str method)
{
	const struct flow *flow = request->flow;
	uint64_t key = server_request_id(request->msg, method);

	if (!ep->serves_many)
		return key;
	key ^= table_hash(str_bytes(flow->remote.ip, sizeof(flow->remote.ip))) * 7;
	if (str_is(method, "INVITE"))
		return key;

	uint32_t way[] = { flow->remote.port, flow->transport,
			   flow->sa ? flow->sa->ours.spi_s : 0 };

	return key ^ table_hash(str_bytes(way, sizeof(way))) * 11;
}

static struct sip_txn *find(const struct sip_endpoint *ep, const struct sip_request *request,
			    struct str method)
{
	struct sip_txn *txn =
		LIST_EMPTY(&ep->txns) ? NULL : txn_find(ep, key_of(ep, request, method));

	return txn && txn->server ? txn : NULL;
}

struct sip_txn *server_find(const struct sip_endpoint *ep, const struct sip_request *request)
{
	return find(ep, request, server_method(request->msg));
}

/* TS 33.203 7.1 under SAs, on the set that the request took; RFC 3261 18.2.2 in clear. */
struct flow sip_response_flow(const struct sip_request *request)
{
	struct flow back = *request->flow;

	if (back.transport != IMSUE_TRANSPORT_UDP)
		return back;
	if (back.sa)
		return flow_protected(back.sa, IMSUE_TRANSPORT_UDP);
	back.remote.port = sip_via_reply_port(&request->msg->via, back.remote.port);
	return back;
}

static struct sip_txn *start(struct sip_endpoint *ep, const struct sip_request *request,
			     const struct sip_txn_ops *ops, void *owner)
{
	struct str method = request->msg->method;
	struct flow back = sip_response_flow(request);

	return txn_new(ep, (struct txn_id){ key_of(ep, request, method), method, true }, &back, ops,
		       owner);
}

static struct sip_echo *echo_new(const struct sip_request *request)
{
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);
	size_t to_end = sip_put_echo(&b, request->msg, NULL, &request->flow->remote);
	struct sip_echo *echo = b.failed ? NULL : malloc(sizeof(*echo) + b.len);

	if (echo) {
		*echo = (struct sip_echo){ b.len, to_end, request->msg->to_tag.p != NULL };
		memcpy(echo->text, b.p, b.len);
	}
	buf_free(&b);
	return echo;
}

struct sip_txn *sip_server_start(struct sip_endpoint *ep, const struct sip_request *request,
				 const struct sip_txn_ops *ops, void *owner)
{
	struct sip_txn *txn = start(ep, request, ops, owner);

	if (!txn)
		return NULL;
	txn->echo = echo_new(request);
	if (txn->echo)
		return txn;
	txn_free(txn);
	return NULL;
}

void server_warn_unsent(const struct sip_endpoint *ep, struct str method, const imsue_error *err)
{
	event_warning(ep->listener, "cannot answer %.*s: %s", STR_ARG(method), err->message);
}

/* A response that cannot leave is as good as lost: a repeat may get through, or a timer ends it. */
static void transmit(struct sip_txn *txn)
{
	imsue_error err;

	if (txn->text && txn_transmit(txn, &err) != IMSUE_OK)
		server_warn_unsent(txn->ep, str_from(txn->method), &err);
}

/* Timer G, and its like for reliable responses. Only a 1xx backs off beyond T2 (RFC 3262 3). */
void server_repeat(struct sip_txn *txn)
{
	txn->interval_ms *= 2;
	if (txn->state != TXN_PROCEEDING)
		txn->interval_ms = MIN(txn->interval_ms, sip_timer(txn->ep, SIP_T2));
	txn_schedule(txn, txn->ep->now + txn->interval_ms, txn->end_at);
	transmit(txn);
}

static bool may_send(const struct sip_txn *txn, unsigned status)
{
	return sip_txn_pending(txn) ||
	       (txn->state == TXN_ACCEPTED && !txn->failing && status / 100 == 2);
}

/* Reliability is from end to end, so those responses are repeated over TCP too. */
static void enter_state(struct sip_txn *txn, unsigned status, bool reliable)
{
	bool refusal = txn->invite && status >= 300;
	bool repeats = refusal ? txn_is_over_udp(txn) : reliable;
	uint64_t end_at = txn_after(txn, txn->invite ? SIP_TIMER_H : SIP_TIMER_J);

	txn->unacknowledged = refusal || reliable;
	txn->interval_ms = txn->ep->t1_ms;
	if (status < 200) {
		txn->state = TXN_PROCEEDING;
		txn->provisional = true;
		end_at = reliable ? end_at : NEVER;
	} else if (txn->invite && !refusal) {
		end_at = txn->state == TXN_ACCEPTED ? txn->end_at : txn_after(txn, SIP_TIMER_L);
		txn->state = TXN_ACCEPTED;
	} else {
		txn->state = TXN_COMPLETED;
	}
	txn_schedule(txn, repeats ? txn_after(txn, SIP_T1) : NEVER, end_at);
}

static void send_response(struct sip_txn *txn, unsigned status, bool reliable, struct buf *text)
{
	if (!may_send(txn, status)) {
		buf_free(text);
	} else if (txn_take_text(txn, text)) {
		enter_state(txn, status, reliable && txn->invite);
		transmit(txn);
	} else {
		txn_fail_later(txn, &(struct sip_failure){ SIP_UNSENT });
	}
}

void sip_server_forward(struct sip_txn *txn, unsigned status, struct buf *response)
{
	send_response(txn, status, false, response);
}

static void finish_and_send(struct sip_txn *txn, const struct sip_response *response, struct buf *b)
{
	buf_str(b, response->headers);
	txn_finish_message(txn->ep, b, response->body);
	if (response->flow && may_send(txn, response->status))
		txn_set_flow(txn, response->flow);
	send_response(txn, response->status, response->reliable, b);
}

static const char *default_tag(const struct sip_txn *txn, char out[HEX_SIZE(8)])
{
	hex_encode(out, &(uint64_t){ txn->entry.key ^ txn->ep->tag_key }, 8);
	return out;
}

/* Every response but a 100 needs a tag (RFC 3261 8.2.6.2), and keeps the last if it names none. */
static const char *choose_tag(struct sip_txn *txn, const struct sip_response *response)
{
	struct sip_echo *echo = txn->echo;

	if (echo->has_tag)
		return NULL;
	if (response->to_tag) {
		str_copy(echo->last_tag, sizeof(echo->last_tag), str_from(response->to_tag));
		return response->to_tag;
	}
	if (response->status == 100)
		return NULL;
	return *echo->last_tag ? echo->last_tag : default_tag(txn, echo->last_tag);
}

void sip_server_respond(struct sip_txn *txn, const struct sip_response *response)
{
	const struct sip_echo *echo = txn->echo;
	const char *tag = choose_tag(txn, response);
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);

	sip_put_status_line(&b, response->status, response->reason);
	buf_add(&b, echo->text, echo->to_end);
	buf_text(&b, tag ? ";tag=" : "");
	buf_str(&b, str_from(tag));
	buf_add(&b, echo->text + echo->to_end, echo->len - echo->to_end);
	finish_and_send(txn, response, &b);
}

void sip_respond(struct sip_endpoint *ep, const struct sip_request *request,
		 const struct sip_response *response)
{
	struct sip_txn *txn = start(ep, request, NULL, NULL);
	char storage[2 * SIP_USUAL_SIZE], tag[HEX_SIZE(8)];
	struct buf b = BUF_OVER(storage);

	if (!txn) {
		reply_send(ep, request, 503, false);
		return;
	}
	sip_put_response(&b, request->msg, response->status, response->reason,
			 response->to_tag ? response->to_tag : default_tag(txn, tag),
			 &request->flow->remote);
	finish_and_send(txn, response, &b);
	sip_txn_detach(&txn);
}

void sip_server_acknowledged(struct sip_txn *txn)
{
	if (!txn || !txn->unacknowledged || txn->failing || txn->state > TXN_ACCEPTED)
		return;
	txn->unacknowledged = false;
	txn_schedule(txn, NEVER, txn->state == TXN_ACCEPTED ? txn->end_at : NEVER);
}

/* Timer I. */
static void confirm(struct sip_txn *txn)
{
	txn->state = TXN_CONFIRMED;
	txn->unacknowledged = false;
	txn_drop_text(txn);
	txn_schedule(txn, NEVER, txn_is_over_udp(txn) ? txn_after(txn, SIP_T4) : txn->ep->now);
	if (txn->ops->confirmed)
		txn->ops->confirmed(txn);
}

/*
 * A peer that repeats on a new connection, or over UDP (RFC 3261 18.1.1), has left the old one.
 * Responses follow it, but never to another host or to other protection.
 */
static void follow(struct sip_txn *txn, const struct sip_request *repeat)
{
	struct flow back = sip_response_flow(repeat);

	if (!txn_is_over_udp(txn) && !txn->sa_gone && back.sa == txn->flow.sa &&
	    addr_same_host(&back.remote, &txn->flow.remote))
		txn_set_flow(txn, &back);
}

bool server_receive(struct sip_txn *txn, const struct sip_request *request)
{
	if (!str_is(request->msg->method, "ACK")) {
		follow(txn, request);
		if (txn->state != TXN_ACCEPTED)
			transmit(txn);
		return true;
	}
	/* RFC 6026 7.1: the ACK of a 2xx belongs to the dialog, whatever its branch. */
	if (txn->state != TXN_COMPLETED)
		return txn->state != TXN_ACCEPTED;
	txn_hold(txn);
	confirm(txn);
	txn_release(txn);
	return true;
}

/* RFC 3261 9.2: a CANCEL that comes too late gets its 200 as well, and has no effect. */
bool server_cancel(struct sip_endpoint *ep, const struct sip_request *cancel)
{
	struct sip_txn *invite = find(ep, cancel, str_from("INVITE"));

	if (!invite)
		return false;
	txn_hold(invite);

	struct sip_response ok = { 200 };
	char tag[HEX_SIZE(8)];

	ok.to_tag = invite->echo ? choose_tag(invite, &ok) : default_tag(invite, tag);
	sip_respond(ep, cancel, &ok);
	if (sip_txn_pending(invite) && !invite->cancelled && invite->ops->cancelled) {
		invite->cancelled = true;
		invite->ops->cancelled(invite, cancel->msg);
	}
	txn_release(invite);
	return true;
}
