#include "ue/target.h"

#include "tests/test.h"

static const char *const card_codes[] = { "4357", "123456" };
static const struct imsue_identity card = { .domain = "ims.example.org",
					    .emergency_codes = card_codes,
					    .emergency_code_count = COUNT_OF(card_codes) };

static void expect_refusal(const char *text, const char *allow_short, const char *words)
{
	struct target target = { text, allow_short };
	char number[TARGET_NUMBER_SIZE];
	struct buf uri = { 0 };
	imsue_error err;

	if (target_check(&target, &card, &err) != IMSUE_E_CONFIG)
		fail_msg("%s passed", text);
	if (!strstr(err.message, words))
		fail_msg("%s: %s", text, err.message);
	assert_int_equal(target_uri(&target, &card, &uri, NULL), IMSUE_E_CONFIG);
	assert_int_equal(uri.len, 0);
	assert_int_equal(target_number(&target, &card, number, NULL), IMSUE_E_CONFIG);
}

static void expect_emergency(const char *text, const char *allow_short)
{
	imsue_error err;

	expect_refusal(text, allow_short, "an emergency");
	if (target_refuse_emergency(str_from(text), &card, &err) != IMSUE_E_CONFIG)
		fail_msg("%s is only short", text);
	assert_null(strstr(err.hint, "--allow-short"));
}

static void test_uris(UNUSED void **state)
{
	static const char *const rows[][2] = {
		{ "+15555550101", "sip:+15555550101@ims.example.org;user=phone" },
		{ " +1 (555) 555-01.01 ", "sip:+15555550101@ims.example.org;user=phone" },
		{ "5550101",
		  "sip:5550101;phone-context=ims.example.org@ims.example.org;user=phone" },
		{ "#31#5550101",
		  "sip:%2331%235550101;phone-context=ims.example.org@ims.example.org;user=phone" },
		{ "tel:+1-555-555-0101", "tel:+15555550101" },
		{ "TEL:5550101", "tel:5550101;phone-context=ims.example.org" },
		{ "tel:5550101;phone-context=geo-local.x",
		  "tel:5550101;phone-context=geo-local.x" },
		{ "sip:alice@example.org;transport=tcp", "sip:alice@example.org;transport=tcp" },
		{ "alice@example.org", "sip:alice@example.org" },
		{ "sip:j%C3%B6rg@example.org", "sip:j%C3%B6rg@example.org" },
		{ "sip:4u@example.org", "sip:4u@example.org" },
		{ "sip:sosa@example.org", "sip:sosa@example.org" },
		{ "sip:example.org", "sip:example.org" },
		{ "sip:10.1.1.1", "sip:10.1.1.1" },
		{ "sip:[2001:db8::1]:5060", "sip:[2001:db8::1]:5060" },
		{ "sip:001010000000112@example.org", "sip:001010000000112@example.org" },
		{ "tel:+911123456789", "tel:+911123456789" },
		{ "tel:+15555550911", "tel:+15555550911" },
		{ "tel:+999100", "tel:+999100" },
		{ "tel:+999000", "tel:+999000" },
		{ "tel:1000", "tel:1000;phone-context=ims.example.org" },
		{ "tel:18455", "tel:18455;phone-context=ims.example.org" },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct buf uri = { 0 };
		imsue_error err;

		if (target_uri(&(struct target){ rows[i][0], NULL }, &card, &uri, &err) != IMSUE_OK)
			fail_msg("%s: %s", rows[i][0], err.message);
		assert_string_equal(uri.p, rows[i][1]);
		buf_free(&uri);
	}
}

/* TS 22.101 10.1.1, the long codes, and the card's. */
static void test_every_code_in_every_form(UNUSED void **state)
{
	static const char *const codes[] = { "112",   "911",  "000",   "08",	"110",
					     "118",   "119",  "999",   "10111", "10177",
					     "90000", "4357", "123456" };
	static const char *const forms[][2] = {
		{ "", "" },
		{ " ", "\n" },
		{ "+", "" },
		{ "(", ")" },
		{ "", "#" },
		{ "", ",1" },
		{ "*31#", "" },
		{ "#31#", "" },
		{ "*67", "" },
		{ "184", "" },
		{ "*31##31#", "" },
		{ "**21*", "#" },
		{ "+1", "" },
		{ "+44 ", "" },
		{ "+49 (0) ", "" },
		{ "00353", "" },
		{ "01144", "" },
		{ "#31#+49", "" },
		{ "tel:", "" },
		{ "TeL:", ";phone-context=+49" },
		{ "tel:%2B", ";ext=1" },
		{ "tel:+15555550101;rn=", "" },
		{ "sip:", "" },
		{ "sip:", ";user=phone" },
		{ "sip:", "@example.org" },
		{ "SIPS:", ":secret@example.org" },
		{ "sip:", ";phone-context=x@x;user=phone" },
		{ "sip:%2331%23", "@x;user=dialstring" },
		{ "sip:", "p5@x" },
		{ "sip:", "%00@x" },
		{ "sip:%20", "%40y@x" },
		{ "sip:tel%3a", "@x" },
		{ "sip:voicemail@x;target=sip:", "%40x" },
		{ "<sip:", "@x>" },
		{ "", "@example.org" },
	};
	static const char *const digit_forms[] = { "", "-", ".", " ", "%3", "%253", "%25%33" };

	for (size_t c = 0; c < COUNT_OF(codes); c++) {
		for (size_t f = 0; f < COUNT_OF(forms); f++) {
			for (size_t d = 0; d < COUNT_OF(digit_forms); d++) {
				struct buf text = { 0 };

				buf_printf(&text, "%s%c", forms[f][0], codes[c][0]);
				buf_printf(&text, "%s%s%s", digit_forms[d], codes[c] + 1,
					   forms[f][1]);
				expect_emergency(text.p, codes[c]);
				expect_emergency(text.p, text.p);
				buf_free(&text);
			}
		}
	}
}

