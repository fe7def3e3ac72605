#include "media/hearing.h"

#include "common/util.h"

#define COMFORT_NOISE_TYPE 13 /* RFC 3389 */
#define STOPPED_FRAMES (5000 / FRAME_MS)
#define PAUSE_FRAMES (2000 / FRAME_MS)

bool hearing_is_event(const struct media_format *format, uint8_t type)
{
	return format->dtmf_type && type != format->receive_type &&
	       (type == format->receive_dtmf_type || type == format->dtmf_type);
}

static bool is_readable(struct hearing *hearing, const struct media_format *format,
			const struct rtp_packet *packet)
{
	struct amr_payload amr;

	/* Many peers send under their own number, though RFC 3264 6.1 asks for ours. */
	if (packet->type != format->receive_type && packet->type != format->type)
		return false;
	if (!codec_table[format->codec].modes)
		return true;
	if (amr_is_other_packing(format->codec, format->octet_aligned, packet->payload)) {
		hearing->other_packing++;
		return false;
	}
	if (!amr_parse(&amr, format->codec, format->octet_aligned, packet->payload))
		return false;
	hearing->by_mode[amr.frames[0].type]++;
	return true;
}

/* An empty packet only keeps a NAT open (RFC 6263). */
enum heard hearing_take(struct hearing *hearing, const struct media_format *format,
			const struct rtp_packet *packet)
{
	if (!packet->payload.len)
		return HEARD_NOTHING;
	if (packet->type != COMFORT_NOISE_TYPE && !is_readable(hearing, format, packet)) {
		hearing->unreadable++;
		return HEARD_UNREADABLE;
	}
	hearing->readable++;
	hearing->frames_since_packet = 0;
	return packet->type == COMFORT_NOISE_TYPE ? HEARD_NOTHING : HEARD_SPEECH;
}

/* A short call, or the short rest of one after a hold, has no time for a long silence. */
static bool has_stopped(const struct hearing *hearing)
{
	uint32_t half = hearing->frames_since_hold / 2;

	return hearing->frames_since_packet >= MIN(MAX(half, PAUSE_FRAMES), STOPPED_FRAMES);
}

enum imsue_audio_path hearing_judge_incoming(const struct hearing *hearing)
{
	if (hearing->unreadable > hearing->readable)
		return 2 * hearing->other_packing > hearing->unreadable ? IMSUE_AUDIO_OTHER_PACKING
									: IMSUE_AUDIO_UNREADABLE;
	if (!hearing->readable)
		return hearing->frames_listened < JUDGE_FRAMES ? IMSUE_AUDIO_UNKNOWN
							       : IMSUE_AUDIO_NONE;
	return has_stopped(hearing) ? IMSUE_AUDIO_STOPPED : IMSUE_AUDIO_PASSED;
}

/* Only the peer can tell: by its reports, or by sending our own packets back. */
enum imsue_audio_path hearing_judge_outgoing(const struct rtp_session *session, bool reported_on)
{
	const struct rtp_feedback *feedback = &session->feedback;

	if (session->in.packets && session->in.ssrc == session->ssrc)
		return IMSUE_AUDIO_PASSED;
	if (feedback->has_block)
		return feedback->sent - feedback->sent_at_progress < STOPPED_FRAMES
			       ? IMSUE_AUDIO_PASSED
			       : IMSUE_AUDIO_STOPPED;
	/* A relay that gives our stream another SSRC may leave that in the reports. */
	if (reported_on && !feedback->has_other_block)
		return IMSUE_AUDIO_NONE;
	return IMSUE_AUDIO_UNKNOWN;
}
