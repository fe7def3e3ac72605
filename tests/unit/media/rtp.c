/* RTP, RTCP and what a session counts (RFC 3550). */
#include "media/series.h"
#include "tests/unit/uicc/hex.h"

#define MS UINT64_C(1000)
#define PEER 0x11223344

static struct rtp_session new_session(uint8_t first)
{
	struct rtp_session session;

	rtp_session_init(&session, 8000, (uint8_t[RTP_SEED_SIZE]){ first, 0, 0, 1, [9] = 7 });
	return session;
}

static enum rtp_arrival arrive(struct rtp_session *session, unsigned sequence, uint32_t timestamp,
			       uint64_t ms)
{
	struct rtp_packet packet = { .sequence = sequence, .timestamp = timestamp, .ssrc = PEER };

	return rtp_session_receive(session, ms * MS, &packet, true);
}

static void header(UNUSED void **state)
{
	struct rtp_packet packet;
	uint8_t out[32];

	/* One CSRC, an extension of one word, two bytes of payload and two of padding. */
	assert_true(rtp_parse(&packet, HEX("b1e8123400000140aabbccdd01020304bede000110ff0000"
					   "f0440002")));
	assert_true(packet.marker);
	assert_int_equal(packet.type, 104);
	assert_int_equal(packet.sequence, 0x1234);
	assert_int_equal(packet.timestamp, 320);
	assert_int_equal(packet.ssrc, 0xaabbccdd);
	assert_hex(out, rtp_write(out, &packet), "80e8123400000140aabbccddf044");

	assert_false(rtp_parse(&packet, HEX("8008000100000000000000")));
	assert_false(rtp_parse(&packet, HEX("400800010000000000000001")));
	assert_false(rtp_parse(&packet, HEX("810800010000000000000001")));
	assert_false(rtp_parse(&packet, HEX("900800010000000000000001bede0001")));
	assert_false(rtp_parse(&packet, HEX("a00800010000000000000001d503")));
}

static void loss_goes_by_the_sequence_numbers(UNUSED void **state)
{
	struct rtp_session s = new_session(1);

	assert_int_equal(arrive(&s, 65534, 0, 0), RTP_FIRST);
	assert_int_equal(arrive(&s, 2, 640, 80), RTP_NEWER);
	assert_int_equal(rtp_session_lost(&s), 3);
	assert_int_equal(arrive(&s, 0, 320, 81), RTP_OLDER);
	assert_int_equal(arrive(&s, 0, 320, 82), RTP_IGNORED);
	assert_int_equal(rtp_session_lost(&s), 2);
	assert_int_equal(s.in.duplicates, 1);
	assert_int_equal(s.in.highest, 65538);

	/* Silence: the timestamp jumps, and the sequence does not. */
	arrive(&s, 3, 640 + 8 * 160, 240);
	assert_int_equal(rtp_session_lost(&s), 2);

	/* One from before the first, which overtook it. */
	assert_int_equal(arrive(&s, 65533, 0, 241), RTP_OLDER);
	assert_int_equal(rtp_session_lost(&s), 2);
}

static void a_new_start_is_no_loss(UNUSED void **state)
{
	struct rtp_session s = new_session(1);

	arrive(&s, 10, 0, 0);
	assert_int_equal(arrive(&s, 30000, 160, 20), RTP_IGNORED);
	assert_int_equal(arrive(&s, 30001, 320, 40), RTP_FIRST);
	assert_int_equal(rtp_session_receive(&s, 60 * MS, &(struct rtp_packet){ .ssrc = 5 }, true),
			 RTP_FIRST);
	assert_int_equal(s.in.packets, 3);
	assert_int_equal(rtp_session_lost(&s), 0);
}

