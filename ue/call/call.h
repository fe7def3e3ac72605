/*
 * A voice call (TS 24.229 5.1.3 and 5.1.4, GSMA IR.92), as its owner sees it. The call does the
 * signalling; the owner has the RTP port, and is told what was negotiated.
 *
 * No function here sends, or calls the owner. Each notes what is wanted for the UE's next tick, so
 * it may be used in a handler too. Outside one, the host must then ask for the UE's deadline anew.
 */
#ifndef UE_CALL_CALL_H
#define UE_CALL_CALL_H

#include "ue/usage.h"

#define CALL_FOREVER UINT32_MAX /* for a time in the settings */
#define SESSION_MIN_S 90	/* RFC 4028 4 */

#define CALL_EARLY_DIALOGS_MAX 8 /* at one time; the responses of further ones are passed over */
#define CALL_DIVERSIONS_MAX 5	 /* that are kept; TS 24.604 has networks stop at as many */
#define CALL_URI_SIZE 128	 /* in an outcome; a longer one is cut */

struct call;

enum call_codec {
	CALL_NO_CODEC,
	CALL_AMR_WB,
	CALL_AMR,
	CALL_PCMA,
	CALL_PCMU,
};

#define CALL_CODECS_MAX 4

/* RFC 4867 4.3 and 4.4 */
enum call_packing {
	CALL_BOTH_PACKINGS,
	CALL_BANDWIDTH_EFFICIENT,
	CALL_OCTET_ALIGNED,
};

enum call_privacy {
	CALL_PRIVACY_DEFAULT, /* no Privacy header: the subscription decides */
	CALL_PRIVACY_ID,
	CALL_PRIVACY_NONE,
};

/* Borrowed, and may be shared by any number of calls. Start from call_default_settings. */
struct call_settings {
	enum call_codec codecs[CALL_CODECS_MAX]; /* the preferred first; the rest CALL_NO_CODEC */
	enum call_packing packing;
	enum call_privacy privacy;
	bool preconditions;
	bool reserved;	     /* own resources are ready from the start, so no UPDATE is due */
	bool instance;	     /* +sip.instance in the Contact, which may give away the IMEI */
	uint32_t reserve_ms; /* with preconditions: own resources are ready so long after the answer
			      */
	uint32_t session_s;  /* SESSION_MIN_S at least */
	/*
	 * A caller gives up so long after its INVITE. A callee answers so long after it began to
	 * ring; with CALL_FOREVER only after call_answer().
	 */
	uint32_t ring_ms;
	uint32_t duration_ms; /* from the answer until this end hangs up */
	uint32_t wait_ms;     /* of call_await(), for the INVITE */
	unsigned reject;      /* of call_await(): refuse at once with this status; 0 for none */
};

/* All four codecs, preconditions, 30 s of ringing, a session of 1800 s, and no other time limit. */
extern const struct call_settings call_default_settings;

/* The audio stream that offer and answer agree on. */
struct call_stream {
	struct imsue_addr remote, remote_rtcp; /* the latter has port 0 if RTCP is turned off */
	enum call_codec codec;
	bool octet_aligned;
	uint16_t mode_set;	  /* bit n for AMR mode n; 0 for all */
	uint16_t ptime, maxptime; /* in ms, as the far end wants them; 20 and 0 if it did not say */
	/* Payload types: each end names the ones that it receives. */
	uint8_t send_type, receive_type;
	bool has_events; /* telephone-event */
	uint8_t send_event_type, receive_event_type;
	uint32_t event_rate; /* the codec's, unless the far end has only the other */
	bool send, receive;  /* hold turns them off; RTCP goes on */
	bool early;	     /* before the answer; then `send` is off */
};

enum call_side {
	CALL_NOBODY,
	CALL_LOCAL,
	CALL_REMOTE,
};

struct call_diversion {
	char from[CALL_URI_SIZE], to[CALL_URI_SIZE];
	unsigned cause; /* RFC 4458 2.2; 0 if none was given */
};

