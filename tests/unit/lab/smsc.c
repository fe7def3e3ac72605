/* SMS through the lab's service centre. */
#include "sms/tpdu.h"
#include "tests/unit/lab/call_bench.h"

#define TYPE "Content-Type: " RP_CONTENT_TYPE "\r\n"
#define TEN "0123456789"
#define LONG_TEXT TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN

static void send_rp(struct party *party, const struct rp_message *rp, const struct tpdu *tpdu)
{
	struct buf body = { 0 };

	if (tpdu)
		tpdu_write(&body, rp, tpdu);
	else
		rp_write(&body, rp);
	begin(party, "MESSAGE", "sip:smsc." DOMAIN, TYPE, buf_view(&body));
	buf_free(&body);
}

/* Its TPDU is valid until the party takes another message. */
static struct rp_message take_rp(struct party *party, enum rp_type type)
{
	struct rp_message rp;
	struct sip_msg msg;

	assert_has(take(party, "MESSAGE "), "P-Asserted-Identity: <tel:+999000>");
	assert_int_equal(sip_parse(&msg, party->taken.text, party->taken.len, NULL), IMSUE_OK);
	assert_int_equal(rp_read(&rp, RP_DOWN, msg.body), RP_SOUND);
	assert_int_equal(rp.type, type);
	respond(party, 200, "", "");
	return rp;
}

/* Returns the cause of the last part's RP-ERROR, or 0. */
static unsigned submit(const char *to, const char *text, bool report, enum rp_type answer)
{
	struct tpdu tpdu = { TP_SUBMIT, report, .mr = 42 };
	struct rp_message rp = { RP_DATA, RP_UP, 9, "+999000" }, got = { 0 };
	struct sms_split split;

	assert_true(str_copy(tpdu.address, sizeof(tpdu.address), str_from(to)));
	assert_int_equal(sms_split_start(&split, str_from(text), 1, NULL), IMSUE_OK);
	while (sms_split_next(&split, &tpdu.ud)) {
		send_rp(&alice, &rp, &tpdu);
		take(&alice, "SIP/2.0 202 ");
		got = take_rp(&alice, answer);
		assert_int_equal(got.ref, 9);
		assert_has(alice.taken.text, alice.call_id);
	}
	return answer == RP_ERROR ? got.cause : 0;
}

/* Answers a delivery with an RP-ERROR of that cause, or with 0 an RP-ACK. */
static struct tpdu receive(struct party *party, enum tp_type type, uint8_t cause)
{
	struct rp_message rp = take_rp(party, RP_DATA);
	struct tpdu tpdu;

	assert_true(tpdu_read(&tpdu, &rp));
	assert_int_equal(tpdu.type, type);
	send_rp(party, &(struct rp_message){ cause ? RP_ERROR : RP_ACK, RP_UP, rp.ref, "", cause },
		NULL);
	take(party, "SIP/2.0 202 ");
	return tpdu;
}

static void expect_text(struct party *party, const char *from, const char *text)
{
	struct buf whole = { 0 };
	struct sms_part part;

	do {
		struct tpdu tpdu = receive(party, TP_DELIVER, 0);

		assert_string_equal(tpdu.address, from);
		assert_true(sms_part_read(&part, &tpdu.ud));
		sms_decode(part.alphabet, str_bytes(part.units, part.len), &whole);
	} while (part.number < part.total);
	assert_string_equal(whole.p, text);
	buf_free(&whole);
}

static void expect_report(uint8_t status)
{
	struct tpdu report = receive(&alice, TP_STATUS_REPORT, 0);

	assert_int_equal(report.status, status);
	assert_int_equal(report.mr, 42);
	assert_string_equal(report.address, B_NUMBER);
}

static void messages_arrive_in_order_and_are_reported(void **state UNUSED)
{
	submit(B_NUMBER, LONG_TEXT, false, RP_ACK);
	submit(B_NUMBER, "Grüße 🙂", true, RP_ACK);
	expect_text(&bob, A_NUMBER, LONG_TEXT);
	expect_nothing(&alice);
	expect_text(&bob, A_NUMBER, "Grüße 🙂");
	expect_report(TP_ST_RECEIVED);
	wait_ms(100000);
	expect_nothing(&alice);
	expect_nothing(&bob);
}

static void the_echo_returns_a_message(void **state UNUSED)
{
	submit("+999101", "Hello", false, RP_ACK);
	expect_text(&alice, "+999101", "Hello");
}

static void a_message_waits_for_its_recipient(void **state UNUSED)
{
	register_party(&bob, 0);
	submit(B_NUMBER, "Hello", true, RP_ACK);
	wait_ms(100000);
	register_party(&bob, 7200);
	wait_ms(0);
	receive(&bob, TP_DELIVER, RP_MEMORY_EXCEEDED);
	wait_ms(44999);
	expect_nothing(&bob);
	wait_ms(1);
	receive(&bob, TP_DELIVER, RP_MEMORY_EXCEEDED);
	send_rp(&bob, &(struct rp_message){ RP_SMMA, RP_UP }, NULL);
	take(&bob, "SIP/2.0 202 ");
	take_rp(&bob, RP_ACK);
	receive(&bob, TP_DELIVER, RP_PROTOCOL_ERROR);
	expect_report(0x42);
}

static void a_message_expires(void **state UNUSED)
{
	register_party(&bob, 0);
	submit(B_NUMBER, "Hello", true, RP_ACK);
	submit(C_NUMBER, "It has no +g.3gpp.smsip", false, RP_ACK);
	wait_ms(3600000);
	expect_report(0x46);
	expect_nothing(&carol);
}

static void what_is_wrong_is_refused(void **state UNUSED)
{
	assert_int_equal(submit("+445555550100", "Hello", false, RP_ERROR), RP_UNASSIGNED_NUMBER);
	assert_int_equal(submit("+999486", "Hello", false, RP_ERROR), RP_TRANSFER_REJECTED);
	send_rp(&alice,
		&(struct rp_message){ RP_DATA, RP_UP, 1, "+999000", .tpdu = STR_LITERAL("\1") },
		NULL);
	take(&alice, "SIP/2.0 202 ");
	assert_int_equal(take_rp(&alice, RP_ERROR).cause, RP_INVALID_MANDATORY);
	send_rp(&alice, &(struct rp_message){ RP_ACK, RP_UP, 1 }, NULL);
	take(&alice, "SIP/2.0 488 ");
	begin(&alice, "MESSAGE", "tel:+999000", TYPE, str_from("\1"));
	take(&alice, "SIP/2.0 400 ");
}

static void each_fault_loses_its_kind_of_message(void **state)
{
	start_calls(FAULT_BIT(FAULT_LOSE_SMS));
	submit(B_NUMBER, "Hello", false, RP_ACK);
	submit(B_NUMBER, LONG_TEXT, false, RP_ACK);
	expect_text(&bob, A_NUMBER, LONG_TEXT);
	stop_calls(state);

	start_calls(FAULT_BIT(FAULT_LOSE_SMS_PART));
	submit(B_NUMBER, LONG_TEXT, false, RP_ACK);
	submit(B_NUMBER, "Hello", false, RP_ACK);
	assert_true(receive(&bob, TP_DELIVER, 0).ud.has_header);
	expect_text(&bob, A_NUMBER, "Hello");
	stop_calls(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(messages_arrive_in_order_and_are_reported),
		call_test(the_echo_returns_a_message),
		call_test(a_message_waits_for_its_recipient),
		call_test(a_message_expires),
		call_test(what_is_wrong_is_refused),
		cmocka_unit_test(each_fault_loses_its_kind_of_message),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
