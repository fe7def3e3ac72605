/*
 * One party's side of an RTP session between two: its numbering, what it counts of the peer's
 * packets, and the reports (RFC 3550). Plain data, with no codec, so that thousands are cheap.
 * Times are microseconds on a clock that does not step; since 1970, for a true NTP time in an SR.
 */
#ifndef MEDIA_SESSION_H
#define MEDIA_SESSION_H

#include "media/rtcp.h"
#include "media/rtp.h"

#define RTP_SEED_SIZE 10

/* What came from the peer. The counts go on when it changes its SSRC. */
struct rtp_reception {
	uint32_t packets; /* without duplicates */
	uint32_t duplicates;
	uint32_t expected; /* by the sequence numbers, so silence is not loss */
	uint32_t packets_reported, expected_reported;
	uint32_t ssrc, highest;	   /* the extended sequence number */
	uint32_t transit, jitter;  /* in clock ticks; the jitter times 16 */
	uint32_t lsr, lsr_arrival; /* the middle 32 bits of NTP times */
	uint16_t span;		   /* how far back from `highest` packets are expected */
	uint16_t after_jump;	   /* the number that would confirm a jump */
	bool has_transit, jumped;
	uint64_t window; /* which of the last 64 numbers came */
};

/* What the peer's RTCP says of our packets. */
struct rtp_feedback {
	uint32_t reports;	   /* its SRs and RRs */
	uint32_t sent;		   /* how many packets we had sent when the last came */
	uint32_t sent_at_progress; /* the same, when one last showed that more had arrived */
	uint32_t peer_sent;	   /* by its last SR */
	uint32_t highest, lost, jitter, round_trip_us;
	bool has_block, has_other_block, has_round_trip;
};

struct rtp_session {
	uint32_t rate, ssrc;
	uint32_t timestamp; /* of the frame that is due: the owner adds to it, in silence too */
	uint32_t sent, sent_octets, sent_reported;
	uint16_t sequence;
	struct rtp_reception in;
	struct rtp_feedback feedback;
};

/* The random seed gives the SSRC, the first sequence number and the first timestamp. */
void rtp_session_init(struct rtp_session *session, uint32_t rate,
		      const uint8_t seed[RTP_SEED_SIZE]);

/* Numbers, counts and writes a packet whose other fields are filled. Returns the length. */
size_t rtp_session_write(struct rtp_session *session, uint8_t *out, struct rtp_packet packet);

enum rtp_arrival {
	RTP_FIRST, /* of a source, or after its numbers jumped */
	RTP_NEWER,
	RTP_OLDER,
	RTP_IGNORED, /* a duplicate, or far out of sequence */
};

/* Counts a packet. `timed` is false for DTMF, whose timestamps say nothing of jitter. */
enum rtp_arrival rtp_session_receive(struct rtp_session *session, uint64_t now_us,
				     const struct rtp_packet *packet, bool timed);

static inline uint32_t rtp_session_lost(const struct rtp_session *session)
{
	return session->in.expected - session->in.packets;
}

double rtp_session_jitter_ms(const struct rtp_session *session);

/* Returns the length. */
size_t rtp_session_write_report(struct rtp_session *session, uint64_t now_us,
				uint8_t out[RTCP_PACKET_MAX], struct str cname, bool bye);

/* False if it is not RTCP. */
bool rtp_session_receive_report(struct rtp_session *session, uint64_t now_us, struct str data);

#endif
