#include "tools/load/rtp_stream.h"

#include <errno.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/codec.h"
#include "media/coder.h"
#include "media/hearing.h"
#include "media/tone_loop.h"
#include "net/dgram.h"
#include "tools/load/rtp_socket.h"
#include "tools/load/worker.h"
#include "ue/host/call_config.h"
#include "ue/host/rtp.h"

#define PORT_FIRST 10000
#define PORT_PAIRS 27000
#define READS_MAX 32 /* of one socket at a time */

/*
 * A stream sends in one of the milliseconds of each frame. Waking up costs as much as several
 * packets do, so the streams fill one such beat before they take another, far from it.
 */
#define BEATS FRAME_MS
#define BEAT_STRIDE 7
#define BEAT_FULL 64

/* In frames. */
#define READ_EVERY 12
#define FIRST_REPORT 35	 /* soon enough to judge a short call */
#define REPORT_EVERY 250 /* RFC 3550 6.2 */
#define CATCH_UP 10	 /* those that are due since longer are dropped */
#define SILENCE (20000 / FRAME_MS)

struct beat {
	LIST_HEAD(, rtp_stream) streams;
	size_t count;
	uint64_t due;
};

struct rtp_stream {
	LIST_ENTRY(rtp_stream) link;
	struct rtp_streams *all;
	struct beat *beat; /* NULL until something is agreed */
	void *owner;
	struct rtp_socket rtp, rtcp;
	struct tone_loop *tone;
	struct media_format format;
	bool sends, receives, early, in_talkspurt, reported_on, timed_out;
	uint16_t frame;		      /* the tone's next */
	int until_read, until_report; /* frames */
	struct rtp_session session;
	struct hearing hearing;
	uint64_t first_sent_us;
	uint64_t jitter_sum_us; /* of one sample for each read */
	uint32_t jitter_samples;
	struct imsue_addr local;
	uint8_t seed[RTP_SEED_SIZE];
};

struct rtp_streams {
	struct worker *worker;
	const struct imsue_listener *listener;
	void (*on_silence)(void *owner);
	struct beat beats[BEATS];
	size_t count;
	uint16_t next_pair;
	struct table tones;
	/* The kernel begins to stamp packets only some time after the first socket asks for it. */
	struct rtp_socket stamping;
	struct rtp_batch batch;
};

static imsue_status no_port(struct imsue_addr host, imsue_error *err)
{
	int errnum = errno;

	return error_set(err, IMSUE_E_HOST,
			 errnum == EMFILE	? "raise the limit on open files: ulimit -n"
			 : errnum == EADDRINUSE ? "give --local more addresses"
						: NULL,
			 "no port for RTP on %s: %s", ADDR_TEXT(&host), strerror(errnum));
}

imsue_status rtp_streams_new(struct rtp_streams **out, struct worker *worker,
			     void (*on_silence)(void *owner), imsue_error *err)
{
	const struct imsue_addr *host = &worker->run->pool.ranges[0].first;
	struct rtp_streams *all = *out = calloc(1, sizeof(*all));

	if (!all)
		return error_nomem(err);
	all->worker = worker;
	all->listener = worker->plan->ue.listener;
	all->on_silence = on_silence;
	rtp_batch_init(&all->batch);
	if (!rtp_socket_open(&all->stamping, host, worker->plan->ue.interface))
		return no_port(*host, err);
	return crypto_random(&all->next_pair, sizeof(all->next_pair)) ? IMSUE_OK
								      : crypto_error(err);
}

void rtp_streams_free(struct rtp_streams *all)
{
	if (!all)
		return;
	rtp_socket_close(&all->stamping);
	tone_loops_free(&all->tones);
	free(all);
}

/* Threads take turns through the pairs, so that none runs into the ports of another. */
static uint16_t next_port(struct rtp_streams *all)
{
	unsigned threads = all->worker->plan->threads;

	all->next_pair = (all->next_pair + 1) % (PORT_PAIRS / threads);
	return PORT_FIRST + 2 * (all->next_pair * threads + all->worker->number);
}

