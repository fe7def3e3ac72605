/* A call's state, and what its procedures offer each other. Private to ue/call/. */
#ifndef UE_CALL_STATE_H
#define UE_CALL_STATE_H

#include "common/event.h"
#include "ue/call/formats.h"

/* TS 24.173 5.1 */
#define MMTEL_TAG ";+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\""
#define MMTEL_CONTACT_PARAMS MMTEL_TAG ";audio"

#define CALL_WAITING_URN "urn:alert:service:call-waiting" /* RFC 7462 */

enum call_state {
	ST_DIALLING, /* a caller's INVITE is due */
	ST_CALLING,
	ST_CANCELLING,
	ST_WAITING, /* a callee has no INVITE yet */
	ST_INVITED, /* it does not ring yet */
	ST_RINGING,
	ST_ACCEPTING, /* its 2xx has no ACK yet */
	ST_REFUSING,  /* nor has its refusal */
	ST_ESTABLISHED,
	ST_RELEASING, /* BYE is out */
	ST_LINGERING, /* over for the owner, but a caller's INVITE may still draw a 2xx */
	ST_ENDED,
	CALL_NSTATES,
};

enum call_input_kind {
	IN_PROCEED, /* after each other input, and at the deadline: do what has become due */
	IN_INVITE,  /* requests */
	IN_CANCEL,
	IN_ACK,
	IN_PRACK,
	IN_MODIFY, /* UPDATE or re-INVITE */
	IN_BYE,
	IN_1XX, /* what becomes of the first INVITE */
	IN_2XX,
	IN_REFUSAL,
	IN_FAILURE,
	IN_INVITE_OVER,
	IN_RESULT,     /* of our UPDATE or re-INVITE: a response, or a failure */
	IN_BYE_RESULT, /* the same of our BYE */
	IN_TIME_OUT,
	IN_LOST,       /* the registration */
	IN_SUPERSEDED, /* the UE places its next call */
	CALL_NINPUTS,
};

struct call_input {
	enum call_input_kind kind;
	const struct sip_msg *msg;
	const struct sip_request *request;
	struct call_dialog *dialog;
	const struct sip_txn *txn; /* with a failure */
	const struct sip_failure *failure;
};

/* Why this end releases a call: the causes of TS 24.229 7.2A.18.11. */
enum release_cause {
	RELEASE_NONE,
	RELEASE_USER,
	RELEASE_RTP_TIME_OUT,
	RELEASE_NO_ACK = 4,
	RELEASE_NO_RESPONSE,
	RELEASE_SET_UP_TIME_OUT,
	RELEASE_BY_STATUS, /* none of those: a SIP status says it (RFC 3326) */
};

/* RFC 3312, with the segmented status of TS 24.229 6.1.2. */
struct preconditions {
	bool possible;		   /* by the settings and the INVITE */
	bool used;		   /* and by the last SDP */
	bool required;		   /* the far end named them in Require, so our offers may too */
	bool offered_ready;	   /* what our last SDP said of our resources */
	bool told;		   /* the far end knows that they are ready */
	bool asked;		   /* it has asked to be told */
	bool mandatory;		   /* the strength that we give its resources */
	enum sdp_direction remote; /* their status, as we see it */
};

enum offer_state {
	OFFER_NONE,
	OFFER_SENT,
	OFFER_RECEIVED, /* and its answer is not yet sent reliably */
};

/* An m= line that is refused must stay in each later SDP (RFC 3264 8). */
struct media_line {
	char type[SDP_WORD_SIZE], proto[SDP_WORD_SIZE], format[SDP_WORD_SIZE];
};

/* Offer and answer in one dialog. Plain data, which each fork copies. */
struct session {
	enum offer_state offer;
	bool agreed;	/* `stream` is valid */
	bool previewed; /* by an answer that may yet change */
	bool held_by_peer;
	bool offers_hold;	      /* our last offer */
	enum sdp_direction direction; /* of our last SDP, or of the answer that is due */
	uint8_t line_count, audio_line;
	uint64_t version, hash; /* of our last SDP */
	uint64_t remote_version;
	struct formats formats;
	struct call_stream stream;
	struct preconditions qos;
	struct media_line lines[SDP_MEDIA_MAX];
};

/* What P-Early-Media has said (RFC 5009), from the worst to the best. */
enum early_media {
	EARLY_MEDIA_BARRED = -1,
	EARLY_MEDIA_UNSAID,
	EARLY_MEDIA_AUTHORISED,
};

/* One of the dialogs that the INVITE makes. */
struct call_dialog {
	struct call_dialog *next; /* the newest first */
	struct call *call;
	struct sip_dialog sip;
	struct session session;
	bool terminated;
	bool released; /* a BYE has ended it, though it was not the call's */
	bool allows_update;
	enum early_media early_media;
	uint32_t rseq; /* of the last reliable 1xx that was taken in order; 0 for none */
	struct sip_txn *prack;
	struct sip_txn *request; /* our UPDATE or re-INVITE, until its final response */
	bool offers, refreshes;	 /* what that request does */
	uint64_t retry_at;	 /* none starts sooner */
	uint8_t retries;
};

