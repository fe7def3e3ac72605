#include "media/session.h"

#include "common/util.h"

#define MAX_DROPOUT 3000 /* RFC 3550 A.1 */
#define WINDOW 64
#define LOST_MAX 0x7fffff
#define NTP_1970 2208988800U
#define MICRO 1000000
#define ROUND_TRIP_MAX (60 << 16)

void rtp_session_init(struct rtp_session *session, uint32_t rate, const uint8_t seed[RTP_SEED_SIZE])
{
	*session = (struct rtp_session){
		.rate = rate,
		.ssrc = be_load(seed, 4),
		.timestamp = be_load(seed + 4, 4),
		.sequence = be_load(seed + 8, 2),
	};
}

size_t rtp_session_write(struct rtp_session *session, uint8_t *out, struct rtp_packet packet)
{
	packet.ssrc = session->ssrc;
	packet.sequence = session->sequence++;
	session->sent++;
	session->sent_octets += packet.payload.len;
	return rtp_write(out, &packet);
}

static enum rtp_arrival begin_source(struct rtp_reception *in, const struct rtp_packet *packet)
{
	if (in->packets && in->ssrc != packet->ssrc)
		in->lsr = 0;
	in->ssrc = packet->ssrc;
	in->highest = packet->sequence;
	in->window = in->span = 1;
	in->has_transit = in->jumped = false;
	in->expected++;
	return RTP_FIRST;
}

static enum rtp_arrival place_newer(struct rtp_reception *in, unsigned ahead)
{
	in->highest += ahead;
	in->expected += ahead;
	in->window = (ahead < WINDOW ? in->window << ahead : 0) | 1;
	in->span = MIN(in->span + ahead, WINDOW);
	in->jumped = false;
	return RTP_NEWER;
}

/* A duplicate must not make up for a loss, as it would by RFC 3550 A.3. */
static enum rtp_arrival place_older(struct rtp_reception *in, unsigned behind)
{
	if (in->window >> behind & 1) {
		in->duplicates++;
		return RTP_IGNORED;
	}
	in->window |= UINT64_C(1) << behind;
	if (behind >= in->span) {
		in->expected += behind + 1 - in->span;
		in->span = behind + 1;
	}
	return RTP_OLDER;
}

static enum rtp_arrival place(struct rtp_reception *in, const struct rtp_packet *packet)
{
	uint16_t ahead = packet->sequence - in->highest, behind = in->highest - packet->sequence;

	if (!in->packets || packet->ssrc != in->ssrc)
		return begin_source(in, packet);
	if (behind < WINDOW)
		return place_older(in, behind);
	if (ahead < MAX_DROPOUT)
		return place_newer(in, ahead);
	/* Two in a row show that the peer has started its numbers anew. */
	if (in->jumped && packet->sequence == in->after_jump)
		return begin_source(in, packet);
	in->jumped = true;
	in->after_jump = packet->sequence + 1;
	return RTP_IGNORED;
}

/* RFC 3550 A.8. A step of seconds at a marker is a new time base, as after a hold. */
static void follow_jitter(struct rtp_session *session, uint64_t now_us,
			  const struct rtp_packet *packet)
{
	struct rtp_reception *in = &session->in;
	uint32_t transit = (uint32_t)(now_us * (session->rate / 1000) / 1000) - packet->timestamp;
	uint32_t change = MIN(transit - in->transit, in->transit - transit);
	uint32_t limit = (packet->marker ? 1 : 10) * session->rate;

	if (in->has_transit && change < limit)
		in->jitter += change - ((in->jitter + 8) >> 4);
	in->transit = transit;
	in->has_transit = true;
}

enum rtp_arrival rtp_session_receive(struct rtp_session *session, uint64_t now_us,
				     const struct rtp_packet *packet, bool timed)
{
	enum rtp_arrival arrival = place(&session->in, packet);

	if (arrival == RTP_IGNORED)
		return arrival;
	session->in.packets++;
	if (timed)
		follow_jitter(session, now_us, packet);
	return arrival;
}