static bool bind_pair(struct rtp_stream *s)
{
	const struct load_plan *plan = s->all->worker->plan;

	if (!rtp_socket_open(&s->rtp, &s->local, plan->ue.interface) ||
	    !rtp_socket_open(&s->rtcp, &s->local, plan->ue.interface))
		return false;
	for (unsigned i = 0; i < PORT_PAIRS / plan->threads; i++) {
		s->local.port = next_port(s->all);

		struct imsue_addr odd = addr_at(s->local, s->local.port + 1);
		bool half = rtp_socket_bind(&s->rtp, &s->local);

		if (half && rtp_socket_bind(&s->rtcp, &odd))
			return true;
		if (errno != EADDRINUSE)
			return false;
		if (!half)
			continue;
		rtp_socket_close(&s->rtp); /* there is no other way to unbind it */
		if (!rtp_socket_open(&s->rtp, &s->local, plan->ue.interface))
			return false;
	}
	errno = EADDRINUSE;
	return false;
}

static void release(struct rtp_stream *s)
{
	rtp_socket_close(&s->rtp);
	rtp_socket_close(&s->rtcp);
	free(s);
}

imsue_status rtp_stream_open(struct rtp_stream **out, struct rtp_streams *all, void *owner,
			     struct imsue_addr *local, imsue_error *err)
{
	struct rtp_stream *s = malloc(sizeof(*s));
	imsue_status st = IMSUE_OK;

	if (!s)
		return error_nomem(err);
	*s = (struct rtp_stream){ .all = all, .owner = owner, .rtp.fd = -1, .rtcp.fd = -1 };
	s->local = *local;
	if (!crypto_random(s->seed, sizeof(s->seed)))
		st = crypto_error(err);
	else if (!bind_pair(s))
		st = no_port(addr_at(*local, 0), err);
	if (st != IMSUE_OK) {
		release(s);
		return st;
	}
	*local = s->local;
	*out = s;
	return IMSUE_OK;
}

static void join_beat(struct rtp_stream *s)
{
	struct rtp_streams *all = s->all;
	struct beat *beat = all->beats;
	uint64_t now = all->worker->now;

	for (struct beat *b = beat; b < all->beats + BEATS && beat->count >= BEAT_FULL; b++)
		beat = b->count < beat->count ? b : beat;
	if (!beat->count++) {
		uint64_t phase = (uint64_t)(beat - all->beats) * BEAT_STRIDE % BEATS;

		beat->due = now + 1 + (phase + FRAME_MS - (now + 1) % FRAME_MS) % FRAME_MS;
	}
	LIST_INSERT_HEAD(&beat->streams, s, link);
	s->beat = beat;
	s->until_read = 1 + (int)(all->count++ % READ_EVERY);
}

/* Until the peer is heard, another address may be its own, behind a NAT or on a second link. */
static void trace_source(struct rtp_stream *s, struct rtp_socket *socket, size_t index)
{
	const struct rtp_batch *batch = &s->all->batch;
	struct imsue_addr local = addr_at(s->local, s->local.port + (socket == &s->rtcp));
	struct imsue_addr source =
		socket->connected ? socket->remote : rtp_batch_source(batch, index);

	if (s->all->listener)
		rtp_show(s->all->listener, false, &local, &source, rtp_batch_packet(batch, index));
	if (socket == &s->rtp && !socket->connected && addr_equal(&source, &socket->remote))
		rtp_socket_connect(socket);
}

static void take_packet(struct rtp_stream *s, struct str data, uint64_t arrival_us)
{
	struct rtp_session *session = &s->session;
	uint32_t reports = session->feedback.reports;
	struct rtp_packet packet;

	if (rtp_is_rtcp(data)) {
		rtp_session_receive_report(session, arrival_us, data);
		s->reported_on |= session->feedback.reports != reports && session->sent &&
				  arrival_us >= s->first_sent_us + JUDGE_MS * UINT64_C(1000);
	} else if (rtp_parse(&packet, data)) {
		bool event = hearing_is_event(&s->format, packet.type);

		if (rtp_session_receive(session, arrival_us, &packet, !event) != RTP_IGNORED &&
		    !event)
			hearing_take(&s->hearing, &s->format, &packet);
	}
}

