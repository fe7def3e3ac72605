#include <stdlib.h>

#include "common/config.h"
#include "media/dtmf.h"
#include "ue/host/call_private.h"

static void advance(imsue_call *call, enum imsue_call_state state)
{
	call->state = MAX(call->state, state);
	host_wake(call->ue);
}

static void on_event(void *ctx, enum call_event event, const struct sip_msg *msg)
{
	imsue_call *call = ctx;

	if (msg)
		event_source_set_call_id(&call->source, msg->call_id);
	if (msg && (event == CALL_INCOMING || event == CALL_RESPONDED)) {
		buf_free(&call->message);
		buf_str(&call->message, msg->text);
	}
	if (event == CALL_HELD || event == CALL_RESUMED)
		call->held = event == CALL_HELD;
	if (event == CALL_HELD_BY_PEER || event == CALL_RESUMED_BY_PEER)
		call->held_by_peer = event == CALL_HELD_BY_PEER;
	advance(call, event == CALL_ANSWERED  ? IMSUE_CALL_ANSWERED
		      : event == CALL_RINGING ? IMSUE_CALL_RINGING
					      : IMSUE_CALL_SETTING_UP);
}

static void judge(imsue_call *call, const imsue_error *err)
{
	if (call->message.failed) {
		(void)error_nomem(&call->failure);
	} else if (err && !call->timed_out) {
		call->failure = *err;
		if (!call->outcome.answered && call->early_packets)
			error_extend_hint(
				&call->failure,
				"%san announcement or a tone was played first (%u packets "
				"of early media): --record keeps it",
				err->hint[0] ? "; " : "", call->early_packets);
	} else if (call->outcome.answered) {
		call_judge_audio(call, &call->failure);
	}
}

static void on_ended(void *ctx, const struct call_outcome *outcome, const imsue_error *err)
{
	imsue_call *call = ctx;

	call->core = NULL;
	call->outcome = *outcome;
	if (outcome->answered)
		event_note(call->rtp.listener, "%s", outcome->ending);
	if (call->failure.status == IMSUE_OK)
		judge(call, err);
	advance(call, IMSUE_CALL_ENDED);
}

static const struct call_ops ops = {
	.open_media = call_media_open,
	.stream = call_media_follow,
	.close_media = call_media_close,
	.event = on_event,
	.ended = on_ended,
};

static imsue_status start(imsue_call *call, const char *target,
			  const struct imsue_call_config *config, imsue_error *err)
{
	struct ue *core = host_enter(call->ue);
	imsue_error failure;

	call->sound = config->audio;
	call->owner = (struct call_owner){ &call->settings, &ops, call };
	call->state = target ? IMSUE_CALL_SETTING_UP : IMSUE_CALL_WAITING;
	call->rtp.listener =
		event_source_init(&call->source, call->ue->listener, ue_identity(core)->impi);
	call->core = target ? call_place(core, ue_now(core), &call->owner, target,
					 config->allow_short, &failure)
			    : call_await(core, ue_now(core), &call->owner, &failure);
	host_leave(call->ue);
	if (call->core)
		return IMSUE_OK;
	return error_set(err, failure.status, failure.hint, "%s", failure.message);
}

/* Without a target it is the callee. */
static imsue_status call_new(imsue_call **out, imsue_ue *ue, const char *target,
			     const struct imsue_call_config *given, imsue_error *err)
{
	struct imsue_call_config config;
	imsue_status st = config_copy(&config, sizeof(config), given, err);

	*out = NULL;
	if (st == IMSUE_OK)
		st = calls_open(ue, err);
	if (st != IMSUE_OK)
		return st;

	imsue_call *call = calloc(1, sizeof(*call));

	if (!call)
		return error_nomem(err);
	call->ue = ue;
	LIST_INSERT_HEAD(&ue->calls->all, call, link);
	st = call_settings_from(&call->settings, &config, !target, err);
	if (st == IMSUE_OK)
		st = start(call, target, &config, err);
	if (st == IMSUE_OK)
		*out = call;
	else
		imsue_call_free(call);
	return st;
}

imsue_status imsue_call_place(imsue_call **out, imsue_ue *ue, const char *target,
			      const struct imsue_call_config *config, imsue_error *err)
{
	return call_new(out, ue, target ? target : "", config, err);
}

imsue_status imsue_call_await(imsue_call **out, imsue_ue *ue,
			      const struct imsue_call_config *config, imsue_error *err)
{
	return call_new(out, ue, NULL, config, err);
}

static void command(imsue_call *call, void (*act)(struct call *core))
{
	if (!call->core)
		return;
	host_enter(call->ue);
	act(call->core);
	host_leave(call->ue);
}

void imsue_call_free(imsue_call *call)
{
	if (!call)
		return;
	if (call->ue) {
		command(call, call_abandon);
		call_media_close(call);
		LIST_REMOVE(call, link);
	}
	audio_free(call->audio);
	buf_free(&call->message);
	free(call);
}

