/* The life of a call's audio, and what it sends. */
#include <stdlib.h>

#include "common/codec.h"
#include "media/audio_private.h"

#define DEFAULT_TONE_HZ 1000
#define DELAYED_US 200000
#define CATCH_UP_US 1000000 /* frames that are due since longer are skipped */
/* More often than RFC 3550's 5 s, to judge a short call; a sixth of the b=RR that we offer. */
#define FIRST_REPORT_US 700000
#define REPORT_EVERY_US 2000000

imsue_status audio_new(struct audio **out, const struct audio_config *config, uint64_t now_us,
		       imsue_error *err)
{
	struct audio *audio = calloc(1, sizeof(*audio));
	const struct imsue_audio *sound = &config->sound;

	*out = NULL;
	if (!audio)
		return error_nomem(err);
	audio->config = *config;
	audio->flows = (struct audio_flows){ true, true, true };
	audio->started_us = audio->now_us = audio->frame_due_us = now_us;
	audio->report_due_us = now_us + FIRST_REPORT_US;
	audio->loop =
		(struct sample_loop){ sound->samples, sound->sample_count, sound->sample_rate };
	audio->reorder.play = audio_play;
	audio->reorder.ctx = audio;
	rtp_session_init(&audio->session, codec_table[config->format.codec].rate, config->seed);

	imsue_status st = audio_set_format(audio, &config->format, err);

	if (st == IMSUE_OK)
		*out = audio;
	else
		audio_free(audio);
	return st;
}

void audio_free(struct audio *audio)
{
	if (audio)
		coder_free(audio->coder);
	free(audio);
}

static bool same_coding(const struct media_format *a, const struct media_format *b)
{
	return a->codec == b->codec && a->octet_aligned == b->octet_aligned &&
	       a->mode_set == b->mode_set;
}

static void change_coder(struct audio *audio, struct coder *coder, uint32_t rate)
{
	struct rtp_session *session = &audio->session;

	reorder_flush(&audio->reorder);
	coder_free(audio->coder);
	audio->coder = coder;
	audio->playing = audio->in_talkspurt = false;
	audio->frame_count = audio->echo_count = 0;
	memset(audio->hearing.by_mode, 0, sizeof(audio->hearing.by_mode));
	session->in.jitter = (uint64_t)session->in.jitter * rate / session->rate;
	session->in.has_transit = false;
	session->rate = rate;
}

imsue_status audio_set_format(struct audio *audio, const struct media_format *format,
			      imsue_error *err)
{
	struct media_format *own = &audio->config.format;

	if (!audio->coder || !same_coding(own, format)) {
		struct coder *coder;
		imsue_status st = coder_new(&coder, format, err);

		if (st != IMSUE_OK)
			return st;
		change_coder(audio, coder, codec_table[format->codec].rate);
	}
	*own = *format;
	if (!own->receive_type)
		own->receive_type = own->type;
	if (!own->receive_dtmf_type)
		own->receive_dtmf_type = own->dtmf_type;
	if (!own->dtmf_rate)
		own->dtmf_rate = audio->session.rate;
	return IMSUE_OK;
}

void audio_set_flows(struct audio *audio, struct audio_flows flows)
{
	if (flows.receive != audio->flows.receive)
		audio->hearing.frames_since_packet = 0;
	/* The first report is of use only once both sides have had time to send. */
	if (flows.rtcp && !audio->flows.rtcp)
		audio->report_due_us = audio->now_us + FIRST_REPORT_US;
	audio->flows = flows;
}

bool audio_send_dtmf(struct audio *audio, struct str digits)
{
	return audio->config.format.dtmf_type && dtmf_queue(&audio->dtmf_out, digits);
}

void audio_answered(struct audio *audio)
{
	audio->hearing = (struct hearing){ 0 };
	audio->tones = (struct tone_detector){ 0 };
}