static void read_socket(struct rtp_stream *s, struct rtp_socket *socket)
{
	struct rtp_batch *batch = &s->all->batch;
	uint64_t *counters = s->all->worker->counters;
	uint32_t packets = s->session.in.packets, lost = rtp_session_lost(&s->session);
	size_t count = RTP_BATCH;

	/* Bounded, so that a flood on one port cannot hold up all the others. */
	for (unsigned reads = 0; count == RTP_BATCH && reads < READS_MAX; reads++) {
		count = rtp_socket_read(socket, batch);
		for (size_t i = 0; i < count; i++) {
			if (!socket->connected || s->all->listener)
				trace_source(s, socket, i);
			take_packet(s, rtp_batch_packet(batch, i), rtp_batch_arrival(batch, i));
		}
	}
	if (s->session.in.packets == packets)
		return;
	counters[LOAD_RTP_RECEIVED] += s->session.in.packets - packets;
	counters[LOAD_RTP_LOST] += (uint64_t)rtp_session_lost(&s->session) - lost;
	s->jitter_sum_us += (uint64_t)(rtp_session_jitter_ms(&s->session) * 1000);
	s->jitter_samples++;
}

static void read_both(struct rtp_stream *s)
{
	read_socket(s, &s->rtp);
	read_socket(s, &s->rtcp);
}

bool rtp_stream_follow(struct rtp_stream *s, const struct call_stream *agreed)
{
	struct media_format format = call_media_format(agreed);
	struct tone_loop *tone =
		tone_loop_for(&s->all->tones, &format, s->all->worker->plan->traffic.tone_hz);

	if (!tone)
		return false;
	if (s->beat) {
		read_socket(s, &s->rtp); /* what has come is of the old format */
	} else {
		rtp_session_init(&s->session, 0, s->seed);
		join_beat(s);
	}
	if (s->early || !s->tone) {
		s->hearing = (struct hearing){ 0 };
		s->until_report = FIRST_REPORT;
	}
	s->hearing.frames_since_packet = 0;
	s->session.in.has_transit &= tone == s->tone;
	s->session.rate = codec_table[format.codec].rate;
	s->tone = tone;
	s->format = format;
	s->sends = agreed->send;
	s->receives = agreed->receive;
	s->early = agreed->early;
	rtp_socket_set_remote(&s->rtp, &agreed->remote);
	rtp_socket_set_remote(&s->rtcp, &agreed->remote_rtcp);
	return true;
}

static void send_packet(struct rtp_stream *s, struct rtp_socket *socket, struct str packet)
{
	struct imsue_addr local;

	if (!rtp_socket_send(socket, packet))
		s->all->worker->counters[LOAD_RTP_DROPPED]++;
	if (!s->all->listener)
		return;
	local = addr_at(s->local, s->local.port + (socket == &s->rtcp));
	rtp_show(s->all->listener, true, &local, &socket->remote, packet);
}

static void send_frame(struct rtp_stream *s)
{
	uint8_t out[RTP_HEADER_SIZE + CODER_PAYLOAD_MAX];
	struct rtp_packet packet = {
		.type = s->format.type,
		.marker = !s->in_talkspurt,
		.timestamp = s->session.timestamp,
		.payload = tone_loop_frame(s->tone, s->frame),
	};

	if (!s->session.sent)
		s->first_sent_us = clock_us(CLOCK_REALTIME);
	s->frame = (s->frame + 1) % TONE_LOOP_FRAMES;
	s->all->worker->counters[LOAD_RTP_SENT]++;
	send_packet(s, &s->rtp, str_bytes(out, rtp_session_write(&s->session, out, packet)));
}

