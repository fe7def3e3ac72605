/*
 * The audio of a worker's calls. It plays frames that were coded once, and measures what comes
 * without decoding it. The worker's one timer paces all streams.
 */
#ifndef TOOLS_LOAD_RTP_STREAM_H
#define TOOLS_LOAD_RTP_STREAM_H

#include <imsue/media.h>

#include "ue/call/call.h"

struct rtp_stream;
struct rtp_streams;
struct worker;

/* on_silence() hears, once, of a stream on which nothing has come for 20 s; it may close none. */
imsue_status rtp_streams_new(struct rtp_streams **out, struct worker *worker,
			     void (*on_silence)(void *owner), imsue_error *err);
/* Close the streams first. Accepts NULL. */
void rtp_streams_free(struct rtp_streams *all);

/* Sends and reads what is due. */
void rtp_streams_turn(struct rtp_streams *all);
uint64_t rtp_streams_deadline(const struct rtp_streams *all);

/* Opens an even port and the next on that address, and stores the first there. */
imsue_status rtp_stream_open(struct rtp_stream **out, struct rtp_streams *all, void *owner,
			     struct imsue_addr *local, imsue_error *err);
/* Starts it, or follows a change. False without memory. */
bool rtp_stream_follow(struct rtp_stream *s, const struct call_stream *agreed);

struct rtp_stream_verdict {
	enum imsue_audio_path incoming, outgoing;
	uint32_t sent, received;
	struct imsue_addr local, remote;
};

/* Of all that has come until now. */
struct rtp_stream_verdict rtp_stream_judge(struct rtp_stream *s);

/* Says goodbye, and counts its figures. */
void rtp_stream_close(struct rtp_stream *s);

#endif
