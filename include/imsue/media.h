/* The audio of a call: what is played, and what was measured. */
#ifndef IMSUE_MEDIA_H
#define IMSUE_MEDIA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Samples are 16-bit and mono. The first of echo, samples and tone_hz that is set is played. */
struct imsue_audio {
	bool echo;		/* send back what is heard */
	const int16_t *samples; /* borrowed; played in a loop */
	size_t sample_count;
	uint32_t sample_rate; /* 8000 to 96000 */
	uint32_t tone_hz;     /* 200 to 3400; default 1000 */
	/* Gets what is heard, at 8000 or 16000 Hz, with gaps filled. It must not call the UE. */
	void (*on_heard)(void *ctx, const int16_t *samples, size_t count, uint32_t rate);
	void *ctx;
	uint64_t reserved[4]; /* room for later fields: leave it zero */
};

/* Whether audio passed in one direction. More values may come: take those as failures. */
enum imsue_audio_path {
	IMSUE_AUDIO_UNKNOWN, /* too short a time, on hold, or no RTCP from the peer */
	IMSUE_AUDIO_PASSED,
	IMSUE_AUDIO_NONE,
	IMSUE_AUDIO_STOPPED,	   /* it passed, and then not for the last 5 s or more */
	IMSUE_AUDIO_UNREADABLE,	   /* most packets are not of the agreed format */
	IMSUE_AUDIO_OTHER_PACKING, /* they are AMR, in the packing that was not agreed */
};

/* What was received in one interval. Its layout is final. */
struct imsue_media_interval {
	uint32_t received, lost;
	float jitter_ms; /* the highest */
};

/* A figure that is not known is negative. Later versions may add fields at the end. */
struct imsue_media {
	enum imsue_audio_path incoming, outgoing;
	uint32_t sent, received; /* RTP packets */
	uint32_t lost;		 /* by the sequence numbers, so silence is not loss */
	uint32_t late, duplicates, unreadable;
	double jitter_ms, round_trip_ms;
	double mos;	  /* an estimate by the E-model, of what was received */
	uint32_t tone_hz; /* the tone heard; 0 for none */
	bool silent;	  /* nothing but silence was heard */
	const char *dtmf; /* the first 64 digits received */
	uint32_t dtmf_unsent;
	/* From the peer's RTCP. */
	uint32_t peer_reports, peer_sent;
	int64_t peer_lost;
	double peer_jitter_ms;
	/* At most 240 intervals, which grow longer as the call does. */
	const struct imsue_media_interval *intervals;
	size_t interval_count;
	uint32_t interval_ms;
};

#endif
