/* Whether audio passes each way, told from the packets alone: nothing is decoded here. */
#ifndef MEDIA_HEARING_H
#define MEDIA_HEARING_H

#include <imsue/media.h>

#include "media/amr.h"
#include "media/session.h"

#define JUDGE_MS 500 /* until then, all packets may be on their way */
#define JUDGE_FRAMES (JUDGE_MS / FRAME_MS)

/* What has been heard since the answer. All zeros is nothing. */
struct hearing {
	uint32_t readable, unreadable, other_packing; /* packets */
	uint32_t frames, frames_listened, frames_since_packet, frames_since_hold;
	uint32_t by_mode[AMR_NO_DATA + 1];
};

enum heard {
	HEARD_SPEECH,
	HEARD_NOTHING, /* that could be decoded */
	HEARD_UNREADABLE,
};

/* In both, the format's receive types are set. The second takes what is no event. */
bool hearing_is_event(const struct media_format *format, uint8_t type);
enum heard hearing_take(struct hearing *hearing, const struct media_format *format,
			const struct rtp_packet *packet);

/* The time of one frame has passed. */
static inline void hearing_pass_frame(struct hearing *hearing, bool listening)
{
	hearing->frames++;
	hearing->frames_listened += listening;
	hearing->frames_since_packet += listening;
	hearing->frames_since_hold = listening ? hearing->frames_since_hold + 1 : 0;
}

enum imsue_audio_path hearing_judge_incoming(const struct hearing *hearing);

/* `reported_on`: a report came when our packets had had JUDGE_MS to arrive. */
enum imsue_audio_path hearing_judge_outgoing(const struct rtp_session *session, bool reported_on);

static inline bool audio_path_is_dead(enum imsue_audio_path path)
{
	return path != IMSUE_AUDIO_PASSED && path != IMSUE_AUDIO_UNKNOWN;
}

#endif