/* Plain data, which fills as the call goes on. Its texts come from the network. */
struct call_outcome {
	bool incoming;
	unsigned status; /* the final response to the INVITE, got or given; 0 for none */
	bool rang;
	bool answered;
	bool waiting;	    /* a 180, got or given, said that the callee is in another call */
	bool forwarded;	    /* a 181 came */
	bool early_media;   /* the network had leave to play to the caller before the answer */
	bool preconditions; /* both ends used them */
	bool peer_withheld; /* the far end's message had Privacy: id */
	char peer[CALL_URI_SIZE]; /* the first P-Asserted-Identity; empty for none */
	char from[CALL_URI_SIZE]; /* the From of an incoming call, which nobody vouches for */
	size_t diversion_count;	  /* from History-Info (RFC 7044) */
	struct call_diversion diversions[CALL_DIVERSIONS_MAX];
	enum call_codec codec;
	/* In the UE's time; 0 for not yet. `invited_at` is when the INVITE left or came. */
	uint64_t invited_at, rang_at, answered_at, ended_at;
	unsigned holds, remote_holds; /* how often each end put the call on hold */
	enum call_side ended_by;
	char ending[200]; /* "the far end hung up after 5.0 s (Reason: Q.850;cause=16)" */
};

enum call_event {
	CALL_INCOMING,	/* with the INVITE; call_reject() here refuses it before any ringing */
	CALL_RINGING,	/* the first time; with the 180 for a caller */
	CALL_RESPONDED, /* a caller's final response, of any status; with it */
	CALL_ANSWERED,	/* the 2xx has come; for a callee, its ACK */
	CALL_HELD,	/* the far end has agreed to call_hold() */
	CALL_RESUMED,
	CALL_HELD_BY_PEER,
	CALL_RESUMED_BY_PEER,
};

/* All but `ended` may be NULL. Without open_media the SDP names the discard port, 9. */
struct call_ops {
	/* Once, before the first SDP is written. *local has the UE's address: set its even port. */
	imsue_status (*open_media)(void *ctx, struct imsue_addr *local, imsue_error *err);
	/* The first stream, and each change of it. */
	void (*stream)(void *ctx, const struct call_stream *stream);
	/* Once after an open_media that succeeded, as soon as the call begins to end. */
	void (*close_media)(void *ctx);
	/* msg is NULL unless the event says otherwise; msg->text is the whole message. */
	void (*event)(void *ctx, enum call_event event, const struct sip_msg *msg);
	/*
	 * Exactly once and last, also when the UE is freed; the call is gone when it returns. err
	 * is NULL if the call was answered and then hung up in good order, or if a callee refused
	 * as it was told to, or if a callee that was not to answer saw the caller give up.
	 */
	void (*ended)(void *ctx, const struct call_outcome *outcome, const imsue_error *err);
};

struct call_owner {
	const struct call_settings *settings;
	const struct call_ops *ops;
	void *ctx;
};

/* It answers an INVITE that no call awaits with 486. */
extern const struct ue_service call_service;

/* `dialled` is a number or a URI, under the rules of ue/target.h. NULL, with the cause, for none.
 */
struct call *call_place(struct ue *ue, uint64_t now, const struct call_owner *owner,
			const char *dialled, const char *allowed_short, imsue_error *err);

/* Waits for one incoming call. Of several that wait, the oldest takes the next INVITE. */
struct call *call_await(struct ue *ue, uint64_t now, const struct call_owner *owner,
			imsue_error *err);

/* A callee answers as soon as its preconditions allow. */
void call_answer(struct call *call);

/* A callee refuses, with a status from 400 to 699. */
void call_reject(struct call *call, unsigned status);

/* Holds or resumes, as soon as the call is answered and no other offer is under way. */
void call_hold(struct call *call, bool hold);

/* In any state: BYE, CANCEL, 486, or the end of the wait. `ended` follows when that is done. */
void call_hang_up(struct call *call);

/* The same for a call whose audio has stopped: the BYE says so. The owner judges the call. */
void call_hang_up_silent(struct call *call);

/* No more calls to the owner, not even close_media and ended. The call hangs up by itself. */
void call_abandon(struct call *call);

const struct call_outcome *call_outcome(const struct call *call);

/* "amr-wb", "amr", "pcma" or "pcmu"; NULL for any other value. */
const char *call_codec_name(enum call_codec codec);

#endif
