/* Joins each call's audio to its sockets, and paces all of a UE's with one timer. */
#include <stdlib.h>

#include "common/clock.h"
#include "common/crypto.h"
#include "ue/host/call_config.h"
#include "ue/host/call_private.h"

#define TICK_US (FRAME_MS * UINT64_C(1000))
#define RTP_TIMEOUT_MS 20000  /* as handsets have it */
#define OVERTAKING_PACKETS 50 /* a second of them */

static uint64_t now_us(const struct calls *calls)
{
	return calls->epoch_us + clock_us(CLOCK_MONOTONIC);
}

/* Ticks and frames keep to one grid. The timer counts in milliseconds, and may be early. */
static uint64_t next_tick_us(uint64_t now)
{
	return ((now + TICK_US / 4) / TICK_US + 1) * TICK_US;
}

static void on_tick(uv_timer_t *timer);

static void await_tick(struct calls *calls, uint64_t last)
{
	uint64_t now = now_us(calls), due = next_tick_us(last);

	uv_update_time(calls->tick.loop);
	uv_timer_start(&calls->tick, on_tick, due > now ? (due - now + 999) / 1000 : 1, 0);
}

static void watch_for_silence(imsue_call *call)
{
	if (call->state != IMSUE_CALL_ANSWERED || call->timed_out ||
	    audio_quiet_ms(call->audio) < RTP_TIMEOUT_MS)
		return;
	call->timed_out = true;
	host_enter(call->ue);
	call_hang_up_silent(call->core);
	host_leave(call->ue);
}

static void on_tick(uv_timer_t *timer)
{
	struct calls *calls = CONTAINER_OF(timer, struct calls, tick);
	uint64_t now = now_us(calls);
	bool any = false;
	imsue_call *call;

	LIST_FOREACH(call, &calls->all, link) {
		if (!call->streaming)
			continue;
		any = true;
		audio_tick(call->audio, now);
		watch_for_silence(call);
	}
	if (any)
		await_tick(calls, now);
}

imsue_status calls_open(imsue_ue *ue, imsue_error *err)
{
	if (ue->calls)
		return IMSUE_OK;

	struct calls *calls = calloc(1, sizeof(*calls));

	if (calls)
		calls->hub = dgram_hub_new(&ue->loop, false);
	if (!calls || !calls->hub) {
		free(calls);
		return error_nomem(err);
	}
	calls->epoch_us = clock_us(CLOCK_REALTIME) - clock_us(CLOCK_MONOTONIC);
	uv_timer_init(&ue->loop, &calls->tick);
	ue->calls = calls;
	return IMSUE_OK;
}

static void release(uv_handle_t *handle)
{
	free(CONTAINER_OF(handle, struct calls, tick));
}

void calls_close(struct calls *calls)
{
	imsue_call *call;

	if (!calls)
		return;
	LIST_FOREACH(call, &calls->all, link) {
		call_media_close(call);
		call->ue = NULL;
	}
	dgram_hub_free(calls->hub);
	uv_close((uv_handle_t *)&calls->tick, release);
}

static void tell(imsue_call *call, struct buf *text, const struct imsue_media *media)
{
	event_emit(call->rtp.listener, &(struct imsue_event){ .type = IMSUE_EVENT_MEDIA,
							      .text = text->p,
							      .media = media });
	buf_free(text);
}

static void tell_start(imsue_call *call, const char *what)
{
	struct media_format format = call_media_format(&call->stream);
	char storage[256];
	struct buf text = BUF_OVER(storage);

	buf_printf(&text, "%s: %s", what, codec_table[format.codec].encoding);
	if (codec_table[format.codec].modes)
		buf_text(&text, format.octet_aligned ? " octet-aligned" : " bandwidth-efficient");
	buf_printf(&text, ", RTP with %s", ADDR_TEXT(&call->stream.remote));
	tell(call, &text, NULL);
}

/* A callee's first packets often overtake its 2xx. Unannounced, so few are no early media. */
static void count_early_packet(imsue_call *call)
{
	if (++call->packets_before_answer < OVERTAKING_PACKETS &&
	    !call_outcome(call->core)->early_media)
		return;
	if (!call->early_packets)
		tell_start(call, "early media starts");
	call->early_packets = call->packets_before_answer;
}

