/* Finding the transaction that a message, a deadline or a failure concerns. */
#include "sip/transaction_private.h"

#include <stdlib.h>

void sip_index_init(struct sip_index *index, size_t detached_max)
{
	*index = (struct sip_index){ .detached_max = detached_max };
	TAILQ_INIT(&index->detached);
}

void sip_endpoint_close(struct sip_endpoint *ep)
{
	for (struct sip_txn *next, *txn = LIST_FIRST(&ep->txns); txn; txn = next) {
		next = LIST_NEXT(txn, link);
		txn_free(txn);
	}
	free(ep->replies);
	ep->replies = NULL;
	if (!ep->index)
		return;
	table_free(&ep->index->by_key, NULL);
	timers_free(&ep->index->deadlines);
}

static struct sip_txn *client_find(const struct sip_endpoint *ep, const struct sip_msg *response)
{
	struct sip_txn *txn = txn_find(ep, client_key(response->via.branch, response->method));

	return txn && !txn->server ? txn : NULL;
}

bool sip_matches(const struct sip_endpoint *ep, const struct flow *flow, const struct sip_msg *msg)
{
	if (msg->status)
		return client_find(ep, msg) != NULL;
	return server_find(ep, &(struct sip_request){ msg, flow }) || reply_find(ep, msg);
}

/* A response that matches nothing is a late duplicate, which is normal on UDP. */
static void take_response(struct sip_endpoint *ep, const struct flow *flow,
			  const struct sip_msg *response)
{
	struct sip_txn *txn = client_find(ep, response);

	if (txn && (!ep->ops->admits || ep->ops->admits(ep, txn, flow, response)))
		client_receive(txn, response);
}

static void take_request(struct sip_endpoint *ep, const struct sip_request *request)
{
	struct sip_txn *txn = server_find(ep, request);

	if (txn && server_receive(txn, request))
		return;

	unsigned status = reply_find(ep, request->msg);

	if (status >= 300 && str_is(request->msg->method, "ACK"))
		return;
	if (status && !str_is(request->msg->method, "ACK"))
		reply_send(ep, request, status, true);
	else if (!str_is(request->msg->method, "CANCEL") || !server_cancel(ep, request))
		ep->ops->request(ep, request);
}

void sip_receive(struct sip_endpoint *ep, const struct flow *flow, const struct sip_msg *msg)
{
	if (msg->status)
		take_response(ep, flow, msg);
	else
		take_request(ep, &(struct sip_request){ msg, flow });
}

/* Of several with one deadline, a list gives the oldest. */
static struct sip_txn *earliest(const struct sip_endpoint *ep)
{
	struct sip_txn *txn, *first = NULL;

	if (ep->index) {
		struct timer *timer = timers_first(&ep->index->deadlines);

		return timer ? CONTAINER_OF(timer, struct sip_txn, timer) : NULL;
	}
	LIST_FOREACH(txn, &ep->txns, link)
		if (!first || txn_deadline(txn) <= txn_deadline(first))
			first = txn;
	return first;
}

uint64_t sip_deadline(const struct sip_endpoint *ep)
{
	const struct sip_txn *txn = earliest(ep);

	return txn ? txn_deadline(txn) : NEVER;
}

/* A handler may start or free any transaction, so the search begins anew each time. */
void sip_tick(struct sip_endpoint *ep)
{
	for (struct sip_txn *txn; (txn = earliest(ep)) && txn_deadline(txn) <= ep->now;)
		txn_fire(txn);
}

void sip_flow_failed(struct sip_endpoint *ep, const struct flow *flow, int errnum)
{
	struct sip_txn *txn;

	LIST_FOREACH(txn, &ep->txns, link)
		if (!txn->server)
			client_flow_failed(txn, flow, errnum);
}

bool sip_awaits_response(const struct sip_endpoint *ep)
{
	const struct sip_txn *txn;

	LIST_FOREACH(txn, &ep->txns, link)
		if (!txn->server && sip_txn_pending(txn))
			return true;
	return false;
}

bool sip_uses_sa(const struct sa_set *sa)
{
	const struct sip_txn *txn;

	if (!sa)
		return false;
	LIST_FOREACH(txn, &sa->transactions, on_sa)
		if (sip_txn_pending(txn) || txn->unacknowledged)
			return true;
	return false;
}

/* A request that may have to be repeated cannot move: its Security-Verify is that of its set. */
static bool can_move(const struct sip_txn *txn)
{
	return txn->server || (txn->invite && txn->state != TXN_TRYING);
}

/* A flow without its set would be one in clear, so nothing more may be sent on it. */
static void strand(struct sip_txn *txn)
{
	struct flow bare = txn->flow;

	bare.sa = NULL;
	txn_set_flow(txn, &bare);
	txn->sa_gone = true;
	if (sip_txn_pending(txn) || txn->unacknowledged) {
		txn_fail_later(txn, &(struct sip_failure){ SIP_SILENCE });
	} else if (txn->state != TXN_TERMINATED && !txn->failing) {
		txn->state = TXN_CONFIRMED; /* in which every machine is mute */
		txn_drop_text(txn);
		txn_schedule(txn, NEVER, txn->ep->now);
	}
}

void sip_sa_gone(const struct sa_set *sa, struct sa_set *successor)
{
	for (struct sip_txn *txn; (txn = LIST_FIRST(&sa->transactions));) {
		if (successor && can_move(txn)) {
			struct flow flow = flow_protected(successor, txn->flow.transport);

			txn_set_flow(txn, &flow);
		} else {
			strand(txn);
		}
	}
}
