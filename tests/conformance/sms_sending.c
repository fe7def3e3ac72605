/* Submitting a text, up to its status report (TS 24.341 5.3.1; TS 34.229-5 9.1). */
#include "tests/conformance/centre.h"
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#define RECIPIENT "+15555550101"
#define TR1M (80 * T1)

static const struct imsue_sms_config hello = { .to = RECIPIENT, .text = "hello" };

/* Static, since a submission that is under way ends with the UE, after the test. */
static struct sender sender;

static const struct sent *submit(struct ss *ss, struct imsue_sms_config config)
{
	assert_non_null(sender_submit(&sender, ss, config));
	return ss_expect(ss, "MESSAGE");
}

static unsigned reference_of(const struct sent *part)
{
	return (uint8_t)part->msg.body.p[1];
}

static const char *in_reply_to(const struct sent *part)
{
	return text_of("In-Reply-To: %s\r\n", header(part, "Call-ID"));
}

static const char *rp_ack(unsigned reference)
{
	return text_of("03%02x4109010052304050607000", reference);
}

static void accept_part(struct ss *ss, const struct sent *part)
{
	ss_reply(ss, part, "202 Accepted", "");
	ss_expect_nothing(ss, 0);
	assert_int_equal(centre_send(ss, in_reply_to(part), rp_ack(reference_of(part))), 200);
}

static void report_status(struct ss *ss, unsigned reference, unsigned status)
{
	const char *hex = text_of("011507915155550591f9001906%02x0b915155550501f1"
				  "5230405060700052304050609000%02x",
				  reference, status);

	assert_int_equal(centre_send(ss, "", hex), 200);

	const struct sent *ack = ss_expect(ss, "MESSAGE");

	assert_string_equal(body_hex(ack), "021541020000");
	ss_reply(ss, ack, "202 Accepted", "");
}

static void expect_end(imsue_status status, const char *words)
{
	assert_int_equal(sender.ends, 1);
	assert_int_equal(sender.error.status, status);
	assert_has(sender.error.message, words);
}

static void the_vectors_leave(void **state)
{
	static const char *const vectors[][3] = {
		{ "hello", "12", "0005e8329bfd06" },
		{ "@5€ [é]", "16", "000a80daa60cdaf00a1b1f" },
		{ "Ж😀", "13", "08060416d83dde00" },
	};
	struct ss *ss = *state;

	centre_register(ss);
	for (size_t i = 0; i < COUNT_OF(vectors); i++) {
		const struct sent *part = submit(
			ss, (struct imsue_sms_config){ .to = RECIPIENT, .text = vectors[i][0] });
		unsigned ref = reference_of(part);

		assert_string_equal(body_hex(part),
				    text_of("00%02x0007915155550591f9%s01%02x0b915155550501f100%s",
					    ref, vectors[i][1], ref, vectors[i][2]));
		accept_part(ss, part);
		expect_end(IMSUE_OK, "");
		assert_true(sender.result.accepted && !sender.result.delivered);
	}
	ss_expect_nothing(ss, 2 * TIMER_F);
	assert_false(sms_has_leftovers(ss));
}

static void the_message_goes_to_the_centre(void **state)
{
	static const char *const rows[][3] = {
		{ NULL, NULL, "sip:psi@" DOMAIN },
		{ "+15555550188", NULL, "tel:+15555550188" },
		{ NULL, "sip:other@" DOMAIN, "sip:other@" DOMAIN },
	};
	struct imsue_soft_card_config card = ss_card_config();
	struct imsue_sms_config config = hello;
	struct ss *ss = *state;

	card.smsc = CENTRE;
	card.smsc_uri = rows[0][2];
	ss_open_card(ss, card);
	centre_register(ss);
	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		config.smsc = rows[i][0];
		config.smsc_uri = rows[i][1];

		const struct sent *part = submit(ss, config);

		assert_has(part->text, text_of("MESSAGE %s SIP/2.0\r\n", rows[i][2]));
		assert_string_equal(header(part, "To"), text_of("<%s>", rows[i][2]));
		assert_has(header(part, "From"), DEFAULT_IMPU);
		assert_has(part->text, SERVICE_ROUTE);
		assert_has(header(part, "Security-Verify"), "ipsec-3gpp");
		assert_string_equal(header(part, "Request-Disposition"), "no-fork");
		assert_string_equal(header(part, "Content-Type"), RP_CONTENT_TYPE);
		assert_has(body_hex(part), config.smsc ? "07915155550581f8" : "07915155550591f9");
		assert_int_equal(part->sa, 1);
		accept_part(ss, part);
	}
}

static void a_202_is_not_success(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);
	ss_reply(ss, submit(ss, hello), "202 Accepted", "");
	ss_expect_nothing(ss, TR1M - 1);
	assert_int_equal(sender.ends, 0);
	ss_advance(ss, 1);
	expect_end(IMSUE_E_TIMEOUT, "got 202, but no RP-ACK within 40 s");
	assert_false(sender.result.accepted);
}

static void the_rp_ack_may_overtake_the_202(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *part = submit(ss, hello);

	assert_int_equal(centre_send(ss, "", rp_ack(reference_of(part))), 200);
	ss_reply(ss, part, "202 Accepted", "");
	expect_end(IMSUE_OK, "");
}