/* Before the answer, the far end may have no port open. The CNAME is random (RFC 7022). */
static void send_report(struct rtp_stream *s, bool bye)
{
	const struct imsue_addr *remote = &s->rtcp.remote;
	char cname[HEX_SIZE(RTP_SEED_SIZE)];
	uint8_t out[RTCP_PACKET_MAX];

	/* The kernel would take 0.0.0.0, which is RFC 2543's hold, for this host. */
	if (s->early || !remote->port ||
	    addr_same_host(remote, &(struct imsue_addr){ .version = remote->version }))
		return;
	hex_encode(cname, s->seed, RTP_SEED_SIZE);

	size_t len = rtp_session_write_report(&s->session, clock_us(CLOCK_REALTIME), out,
					      str_from(cname), bye);

	send_packet(s, &s->rtcp, str_bytes(out, len));
}

static void play(struct rtp_stream *s, uint64_t frames)
{
	uint64_t *counters = s->all->worker->counters, dropped = frames - MIN(frames, CATCH_UP);
	size_t samples = codec_frame_samples(s->format.codec);

	if (s->sends) {
		counters[LOAD_RTP_DROPPED] += dropped;
		counters[LOAD_RTP_LATE] += frames - dropped - 1;
	}
	s->session.timestamp += dropped * samples;
	for (uint64_t i = dropped; i < frames; i++) {
		if (s->sends)
			send_frame(s);
		s->in_talkspurt = s->sends;
		s->session.timestamp += samples;
		hearing_pass_frame(&s->hearing, s->receives);
		s->until_read--;
		s->until_report--;
	}
}

static void listen_and_report(struct rtp_stream *s)
{
	if (s->until_read > 0 && s->until_report > 0 && !s->all->listener)
		return;
	s->until_read = READ_EVERY;
	read_socket(s, &s->rtp);
	if (s->until_report <= 0 || s->all->listener)
		read_socket(s, &s->rtcp);
	if (s->until_report <= 0) {
		s->until_report = REPORT_EVERY;
		send_report(s, false);
	}
	if (s->hearing.frames_since_packet >= SILENCE && !s->early && !s->timed_out) {
		s->timed_out = true;
		s->all->on_silence(s->owner);
	}
}

/* All send before any reads, which keeps the packets of a stream evenly apart. */
void rtp_streams_turn(struct rtp_streams *all)
{
	uint64_t now = all->worker->now;
	struct rtp_stream *s;

	for (struct beat *beat = all->beats; all->count && beat < all->beats + BEATS; beat++) {
		if (!beat->count || beat->due > now)
			continue;

		uint64_t frames = (now - beat->due) / FRAME_MS + 1;

		beat->due += frames * FRAME_MS;
		LIST_FOREACH(s, &beat->streams, link)
			play(s, frames);
		LIST_FOREACH(s, &beat->streams, link)
			listen_and_report(s);
	}
}

uint64_t rtp_streams_deadline(const struct rtp_streams *all)
{
	uint64_t deadline = NEVER;

	for (const struct beat *beat = all->beats; all->count && beat < all->beats + BEATS; beat++)
		if (beat->count)
			deadline = MIN(deadline, beat->due);
	return deadline;
}

struct rtp_stream_verdict rtp_stream_judge(struct rtp_stream *s)
{
	if (s->beat)
		read_both(s);
	return (struct rtp_stream_verdict){
		.incoming = hearing_judge_incoming(&s->hearing),
		.outgoing = hearing_judge_outgoing(&s->session, s->reported_on),
		.sent = s->session.sent,
		.received = s->session.in.packets,
		.local = s->local,
		.remote = s->rtp.remote,
	};
}

static void count_figures(const struct rtp_stream *s)
{
	struct worker *worker = s->all->worker;
	const struct rtp_reception *in = &s->session.in;

	worker->counters[LOAD_RTP_DROPPED] += socket_drops(s->rtp.fd);
	if (in->packets < 2)
		return;
	collector_sample(worker->plan->collector, MEASURE_JITTER,
			 s->jitter_sum_us / s->jitter_samples);
	collector_sample(worker->plan->collector, MEASURE_LOSS,
			 UINT64_C(1000000) * rtp_session_lost(&s->session) / in->expected);
}

void rtp_stream_close(struct rtp_stream *s)
{
	if (s->beat) {
		send_report(s, true);
		count_figures(s);
		LIST_REMOVE(s, link);
		s->beat->count--;
		s->all->count--;
	}
	release(s);
}
