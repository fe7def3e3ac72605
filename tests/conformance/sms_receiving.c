/* Deliveries, sound and damaged (TS 24.341 5.3.2; TS 34.229-5 A.14), and what others have met. */
#include <stdlib.h>

#include "tests/conformance/centre.h"
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#define SENDER "+15555550100"
#define FROM_CENTRE "07915155550591f900"
#define SEVEN_DIGITS FROM_CENTRE "1a040b915155550501f000005230405060700a0731d98c56b3dd00"
#define HELLO FROM_CENTRE "20440b915155550501f00000523040506070000e050003090201906536fbcd0201"
#define WORLD FROM_CENTRE "1e440b915155550501f00000523040506070000c050003090202ee6f399b0c"

/* Returns the UE's report, which it has not yet had an answer to. */
static const struct sent *deliver(struct ss *ss, const char *hex)
{
	assert_int_equal(centre_send(ss, "", hex), 200);
	return ss_expect(ss, "MESSAGE " GATEWAY " ");
}

static void deliver_and_expect_ack(struct ss *ss, const char *hex)
{
	const struct sent *report = deliver(ss, hex);

	assert_string_equal(body_hex(report), text_of("02%.2s41020000", hex + 2));
	ss_reply(ss, report, "202 Accepted", "");
}

static void expect_text(struct ss *ss, const char *from, const char *text, unsigned parts)
{
	struct imsue_sms_message *message = sms_take(ss->ue);

	assert_non_null(message);
	assert_string_equal(message->from, from);
	assert_string_equal(message->text, text);
	assert_int_equal(message->parts, parts);
	free(message);
}

/* An SMS-DELIVER whose text is one letter: a part of so many, or alone for a total of 1. */
static const char *part_of(unsigned ref, unsigned total, unsigned number)
{
	return text_of("0101" FROM_CENTRE "1c440b915155550501f000085230405060700009"
		       "060804%04x%02x%02x00%02x",
		       ref, total, number, 'a' + (number - 1) % 26);
}

static void the_200_is_not_the_report(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	assert_has(header(ss->first, "Contact"), ";+g.3gpp.smsip");

	const struct sent *ok = centre_message(ss, "m1", "", bytes_of("0110" SEVEN_DIGITS));
	const struct sent *report = ss_expect(ss, "MESSAGE " GATEWAY " ");

	assert_int_equal(ok->msg.status, 200);
	assert_int_equal(ok->msg.body.len, 0);
	assert_int_equal(report->sa, 1);
	assert_string_equal(header(report, "In-Reply-To"), "m1");
	assert_string_not_equal(header(report, "Call-ID"), "m1");
	assert_string_equal(header(report, "Content-Type"), RP_CONTENT_TYPE);
	assert_string_equal(body_hex(report), "021041020000");
	ss_reply(ss, report, "202 Accepted", "");
	assert_has(ss->notes.p, "SMS from " SENDER ": 1234567\n");
	ss_expect_nothing(ss, 2 * TIMER_F);
	assert_false(sms_has_leftovers(ss));
}