/* RFC 4028 */
struct session_timer {
	uint32_t interval_s, min_s;
	bool refresher;
	bool peer_supports;	     /* by its last request */
	uint64_t refresh_at, expiry; /* NEVER while it is off */
};

struct call {
	struct usage usage;
	struct call_owner owner;
	enum call_state state;
	struct call_outcome outcome;
	imsue_error *error; /* why it failed; NULL also if there was no memory for that */
	bool failed;

	/* What is wanted. */
	bool wants_answer, wants_hold;
	bool rejected; /* the refusal is no failure */
	enum release_cause release;
	unsigned release_status; /* of a callee's refusal, or for RELEASE_BY_STATUS */

	/* A callee's only dialog; what a caller's INVITE said, from which its dialogs start. */
	struct call_dialog first;
	struct call_dialog *forks;
	struct call_dialog *dialog; /* the callee's, or the one that answered */

	struct sip_txn *invite;
	struct sip_txn *accepted; /* our last re-INVITE, whose 2xx may come again */
	struct sip_txn *reinvite; /* the far end's, until its ACK */
	struct sip_txn *bye;
	uint32_t invite_cseq;  /* of the last INVITE that this end serves */
	uint8_t invites;       /* how many this end has sent, as each 422 asks for another */
	uint64_t limit;	       /* of the wait for an INVITE, and then of that INVITE */
	uint64_t confirmed_at; /* of the ACK */
	uint64_t ready_at;     /* of our resources */

	/* A callee's reliable 1xx (RFC 3262). */
	bool offers_100rel, requires_100rel, awaits_prack;
	uint32_t rseq;

	struct session_timer timer;

	struct imsue_addr media; /* port 0 until it is open */
	uint64_t sdp_id;
	struct call_stream told; /* to the owner */
	bool media_open, held, held_by_peer;
};

/* A cell of the state table: it acts, and returns the next state. */
typedef enum call_state call_fn(struct call *call, const struct call_input *in);

static inline struct call *call_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct call, usage);
}

static inline uint64_t call_now(const struct call *call)
{
	return ue_now(call->usage.ue);
}

/* The time so long after `from`, for a length from the settings. */
static inline uint64_t call_after(uint64_t from, uint32_t ms)
{
	return ms == CALL_FOREVER ? NEVER : from + ms;
}

/* Whether a time has come. If not, the call proceeds again when it does. */
static inline bool call_is_due(struct call *call, uint64_t at)
{
	if (at <= call_now(call))
		return true;
	call->usage.due = MIN(call->usage.due, at);
	return false;
}

static inline enum sdp_direction sdp_reversed(enum sdp_direction direction)
{
	return (direction & SDP_SEND ? SDP_RECV : 0) | (direction & SDP_RECV ? SDP_SEND : 0);
}

#define call_warn(call, ...) event_warning(ue_listener((call)->usage.ue), __VA_ARGS__)
#define call_note(call, ...) event_note(ue_listener((call)->usage.ue), __VA_ARGS__)

/* call.c */
bool call_has_another(const struct call *call);
/* At the 2xx, and at its ACK. */
void call_set_answered(struct call *call);
void call_confirm(struct call *call);

/* states.c */
void call_step(struct call *call, const struct call_input *in);

/* owner.c */
void owner_forget(struct call *call);
void owner_tell(struct call *call, enum call_event event, const struct sip_msg *msg);
imsue_status owner_open_media(struct call *call, imsue_error *err);
void owner_update_media(struct call *call);
void owner_close_media(struct call *call);
void owner_tell_end(struct call *call);

/* originate.c */
void originate_take_early_media(struct call_dialog *dialog, const struct sip_msg *msg);
call_fn originate_invite, originate_proceed, originate_progress, originate_accepted,
	originate_refused, originate_failed, originate_unwanted, originate_invite_over;

/* terminate.c */
call_fn terminate_wait, terminate_invited, terminate_prepare, terminate_ring, terminate_await_ack,
	terminate_acknowledged, terminate_modified, terminate_abandoned, terminate_failed;

/* dialogs.c */
struct call_dialog *dialogs_find(struct call *call, const struct sip_msg *msg);
/* The dialog of a response to the first INVITE, new if need be. NULL beyond the limits. */
struct call_dialog *dialogs_take(struct call *call, const struct sip_msg *response);
void dialogs_learn(struct call_dialog *dialog, const struct sip_msg *msg);
void dialogs_terminate(struct call_dialog *dialog);
/* Terminates all but `kept`, which may be NULL. */
void dialogs_terminate_others(struct call *call, const struct call_dialog *kept);
void dialogs_free_forks(struct call *call);

/* reliable.c */
/* Takes a 1xx to our INVITE: its PRACK and its answer. False for one to pass over. */
bool reliable_take(struct call_dialog *dialog, const struct sip_msg *response);
void reliable_put_headers(struct call *call, struct buf *b);
call_fn reliable_acknowledged;