/* RFC 3550 6.4.1: J += (|D| - J) / 16. */
static void jitter(UNUSED void **state)
{
	struct rtp_session s = new_session(1);

	arrive(&s, 1, 0, 0);
	arrive(&s, 2, 160, 36);
	assert_float_equal(rtp_session_jitter_ms(&s), 1.0, 0.01);
	for (unsigned i = 2; i < 400; i++)
		arrive(&s, i + 1, 160 * i, 20 * i + i % 2 * 10);
	assert_float_equal(rtp_session_jitter_ms(&s), 10.0, 0.1);
}

/* RFC 3550 figure 2: it arrives at b710:8000, with LSR b705:2000 and DLSR 0005:4000. */
static void round_trip(UNUSED void **state)
{
	struct rtp_session s = new_session(0);
	uint64_t now = (UINT64_C(0xb44db710) - 2208988800) * 1000000 + 500000;

	assert_true(rtp_session_receive_report(&s, now,
					       HEX("81c9000711223344000000011900000300010009"
						   "00000028b705200000054000")));
	assert_int_equal(s.feedback.round_trip_us, 6125000);
	assert_int_equal(s.feedback.lost, 3);
	assert_int_equal(s.feedback.jitter, 40);
}

static void report(UNUSED void **state)
{
	struct rtp_session s = new_session(0);
	uint8_t out[RTCP_PACKET_MAX];

	rtp_session_write(&s, out, (struct rtp_packet){ .payload = HEX("d5d5") });
	arrive(&s, 1, 0, 0);
	arrive(&s, 4, 480, 60);
	assert_hex(out, rtp_session_write_report(&s, 500 * MS, out, str_from("ab"), true),
		   "81c8000c0000000183aa7e8080000000000000000000000100000002"
		   "112233448000000200000004000000000000000000000000"
		   "81ca0003000000010102616200000000"
		   "81cb000100000001");
	/* Nothing was sent since, and nothing lost. */
	rtp_session_write_report(&s, 600 * MS, out, str_from("ab"), false);
	assert_hex(out, 16, "81c90007000000011122334400000002");
}

static void damaged_and_foreign_reports(UNUSED void **state)
{
	struct rtp_session s = new_session(0);

	assert_false(rtp_session_receive_report(&s, 0, HEX("81c9000111223344")));
	assert_false(rtp_session_receive_report(&s, 0, HEX("80c9000211223344")));
	assert_false(rtp_session_receive_report(&s, 0, HEX("80c900011122334480")));
	assert_true(rtp_session_receive_report(&s, 0, HEX("80cc00021122334450494e47")));
	assert_true(rtp_session_receive_report(&s, 0, HEX("80c900011122334481cb000111223344")));
	assert_int_equal(s.feedback.reports, 0);
}

static void the_series_stays_bounded_and_adds_up(UNUSED void **state)
{
	struct rtp_session s = new_session(1);
	struct series series = { 0 };
	uint32_t received = 0, lost = 0;

	for (unsigned i = 0; i <= 50000; i++) {
		if (i % 100 != 50)
			arrive(&s, i, 160 * i, 20 * (uint64_t)i);
		if (i % 1000 == 76)
			arrive(&s, i - 26, 160 * (i - 26), 20 * (uint64_t)i);
		series_update(&series, 20 * (uint64_t)i, &s);
	}
	assert_int_equal(series_interval_ms(&series), 8000);
	assert_int_equal(series.count, 126);
	for (size_t i = 0; i < series.count; i++) {
		received += series.intervals[i].received;
		lost += series.intervals[i].lost;
	}
	assert_int_equal(lost, 450);
	assert_int_equal(received, 50001 - 450);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(header),
		cmocka_unit_test(loss_goes_by_the_sequence_numbers),
		cmocka_unit_test(a_new_start_is_no_loss),
		cmocka_unit_test(jitter),
		cmocka_unit_test(round_trip),
		cmocka_unit_test(report),
		cmocka_unit_test(damaged_and_foreign_reports),
		cmocka_unit_test(the_series_stays_bounded_and_adds_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