static void the_vectors_arrive(void **state)
{
	static const struct {
		const char *hex, *from, *text;
		int64_t sent_at;
	} vectors[] = {
		{ "0110" SEVEN_DIGITS, SENDER, "1234567", 1741082767 },
		{ "0111" FROM_CENTRE "1a040b915155550501f00000523040506070000831d98c56b3dd00",
		  SENDER, "1234567@", 1741064767 },
		{ "0112" FROM_CENTRE "1c040dd0d4f29cee2cd30100005230405060902209c337b90ca2dd6231",
		  "TestNet", "Code 4711", 1741044969 },
		{ "0114" FROM_CENTRE "94040b915155550501f0000052304050607000938080604028180e88846"
		  "2c168381e90886442a9582e988c86d3f17c4021d18854329d5029d58ad572bd6031d98c56b3dd70"
		  "39dd8ed7f3fd8041e19058341e9149e592d9743ea151e9945ab55eb159ed96dbf57ec161f1985c3"
		  "69fd169f59add76bfe171f99c5eb7dff179fd9edff7ff378a0d6583daa436af0d6fd3dbf836c04d"
		  "19",
		  SENDER,
		  "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
		  "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà\f^{}\\[~]|€",
		  1741064767 },
	};
	struct ss *ss = *state;

	centre_register(ss);
	for (size_t i = 0; i < COUNT_OF(vectors); i++) {
		deliver_and_expect_ack(ss, vectors[i].hex);

		struct imsue_sms_message *message = sms_take(ss->ue);

		assert_non_null(message);
		assert_string_equal(message->from, vectors[i].from);
		assert_string_equal(message->text, vectors[i].text);
		assert_int_equal(message->sent_at, vectors[i].sent_at);
		free(message);
	}
	deliver_and_expect_ack(ss, "0113" FROM_CENTRE "20400b915155550501f00000523040506070000e06"
				   "080412340301e6b47c4e0701");
	deliver_and_expect_ack(ss, part_of(0x1234, 3, 3));
	deliver_and_expect_ack(ss, part_of(0x1234, 3, 2));
	expect_text(ss, SENDER, "first bc", 3);
	deliver_and_expect_ack(ss,
			       "0115" FROM_CENTRE "15060204815505523040506070005230405060900000");
	assert_has(ss->notes.p, "status report on the SMS to 5550");
	assert_false(sms_waiting(ss->ue));
}

static void a_refused_report_is_not_repeated_and_the_text_counts_once(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	ss_reply(ss, deliver(ss, "0110" SEVEN_DIGITS), "488 Not Acceptable Here", "");
	assert_has(ss->warnings.p, "488");
	ss_expect_nothing(ss, 0);
	deliver_and_expect_ack(ss, "0111" SEVEN_DIGITS);
	assert_has(ss->warnings.p, "has come again, and counts once");
	expect_text(ss, SENDER, "1234567", 1);
	assert_false(sms_waiting(ss->ue));
	ss_expect_nothing(ss, 2 * TIMER_F);
}

static void two_equal_texts_of_one_second_are_two(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	deliver_and_expect_ack(ss, "0110" SEVEN_DIGITS);
	deliver_and_expect_ack(ss, "0111" SEVEN_DIGITS);
	expect_text(ss, SENDER, "1234567", 1);
	expect_text(ss, SENDER, "1234567", 1);
}

static void data_for_the_card_does_not_hold_up_the_queue(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	deliver_and_expect_ack(ss,
			       "0120" FROM_CENTRE "15040b915155550501f07ff652304050607000020102");
	assert_has(ss->notes.p, "data for the card, which is not passed on");
	assert_false(sms_waiting(ss->ue));
}

static void a_header_is_not_read_as_text(void **state)
{
	struct ss *ss = *state;
	imsue_error err;

	centre_register(ss);
	deliver_and_expect_ack(ss, "0128" WORLD);
	assert_int_equal(sms_explain_silence(ss->ue, &err), IMSUE_E_TIMEOUT);
	assert_has(err.message, "only 1 of the 2 parts");
	deliver_and_expect_ack(ss, "0129" HELLO);
	expect_text(ss, SENDER, "Hello, world", 2);
}