static bool on_packet(struct rtp_link *link, struct str packet)
{
	imsue_call *call = CONTAINER_OF(link, imsue_call, rtp);
	bool early = call->stream.early && !rtp_is_rtcp(packet);

	if (!call->streaming || (early && !call->stream.receive) ||
	    !audio_receive(call->audio, now_us(call->ue->calls), packet))
		return false;
	if (early)
		count_early_packet(call);
	return true;
}

imsue_status call_media_open(void *ctx, struct imsue_addr *local, imsue_error *err)
{
	imsue_call *call = ctx;

	call->rtp.hub = call->ue->calls->hub;
	call->rtp.interface = call->ue->driver.interface;
	call->rtp.on_packet = on_packet;
	return rtp_link_open(&call->rtp, local, err);
}

static void send_packet(void *ctx, bool rtcp, struct str packet)
{
	rtp_link_send(&((imsue_call *)ctx)->rtp, rtcp, packet);
}

static void on_digit(void *ctx, char digit)
{
	event_note(((imsue_call *)ctx)->rtp.listener, "DTMF digit %c received", digit);
}

static imsue_status start_audio(imsue_call *call, const struct media_format *format,
				imsue_error *err)
{
	struct calls *calls = call->ue->calls;
	struct audio_config config = {
		*format, call->sound, .send = send_packet, .digit = on_digit, .ctx = call,
	};
	uint64_t now = now_us(calls);

	if (!crypto_random(config.seed, sizeof(config.seed)))
		return crypto_error(err);

	imsue_status st = audio_new(&call->audio, &config, next_tick_us(now), err);

	call->streaming = st == IMSUE_OK;
	if (!uv_is_active((uv_handle_t *)&calls->tick))
		await_tick(calls, now);
	return st;
}

static bool same_stream(const struct call_stream *a, const struct call_stream *b)
{
	return a->early == b->early && a->codec == b->codec &&
	       a->octet_aligned == b->octet_aligned && addr_equal(&a->remote, &b->remote);
}

void call_media_follow(void *ctx, const struct call_stream *stream)
{
	imsue_call *call = ctx;
	struct media_format format = call_media_format(stream);
	bool was_early = !call->audio || call->stream.early;
	bool changed = !same_stream(stream, &call->stream);
	imsue_status st = call->audio ? audio_set_format(call->audio, &format, &call->failure)
				      : start_audio(call, &format, &call->failure);

	if (st != IMSUE_OK) {
		call_hang_up(call->core);
		return;
	}
	call->stream = *stream;
	rtp_link_set_remote(&call->rtp, &stream->remote, &stream->remote_rtcp);
	/* Reports wait for the answer: before it, the far end may have no port open. */
	audio_set_flows(call->audio,
			(struct audio_flows){ stream->send, stream->receive,
					      stream->remote_rtcp.port && !stream->early });
	if (stream->early || !changed)
		return;
	if (was_early)
		audio_answered(call->audio);
	tell_start(call, was_early ? "audio starts" : "audio changes");
}

void call_media_close(void *ctx)
{
	imsue_call *call = ctx;

	if (call->streaming) {
		char storage[128];
		struct buf text = BUF_OVER(storage);

		call->streaming = false;
		audio_end(call->audio, now_us(call->ue->calls));

		const struct imsue_media *media = call_media_measure(call);

		buf_printf(&text, "audio ends: %u packets sent, %u received, %u lost", media->sent,
			   media->received, media->lost);
		if (!call->stream.early || media->received)
			tell(call, &text, media);
	}
	rtp_link_close(&call->rtp);
}

const struct imsue_media *call_media_measure(imsue_call *call)
{
	if (!call->audio)
		return NULL;
	call->media = *audio_measure(call->audio);
	if (call->media.outgoing == IMSUE_AUDIO_UNKNOWN)
		call->media.outgoing = rtp_link_judge(&call->rtp);
	return &call->media;
}
