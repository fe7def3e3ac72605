/* The public call: a call of the core, its sockets and its audio. */
#ifndef UE_HOST_CALL_PRIVATE_H
#define UE_HOST_CALL_PRIVATE_H

#include <imsue/call.h>
#include <sys/queue.h>

#include "media/audio.h"
#include "ue/host/call_config.h"
#include "ue/host/public.h"
#include "ue/host/rtp.h"

/* What the calls of one UE share. */
struct calls {
	LIST_HEAD(, imsue_call) all;
	struct dgram_hub *hub;
	uv_timer_t tick;
	uint64_t epoch_us; /* makes the monotonic clock count from 1970 */
};

struct imsue_call {
	LIST_ENTRY(imsue_call) link;
	imsue_ue *ue;	   /* NULL once that is freed */
	struct call *core; /* NULL once it has ended */
	struct call_settings settings;
	struct call_owner owner;
	enum imsue_call_state state;
	bool held, held_by_peer;
	struct buf message;
	struct call_outcome outcome; /* once it has ended */
	imsue_error failure;

	struct event_source source;
	struct imsue_audio sound;
	struct rtp_link rtp;
	struct call_stream stream;
	struct audio *audio; /* it outlasts the sockets, for its figures */
	bool streaming, timed_out;
	uint32_t packets_before_answer, early_packets;
	struct imsue_media media;

	struct imsue_call_info info;
	struct imsue_diversion diversions[CALL_DIVERSIONS_MAX];
};

/* Makes ue->calls if need be. */
imsue_status calls_open(imsue_ue *ue, imsue_error *err);

/* The handlers of struct call_ops. */
imsue_status call_media_open(void *ctx, struct imsue_addr *local, imsue_error *err);
void call_media_follow(void *ctx, const struct call_stream *stream);
void call_media_close(void *ctx);

/* NULL if no audio was agreed. */
const struct imsue_media *call_media_measure(imsue_call *call);

/* For a call that was answered and has ended. */
imsue_status call_judge_audio(imsue_call *call, imsue_error *err);

#endif