/* offer.c */
#define SDP_USUAL_SIZE 1024
/* The message's SDP, absent for none. The status is that of the refusal, or 0. */
unsigned offer_find(const struct sip_msg *msg, struct str *sdp, imsue_error *err);
/* Takes the offer in a request, and leaves its answer due. The same kind of status. */
unsigned offer_take(struct call_dialog *dialog, const struct sip_msg *request, struct str text,
		    imsue_error *err);
/* Takes the answer in a message. The call fails if one that is `final` is missing or unusable. */
void offer_take_answer(struct call_dialog *dialog, const struct sip_msg *msg, bool final);
/* Writes the answer that is due, or else an offer: of the format in use, or of all. */
void offer_put(struct call_dialog *dialog, struct buf *b, bool all_formats);

/* preconditions.c */
void preconditions_start(struct call_dialog *dialog, const struct sip_msg *invite);
/* False for an offer whose preconditions cannot be met. */
bool preconditions_take(struct call_dialog *dialog, const struct sip_msg *msg,
			const struct sdp_stream *media, bool offer);
void preconditions_describe(struct call_dialog *dialog, struct sdp_stream *media);
/* Starts the time that our resources take. */
void preconditions_reserve(struct call *call);
bool preconditions_met(struct call_dialog *dialog);
bool preconditions_update_due(struct call_dialog *dialog);

/* modify.c */
/* Sends the UPDATE or re-INVITE that is due, if any. */
void modify_proceed(struct call_dialog *dialog);
/* Answers the offer in a request, or refuses it. False if it was refused. */
bool modify_take_offer(struct call_dialog *dialog, const struct sip_request *request,
		       struct buf *answer);
call_fn modify_established, modify_result, modify_serve, modify_acknowledged;

/* session_timer.c */
void session_timer_init(struct call *call);
void session_timer_put_request(const struct call *call, struct buf *b);
/* False unless the 422 asks for a longer interval than was tried. */
bool session_timer_raise(struct call *call, const struct sip_msg *refusal);
void session_timer_take_response(struct call *call, const struct sip_msg *ok);
bool session_timer_too_brief(const struct sip_msg *request);
void session_timer_take_request(struct call *call, const struct sip_msg *request);
/* For a 2xx, with which the interval begins. */
void session_timer_put_response(struct call *call, struct buf *b);
/* Fails the call if the session has expired. */
void session_timer_check(struct call *call);

/* release.c */
/* Says who ends the call and how, unless that has been said. */
void release_note(struct call *call, enum call_side side, const char *format, ...)
	PRINTF_LIKE(3, 4);
/* The call has failed, unless it had before. */
void release_set_error(struct call *call, const imsue_error *err);
/* The same, and this end releases it. `status` is that of a callee's refusal. */
void release_fail(struct call *call, enum release_cause cause, unsigned status,
		  const imsue_error *err);
void release_fail_nomem(struct call *call);
/* For a call that its owner has ended before it was answered. */
void release_interrupt(struct call *call, const char *what);
/* Lets go of every transaction, and sends nothing. */
void release_abort(struct call *call);
void release_put_reason(const struct call *call, struct buf *b);
/* BYE in a dialog that the call has no use for. */
void release_dialog(struct call_dialog *dialog);
call_fn release_send_bye, release_by_peer, release_early_dialog, release_crossed, release_result,
	release_finish, release_time_out, release_lost;

/* identity.c */
bool identity_start_dialog(struct call *call, struct str target);
void identity_put_privacy(const struct call *call, struct buf *b);
void identity_take(struct call *call, const struct sip_msg *msg);

/* message.c */
/* In each of these, running out of memory fails the call. */
struct call_message {
	char header_storage[1024], sdp_storage[SDP_USUAL_SIZE];
	struct buf headers, sdp;
};
void message_init(struct call_message *message);
void message_free(struct call_message *message);
/* Both free the message. A request's transaction belongs to the dialog. */
struct sip_txn *message_request(struct call_dialog *dialog, const char *method,
				struct call_message *message, const struct sip_txn_ops *ops);
/* Through `txn`, or if that is NULL at once to `request`. */
void message_respond(struct call *call, struct sip_txn *txn, const struct sip_request *request,
		     unsigned status, struct call_message *message, bool reliable);
/* Refuses a request for that cause, which may be NULL. */
void message_refuse(struct call *call, const struct sip_request *request, unsigned status,
		    const imsue_error *cause);
/* Whether Supported or Require has the option tag. */
bool message_supports(const struct sip_msg *msg, const char *tag);

/* diagnose.c */
/* " (Reason: ...)" and the like, for each header that gives a cause. */
void call_put_causes(struct buf *b, const struct sip_msg *msg);
void call_diagnose_refusal(const struct call *call, const struct sip_msg *refusal,
			   imsue_error *err);
void call_diagnose_no_answer(struct call *call, imsue_error *err);
/* Why a callee does not ring yet. */
void call_diagnose_preconditions(const struct call *call, imsue_error *err);
/* Whether a BYE's Reason tells of a fault. */
bool call_is_dropped(const struct call *call, const struct sip_msg *bye);

#endif