/* Two frames are gathered first, so that a little jitter makes no gaps. */
static void take_echo(struct audio *audio, int16_t *out, size_t count)
{
	audio->echoing = audio->echo_count >= (audio->echoing ? count : 2 * count);
	if (!audio->echoing) {
		memset(out, 0, count * sizeof(*out));
		return;
	}
	memcpy(out, audio->echo, count * sizeof(*out));
	audio->echo_count -= count;
	memmove(audio->echo, audio->echo + count, audio->echo_count * sizeof(*out));
}

static void next_samples(struct audio *audio, int16_t *out, size_t count)
{
	const struct imsue_audio *sound = &audio->config.sound;

	if (sound->echo)
		take_echo(audio, out, count);
	else if (audio->loop.count)
		resample(&audio->loop, out, count, audio->session.rate);
	else
		tone_generate(&audio->tone_phase, sound->tone_hz ? sound->tone_hz : DEFAULT_TONE_HZ,
			      audio->session.rate, out, count);
}

static void send_frame(struct audio *audio)
{
	const struct media_format *format = &audio->config.format;
	uint8_t out[RTP_HEADER_SIZE + CODER_PAYLOAD_MAX], *payload = out + RTP_HEADER_SIZE;
	struct rtp_packet packet = { .type = format->dtmf_type };
	int16_t samples[FRAME_SAMPLES_MAX];

	if (!audio->session.sent)
		audio->first_sent_us = audio->now_us;
	next_samples(audio, samples, codec_frame_samples(format->codec));
	if (!format->dtmf_type ||
	    !dtmf_next(&audio->dtmf_out, audio->session.timestamp, format->dtmf_rate, &packet)) {
		packet = (struct rtp_packet){
			.type = format->type,
			.marker = !audio->in_talkspurt,
			.timestamp = audio->session.timestamp,
			.payload = str_bytes(payload, coder_encode(audio->coder, samples, payload)),
		};
		audio->in_talkspurt = true;
	}
	audio->config.send(audio->config.ctx, false,
			   str_bytes(out, rtp_session_write(&audio->session, out, packet)));
}

/* The CNAME is random, so that it tells nothing of the subscriber (RFC 7022). */
static void send_report(struct audio *audio, bool bye)
{
	char cname[HEX_SIZE(RTP_SEED_SIZE)];
	uint8_t out[RTCP_PACKET_MAX];

	if (!audio->flows.rtcp)
		return;
	hex_encode(cname, audio->config.seed, RTP_SEED_SIZE);

	size_t len =
		rtp_session_write_report(&audio->session, audio->now_us, out, str_from(cname), bye);

	audio->config.send(audio->config.ctx, true, str_bytes(out, len));
}

static void pass_frames(struct audio *audio, uint64_t count)
{
	audio->session.timestamp += count * codec_frame_samples(audio->config.format.codec);
	audio->frame_due_us += count * FRAME_US;
}

void audio_tick(struct audio *audio, uint64_t now_us)
{
	/* After a delay, packets may wait to be read: a report now would deny them. */
	if (now_us > audio->frame_due_us + DELAYED_US)
		audio->report_due_us = MAX(audio->report_due_us, now_us + FRAME_US / 2);
	audio->now_us = MAX(audio->now_us, now_us);
	if (now_us > audio->frame_due_us + CATCH_UP_US) {
		pass_frames(audio, (now_us - audio->frame_due_us) / FRAME_US);
		audio->in_talkspurt = false;
	}
	/* A timer that counts in milliseconds may fire a little early. */
	for (; audio->frame_due_us <= now_us + FRAME_US / 4; pass_frames(audio, 1)) {
		if (audio->flows.send)
			send_frame(audio);
		else
			audio->in_talkspurt = false;
		hearing_pass_frame(&audio->hearing, audio->flows.receive);
	}
	if (now_us >= audio->report_due_us) {
		send_report(audio, false);
		audio->report_due_us = now_us + REPORT_EVERY_US;
	}
	series_update(&audio->series, (audio->now_us - audio->started_us) / 1000, &audio->session);
}

void audio_end(struct audio *audio, uint64_t now_us)
{
	audio->now_us = MAX(audio->now_us, now_us);
	reorder_flush(&audio->reorder);
	send_report(audio, true);
	audio->flows = (struct audio_flows){ 0 };
}
