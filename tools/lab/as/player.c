/*
 * The tone and the echo. All calls share two ports, and a call costs no coding: the tone is coded
 * once for each format, and the echo sends payloads back as they came.
 */
#include "common/crypto.h"
#include "media/tone_loop.h"
#include "tools/lab/as/core.h"

#define TONE_HZ 440
#define REPORT_EVERY_MS 700
#define PEER_SILENT_MS 30000 /* after which it may be gone, and gets no more until it is heard */

static uint64_t microseconds(const struct as *as)
{
	return as->sip.now * 1000;
}

static void send_packet(struct as *as, struct player *player, struct rtp_packet packet)
{
	uint8_t out[RTP_PACKET_MAX];
	size_t len = rtp_session_write(&player->session, out, packet);

	as->config.send_media(as->config.ctx, false, &player->settled.rtp, str_bytes(out, len));
}

static void send_report(struct as *as, struct player *player, bool bye)
{
	uint8_t out[RTCP_PACKET_MAX];
	size_t len = rtp_session_write_report(&player->session, microseconds(as), out,
					      str_from("imsue-lab"), bye);

	as->config.send_media(as->config.ctx, true, &player->settled.rtcp, str_bytes(out, len));
	player->report_due = as->sip.now + REPORT_EVERY_MS;
}

static void play_frame(struct as *as, struct player *player)
{
	struct rtp_packet packet = {
		.type = player->settled.format.type,
		.marker = !player->session.sent,
		.timestamp = player->session.timestamp,
		.payload = tone_loop_frame(player->tone, player->frame),
	};

	send_packet(as, player, packet);
	player->frame = (player->frame + 1) % TONE_LOOP_FRAMES;
	player->session.timestamp += codec_frame_samples(player->settled.format.codec);
	player->frame_due += FRAME_MS;
}

/* Frames are due at multiples of 20 ms, so that those of all calls leave together. */
static void resume(struct as *as, struct player *player)
{
	uint64_t due = as->sip.now - as->sip.now % FRAME_MS + FRAME_MS;

	if (player->frame_due && due > player->frame_due)
		player->session.timestamp +=
			(due - player->frame_due) * player->session.rate / 1000;
	player->frame_due = MAX(due, player->frame_due);
}

static void tick(struct as *as, struct as_timer *timer)
{
	struct player *player = CONTAINER_OF(timer, struct player, tick);
	uint64_t now = as->sip.now;
	bool present = now - player->heard_at < PEER_SILENT_MS;
	bool plays = present && player->tone && player->settled.sends;

	if (plays && now > player->frame_due + REPORT_EVERY_MS / 2)
		resume(as, player); /* after a pause, there is nothing to catch up on */
	while (plays && player->frame_due <= now)
		play_frame(as, player);
	if (present && player->report_due <= now)
		send_report(as, player, false);
	as_timer_set(as, timer,
		     plays     ? player->frame_due - now
		     : present ? player->report_due - now
			       : NEVER);
}

static uint64_t key_of(const struct imsue_addr *addr)
{
	return table_hash(str_bytes(addr->ip, addr_ip_len(addr))) ^ addr->port;
}

/* A port that a peer offers again belongs to its newer call. */
static bool claim(struct as *as, struct player_key *key, struct player *player,
		  const struct imsue_addr *addr)
{
	struct table_entry *older = table_find(&as->players, key_of(addr));

	if (older)
		table_remove(&as->players, older);
	key->player = player;
	return table_add(&as->players, &key->entry, key_of(addr));
}

static void leave_ports(struct as *as, struct player *player)
{
	table_remove(&as->players, &player->by_rtp.entry);
	table_remove(&as->players, &player->by_rtcp.entry);
}

static bool start(struct as *as, struct player *player, uint32_t rate)
{
	uint8_t seed[RTP_SEED_SIZE];

	if (!crypto_random(seed, sizeof(seed)))
		return false;
	rtp_session_init(&player->session, rate, seed);
	player->tick.fire = tick;
	player->report_due = as->sip.now + REPORT_EVERY_MS;
	player->started = true;
	return true;
}

bool player_set(struct as *as, struct player *player, const struct settlement *settled, bool echo)
{
	uint32_t rate = codec_table[settled->format.codec].rate;
	struct tone_loop *tone = echo ? NULL : tone_loop_for(&as->tones, &settled->format, TONE_HZ);

	if ((!echo && !tone) || (!player->started && !start(as, player, rate)))
		return false;
	if (tone != player->tone)
		player->frame = 0;
	player->tone = tone;
	player->settled = *settled;
	player->session.rate = rate;
	player->heard_at = as->sip.now;
	if (tone && player->frame_due < as->sip.now)
		resume(as, player);
	leave_ports(as, player);
	return claim(as, &player->by_rtcp, player, &settled->rtcp) &&
	       claim(as, &player->by_rtp, player, &settled->rtp) &&
	       as_timer_set(as, &player->tick, 0);
}

void player_stop(struct as *as, struct player *player, bool bye)
{
	if (!player->started)
		return;
	if (bye)
		send_report(as, player, true);
	as_timer_set(as, &player->tick, NEVER);
	leave_ports(as, player);
	player->started = false;
}

static void take_rtp(struct as *as, struct player *player, struct rtp_packet packet)
{
	enum rtp_arrival arrival = rtp_session_receive(&player->session, microseconds(as), &packet,
						       packet.type == player->settled.format.type);

	if (player->tone || arrival == RTP_IGNORED)
		return;
	if (arrival == RTP_FIRST)
		player->echo_offset = player->session.timestamp - packet.timestamp;
	packet.timestamp += player->echo_offset;
	player->session.timestamp = packet.timestamp;
	if (player->settled.sends)
		send_packet(as, player, packet);
}

void player_receive(struct as *as, const struct imsue_addr *from, struct str data)
{
	struct table_entry *entry = table_find(&as->players, key_of(from));
	struct player *player =
		entry ? CONTAINER_OF(entry, struct player_key, entry)->player : NULL;
	struct rtp_packet packet;

	if (!player)
		return;
	if (as->sip.now - player->heard_at >= PEER_SILENT_MS)
		as_timer_set(as, &player->tick, 0);
	player->heard_at = as->sip.now;
	if (rtp_is_rtcp(data))
		rtp_session_receive_report(&player->session, microseconds(as), data);
	else if (data.len <= RTP_PACKET_MAX && rtp_parse(&packet, data))
		take_rtp(as, player, packet);
}

void players_free(struct as *as)
{
	table_free(&as->players, NULL);
	tone_loops_free(&as->tones);
}
