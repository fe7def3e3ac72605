/* Two parties' audio, joined by a path that a test can spoil. */
#include "media/audio.h"
#include "media/amr.h"
#include "tests/unit/uicc/hex.h"

#define FRAME_US UINT64_C(20000)

struct party {
	struct audio *audio;
	struct party *peer;
	unsigned sent, drop_every, delay_at, delay_by;
	bool drop_rtp, drop_rtcp;
	char last[RTP_PACKET_MAX], delayed[RTP_PACKET_MAX];
	size_t last_len, delayed_len, heard;
};

static struct party a, b;
static uint64_t now;

static void carry(void *ctx, bool rtcp, struct str packet)
{
	struct party *from = ctx;

	if (rtcp ? from->drop_rtcp : from->drop_rtp)
		return;
	if (!rtcp) {
		memcpy(from->last, packet.p, from->last_len = packet.len);
		if (++from->sent == from->delay_at) {
			memcpy(from->delayed, packet.p, from->delayed_len = packet.len);
			return;
		}
		if (from->drop_every && from->sent % from->drop_every == 10)
			return;
	}
	assert_true(audio_receive(from->peer->audio, now, packet));
	if (!rtcp && from->delay_at && from->sent == from->delay_at + from->delay_by)
		audio_receive(from->peer->audio, now, str_bytes(from->delayed, from->delayed_len));
}

static void count_heard(void *ctx, const int16_t *samples UNUSED, size_t count,
			uint32_t rate UNUSED)
{
	((struct party *)ctx)->heard += count;
}

static void open_party(struct party *p, struct media_format format, struct imsue_audio sound)
{
	struct audio_config config = { format, sound, { p == &a, [8] = 0xff }, carry, .ctx = p };

	if (!codec_table[format.codec].built)
		skip();
	audio_free(p->audio);
	*p = (struct party){ .peer = p == &a ? &b : &a };
	config.sound.on_heard = count_heard;
	config.sound.ctx = p;
	assert_int_equal(audio_new(&p->audio, &config, now, NULL), IMSUE_OK);
}

static void open_both(struct media_format format)
{
	now = UINT64_C(1800000000) * 1000000;
	open_party(&a, format, (struct imsue_audio){ 0 });
	open_party(&b, format, (struct imsue_audio){ .tone_hz = 440 });
}

static int close_both(UNUSED void **state)
{
	audio_free(a.audio);
	audio_free(b.audio);
	return 0;
}

static void run(unsigned frames)
{
	for (; frames > 0; frames--, now += FRAME_US) {
		audio_tick(a.audio, now);
		audio_tick(b.audio, now);
	}
}

#define AT(party) audio_measure((party).audio)

static const struct media_format pcma = { CODEC_PCMA, 8, 101 };

static void every_format_carries_a_tone_both_ways(UNUSED void **state)
{
	for (unsigned i = 2 * CODECS; i-- > 0;) {
		open_both((struct media_format){ i / 2, 96, .octet_aligned = i % 2 });
		run(50);
		assert_in_range(AT(a)->tone_hz, 438, 442);
		assert_in_range(AT(b)->tone_hz, 997, 1003);
		assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_PASSED);
		assert_int_equal(AT(a)->outgoing, IMSUE_AUDIO_PASSED);
		assert_int_equal(AT(a)->received, 50);
		assert_int_equal(a.heard, codec_table[i / 2].rate);
		assert_true(AT(a)->mos > 4.2);
	}
}

static void the_lowest_modes_carry_it_too(UNUSED void **state)
{
	for (enum codec codec = CODEC_AMR_WB; codec <= CODEC_AMR; codec++) {
		open_both((struct media_format){ codec, 96, .mode_set = 1 });
		run(50);
		assert_in_range(AT(a)->tone_hz, 435, 445);
		assert_in_range(AT(b)->tone_hz, 990, 1010);
		assert_true(AT(a)->mos < 4);
	}
}

static void an_echo_returns_the_tone(UNUSED void **state)
{
	open_both(pcma);
	open_party(&b, pcma, (struct imsue_audio){ .echo = true });
	run(30);
	assert_int_equal(AT(a)->tone_hz, 1000);
}