void imsue_call_answer(imsue_call *call)
{
	command(call, call_answer);
}

void imsue_call_hang_up(imsue_call *call)
{
	command(call, call_hang_up);
}

void imsue_call_reject(imsue_call *call, unsigned status)
{
	if (!call->core || status < 400 || status > 699)
		return;
	host_enter(call->ue);
	call_reject(call->core, status);
	host_leave(call->ue);
}

void imsue_call_hold(imsue_call *call, bool hold)
{
	if (!call->core)
		return;
	host_enter(call->ue);
	call_hold(call->core, hold);
	host_leave(call->ue);
}

imsue_status imsue_call_send_dtmf(imsue_call *call, const char *digits, imsue_error *err)
{
	if (!dtmf_valid(str_from(digits)))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "DTMF takes up to %d of 0-9, *, # and A-D", DTMF_DIGITS_MAX);
	if (call->state != IMSUE_CALL_ANSWERED || !call->streaming)
		return error_set(err, IMSUE_E_CONFIG, NULL, "DTMF needs an answered call");
	if (!call->stream.has_events)
		return error_set(err, IMSUE_E_REFUSED, "it may with another --codec",
				 "cannot send DTMF: the far end takes no telephone-event with %s",
				 call_codec_name(call->stream.codec));
	if (!audio_send_dtmf(call->audio, str_from(digits)))
		return error_set(err, IMSUE_E_CONFIG, NULL, "more than %d DTMF digits would wait",
				 DTMF_DIGITS_MAX);
	return IMSUE_OK;
}

enum imsue_call_state imsue_call_state(const imsue_call *call)
{
	return call->state;
}

imsue_status imsue_call_result(const imsue_call *call, imsue_error *err)
{
	if (call->state != IMSUE_CALL_ENDED)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "the call has not ended");
	if (err && call->failure.status != IMSUE_OK)
		*err = call->failure;
	return call->failure.status;
}

struct wait {
	const imsue_call *call;
	enum imsue_call_state state;
};

static bool is_reached(void *ctx)
{
	const struct wait *wait = ctx;

	return wait->call->state >= wait->state;
}

imsue_status imsue_call_wait(imsue_call *call, enum imsue_call_state state, imsue_error *err)
{
	struct wait wait = { call, MIN(state, IMSUE_CALL_ENDED) };

	if (call->ue && host_run_until(call->ue, is_reached, &wait, IMSUE_FOREVER) != HOST_DONE)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted during a call");
	return call->state == IMSUE_CALL_ENDED ? imsue_call_result(call, err) : IMSUE_OK;
}

static const char *text_or_null(const char *text)
{
	return *text ? text : NULL;
}

static int64_t interval_ms(uint64_t from, uint64_t to)
{
	return from && to ? (int64_t)(to - from) : -1;
}

static enum imsue_amr_format amr_format_of(const struct call_stream *stream)
{
	if (stream->codec != CALL_AMR && stream->codec != CALL_AMR_WB)
		return IMSUE_AMR_BOTH;
	return stream->octet_aligned ? IMSUE_AMR_OCTET_ALIGNED : IMSUE_AMR_BANDWIDTH_EFFICIENT;
}

const struct imsue_call_info *imsue_call_info(imsue_call *call)
{
	static const enum imsue_call_side sides[] = {
		[CALL_LOCAL] = IMSUE_CALL_LOCAL,
		[CALL_REMOTE] = IMSUE_CALL_REMOTE,
	};
	const struct call_outcome *o = call->core ? call_outcome(call->core) : &call->outcome;

	for (size_t i = 0; i < o->diversion_count; i++)
		call->diversions[i] =
			(struct imsue_diversion){ text_or_null(o->diversions[i].from),
						  o->diversions[i].to, o->diversions[i].cause };
	call->info = (struct imsue_call_info){
		.status = o->status,
		.incoming = o->incoming,
		.answered = o->answered,
		.preconditions = o->preconditions,
		.waiting = o->waiting,
		.peer_withheld = o->peer_withheld,
		.held = call->held,
		.held_by_peer = call->held_by_peer,
		.holds = o->holds,
		.peer_holds = o->remote_holds,
		.peer = text_or_null(o->peer),
		.from = text_or_null(o->from),
		.diversions = call->diversions,
		.diversion_count = o->diversion_count,
		.codec = call_codec_name(o->codec),
		.amr_format = amr_format_of(&call->stream),
		.ringing_ms = interval_ms(o->invited_at, o->rang_at),
		.setup_ms = interval_ms(o->invited_at, o->answered_at),
		.duration_ms = interval_ms(o->answered_at, o->ended_at),
		.ended_by = sides[o->ended_by],
		.ending = text_or_null(o->ending),
		.message = call->message.p,
		.message_len = call->message.len,
		.early_packets = call->early_packets,
		.media = call_media_measure(call),
	};
	return &call->info;
}
