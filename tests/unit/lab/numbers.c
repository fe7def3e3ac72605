/* Calls to the network's own numbers. */
#include "media/coder.h"
#include "media/rtp.h"
#include "media/tone.h"
#include "tests/unit/lab/call_bench.h"

#define TONE "tel:+999100"

static const struct imsue_addr ue_rtp = { { 192, 0, 2, 2 }, 40000, 4 };

static const char *call_number(const char *uri, const char *headers)
{
	invite(&alice, uri, headers);
	take(&alice, "SIP/2.0 180 ");
	take(&alice, "SIP/2.0 200 ");
	in_dialog(&alice, "ACK", "", "");
	return alice.taken.text;
}

static struct rtp_packet last_packet(void)
{
	struct rtp_packet packet;

	assert_true(rtp_parse(&packet, str_bytes(bench->media.packet, bench->media.len)));
	assert_true(addr_equal(&bench->media.to, &ue_rtp));
	return packet;
}

static unsigned packets_in(uint64_t ms)
{
	unsigned before = bench->media.rtp;

	wait_ms(ms);
	return bench->media.rtp - before;
}

static void the_tone_is_440_hz(void **state UNUSED)
{
	const char *text = call_number(TONE, "");
	struct tone_detector detector = { 0 };
	int16_t samples[CODER_SAMPLES_MAX];
	struct coder *coder;

	assert_has(text, "c=IN IP4 192.0.2.1\r\n");
	assert_has(text, "m=audio 30000 RTP/AVP 8 101\r\n");
	assert_has(text, "P-Asserted-Identity: <" TONE ">");
	assert_lacks(text, "Session-Expires");
	assert_int_equal(coder_new(&coder, &(struct media_format){ CODEC_PCMA }, NULL), IMSUE_OK);
	for (int i = 0; i < 300; i++) {
		assert_int_equal(packets_in(20), 1);
		assert_int_equal(coder_decode(coder, last_packet().payload, samples), 160);
		tone_detect(&detector, samples, 8000);
	}
	coder_free(coder);
	assert_in_range(tone_heard(&detector), 439, 441);
	assert_int_equal(bench->media.rtcp, 8);
	in_dialog(&alice, "BYE", "", "");
	take(&alice, "SIP/2.0 200 ");
	assert_int_equal(packets_in(1000), 0);
}

static void the_echo_returns_its_callers_payloads(void **state UNUSED)
{
	struct rtp_packet packet = { 8, .ssrc = 7, .payload = STR_LITERAL("sound") };
	struct imsue_addr other = addr_at(ue_rtp, 40002);
	uint8_t data[64];
	size_t len = rtp_write(data, &packet);

	call_number("tel:+999101", "");
	ims_receive_media(bench->ims, &other, str_bytes(data, len), bench->now);
	assert_int_equal(packets_in(100) + bench->media.rtp, 0);
	ims_receive_media(bench->ims, &ue_rtp, str_bytes(data, len), bench->now);
	assert_true(str_is(last_packet().payload, "sound"));
}

static void preconditions_come_before_the_ringing(void **state UNUSED)
{
	begin(&alice, "INVITE", TONE, "Supported: 100rel, precondition\r\n",
	      str_from(OFFER(QOS("none"))));
	take(&alice, "SIP/2.0 100 ");
	assert_has(take(&alice, "SIP/2.0 183 "), "Require: precondition\r\n");
	assert_has(alice.taken.text, "a=conf:qos remote sendrecv\r\n");
	wait_ms(500);
	assert_has(take(&alice, "SIP/2.0 183 "), "RSeq: 1\r\n");
	in_dialog(&alice, "PRACK", "RAck: 1 1 INVITE\r\n", "");
	take(&alice, "SIP/2.0 200 ");
	wait_ms(5000);
	expect_nothing(&alice);
	in_dialog(&alice, "UPDATE", "Require: precondition\r\n", OFFER(QOS("sendrecv")));
	assert_has(take(&alice, "SIP/2.0 200 "), "a=curr:qos remote sendrecv\r\n");
	assert_has(alice.taken.text, " 2 IN IP4 192.0.2.1\r\n");
	take(&alice, "SIP/2.0 180 ");
	assert_has(take(&alice, "SIP/2.0 200 "), "Content-Length: 0\r\n");
}

