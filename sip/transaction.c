/* What client and server transactions share: their life, their place and their timers. */
#include "sip/transaction_private.h"

#include <stdlib.h>

static const struct sip_txn_ops no_ops;

/* From here on its timer stays in the heap, so that moving it cannot fail. */
static bool index_add(struct sip_index *index, struct sip_txn *txn)
{
	if (!timers_set(&index->deadlines, &txn->timer, NEVER - 1))
		return false;
	if (table_add(&index->by_key, &txn->entry, txn->entry.key))
		return true;
	timers_set(&index->deadlines, &txn->timer, NEVER);
	return false;
}

static void index_remove(struct sip_index *index, struct sip_txn *txn)
{
	timers_set(&index->deadlines, &txn->timer, NEVER);
	table_remove(&index->by_key, &txn->entry);
	if (!txn->detached)
		return;
	TAILQ_REMOVE(&index->detached, txn, by_age);
	index->detached_count--;
}

struct sip_txn *txn_new(struct sip_endpoint *ep, struct txn_id id, const struct flow *flow,
			const struct sip_txn_ops *ops, void *owner)
{
	struct sip_txn *txn = malloc(sizeof(*txn) + id.method.len + 1);

	if (!txn)
		return NULL;
	*txn = (struct sip_txn){
		.owner = owner,
		.label = txn->method,
		.began = ep->now,
		.server = id.server,
		.invite = str_is(id.method, "INVITE"),
		.repeat_at = NEVER,
		.end_at = NEVER,
		.ops = ops ? ops : &no_ops,
		.ep = ep,
		.entry.key = id.key,
	};
	str_copy(txn->method, id.method.len + 1, id.method);
	if (ep->index && !index_add(ep->index, txn)) {
		free(txn);
		return NULL;
	}
	LIST_INSERT_HEAD(&ep->txns, txn, link);
	txn_set_flow(txn, flow);
	return txn;
}

void txn_free(struct sip_txn *txn)
{
	if (txn->ep->index)
		index_remove(txn->ep->index, txn);
	LIST_REMOVE(txn, link);
	txn_set_flow(txn, &(struct flow){ 0 });
	free(txn->text);
	free(txn->echo);
	free(txn->cancel_headers);
	free(txn->failure.error);
	free(txn);
}

static bool is_live(const struct sip_txn *txn)
{
	return txn->state != TXN_TERMINATED && !txn->failing;
}

struct sip_txn *txn_find(const struct sip_endpoint *ep, uint64_t key)
{
	struct sip_txn *txn;

	if (!ep->index) {
		LIST_FOREACH(txn, &ep->txns, link)
			if (txn->entry.key == key && is_live(txn))
				return txn;
		return NULL;
	}
	for (struct table_entry *e = table_find(&ep->index->by_key, key); e; e = table_find_next(e))
		if (is_live(CONTAINER_OF(e, struct sip_txn, entry)))
			return CONTAINER_OF(e, struct sip_txn, entry);
	return NULL;
}

bool sip_txn_pending(const struct sip_txn *txn)
{
	return txn && txn->state <= TXN_PROCEEDING && !txn->failing;
}

void txn_set_flow(struct sip_txn *txn, const struct flow *flow)
{
	if (txn->flow.sa)
		LIST_REMOVE(txn, on_sa);
	txn->flow = *flow;
	if (txn->flow.sa)
		LIST_INSERT_HEAD(&txn->flow.sa->transactions, txn, on_sa);
}

void txn_finish_message(struct sip_endpoint *ep, struct buf *b, struct sip_body body)
{
	buf_str(b, str_from(ep->ops->own_headers));
	sip_put_body(b, body);
	if (ep->ops->edit)
		ep->ops->edit(ep, b);
}

bool txn_take_text(struct sip_txn *txn, struct buf *message)
{
	free(txn->text);
	txn->len = message->len;
	txn->sent = 0;
	txn->text = buf_take(message);
	return txn->text != NULL;
}

void txn_drop_text(struct sip_txn *txn)
{
	free(txn->text);
	txn->text = NULL;
}

imsue_status txn_transmit(struct sip_txn *txn, imsue_error *err)
{
	bool again = txn->sent > 0;

	txn->sent += txn->sent < UINT16_MAX;
	return txn->ep->ops->send(txn->ep, &txn->flow, str_bytes(txn->text, txn->len), again, err);
}

