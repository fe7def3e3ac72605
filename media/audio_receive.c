/* From a packet to what is heard. */
#include "media/audio_private.h"

#define FILL_FRAMES 16 /* of a gap, that the decoder makes up; the rest is zeros */
#define GAP_SLACK_FRAMES 10

static void add_to_echo(struct audio *audio, const int16_t *samples, size_t count)
{
	if (!audio->config.sound.echo || !audio->flows.send)
		return;
	if (audio->echo_count + count > COUNT_OF(audio->echo))
		audio->echo_count = 0;
	memcpy(audio->echo + audio->echo_count, samples, count * sizeof(*samples));
	audio->echo_count += count;
}

static void hand_over(struct audio *audio, const int16_t *samples, size_t count)
{
	const struct imsue_audio *sound = &audio->config.sound;

	if (sound->on_heard)
		sound->on_heard(sound->ctx, samples, count, audio->session.rate);
}

/* A packet of G.711 may hold any number of samples. */
static void listen_for_tones(struct audio *audio, const int16_t *samples, size_t count)
{
	size_t frame = codec_frame_samples(audio->config.format.codec);

	for (size_t i = 0; i < count; i++) {
		audio->frame[audio->frame_count++] = samples[i];
		if (audio->frame_count == frame) {
			tone_detect(&audio->tones, audio->frame, audio->session.rate);
			audio->frame_count = 0;
		}
	}
}

/* The timestamp says how long the gap was, as far as the clock bears it out. */
static void fill_gap(struct audio *audio, uint32_t timestamp)
{
	size_t frame = codec_frame_samples(audio->config.format.codec);
	uint64_t longest =
		((audio->now_us - audio->played_us) / FRAME_US + GAP_SLACK_FRAMES) * frame;
	int32_t claimed = (int32_t)(timestamp - audio->next_timestamp);
	uint64_t gap = claimed > 0 ? MIN((uint64_t)claimed, longest) : 0;

	for (unsigned i = 0; gap > 0; i++) {
		int16_t samples[FRAME_SAMPLES_MAX] = { 0 };
		size_t count = MIN(gap, frame);

		if (i < FILL_FRAMES)
			coder_fill(audio->coder, i < audio->missing, samples);
		hand_over(audio, samples, count);
		gap -= count;
	}
}

void audio_play(void *ctx, const struct rtp_packet *packet, unsigned missing)
{
	struct audio *audio = ctx;
	int16_t samples[CODER_SAMPLES_MAX];

	audio->missing += missing;
	if (!packet->payload.len)
		return;
	if (audio->playing)
		fill_gap(audio, packet->timestamp);

	size_t count = coder_decode(audio->coder, packet->payload, samples);

	hand_over(audio, samples, count);
	add_to_echo(audio, samples, count);
	listen_for_tones(audio, samples, count);
	audio->playing = true;
	audio->missing = 0;
	audio->next_timestamp = packet->timestamp + count;
	audio->played_us = audio->now_us;
}

static bool has_speech(struct audio *audio, const struct rtp_packet *packet)
{
	enum heard heard = hearing_take(&audio->hearing, &audio->config.format, packet);

	audio->unreadable += heard == HEARD_UNREADABLE;
	return heard == HEARD_SPEECH;
}

static void take_event(struct audio *audio, const struct rtp_packet *packet)
{
	char digit = dtmf_receive(&audio->dtmf_in, packet);

	audio->hearing.frames_since_packet = 0;
	if (digit && audio->config.digit)
		audio->config.digit(audio->config.ctx, digit);
}

static void take_packet(struct audio *audio, uint64_t now_us, struct rtp_packet *packet)
{
	bool event = hearing_is_event(&audio->config.format, packet->type);
	enum rtp_arrival arrival = rtp_session_receive(&audio->session, now_us, packet, !event);

	if (arrival == RTP_IGNORED)
		return;
	if (arrival == RTP_FIRST) {
		reorder_restart(&audio->reorder, packet->sequence);
		audio->playing = false;
	}
	if (event)
		take_event(audio, packet);
	/* It still takes its place in the sequence. */
	if (event || !has_speech(audio, packet))
		packet->payload.len = 0;
	if (!reorder_put(&audio->reorder, packet) && packet->payload.len)
		audio->late++;
	series_update(&audio->series, (audio->now_us - audio->started_us) / 1000, &audio->session);
}

static bool take_report(struct audio *audio, uint64_t now_us, struct str data)
{
	struct rtp_session *session = &audio->session;
	uint32_t before = session->feedback.reports;

	if (!rtp_session_receive_report(session, now_us, data))
		return false;
	audio->reported_on |= session->feedback.reports != before && session->sent &&
			      now_us >= audio->first_sent_us + JUDGE_MS * UINT64_C(1000);
	return true;
}

bool audio_receive(struct audio *audio, uint64_t now_us, struct str data)
{
	struct rtp_packet packet;

	audio->now_us = MAX(audio->now_us, now_us);
	if (rtp_is_rtcp(data))
		return take_report(audio, now_us, data);
	if (!rtp_parse(&packet, data))
		return false;
	take_packet(audio, now_us, &packet);
	return true;
}