static void the_answer_to_another_message_is_refused(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *part = submit(ss, hello);
	unsigned ref = reference_of(part);

	ss_reply(ss, part, "202 Accepted", "");
	assert_int_equal(centre_send(ss, in_reply_to(part), rp_ack(ref ^ 1)), 488);
	assert_int_equal(centre_send(ss, "In-Reply-To: other\r\n", rp_ack(ref)), 488);
	assert_int_equal(sender.ends, 0);
}

static void each_failure_is_put_in_words(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *part = submit(ss, hello);

	ss_reply(ss, part, "202 Accepted", "");
	centre_send(ss, in_reply_to(part),
		    text_of("05%02x0115410a01c30052304050607000", reference_of(part)));
	expect_end(IMSUE_E_REFUSED, "(RP cause 21)");
	assert_has(sender.error.message, rp_cause_text(21));
	assert_has(sender.error.message, tp_fcs_text(TP_FCS_INVALID_ADDRESS));

	ss_reply(ss, submit(ss, hello), "403 Forbidden", "");
	expect_end(IMSUE_E_REFUSED, "403 Forbidden");

	ss_reply(ss, submit(ss, hello), "380 Alternative Service",
		 "Contact: <urn:service:sos>\r\n");
	expect_end(IMSUE_E_REFUSED, "380");
	ss_expect_nothing(ss, TIMER_F);

	submit(ss, hello);
	ss_advance(ss, TIMER_F);
	expect_end(IMSUE_E_TIMEOUT, "MESSAGE");
}

static void each_part_waits_for_the_last_and_has_its_report(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *first =
		submit(ss, (struct imsue_sms_config){ .to = RECIPIENT,
						      .text = text_of("%153sthe end.", ""),
						      .report = true });
	unsigned ref = reference_of(first), next = (ref + 1) % 256;

	accept_part(ss, first);

	const struct sent *second = ss_expect(ss, "MESSAGE");

	assert_string_equal(body_hex(second),
			    text_of("00%02x0007915155550591f91b61%02x0b915155550501f100000f"
				    "050003%02x0202e8e832a8ec26bb00",
				    next, next, ref));
	assert_string_not_equal(header(first, "Call-ID"), header(second, "Call-ID"));
	accept_part(ss, second);
	report_status(ss, next, TP_ST_STILL_TRYING);
	report_status(ss, ref, TP_ST_RECEIVED);
	report_status(ss, ref, TP_ST_RECEIVED);
	report_status(ss, (ref + 2) % 256, TP_ST_RECEIVED);
	assert_int_equal(sender.ends, 0);
	report_status(ss, next, TP_ST_RECEIVED);
	expect_end(IMSUE_OK, "");
	assert_true(sender.result.delivered && sender.result.parts == 2);
}

static void a_bad_or_missing_status_report_fails(void **state)
{
	struct imsue_sms_config config = hello;
	struct ss *ss = *state;

	config.report = true;
	centre_register(ss);

	const struct sent *part = submit(ss, config);

	accept_part(ss, part);
	report_status(ss, reference_of(part), 0x46);
	expect_end(IMSUE_E_REFUSED, tp_status_text(0x46));

	accept_part(ss, submit(ss, config));
	ss_advance(ss, 60 * SECOND);
	expect_end(IMSUE_E_TIMEOUT, "accepted, but not reported as delivered");
	assert_true(sender.result.accepted && !sender.result.delivered);
}

static void de_registration_lets_a_part_finish_and_sends_no_other(void **state)
{
	struct ss *ss = *state;

	centre_register(ss);

	const struct sent *part = submit(
		ss, (struct imsue_sms_config){ .to = RECIPIENT, .text = text_of("%200s", "") });

	ss_stop(ss);
	accept_part(ss, part);
	ss_expect(ss, "REGISTER");
	expect_end(IMSUE_E_INTERRUPTED, "before the SMS was accepted");
}

static void no_field_reaches_an_emergency_number(void **state)
{
	static const struct imsue_sms_config configs[] = {
		{ .to = "1-1-2", .allow_short = "112" },
		{ .to = "54321" },
		{ .to = RECIPIENT, .smsc = "911" },
		{ .to = RECIPIENT, .smsc_uri = "urn:service:sos" },
	};
	struct imsue_soft_card_config card = ss_card_config();
	struct ss *ss = *state;

	card.smsc = CENTRE;
	card.emergency_codes = "54321";
	ss_open_card(ss, card);
	centre_register(ss);
	for (size_t i = 0; i < COUNT_OF(configs); i++) {
		assert_null(sender_submit(&sender, ss, configs[i]));
		assert_int_equal(sender.error.status, IMSUE_E_CONFIG);
		assert_has(sender.error.message, "emergency");
	}
	ss_expect_nothing(ss, TIMER_F);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(the_vectors_leave),
		ss_test(the_message_goes_to_the_centre),
		ss_test(a_202_is_not_success),
		ss_test(the_rp_ack_may_overtake_the_202),
		ss_test(the_answer_to_another_message_is_refused),
		ss_test(each_failure_is_put_in_words),
		ss_test(each_part_waits_for_the_last_and_has_its_report),
		ss_test(a_bad_or_missing_status_report_fails),
		ss_test(de_registration_lets_a_part_finish_and_sends_no_other),
		ss_test(no_field_reaches_an_emergency_number),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