static void damage_gets_its_error_and_the_registration_stays(void **state)
{
	static const struct {
		const char *hex;
		unsigned status;
		const char *report;
	} rows[] = {
		{ "", 400 },
		{ "01", 400 },
		{ "0301", 488 },			  /* an RP-ACK for nothing */
		{ "0709", 200, "04090161" },		  /* no such type */
		{ "0009" SEVEN_DIGITS, 200, "04090161" }, /* the other direction */
		{ "010907915155", 200, "04090160" },
		{ "0109" FROM_CENTRE "7f04", 200, "04090160" },
		{ "0109" FROM_CENTRE "03040b91", 200, "0409016f410300ff00" },
		/* A header that is longer than the data. */
		{ "0109" FROM_CENTRE "15440b915155550501f0000452304050607000027f00", 200,
		  "0409016f410300ff00" },
	};
	struct ss *ss = *state;

	centre_register(ss);
	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		assert_int_equal(centre_send(ss, "", rows[i].hex), rows[i].status);
		if (!rows[i].report)
			continue;

		const struct sent *report = ss_expect(ss, "MESSAGE");

		assert_string_equal(body_hex(report), rows[i].report);
		ss_reply(ss, report, "202 Accepted", "");
	}

	const struct sent *refusal =
		centre_message(ss, "plain", "Content-Type: text/plain\r\n", str_from("hello"));

	assert_int_equal(refusal->msg.status, 415);
	assert_has(header(refusal, "Accept"), RP_CONTENT_TYPE);
	ss_expect_nothing(ss, 2 * TIMER_F);
	assert_true(ue_registered(ss->ue, ss->now));
	assert_false(sms_waiting(ss->ue));
}

static void parts_are_kept_for_an_hour(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	deliver_and_expect_ack(ss, "0128" WORLD);
	ss_advance(ss, 3599 * SECOND);
	assert_string_equal(ss->warnings.p, "");
	ss_advance(ss, SECOND);
	assert_has(ss->warnings.p, "giving up an SMS from " SENDER ", with 1 of its 2 parts");
	deliver_and_expect_ack(ss, "0129" HELLO);
	assert_false(sms_waiting(ss->ue));
}

static void the_oldest_part_and_the_oldest_text_make_room(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	for (unsigned ref = 0; ref < SMS_STORED_PARTS_MAX; ref++)
		deliver_and_expect_ack(ss, part_of(ref, 2, 1));
	assert_string_equal(ss->warnings.p, "");
	deliver_and_expect_ack(ss, part_of(SMS_STORED_PARTS_MAX, 2, 1));
	assert_has(ss->warnings.p, "giving up an SMS");
	for (unsigned ref = 2; ref <= SMS_TEXTS_MAX + 10; ref++)
		deliver_and_expect_ack(ss, part_of(ref, 2, 2));
	for (unsigned i = 0; i < SMS_TEXTS_MAX; i++)
		expect_text(ss, SENDER, "ab", 2);
	assert_false(sms_waiting(ss->ue));
}

static void unanswered_reports_are_bounded(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	for (unsigned i = 0; i < SMS_REPORTS_MAX; i++)
		deliver(ss, part_of(i, 1, 1));
	assert_int_equal(centre_send(ss, "", "0110" SEVEN_DIGITS), 486);
	ss_advance(ss, 2 * TIMER_F);
	assert_false(sms_has_leftovers(ss));
}

static void de_registration_waits_for_the_report_and_takes_no_more(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *report = deliver(ss, "0110" SEVEN_DIGITS);

	ss_stop(ss);
	ss_expect_nothing(ss, 0);
	assert_int_equal(centre_send(ss, "", "0128" WORLD), 480);
	ss_reply(ss, report, "202 Accepted", "");
	ss_expect(ss, "REGISTER");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(the_200_is_not_the_report),
		ss_test(the_vectors_arrive),
		ss_test(a_refused_report_is_not_repeated_and_the_text_counts_once),
		ss_test(two_equal_texts_of_one_second_are_two),
		ss_test(data_for_the_card_does_not_hold_up_the_queue),
		ss_test(a_header_is_not_read_as_text),
		ss_test(damage_gets_its_error_and_the_registration_stays),
		ss_test(parts_are_kept_for_an_hour),
		ss_test(the_oldest_part_and_the_oldest_text_make_room),
		ss_test(unanswered_reports_are_bounded),
		ss_test(de_registration_waits_for_the_report_and_takes_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