static void loss_is_counted_concealed_and_reported(UNUSED void **state)
{
	open_both(pcma);
	b.drop_every = 20;
	run(200);
	assert_int_equal(AT(a)->lost, 10);
	assert_int_equal(a.heard, 200 * 160);
	assert_in_range(AT(a)->tone_hz, 439, 441);
	assert_float_equal(AT(a)->mos, 3.86, 0.01);
	audio_end(a.audio, now);
	assert_int_equal(AT(b)->peer_lost, 10);
	assert_float_equal(AT(b)->round_trip_ms, 0, 0.1);
}

static void a_packet_may_be_overtaken_by_three(UNUSED void **state)
{
	for (unsigned by = 3; by <= 4; by++) {
		open_both(pcma);
		b.delay_at = 5;
		b.delay_by = by;
		run(20);
		assert_int_equal(AT(a)->lost, 0);
		assert_int_equal(AT(a)->late, by - 3);
		assert_int_equal(a.heard, 20 * 160);
	}
}

static void silence_is_not_loss(UNUSED void **state)
{
	struct rtp_packet sid = { 96, .payload = HEX("f449b1e0da0780") };
	uint8_t out[32];

	open_both((struct media_format){ CODEC_AMR, 96 });
	b.drop_rtp = true;
	for (; sid.sequence < 40; sid.sequence++, sid.timestamp += 8 * 160) {
		audio_receive(a.audio, now, str_bytes(out, rtp_write(out, &sid)));
		run(8);
	}
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_PASSED);
	assert_int_equal(AT(a)->lost, 0);
	assert_float_equal(AT(a)->jitter_ms, 0, 0);
	assert_int_equal(a.heard, (39 * 8 + 1) * 160);
}

static void a_timestamp_cannot_make_hours_of_sound(UNUSED void **state)
{
	struct rtp_packet packet = { 8, .payload = HEX("d5") };
	uint8_t out[32];

	open_both(pcma);
	for (; packet.sequence < 2; packet.sequence++, packet.timestamp += INT32_MAX)
		audio_receive(a.audio, now, str_bytes(out, rtp_write(out, &packet)));
	assert_in_range(a.heard, 2, 2000);
}

static void a_dead_direction_is_seen_from_both_ends(UNUSED void **state)
{
	open_both(pcma);
	b.drop_rtp = true;
	run(10);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_UNKNOWN);
	run(40);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_NONE);
	assert_int_equal(AT(a)->outgoing, IMSUE_AUDIO_PASSED);
	assert_int_equal(AT(b)->incoming, IMSUE_AUDIO_PASSED);
	assert_int_equal(AT(b)->outgoing, IMSUE_AUDIO_NONE);
	assert_true(AT(a)->mos < 0);

	b.drop_rtp = false;
	run(100);
	assert_int_equal(AT(b)->outgoing, IMSUE_AUDIO_PASSED);
	b.drop_rtp = true;
	run(500);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_STOPPED);
	assert_int_equal(AT(b)->outgoing, IMSUE_AUDIO_STOPPED);
}

static void without_rtcp_the_way_out_is_unknown(UNUSED void **state)
{
	open_both(pcma);
	b.drop_rtcp = true;
	run(200);
	assert_int_equal(AT(a)->outgoing, IMSUE_AUDIO_UNKNOWN);
}

static void hold_is_neither_loss_nor_a_dead_path(UNUSED void **state)
{
	open_both(pcma);
	run(50);
	audio_set_flows(a.audio, (struct audio_flows){ .send = true, .rtcp = true });
	audio_set_flows(b.audio, (struct audio_flows){ .receive = true, .rtcp = true });
	run(1500);
	assert_int_equal(audio_quiet_ms(a.audio), 0);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_PASSED);
	assert_int_equal(AT(b)->outgoing, IMSUE_AUDIO_PASSED);
	audio_set_flows(b.audio, (struct audio_flows){ true, true, true });
	run(1);
	assert_true(b.last[1] & 0x80);
	assert_int_equal(AT(a)->lost, 0);
	assert_float_equal(AT(a)->jitter_ms, 0, 0);
}

static void audio_that_stops_early_in_a_short_call_has_not_passed(UNUSED void **state)
{
	open_both(pcma);
	run(50);
	b.drop_rtp = true;
	run(90);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_PASSED);
	run(60);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_STOPPED);
}

