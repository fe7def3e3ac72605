/* Between the files of the transaction layer. */
#ifndef SIP_TRANSACTION_PRIVATE_H
#define SIP_TRANSACTION_PRIVATE_H

#include "sip/transaction.h"

/* transaction.c */

/* What a transaction is known by. */
struct txn_id {
	uint64_t key;
	struct str method;
	bool server;
};

/* In the state Trying, with no timer. NULL without memory. */
struct sip_txn *txn_new(struct sip_endpoint *ep, struct txn_id id, const struct flow *flow,
			const struct sip_txn_ops *ops, void *owner);
void txn_free(struct sip_txn *txn);
struct sip_txn *txn_find(const struct sip_endpoint *ep, uint64_t key);
void txn_set_flow(struct sip_txn *txn, const struct flow *flow);

/* Takes the message as the one to send and to repeat. False without memory. */
bool txn_take_text(struct sip_txn *txn, struct buf *message);

/* Ends a message that this layer has written. */
void txn_finish_message(struct sip_endpoint *ep, struct buf *b, struct sip_body body);

void txn_drop_text(struct sip_txn *txn);
imsue_status txn_transmit(struct sip_txn *txn, imsue_error *err);

static inline uint64_t txn_deadline(const struct sip_txn *txn)
{
	return MIN(txn->repeat_at, txn->end_at);
}

static inline bool txn_is_over_udp(const struct sip_txn *txn)
{
	return txn->flow.transport == IMSUE_TRANSPORT_UDP;
}

/* When a timer that starts now is due. */
static inline uint64_t txn_after(const struct sip_txn *txn, enum sip_timer timer)
{
	return txn->ep->now + sip_timer(txn->ep, timer);
}

void txn_schedule(struct sip_txn *txn, uint64_t repeat_at, uint64_t end_at);
void txn_terminate(struct sip_txn *txn);

/* Stops it now, and has the next tick tell the owner, so that no send has to expect a result. */
void txn_fail_later(struct sip_txn *txn, const struct sip_failure *failure);
void txn_tell_failure(struct sip_txn *txn, const struct sip_failure *failure);

/* Between these two, handlers may be called. The second frees the transaction if its time is up. */
void txn_hold(struct sip_txn *txn);
void txn_release(struct sip_txn *txn);

/* Its deadline has come. */
void txn_fire(struct sip_txn *txn);

/* client.c */

uint64_t client_key(struct str branch, struct str method);
void client_receive(struct sip_txn *txn, const struct sip_msg *response);
void client_repeat(struct sip_txn *txn);
void client_flow_failed(struct sip_txn *txn, const struct flow *flow, int errnum);

/* server.c */

/* The method of the transaction that a request belongs to (RFC 3261 17.2.3). */
static inline struct str server_method(const struct sip_msg *request)
{
	return str_is(request->method, "ACK") ? str_from("INVITE") : request->method;
}

/* Tells one request from another, as if it had that method. */
uint64_t server_request_id(const struct sip_msg *request, struct str method);

/* The transaction that the request repeats or acknowledges, or NULL. */
struct sip_txn *server_find(const struct sip_endpoint *ep, const struct sip_request *request);

/* Each says whether that has settled the request. */
bool server_receive(struct sip_txn *txn, const struct sip_request *request);
bool server_cancel(struct sip_endpoint *ep, const struct sip_request *cancel);

void server_repeat(struct sip_txn *txn);
void server_warn_unsent(const struct sip_endpoint *ep, struct str method, const imsue_error *err);

/* reply.c */

/* The status that sip_reply() gave the request, or an ACK's INVITE; 0 if it is new. */
unsigned reply_find(const struct sip_endpoint *ep, const struct sip_msg *request);
void reply_send(struct sip_endpoint *ep, const struct sip_request *request, unsigned status,
		bool again);

#endif