double rtp_session_jitter_ms(const struct rtp_session *session)
{
	return session->in.jitter / 16.0 * 1000 / session->rate;
}

static uint64_t ntp_time(uint64_t us)
{
	return (us / MICRO + NTP_1970) << 32 | (us % MICRO << 32) / MICRO;
}

static uint32_t ntp_middle(uint64_t ntp)
{
	return (uint32_t)(ntp >> 16);
}

/* RFC 3550 A.3 */
static struct rtcp_block next_block(struct rtp_session *session, uint64_t now_us)
{
	struct rtp_reception *in = &session->in;
	uint64_t expected = in->expected - in->expected_reported;
	uint64_t packets = in->packets - in->packets_reported;

	in->expected_reported = in->expected;
	in->packets_reported = in->packets;
	return (struct rtcp_block){
		.ssrc = in->ssrc,
		.fraction_lost = expected > packets ? (expected - packets) * 256 / expected : 0,
		.lost = (int32_t)MIN(rtp_session_lost(session), LOST_MAX),
		.highest_sequence = in->highest,
		.jitter = in->jitter >> 4,
		.lsr = in->lsr,
		.dlsr = in->lsr ? ntp_middle(ntp_time(now_us)) - in->lsr_arrival : 0,
	};
}

size_t rtp_session_write_report(struct rtp_session *session, uint64_t now_us,
				uint8_t out[RTCP_PACKET_MAX], struct str cname, bool bye)
{
	struct rtcp_packet packet = {
		.ssrc = session->ssrc,
		.is_sender = session->sent != session->sent_reported,
		.has_block = session->in.packets > 0,
		.bye = bye,
		.ntp = ntp_time(now_us),
		.timestamp = session->timestamp,
		.packets = session->sent,
		.octets = session->sent_octets,
	};

	if (packet.has_block)
		packet.block = next_block(session, now_us);
	session->sent_reported = session->sent;
	return rtcp_write(out, &packet, cname);
}

static void take_block(struct rtp_session *session, uint32_t now, const struct rtcp_block *block)
{
	struct rtp_feedback *feedback = &session->feedback;
	int32_t round_trip = (int32_t)(now - block->lsr - block->dlsr);

	/* Some peers send a block of zeros about a source that they know only from its RTCP. */
	if (block->highest_sequence != feedback->highest) {
		feedback->has_block = true;
		feedback->sent_at_progress = session->sent;
	}
	feedback->highest = block->highest_sequence;
	feedback->lost = MAX(block->lost, 0);
	feedback->jitter = block->jitter;
	/* A peer that rounds its delay to milliseconds can make a short trip negative. */
	if (block->lsr && round_trip > -(1 << 8) && round_trip < ROUND_TRIP_MAX) {
		feedback->round_trip_us = (uint64_t)MAX(round_trip, 0) * MICRO >> 16;
		feedback->has_round_trip = true;
	}
}

bool rtp_session_receive_report(struct rtp_session *session, uint64_t now_us, struct str data)
{
	struct rtp_feedback *feedback = &session->feedback;
	uint32_t now = ntp_middle(ntp_time(now_us));
	struct rtcp_packet packet;

	if (!rtcp_parse(&packet, data, session->ssrc))
		return false;
	/* An empty RR before a BYE only makes the packet a compound one (RFC 3550 6.1). */
	if (!packet.has_report || (packet.bye && !packet.is_sender && !packet.has_block))
		return true;
	feedback->reports++;
	feedback->sent = session->sent;
	feedback->has_other_block |= packet.has_other_block;
	if (packet.is_sender) {
		session->in.lsr = ntp_middle(packet.ntp);
		session->in.lsr_arrival = now;
		feedback->peer_sent = packet.packets;
	}
	if (packet.has_block)
		take_block(session, now, &packet.block);
	return true;
}