static void hold_stops_the_tone(void **state UNUSED)
{
	uint32_t timestamp;

	call_number(TONE, "");
	wait_ms(100);
	timestamp = last_packet().timestamp;
	in_dialog(&alice, "INVITE", "", OFFER("a=sendonly\r\n"));
	take(&alice, "SIP/2.0 100 ");
	assert_has(take(&alice, "SIP/2.0 200 "), "a=recvonly\r\n");
	in_dialog(&alice, "ACK", "", "");
	assert_int_equal(packets_in(1000), 0);
	in_dialog(&alice, "INVITE", "", OFFER(""));
	assert_int_equal(packets_in(100), 5);
	assert_int_equal(last_packet().timestamp - timestamp, 1100 * 8);
}

static void a_session_ends_unless_it_is_refreshed(void **state UNUSED)
{
	invite(&alice, TONE, "Supported: timer\r\nSession-Expires: 89\r\n");
	assert_has(take(&alice, "SIP/2.0 422 "), "Min-SE: 90\r\n");
	assert_has(call_number(TONE, "Supported: timer\r\nSession-Expires: 90\r\n"),
		   "Session-Expires: 90;refresher=uac\r\nRequire: timer\r\n");
	wait_ms(45000);
	in_dialog(&alice, "UPDATE", "Supported: timer\r\nSession-Expires: 90;refresher=uac\r\n",
		  "");
	take(&alice, "SIP/2.0 200 ");
	wait_ms(59999);
	expect_nothing(&alice);
	wait_ms(1);
	take(&alice, "BYE sip:192.0.2.2:7000 ");
}

static void the_lab_refreshes_when_asked(void **state UNUSED)
{
	call_number(TONE, "Supported: timer\r\nSession-Expires: 90;refresher=uas\r\n");
	for (unsigned status = 200; status <= 481; status += 281) {
		wait_ms(45000);
		assert_has(take(&alice, "UPDATE "), "Session-Expires: 90;refresher=uac\r\n");
		respond(&alice, status, "", "");
	}
	take(&alice, "BYE ");
}

static void a_call_without_an_ack_is_ended(void **state UNUSED)
{
	invite(&alice, TONE, "");
	wait_ms(32000);
	assert_has(alice.inbox[alice.inbox_count - 1].text, "BYE sip:");
	assert_int_equal(packets_in(1000), 0);
}

static void other_numbers_ring_or_refuse(void **state UNUSED)
{
	invite(&alice, "tel:+999180", "");
	take(&alice, "SIP/2.0 180 ");
	wait_ms(60000);
	cancel(&alice);
	take(&alice, "SIP/2.0 487 ");
	invite(&alice, "tel:+999486", "");
	take(&alice, "SIP/2.0 486 ");
	invite(&alice, "sip:+999603@" DOMAIN ";user=phone", "");
	take(&alice, "SIP/2.0 603 ");
	invite(&alice, TONE, "Require: unheard-of\r\n");
	take(&alice, "SIP/2.0 420 ");
	begin(&alice, "INVITE", TONE, "", str_from(OFFER("a=rtpmap:8 G729/8000\r\n")));
	take(&alice, "SIP/2.0 100 ");
	take(&alice, "SIP/2.0 488 ");
	begin(&alice, "OPTIONS", TONE, "", str_from(""));
	take(&alice, "SIP/2.0 200 ");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(the_tone_is_440_hz),
		call_test(the_echo_returns_its_callers_payloads),
		call_test(preconditions_come_before_the_ringing),
		call_test(hold_stops_the_tone),
		call_test(a_session_ends_unless_it_is_refreshed),
		call_test(the_lab_refreshes_when_asked),
		call_test(a_call_without_an_ack_is_ended),
		call_test(other_numbers_ring_or_refuse),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
