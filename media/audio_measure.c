/* The figures of a call's audio, and whether it passed each way. */
#include "media/audio_private.h"
#include "media/mos.h"

#define JUDGE_FRAMES (JUDGE_MS / FRAME_MS)
#define STOPPED_FRAMES (5000 / FRAME_MS)

static enum imsue_audio_path judge_incoming(const struct hearing *heard)
{
	if (heard->unreadable > heard->readable)
		return 2 * heard->other_packing > heard->unreadable ? IMSUE_AUDIO_OTHER_PACKING
								    : IMSUE_AUDIO_UNREADABLE;
	if (!heard->readable)
		return heard->frames_listened < JUDGE_FRAMES ? IMSUE_AUDIO_UNKNOWN
							     : IMSUE_AUDIO_NONE;
	return heard->frames_since_packet < STOPPED_FRAMES ? IMSUE_AUDIO_PASSED
							   : IMSUE_AUDIO_STOPPED;
}

/* Only the peer can tell: by its reports, or by sending our own packets back. */
static enum imsue_audio_path judge_outgoing(const struct audio *audio)
{
	const struct rtp_session *session = &audio->session;
	const struct rtp_feedback *feedback = &session->feedback;

	if (session->in.packets && session->in.ssrc == session->ssrc)
		return IMSUE_AUDIO_PASSED;
	if (feedback->has_block)
		return feedback->sent - feedback->sent_at_progress < STOPPED_FRAMES
			       ? IMSUE_AUDIO_PASSED
			       : IMSUE_AUDIO_STOPPED;
	/* A relay that gives our stream another SSRC may leave that in the reports. */
	if (audio->reported_on && !feedback->has_other_block)
		return IMSUE_AUDIO_NONE;
	return IMSUE_AUDIO_UNKNOWN;
}

uint64_t audio_quiet_ms(const struct audio *audio)
{
	return (uint64_t)audio->hearing.frames_since_packet * FRAME_MS;
}

uint64_t audio_answered_ms(const struct audio *audio)
{
	return (uint64_t)audio->hearing.frames * FRAME_MS;
}

static unsigned usual_mode(const struct audio *audio)
{
	const struct media_format *format = &audio->config.format;
	unsigned usual = amr_mode(format, AMR_ANY_MODE);

	for (unsigned mode = 0; mode < codec_table[format->codec].modes; mode++)
		if (audio->hearing.by_mode[mode] > audio->hearing.by_mode[usual])
			usual = mode;
	return usual;
}

/* The jitter over the whole call, where RFC 3550's figure is that of the last half second. */
static double mean_jitter_ms(const struct series *series)
{
	double sum = 0;

	for (size_t i = 0; i < series->count; i++)
		sum += (double)series->intervals[i].jitter_ms * series->intervals[i].received;
	return series->received ? sum / series->received : 0;
}

static double estimate_mos(const struct audio *audio, const struct imsue_media *m)
{
	double unheard = (double)m->lost + m->late + m->unreadable;

	if (m->incoming != IMSUE_AUDIO_PASSED)
		return -1;
	return mos_estimate(audio->config.format.codec, usual_mode(audio),
			    100 * unheard / audio->session.in.expected,
			    mos_delay_ms(MAX(m->round_trip_ms, 0), mean_jitter_ms(&audio->series)));
}

const struct imsue_media *audio_measure(struct audio *audio)
{
	const struct rtp_session *session = &audio->session;
	const struct rtp_feedback *feedback = &session->feedback;

	audio->measured = (struct imsue_media){
		.incoming = judge_incoming(&audio->hearing),
		.outgoing = judge_outgoing(audio),
		.sent = session->sent,
		.received = session->in.packets,
		.lost = rtp_session_lost(session),
		.late = audio->late,
		.duplicates = session->in.duplicates,
		.unreadable = audio->unreadable,
		.jitter_ms = session->in.packets > 1 ? rtp_session_jitter_ms(session) : -1,
		.round_trip_ms = feedback->has_round_trip ? feedback->round_trip_us / 1000.0 : -1,
		.tone_hz = tone_heard(&audio->hearing.tones),
		.silent = !audio->hearing.tones.loud_frames,
		.dtmf = audio->dtmf_in.digits,
		.dtmf_unsent = audio->dtmf_out.count,
		.peer_reports = feedback->reports,
		.peer_sent = feedback->peer_sent,
		.peer_lost = feedback->has_block ? (int64_t)feedback->lost : -1,
		.peer_jitter_ms =
			feedback->has_block ? feedback->jitter * 1000.0 / session->rate : -1,
		.intervals = audio->series.intervals,
		.interval_count = audio->series.count,
		.interval_ms = series_interval_ms(&audio->series),
	};
	audio->measured.mos = estimate_mos(audio, &audio->measured);
	return &audio->measured;
}