static void test_urns_and_outside_lines(UNUSED void **state)
{
	static const char *const texts[] = {
		"urn:service:sos",
		"URN:Service:SOS.police",
		"urn:service:sos.ecall.manual",
		"urn:service:%73os",
		"urn:service:test.sos.fire",
		"<urn:service:sos>",
		"sip:urn%3Aservice%3Asos@x",
		"sip:sos@example.org",
		"sip:SOS.fire@x",
		"sos",
		"sip:alice@x;sos",
		"sip:alice@x?Route=urn:service:sos",
		"9911",
		"1-911",
		"0112",
		"0999",
	};

	for (size_t i = 0; i < COUNT_OF(texts); i++)
		expect_emergency(texts[i], texts[i]);
}

static void test_short_numbers_pass_only_by_name(UNUSED void **state)
{
	static const char *const rows[][2] = {
		{ "15", "15" },		  { "1-0-0", "100" },	    { "tel:190", "123, 1-90" },
		{ "sip:%3122@x", "122" }, { "1121", "1121" },	    { "911 5550", "9115550" },
		{ "+3315", "+3315" },	  { "*31#117", "*31#117" }, { "*100#", "*100#" },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		expect_refusal(rows[i][0], NULL, "short number");
		expect_refusal(rows[i][0], "5,1,", "short number");
		assert_int_equal(
			target_check(&(struct target){ rows[i][0], rows[i][1] }, &card, NULL),
			IMSUE_OK);
		assert_int_equal(target_refuse_emergency(str_from(rows[i][0]), &card, NULL),
				 IMSUE_OK);
	}
}

static void test_without_a_card(UNUSED void **state)
{
	assert_int_equal(target_check(&(struct target){ "4357", NULL }, NULL, NULL), IMSUE_OK);
	assert_int_equal(target_check(&(struct target){ "112", NULL }, NULL, NULL), IMSUE_E_CONFIG);
}

static void test_what_is_no_target(UNUSED void **state)
{
	static const char *const texts[] = {
		NULL,
		"",
		"+",
		"alice",
		"555x0101",
		"sip:",
		"sip:@x",
		"sip:a@",
		"sip:a@b@c",
		"sip:a b@x",
		"sip:a@x\r\nTo: b",
		"5550\n101",
		"sip:a@x>",
		"sip:a@x?To=b",
		"tel:",
		"tel:alice",
		"tel:5550101;a b",
		"urn:service:counseling",
		"mailto:a@x",
		"１１２",
		"sip:%EF%BC%91%EF%BC%91%EF%BC%92@x",
	};
	char long_text[TARGET_MAX + 2] = { 0 };

	for (size_t i = 0; i < COUNT_OF(texts); i++)
		expect_refusal(texts[i], NULL, "neither a number nor");
	memset(long_text, '5', TARGET_MAX + 1);
	expect_refusal(long_text, NULL, "more than 512");
}

static void test_numbers(UNUSED void **state)
{
	static const char *const rows[][2] = {
		{ "+1 555 555-0101", "+15555550101" },
		{ "tel:5550;phone-context=x", "5550" },
		{ "sip:%2B15555550101;npdi@x;user=phone", "+15555550101" },
		{ "+12345678901234567890", "+12345678901234567890" },
		{ "123456789012345678901", NULL },
		{ "sip:alice@x", NULL },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		char number[TARGET_NUMBER_SIZE];

		assert_int_equal(
			target_number(&(struct target){ rows[i][0], NULL }, NULL, number, NULL),
			rows[i][1] ? IMSUE_OK : IMSUE_E_CONFIG);
		if (rows[i][1])
			assert_string_equal(number, rows[i][1]);
	}
}

static void test_ranges(UNUSED void **state)
{
	static const struct {
		const char *first;
		uint64_t count;
		const char *error;
	} rows[] = {
		{ "+15555550000", 2000, NULL }, { "10100", 11, NULL },
		{ "10100", 12, "10111 is" },	{ "4350", 10, "4357 is" },
		{ "0105", 10, "0110 is" },	{ "11199", 2, "11200 is a short" },
		{ "99998", 2, NULL },		{ "99998", 3, "not 3 numbers" },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		imsue_error err = { 0 };

		target_check_range(&(struct target){ rows[i].first, NULL }, rows[i].count, &card,
				   &err);
		assert_int_equal(err.status, rows[i].error ? IMSUE_E_CONFIG : IMSUE_OK);
		if (rows[i].error && !strstr(err.message, rows[i].error))
			fail_msg("%s: %s", rows[i].first, err.message);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_uris),
		cmocka_unit_test(test_every_code_in_every_form),
		cmocka_unit_test(test_urns_and_outside_lines),
		cmocka_unit_test(test_short_numbers_pass_only_by_name),
		cmocka_unit_test(test_without_a_card),
		cmocka_unit_test(test_what_is_no_target),
		cmocka_unit_test(test_numbers),
		cmocka_unit_test(test_ranges),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
