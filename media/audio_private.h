/* The state of media/audio.h, for the files that send, receive and measure. */
#ifndef MEDIA_AUDIO_PRIVATE_H
#define MEDIA_AUDIO_PRIVATE_H

#include "media/audio.h"
#include "media/coder.h"
#include "media/dtmf.h"
#include "media/hearing.h"
#include "media/reorder.h"
#include "media/resample.h"
#include "media/series.h"
#include "media/tone.h"

#define FRAME_US (FRAME_MS * UINT64_C(1000))

struct audio {
	struct audio_config config;
	struct audio_flows flows;
	struct coder *coder;
	struct rtp_session session;
	uint64_t started_us, now_us;

	uint64_t frame_due_us, report_due_us;
	uint64_t first_sent_us;
	bool reported_on; /* a report came when our packets had had time to arrive */
	bool in_talkspurt;
	uint32_t tone_phase;
	struct sample_loop loop;
	struct dtmf_sender dtmf_out;
	int16_t echo[2 * CODER_SAMPLES_MAX];
	size_t echo_count;
	bool echoing;

	struct reorder reorder;
	bool playing; /* the next two are set */
	uint32_t next_timestamp;
	uint64_t played_us;
	unsigned missing;
	int16_t frame[FRAME_SAMPLES_MAX]; /* being filled for the tone detector */
	size_t frame_count;
	struct dtmf_receiver dtmf_in;
	struct hearing hearing;
	struct tone_detector tones; /* also since the answer */
	uint32_t late, unreadable;
	struct series series;
	struct imsue_media measured;
};

/* The handler of the reorder buffer. */
void audio_play(void *ctx, const struct rtp_packet *packet, unsigned missing);

#endif
