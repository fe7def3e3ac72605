/*
 * The four machines of RFC 3261 17, with the Accepted state of RFC 6026.
 *
 * A transaction stays valid until its owner detaches or aborts it, which it may do at any time,
 * also in a handler. No function here calls a handler, unless it says so.
 */
#ifndef SIP_TRANSACTION_H
#define SIP_TRANSACTION_H

#include "sip/endpoint.h"
#include "sip/write.h"

enum sip_txn_state {
	TXN_TRYING, /* a client INVITE's Calling too */
	TXN_PROCEEDING,
	TXN_ACCEPTED,
	TXN_COMPLETED,
	TXN_CONFIRMED,
	TXN_TERMINATED,
};

/* Facts; the owner words them. */
struct sip_failure {
	enum sip_failure_kind {
		SIP_SILENCE,	    /* no final response came in time, or the SAs went first */
		SIP_UNREACHABLE,    /* with errnum */
		SIP_UNSENT,	    /* with the error of the send, or NULL if memory ran out */
		SIP_UNACKNOWLEDGED, /* a response got no ACK or PRACK */
	} kind;
	int errnum;
	imsue_error *error;
};

/* Any of them may be NULL. */
struct sip_txn_ops {
	/* Each provisional response, the final one, and for INVITE each 2xx. */
	void (*response)(struct sip_txn *txn, const struct sip_msg *response);
	/* It ends the transaction, but for a missing PRACK: that INVITE still wants its refusal. */
	void (*failed)(struct sip_txn *txn, const struct sip_failure *failure);
	/* A server INVITE got a CANCEL, which has its 200. The owner sends the 487. */
	void (*cancelled)(struct sip_txn *txn, const struct sip_msg *cancel);
	/* The time for repeats is over: after a client INVITE, no further 2xx can come. */
	void (*ended)(struct sip_txn *txn);
	/* The refusal of a server INVITE has its ACK. */
	void (*confirmed)(struct sip_txn *txn);
	/* A challenged request has gone again, so what its 1xx began is over (RFC 3261 12.3). */
	void (*restarted)(struct sip_txn *txn);
};

struct sip_txn {
	/* The owner's. */
	void *owner;
	struct sip_dialog *dialog; /* that gave its CSeq, until it is detached; may be NULL */
	const char *label;	   /* for people; at first the method */

	/* For the owner to read. */
	struct flow flow;
	uint64_t began;
	uint32_t len;  /* of the last message sent */
	uint16_t sent; /* how often it went over this transport */
	enum sip_txn_state state;
	bool server, invite;
	bool provisional;    /* a 1xx has come or gone */
	bool tcp_unanswered; /* it left TCP after a silence, not after a refusal */
	bool sa_gone;	     /* flow.sa was not always NULL */

	/* The layer's. */
	bool detached, failing, udp_after_tcp, unacknowledged, cancelled;
	uint8_t in_handler; /* a count, as a handler may call sip_client_time_out() */
	uint8_t challenges;
	uint32_t interval_ms;
	uint64_t repeat_at, end_at;
	char *text;	       /* what may have to be sent again */
	struct sip_echo *echo; /* a server's, while it may respond */
	char *cancel_headers;  /* of a CANCEL that waits for a 1xx */
	struct sip_failure failure;
	const struct sip_txn_ops *ops;
	struct sip_endpoint *ep;
	LIST_ENTRY(sip_txn) link, on_sa;
	TAILQ_ENTRY(sip_txn) by_age;
	struct table_entry entry;
	struct timer timer;
	char method[];
};

/* Without an index: how many detached ones stay only to absorb repeats. The oldest gives way. */
#define SIP_FINISHED_MAX 16

/*
 * No more calls: it runs to its end alone, and then frees itself. A request that has no final
 * response yet gets 500. Both accept a NULL *owned, and leave one.
 */
void sip_txn_detach(struct sip_txn **owned);
/* Frees it at once: nothing more is sent. */
void sip_txn_abort(struct sip_txn **owned);

/* Whether it has yet to get or give its final response. Accepts NULL. */
bool sip_txn_pending(const struct sip_txn *txn);

/*
 * Takes the finished request, names the flow's transport in its Via, and sends it. A failure shows
 * at the next tick. NULL without memory.
 */
struct sip_txn *sip_client_start(struct sip_endpoint *ep, const struct flow *flow,
				 struct buf *request, const struct sip_txn_ops *ops, void *owner);

/* CANCELs a pending INVITE, as soon as it has a 1xx (RFC 3261 9.1). headers are whole lines. */
void sip_client_cancel(struct sip_txn *invite, struct str headers);

/* The credentials that challenges added to an INVITE, for the ACK of its 2xx. */
void sip_client_put_credentials(const struct sip_txn *invite, struct buf *b);

/* Gives up on a pending request as if its time had run out. Calls `failed`. */
void sip_client_time_out(struct sip_txn *txn);

struct sip_response {
	unsigned status;
	const char *reason; /* NULL for the usual one */
	const char *to_tag; /* used if the request had none */
	struct str headers; /* whole lines */
	struct sip_body body;
	/*
	 * Repeat this 1xx or 2xx to INVITE until sip_server_acknowledged() (RFC 3262 3, RFC 3261
	 * 13.3.1.4). The next response ends the repeats too.
	 */
	bool reliable;
	/* Another way than the usual, as for the refusal of TS 33.203 7.3.1.1; else NULL. */
	const struct flow *flow;
};

/* For a request that is answered later, or more than once. NULL without memory. */
struct sip_txn *sip_server_start(struct sip_endpoint *ep, const struct sip_request *request,
				 const struct sip_txn_ops *ops, void *owner);

/* Does nothing after a final response, but for a proxy's further 2xx to INVITE. */
void sip_server_respond(struct sip_txn *txn, const struct sip_response *response);

/* The same with a finished response, which it takes: one that a proxy passes on. */
void sip_server_forward(struct sip_txn *txn, unsigned status, struct buf *response);

/* The PRACK or ACK for the reliable response has come. Accepts NULL. */
void sip_server_acknowledged(struct sip_txn *txn);

/* A final response at once, in a transaction that nobody owns. */
void sip_respond(struct sip_endpoint *ep, const struct sip_request *request,
		 const struct sip_response *response);

/* How many requests sip_reply() remembers within timer J. Beyond that the oldest is forgotten. */
#define SIP_REPLIES_MAX 4096

/*
 * The same for a response that follows from the request and the status alone. It keeps a few bytes
 * to know a repeat by, not the text, and leaves it to the peer to repeat (RFC 3261 8.2.7).
 */
void sip_reply(struct sip_endpoint *ep, const struct sip_request *request, unsigned status);

/* Frees that memory if no repeat can come any more. Otherwise it waits for the next reply. */
void sip_replies_trim(struct sip_endpoint *ep, uint64_t now);

/* Where responses to the request go. */
struct flow sip_response_flow(const struct sip_request *request);

#endif
