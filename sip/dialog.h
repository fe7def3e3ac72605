/*
 * A dialog (RFC 3261 12): data only, for both roles and for forks. It holds no flow, so it outlives
 * a change of SAs or of connection.
 */
#ifndef SIP_DIALOG_H
#define SIP_DIALOG_H

#include "sip/write.h"

/* All zeros for none. The strings are in one block, and move whenever the dialog learns. */
struct sip_dialog {
	char *call_id; /* the start of the block */
	const char *local_tag, *local_uri, *remote_uri;
	const char *remote_tag;	   /* NULL until the far end has answered; empty if it gave none */
	const char *remote_target; /* at first, remote_uri */
	const char *route_set;	   /* a header's value; may be empty */
	const char *local_name;	   /* the owner's: see struct sip_parties */
	uint32_t local_cseq, remote_cseq;
	bool has_remote_cseq;
	bool caller; /* this end made the Call-ID */
	bool early;  /* only a 1xx has made it so far */
};

static inline bool sip_dialog_exists(const struct sip_dialog *dialog)
{
	return dialog->call_id != NULL;
}

static inline bool sip_dialog_established(const struct sip_dialog *dialog)
{
	return dialog->remote_tag != NULL;
}

/*
 * The caller's half, before any answer; it also serves a request that makes no dialog. Each of
 * these three replaces what the dialog was, and leaves none after a failure: without memory, or
 * for a request with a URI that could not be written back.
 */
bool sip_dialog_start(struct sip_dialog *dialog, const struct sip_parties *parties);

/* The callee's, from the request that makes it (RFC 3261 12.1.1). */
bool sip_dialog_accept(struct sip_dialog *dialog, const struct sip_msg *request,
		       const char *local_tag);

/* One more of the dialogs that the request of `origin` makes, for the To tag of a response. */
bool sip_dialog_fork(struct sip_dialog *dialog, const struct sip_dialog *origin,
		     const struct sip_msg *response);

/*
 * Takes in a message that establishes the dialog or refreshes its target: a 1xx with a tag, a 2xx,
 * or a request, which may have overtaken them. False without memory; nothing has changed then.
 */
bool sip_dialog_learn(struct sip_dialog *dialog, const struct sip_msg *msg);

/* Whether a request or response is in the dialog. Until that is established, any far tag is. */
bool sip_dialog_matches(const struct sip_dialog *dialog, const struct sip_msg *msg);

/* Takes in a request's CSeq. False for one that is out of order, and gets 500 (RFC 3261 12.2.2). */
bool sip_dialog_advance(struct sip_dialog *dialog, const struct sip_msg *request);

/* The remote target, unless the first route is that of a strict router (RFC 3261 12.2.1.1). */
struct str sip_dialog_request_uri(const struct sip_dialog *dialog);

/* What goes with that Request-URI: Route if there is a route set, From, To and Call-ID. */
void sip_dialog_put_headers(const struct sip_dialog *dialog, struct buf *b);

/* For the callee's responses that establish the dialog. */
void sip_dialog_put_record_route(const struct sip_dialog *dialog, struct buf *b);

void sip_dialog_end(struct sip_dialog *dialog);

#endif
