/*
 * One party's live transactions. Messages and the time go in; messages, calls to the owners and a
 * deadline come out. Times are monotonic milliseconds.
 */
#ifndef SIP_ENDPOINT_H
#define SIP_ENDPOINT_H

#include <sys/queue.h>

#include "ipsec/flow.h"
#include "sip/message.h"
#include "sip/timers.h"

struct sip_endpoint;
struct sip_failure;
struct sip_txn;

/* A request while it is being served. */
struct sip_request {
	const struct sip_msg *msg;
	const struct flow *flow; /* the way that it came */
};

struct sip_endpoint_ops {
	/* Never calls back. `again` marks a retransmission. */
	imsue_status (*send)(struct sip_endpoint *ep, const struct flow *flow, struct str message,
			     bool again, imsue_error *err);
	/*
	 * A request that is no repeat: answer it, or start a server transaction. An ACK comes here
	 * if it is for a 2xx, and a CANCEL if it matches nothing.
	 */
	void (*request)(struct sip_endpoint *ep, const struct sip_request *request);
	/* Whether a response to txn may come this way. One that may not is dropped. May be NULL. */
	bool (*admits)(struct sip_endpoint *ep, const struct sip_txn *txn, const struct flow *flow,
		       const struct sip_msg *response);
	/* Further headers for sip_reply(), the same for each repeat. May be NULL. */
	void (*put_reply)(struct sip_endpoint *ep, const struct sip_request *request,
			  unsigned status, struct buf *b);
	/*
	 * For a 401 or 407: writes the request again with credentials, a new branch and a new CSeq,
	 * for txn to start over with. False lets the owner have the response. May be NULL, and must
	 * be with an index.
	 */
	bool (*challenged)(struct sip_endpoint *ep, const struct sip_txn *txn,
			   const struct sip_msg *response, struct buf *again);
	/* txn is about to go from TCP to UDP, for this reason. May be NULL. */
	void (*leaving_tcp)(struct sip_endpoint *ep, const struct sip_txn *txn,
			    const struct sip_failure *failure);
	/* Whole lines for each response, CANCEL and ACK that this layer writes. May be NULL. */
	const char *own_headers;
	/* May change such a message once it is finished. May be NULL. */
	void (*edit)(struct sip_endpoint *ep, struct buf *message);
};

/* For a party with too many transactions to walk through. Start it with sip_index_init(). */
struct sip_index {
	struct table by_key;
	struct timers deadlines;
	TAILQ_HEAD(, sip_txn)
	detached; /* the oldest first, which gives way when there are too many */
	size_t detached_count, detached_max;
};

/* All zeros, and then the owner's fields. */
struct sip_endpoint {
	const struct sip_endpoint_ops *ops;
	const struct imsue_listener *listener; /* hears of a response that cannot be sent */
	struct sip_index *index;	       /* may be NULL */
	uint64_t now;			       /* the owner sets it before any other call */
	uint64_t tag_key;		       /* makes the To tags of sip_reply() its own */
	uint32_t t1_ms;
	bool udp_after_tcp; /* a request that starts now on TCP may move to UDP (RFC 3261 18.1.1) */
	bool serves_many;   /* so a request is a repeat only if it comes the same way */

	LIST_HEAD(, sip_txn) txns;
	struct sip_replies *replies;
};

static inline uint64_t sip_timer(const struct sip_endpoint *ep, enum sip_timer timer)
{
	return timer_length(&sip_timers[timer], ep->t1_ms);
}

void sip_index_init(struct sip_index *index, size_t detached_max);

/* Frees the detached transactions and the index's memory, and sends nothing. Owners go first. */
void sip_endpoint_close(struct sip_endpoint *ep);

void sip_receive(struct sip_endpoint *ep, const struct flow *flow, const struct sip_msg *msg);

/* Whether sip_receive() would find a transaction for the message. */
bool sip_matches(const struct sip_endpoint *ep, const struct flow *flow, const struct sip_msg *msg);

/* When sip_tick() is next due, or NEVER. Any other call may move it. */
uint64_t sip_deadline(const struct sip_endpoint *ep);
void sip_tick(struct sip_endpoint *ep);

/* What was sent on the flow did not arrive. Owners hear of the result at the next tick. */
void sip_flow_failed(struct sip_endpoint *ep, const struct flow *flow, int errnum);

/* Whether a request of ours has yet to get any final response. */
bool sip_awaits_response(const struct sip_endpoint *ep);

/* Whether a transaction on the set is still under way (TS 33.203 7.4.1a). */
bool sip_uses_sa(const struct sa_set *sa);

/*
 * Call it before a set is freed. What needs no answer over that very set goes on over the
 * successor, which may be NULL; the rest fails at the next tick.
 */
void sip_sa_gone(const struct sa_set *sa, struct sa_set *successor);

#endif
