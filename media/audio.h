/*
 * One party's audio in a call: it plays a tone, samples or an echo, and measures what it hears.
 * The owner has the sockets and the clock, whose times are as in media/session.h.
 */
#ifndef MEDIA_AUDIO_H
#define MEDIA_AUDIO_H

#include <imsue/media.h>

#include "common/error.h"
#include "media/format.h"
#include "media/session.h"

struct audio_config {
	struct media_format format;
	struct imsue_audio sound;    /* what to play, and who gets what is heard */
	uint8_t seed[RTP_SEED_SIZE]; /* random */
	void (*send)(void *ctx, bool rtcp, struct str packet);
	void (*digit)(void *ctx, char digit); /* may be NULL */
	void *ctx;
};

struct audio;

/* It starts with all three flows on. Fails as coder_new() does. */
imsue_status audio_new(struct audio **out, const struct audio_config *config, uint64_t now_us,
		       imsue_error *err);
void audio_free(struct audio *audio);

/* After a new offer and answer. The counts go on. After a failure the old format stays. */
imsue_status audio_set_format(struct audio *audio, const struct media_format *format,
			      imsue_error *err);

struct audio_flows {
	bool send, receive; /* hold turns these off */
	bool rtcp;
};

void audio_set_flows(struct audio *audio, struct audio_flows flows);

/* Sends what is due. Call it every 20 ms; after a delay it catches up. */
void audio_tick(struct audio *audio, uint64_t now_us);

/* Takes RTP or RTCP. False if it is neither. */
bool audio_receive(struct audio *audio, uint64_t now_us, struct str packet);

/* Queues digits. False if the peer takes no telephone events, or as dtmf_queue(). */
bool audio_send_dtmf(struct audio *audio, struct str digits);

/* What was heard so far was early media: it proves nothing of the call. */
void audio_answered(struct audio *audio);

/* How long no audio has come while it should, and how long ago the answer was. */
uint64_t audio_quiet_ms(const struct audio *audio);
uint64_t audio_answered_ms(const struct audio *audio);

/* Plays out what is held back, and sends the last report, with a BYE. */
void audio_end(struct audio *audio, uint64_t now_us);

/* Valid until the audio is next used. */
const struct imsue_media *audio_measure(struct audio *audio);

#endif