void txn_schedule(struct sip_txn *txn, uint64_t repeat_at, uint64_t end_at)
{
	txn->repeat_at = repeat_at;
	txn->end_at = end_at;
	if (txn->ep->index)
		timers_set(&txn->ep->index->deadlines, &txn->timer,
			   MIN(txn_deadline(txn), NEVER - 1));
}

void txn_terminate(struct sip_txn *txn)
{
	txn->state = TXN_TERMINATED;
	txn_drop_text(txn);
	txn_schedule(txn, NEVER, NEVER);
}

void txn_fail_later(struct sip_txn *txn, const struct sip_failure *failure)
{
	if (txn->failing)
		return;
	txn->failing = true;
	txn->failure = *failure;
	txn->failure.error = failure->error ? malloc(sizeof(*failure->error)) : NULL;
	if (txn->failure.error)
		*txn->failure.error = *failure->error;
	txn_drop_text(txn);
	txn_schedule(txn, NEVER, txn->ep->now);
}

void txn_tell_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	if (txn->ops->failed)
		txn->ops->failed(txn, failure);
}

void txn_hold(struct sip_txn *txn)
{
	txn->in_handler++;
}

static void collect(struct sip_txn *txn)
{
	if (txn->detached && txn->state == TXN_TERMINATED && !txn->in_handler)
		txn_free(txn);
}

void txn_release(struct sip_txn *txn)
{
	txn->in_handler--;
	collect(txn);
}

static void expire(struct sip_txn *txn)
{
	struct sip_failure failure = { txn->unacknowledged ? SIP_UNACKNOWLEDGED : SIP_SILENCE };
	bool failed = txn->failing || txn->unacknowledged || sip_txn_pending(txn);

	txn->unacknowledged = false;
	/* RFC 3262 3: the INVITE is refused, by its owner. */
	if (txn->server && sip_txn_pending(txn))
		txn_schedule(txn, NEVER, NEVER);
	else
		txn_terminate(txn);
	if (failed)
		txn_tell_failure(txn, txn->failing ? &txn->failure : &failure);
	else if (txn->ops->ended)
		txn->ops->ended(txn);
}

void txn_fire(struct sip_txn *txn)
{
	txn_hold(txn);
	if (txn->end_at <= txn->ep->now)
		expire(txn);
	else if (txn->server)
		server_repeat(txn);
	else
		client_repeat(txn);
	txn_release(txn);
}

/* The oldest is the least likely to be needed. */
static void index_note_detached(struct sip_index *index, struct sip_txn *txn)
{
	struct sip_txn *oldest = TAILQ_FIRST(&index->detached);

	if (txn->state != TXN_TERMINATED && index->detached_count >= index->detached_max &&
	    oldest && !oldest->in_handler)
		txn_free(oldest);
	TAILQ_INSERT_TAIL(&index->detached, txn, by_age);
	index->detached_count++;
}

/* The same for a list, which every message walks. It has the newest first. */
static void list_note_detached(struct sip_endpoint *ep)
{
	struct sip_txn *txn, *oldest = NULL;
	size_t count = 0;

	LIST_FOREACH(txn, &ep->txns, link) {
		if (txn->detached && !sip_txn_pending(txn) && !txn->unacknowledged &&
		    !txn->in_handler) {
			oldest = txn;
			count++;
		}
	}
	if (count >= SIP_FINISHED_MAX)
		txn_free(oldest);
}

void sip_txn_detach(struct sip_txn **owned)
{
	struct sip_txn *txn = *owned;

	if (!txn)
		return;
	*owned = NULL;
	if (txn->server && sip_txn_pending(txn))
		sip_server_respond(txn, &(struct sip_response){ 500 });
	/* An INVITE that has had a 1xx has no timer, and would stay for good. */
	if (txn->state != TXN_TERMINATED && txn->end_at == NEVER)
		txn_schedule(txn, txn->repeat_at, txn_after(txn, SIP_TIMER_B));
	if (!txn->ep->index && txn->state != TXN_TERMINATED)
		list_note_detached(txn->ep);
	txn->ops = &no_ops;
	txn->owner = NULL;
	txn->dialog = NULL;
	txn->detached = true;
	if (txn->ep->index)
		index_note_detached(txn->ep->index, txn);
	collect(txn);
}

void sip_txn_abort(struct sip_txn **owned)
{
	if (*owned)
		txn_terminate(*owned);
	sip_txn_detach(owned);
}
