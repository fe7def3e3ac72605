/*
 * All that a feature sees of the UE. A usage is one run of a procedure, such as a subscription, a
 * call or a short message. A service announces a feature, and starts the usages that the network
 * asks for. Usages do not know each other.
 */
#ifndef UE_USAGE_H
#define UE_USAGE_H

#include "sip/dialog.h"
#include "sip/transaction.h"
#include "ue/backoff.h"
#include "ue/binding.h"
#include "ue/contact.h"
#include "ue/counters.h"
#include "ue/report.h"
#include "ue/settings.h"
#include "ue/target.h"
#include "ue/timers.h"

struct ue;
struct usage;

enum reg_change {
	REG_LEAVING, /* de-registration is wanted, and waits for the usages that are busy */
	REG_LOST,    /* the binding is gone: nothing more can be sent */
};

/* For BINDING_ENDED, when the network names no time and gives no leave to come straight back. */
#define AFTER_BACK_OFF UINT32_MAX

/* What a usage has learnt of the binding, for the registration to act on. */
struct binding_news {
	enum binding_news_kind {
		BINDING_SHORTENED, /* to .seconds */
		BINDING_ENDED,	   /* .error; wait for .seconds */
		BINDING_REJECTED,  /* .error; for good */
		BINDING_UNUSED,	   /* after REG_LEAVING, no usage is busy any more */
	} kind;
	uint32_t seconds;
	const imsue_error *error;
};

/* All but `free` may be NULL. */
struct usage_ops {
	/* The methods that it serves in its dialog, with commas; and such a request, in order. */
	const char *methods;
	void (*request)(struct usage *usage, const struct sip_request *request);
	/* For a usage with several dialogs: the one that the request is in, or NULL. */
	struct sip_dialog *(*dialog_of)(struct usage *usage, const struct sip_msg *request);
	/* `due` has come, and is NEVER again. */
	void (*timer)(struct usage *usage);
	/* The caller's time has run out: end what it waits for, with a diagnosis. */
	void (*time_out)(struct usage *usage);
	void (*registration)(struct usage *usage, enum reg_change change);
	void (*news)(struct usage *usage, const struct binding_news *news);
	/* Sends nothing, and lets go of its transactions. */
	void (*free)(struct usage *usage);
};

/* A part of the feature's own struct. */
struct usage {
	struct sip_dialog *dialog; /* may be NULL */
	uint64_t due;
	bool busy; /* de-registration waits for it, for UE_TIMER_DRAIN at most */

	/* For the feature to read. */
	bool ended;
	struct ue *ue;
	const struct usage_ops *ops;
	struct usage *next;
};

/* Any member may be zero. The lists have commas. */
struct ue_service {
	enum ue_feature feature; /* it is offered only with this one */
	const char *methods, *option_tags, *accept, *events;
	const char *contact_params; /* of REGISTER, each after its semicolon */
	/* The UE is new. False without memory. */
	bool (*open)(struct ue *ue);
	/* It has a binding, and had none before. */
	void (*registered)(struct ue *ue);
	/* One of its methods, outside a dialog. */
	void (*request)(struct ue *ue, const struct sip_request *request);
};

/* The UE owns it from here on. Usages are served in the order that they were added. */
void usage_add(struct ue *ue, struct usage *usage, const struct usage_ops *ops);

/* It gets no more calls through its ops, but for `free` once the handlers have returned. */
void usage_end(struct usage *usage);

/* The oldest live usage with those ops, or NULL. */
struct usage *usage_find(const struct ue *ue, const struct usage_ops *ops);

/* Reports an event that the usage's state does not permit. */
void usage_ignore(struct usage *usage, const char *name, const char *state, const char *event);

/* A new dialog's first half. False without memory. */
bool ue_dialog_start(struct ue *ue, struct sip_dialog *dialog, struct str from, struct str to);

struct ue_request {
	const char *method;
	struct sip_dialog
		*dialog; /* gives the Request-URI and CSeq; keep it while the request is pending */
	const char *contact_params; /* NULL for no Contact */
	struct str headers;	    /* whole lines */
	struct sip_body body;
	const struct sip_txn_ops *ops;
	bool first_hop; /* it is for the P-CSCF, and may go no further */
};

/*
 * Adds what TS 24.229 5.1.2A.1.1 asks for: the flow, Route, Contact, sec-agree and
 * P-Access-Network-Info. The usage owns the transaction. NULL, with the cause, if none began.
 */
struct sip_txn *ue_request(struct usage *usage, const struct ue_request *request, imsue_error *err);

/* Acknowledges a 2xx to INVITE (RFC 3261 13.2.2.4), with the same bytes for each repeat of it. */
void ue_acknowledge(const struct sip_txn *invite, const struct sip_dialog *dialog,
		    const struct sip_msg *ok);

/* What a response has that makes a dialog or refreshes its target; NULL params for no Contact. */
void ue_put_response_headers(const struct ue *ue, struct buf *b, const char *contact_params);

/* The address that the UE sends from. Behind a NAT, contact_addr() may be another. */
struct imsue_addr ue_local_addr(const struct ue *ue);

void ue_put_allow(const struct ue *ue, struct buf *b);

/* Words the failure of a transaction: the step, what was seen, and the likely cause. */
void ue_explain(const struct sip_txn *txn, const struct sip_failure *failure, imsue_error *err);

/* Sets the time, for a host's call into a feature. */
void ue_enter(struct ue *ue, uint64_t now);
uint64_t ue_now(const struct ue *ue);
uint64_t ue_timer(const struct ue *ue, enum ue_timer timer);

/* Whether a new usage may begin: the UE is registered, and is not leaving. */
bool ue_in_service(const struct ue *ue);

/* Whether the registrar has seen the UE at an address that is not its own. */
bool ue_behind_nat(const struct ue *ue);

struct sip_endpoint *ue_endpoint(struct ue *ue);
const struct ue_settings *ue_settings(const struct ue *ue);
const struct imsue_identity *ue_identity(const struct ue *ue);
const struct imsue_listener *ue_listener(const struct ue *ue);
struct binding *ue_binding(struct ue *ue);

/* The events that follow carry this Call-ID. The core sets it for each message. */
void ue_set_call_id(struct ue *ue, struct str call_id);

void ue_count(struct ue *ue, enum ue_counter counter);
void ue_report(struct ue *ue, enum ue_report report, const imsue_error *err);
void ue_tell_news(struct ue *ue, const struct binding_news *news);

/* Once the generator has failed, the UE sends nothing until it next begins to register. */
void ue_random(struct ue *ue, void *out, size_t len);

/* Fills out with size - 1 random hex digits; size is odd, and 33 at most. */
void ue_token(struct ue *ue, char *out, size_t size);

#endif
