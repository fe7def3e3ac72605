/*
 * Routing between subscribers (RFC 3261 16, TS 24.229 5.2.6 and 5.4.3), with the services of an
 * MMTel application server. Only transactions have state: Record-Route names a dialog's parties.
 */
#ifndef TOOLS_LAB_IMS_PROXY_H
#define TOOLS_LAB_IMS_PROXY_H

#include "tools/lab/ims/core.h"
#include "tools/lab/number.h"

/* A party is a user's key, or this for the network's own numbers. */
#define PARTY_SERVERS 0

/* One end of a dialog, as the user part of a Record-Route entry names it. */
struct leg {
	uint64_t party;
	bool callee;
	bool anonymous; /* it is not to learn who the other is */
};

/* A request on its way, from when it came until its last response can have passed. */
struct relay {
	struct ims *ims;
	struct alarm alarm;
	struct sip_txn *upstream, *downstream;
	struct leg from, to;
	struct flow came; /* without its SAs, which may go; `local` is the server port */
	uint64_t call_id; /* its hash */
	uint64_t tag;	  /* for To in the node's own responses */
	bool initial;	  /* outside a dialog */
	bool cancelled, rang;

	/* Of a call that is being set up. */
	uint64_t callee;	       /* the number */
	unsigned of_caller, of_callee; /* their active services */
	unsigned no_reply_timer_s;
	bool waiting; /* the callee is in another call */
	unsigned diversions;
	struct buf history; /* History-Info's value */
	char *request;	    /* as it came, while it may yet be diverted */
	size_t request_len;
};

static inline bool relay_is_call(const struct relay *relay)
{
	return relay->initial && relay->upstream && relay->upstream->invite;
}

/* relay.c */

/* Takes over the request. NULL after refusing it. */
struct relay *relay_new(struct request *rq, struct leg from);
/* Sends it to relay->to, or refuses it. `dialled` is absent in a dialog. */
void relay_forward(struct relay *relay, const struct sip_msg *request, struct str dialled);
/* Gives the final response, and frees the relay. */
void relay_refuse(struct relay *relay, unsigned status, const char *why);
/* The way to a party; false if it is not registered. `near` is the way that a request came. */
bool party_flow(const struct ims *ims, uint64_t party, const struct flow *near, struct flow *out);

/* rewrite.c */

/* A request as it goes on by that flow. */
void rewrite_request(struct buf *b, const struct relay *relay, const struct sip_msg *request,
		     struct str dialled, const struct flow *flow);
/* Passes a response upstream. */
void rewrite_response(const struct relay *relay, const struct sip_msg *response);
/* False if the Route item is not from one of the node's Record-Route headers. */
bool leg_parse(struct leg *leg, struct str item);

/* mmtel.c */

/* Finds whom a request outside a dialog is for, and forwards, diverts or refuses it. */
void mmtel_route(struct relay *relay, const struct sip_msg *request);
/* The diversion that a failure of the callee's calls for; MMTEL_DIVERSIONS for none. */
enum mmtel_service mmtel_diversion_for(const struct relay *relay, unsigned status);
/* Takes over the relay, unless that diversion is not on. */
bool mmtel_divert(struct relay *relay, enum mmtel_service service);
/* Whether a message asks that its sender be withheld, or else the sender's service does. */
bool mmtel_restricts(const struct sip_msg *msg, bool by_default);
/* Keeps track of who is in a call, from a final response in its dialog. */
void mmtel_note_response(const struct relay *relay, const struct sip_msg *response);
void mmtel_note_end(const struct relay *relay);

#endif