static void audio_must_come_back_after_a_hold(UNUSED void **state)
{
	open_both(pcma);
	run(500);
	b.drop_rtp = true;
	run(125);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_PASSED); /* a pause in a long call */
	audio_set_flows(a.audio, (struct audio_flows){ .send = true, .rtcp = true });
	run(50);
	audio_set_flows(a.audio, (struct audio_flows){ true, true, true });
	run(125);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_STOPPED);
}

static void early_media_proves_nothing(UNUSED void **state)
{
	open_both(pcma);
	run(30);
	audio_answered(a.audio);
	b.drop_rtp = true;
	run(30);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_NONE);
	assert_int_equal(AT(a)->tone_hz, 0);
}

/* The field case "noise on a connected call". */
static void the_other_packing_is_named(UNUSED void **state)
{
	struct media_format format = { CODEC_AMR_WB, 104, .octet_aligned = true, .mode_set = 7 };

	open_both(format);
	format.octet_aligned = false;
	open_party(&b, format, (struct imsue_audio){ 0 });
	run(30);
	assert_hex(a.last + RTP_HEADER_SIZE, 2, "f014");
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_OTHER_PACKING);
	assert_int_equal(AT(b)->incoming, IMSUE_AUDIO_OTHER_PACKING);
	assert_int_equal(a.heard, 0);

	open_party(&a, pcma, (struct imsue_audio){ 0 });
	run(30);
	assert_int_equal(AT(a)->incoming, IMSUE_AUDIO_UNREADABLE);
}

/* The field case "DTMF at the wrong rate". */
static void digits_pass_at_the_codecs_rate(UNUSED void **state)
{
	open_both((struct media_format){ CODEC_AMR_WB, 104, 105 });
	assert_true(audio_send_dtmf(a.audio, str_from("5*")));
	run(5);
	assert_int_equal(a.last[1], 105);
	assert_hex(a.last + RTP_HEADER_SIZE, a.last_len - RTP_HEADER_SIZE, "058a0640");
	assert_int_equal(AT(a)->dtmf_unsent, 1);
	run(25);
	assert_string_equal(AT(b)->dtmf, "5*");
	assert_int_equal(AT(b)->lost + AT(b)->unreadable, 0);
	assert_float_equal(AT(b)->jitter_ms, 0, 0);
}

static void a_new_codec_keeps_the_counts(UNUSED void **state)
{
	struct media_format wide = { CODEC_AMR_WB, 96 };

	open_both(wide);
	run(20);
	assert_int_equal(audio_set_format(a.audio, &pcma, NULL), IMSUE_OK);
	assert_int_equal(audio_set_format(b.audio, &pcma, NULL), IMSUE_OK);
	run(20);
	assert_int_equal(AT(a)->received, 40);
	assert_int_equal(a.heard, 20 * (320 + 160));
	assert_float_equal(AT(a)->jitter_ms, 0, 0);
}

static void a_late_tick_catches_up(UNUSED void **state)
{
	open_both(pcma);
	audio_tick(a.audio, now + 9 * FRAME_US);
	assert_int_equal(AT(a)->sent, 10);
	audio_tick(a.audio, now + 5000 * FRAME_US);
	assert_int_equal(AT(a)->sent, 11);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_format_carries_a_tone_both_ways),
		cmocka_unit_test(the_lowest_modes_carry_it_too),
		cmocka_unit_test(an_echo_returns_the_tone),
		cmocka_unit_test(loss_is_counted_concealed_and_reported),
		cmocka_unit_test(a_packet_may_be_overtaken_by_three),
		cmocka_unit_test(silence_is_not_loss),
		cmocka_unit_test(a_timestamp_cannot_make_hours_of_sound),
		cmocka_unit_test(a_dead_direction_is_seen_from_both_ends),
		cmocka_unit_test(without_rtcp_the_way_out_is_unknown),
		cmocka_unit_test(hold_is_neither_loss_nor_a_dead_path),
		cmocka_unit_test(audio_that_stops_early_in_a_short_call_has_not_passed),
		cmocka_unit_test(audio_must_come_back_after_a_hold),
		cmocka_unit_test(early_media_proves_nothing),
		cmocka_unit_test(the_other_packing_is_named),
		cmocka_unit_test(digits_pass_at_the_codecs_rate),
		cmocka_unit_test(a_new_codec_keeps_the_counts),
		cmocka_unit_test(a_late_tick_catches_up),
	};

	return cmocka_run_group_tests(tests, NULL, close_both);
}
