/* Voice calls with real audio (GSMA IR.92). A UE may have several at once. */
#ifndef IMSUE_CALL_H
#define IMSUE_CALL_H

#include <imsue/media.h>
#include <imsue/ue.h>

/* It runs while its UE does, and belongs to the thread that uses the UE. */
typedef struct imsue_call imsue_call;

/* RFC 4867 4.3 and 4.4 */
enum imsue_amr_format {
	IMSUE_AMR_BOTH,
	IMSUE_AMR_BANDWIDTH_EFFICIENT,
	IMSUE_AMR_OCTET_ALIGNED,
};

enum imsue_privacy {
	IMSUE_PRIVACY_DEFAULT, /* the subscription decides */
	IMSUE_PRIVACY_ID,
	IMSUE_PRIVACY_NONE,
};

/* Zero or NULL gives each field's default. */
struct imsue_call_config {
	size_t size; /* sizeof this struct, so that it can grow */
	/* Of amr-wb, amr, pcma and pcmu, with commas; default: all that the build has. */
	const char *codecs;
	enum imsue_amr_format amr_format;
	enum imsue_privacy privacy;
	bool no_preconditions;
	bool reserved;	     /* own resources are ready from the start, so no UPDATE is due */
	bool instance;	     /* send +sip.instance, which may give away the IMEI */
	bool no_answer;	     /* a callee rings until imsue_call_answer() */
	uint32_t reserve_ms; /* with preconditions: how long own resources take to be ready */
	uint32_t session_s;  /* RFC 4028; 90 at least; default 1800 */
	/* A caller gives up after so long, by default 30 s. A callee rings so long, and answers. */
	uint32_t ring_ms;
	uint32_t duration_ms;	 /* from the answer until this end hangs up; default: no limit */
	uint32_t wait_ms;	 /* of a callee, for a call; default: no limit */
	unsigned reject;	 /* a callee refuses with this status, from 400 to 699 */
	const char *allow_short; /* short numbers that are meant, with commas */
	struct imsue_audio audio;
};

/*
 * Both need a registered UE, and return at once. They fail with IMSUE_E_CONFIG, leaving *out NULL.
 * The target is a number or a URI; one that could reach an emergency service is always refused.
 * A UE is busy for a call that nothing awaits.
 */
IMSUE_API imsue_status imsue_call_place(imsue_call **out, imsue_ue *ue, const char *target,
					const struct imsue_call_config *config, imsue_error *err);
IMSUE_API imsue_status imsue_call_await(imsue_call **out, imsue_ue *ue,
					const struct imsue_call_config *config, imsue_error *err);

/* A call that has not ended hangs up as the UE runs on. It may outlive the UE. Accepts NULL. */
IMSUE_API void imsue_call_free(imsue_call *call);

enum imsue_call_state {
	IMSUE_CALL_WAITING, /* for a call to come */
	IMSUE_CALL_SETTING_UP,
	IMSUE_CALL_RINGING,
	IMSUE_CALL_ANSWERED, /* also on hold */
	IMSUE_CALL_ENDED,
};

IMSUE_API enum imsue_call_state imsue_call_state(const imsue_call *call);

/*
 * Blocks, running the UE and all its calls, until this one is in that state or a later one. Once
 * it has ended, gives imsue_call_result(). Fails with IMSUE_E_INTERRUPTED, and the call goes on.
 */
IMSUE_API imsue_status imsue_call_wait(imsue_call *call, enum imsue_call_state state,
				       imsue_error *err);

/*
 * Succeeds if the call was answered, carried audio and ended in good order, or if a callee refused
 * or rang as it was told to. Otherwise IMSUE_E_NO_AUDIO, _REFUSED, _PROTOCOL, _TIMEOUT,
 * _UNREACHABLE or _INTERRUPTED; the last also while it has not ended. A call that this end hangs
 * up within half a second needs no audio. After 20 s without any, the call hangs up.
 */
IMSUE_API imsue_status imsue_call_result(const imsue_call *call, imsue_error *err);

/* These take effect as the UE runs, and do nothing in a state where they make no sense. */
IMSUE_API void imsue_call_answer(imsue_call *call);
IMSUE_API void imsue_call_reject(imsue_call *call, unsigned status); /* 400 to 699 */
IMSUE_API void imsue_call_hold(imsue_call *call, bool hold);
IMSUE_API void imsue_call_hang_up(imsue_call *call); /* in any state */

/*
 * Queues up to 64 of 0-9, *, # and A-D, which take 200 ms each. Fails with IMSUE_E_CONFIG, or with
 * IMSUE_E_REFUSED if the far end takes no telephone events (RFC 4733).
 */
IMSUE_API imsue_status imsue_call_send_dtmf(imsue_call *call, const char *digits, imsue_error *err);

enum imsue_call_side {
	IMSUE_CALL_NOBODY,
	IMSUE_CALL_LOCAL,
	IMSUE_CALL_REMOTE,
};

/* An entry of History-Info (RFC 7044). Its layout is final. */
struct imsue_diversion {
	const char *from, *to;
	unsigned cause; /* RFC 4458 2.2; 0 if none was given */
};

/* A text that is not known is NULL, and a time negative. Texts may come from the network. */
struct imsue_call_info {
	unsigned status; /* of the final response to the INVITE, got or given; 0 for none */
	bool incoming, answered;
	bool preconditions; /* both ends used them */
	bool waiting;	    /* the callee was in another call */
	bool peer_withheld; /* the far end asked for privacy */
	bool held, held_by_peer;
	unsigned holds, peer_holds; /* how many there were */
	const char *peer;	    /* the identity that the network asserts */
	const char *from;	    /* of an incoming call; nobody vouches for it */
	const struct imsue_diversion *diversions;
	size_t diversion_count;
	const char *codec;
	enum imsue_amr_format amr_format; /* IMSUE_AMR_BOTH for another codec */
	int64_t ringing_ms, setup_ms;	  /* from the INVITE to the ringing, and to the answer */
	int64_t duration_ms;		  /* from the answer to the end */
	enum imsue_call_side ended_by;
	const char *ending;  /* who hung up and why, for people */
	const char *message; /* the INVITE that came, or the final response */
	size_t message_len;
	uint32_t early_packets;		 /* RTP of early media, before the answer */
	const struct imsue_media *media; /* NULL if no audio was agreed */
};

/* Valid until the UE next runs, or this is next called. */
IMSUE_API const struct imsue_call_info *imsue_call_info(imsue_call *call);

#endif
