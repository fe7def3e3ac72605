/* The figures of a call's audio, and whether it passed each way. */
#include "media/audio_private.h"
#include "media/mos.h"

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
		.incoming = hearing_judge_incoming(&audio->hearing),
		.outgoing = hearing_judge_outgoing(session, audio->reported_on),
		.sent = session->sent,
		.received = session->in.packets,
		.lost = rtp_session_lost(session),
		.late = audio->late,
		.duplicates = session->in.duplicates,
		.unreadable = audio->unreadable,
		.jitter_ms = session->in.packets > 1 ? rtp_session_jitter_ms(session) : -1,
		.round_trip_ms = feedback->has_round_trip ? feedback->round_trip_us / 1000.0 : -1,
		.tone_hz = tone_heard(&audio->tones),
		.silent = !audio->tones.loud_frames,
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
