/* TS 24.229 5.1.1.2.1 and 5.1.1.4.1: what follows a refusal or a silence. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include <errno.h>

#include "common/addr.h"

#define TWO_PCSCFS "192.0.2.1,192.0.2.2"

static struct imsue_ue_config phone(const char *pcscfs)
{
	return (struct imsue_ue_config){ .pcscf = pcscfs,
					 .transport = IMSUE_TRANSPORT_UDP,
					 .persist = true };
}

/* The next REGISTER: an initial one in clear, to that P-CSCF, so many seconds from now. */
static const struct sent *await_initial(struct ss *ss, const char *pcscf, unsigned least,
					unsigned most)
{
	uint64_t since = ss->now;
	const struct sent *request = ss_await(ss, "REGISTER");

	check_initial(ss, request, 0);
	assert_string_equal(ADDR_TEXT(&request->flow.remote), text_of("%s:5060", pcscf));
	assert_in_range(request->at - since, least * SECOND, most * SECOND);
	return request;
}

/* RFC 5626 4.5 */
static void back_off_doubles_up_to_30_minutes(void **state)
{
	static const char *const refusals[] = { "403 Forbidden",    "408 Request Timeout",
						"500 Server Error", "503 Service Unavailable",
						"504 Time-out",	    "600 Busy Everywhere",
						"404 Not Found" };
	static const unsigned longest[] = { 60, 120, 240, 480, 960, 1800, 1800 };
	struct ss *ss = *state;

	ss_start(ss, phone(NULL));

	const struct sent *request = ss_expect(ss, "REGISTER");

	for (size_t i = 0; i < COUNT_OF(refusals); i++) {
		ss_reply(ss, request, refusals[i], "");
		request = await_initial(ss, "192.0.2.1", longest[i] / 2, longest[i]);
	}
	ss_authenticate(ss, request, 100);
	ss_subscribe(ss, 600000);
	ss_reply(ss, ss_await(ss, "REGISTER"), "503 Service Unavailable", "");
	await_initial(ss, "192.0.2.1", 30, 60);
}

static void retry_after_is_kept(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, phone(NULL));
	ss_reply(ss, ss_expect(ss, "REGISTER"), "500 Server Error", "Retry-After: 7 (soon)\r\n");
	ss_reply(ss, await_initial(ss, "192.0.2.1", 7, 7), "503 Busy", "Retry-After: 4000\r\n");
	await_initial(ss, "192.0.2.1", 4000, 4000);
}

static void a_refused_refresh_leads_to_an_initial_registration(void **state)
{
	static const char *const refusals[] = { "403 Forbidden", "408 Request Timeout",
						"500 Server Error", "504 Time-out" };
	struct ss *ss = *state;

	ss_register(ss, phone(NULL), 600);
	for (unsigned i = 0; i < COUNT_OF(refusals); i++) {
		ss_reply(ss, ss_await(ss, "REGISTER"), refusals[i], "");

		const struct sent *initial = ss_expect(ss, "REGISTER");

		check_initial(ss, initial, i + 1);
		ss_authenticate(ss, initial, 600);
		ss_subscribe(ss, 600000);
	}
	assert_int_equal(ss->reports[UE_REGISTERED], 5);
}

static void a_short_retry_after_postpones_the_refresh(void **state)
{
	struct ss *ss = *state;
	const struct sent *answer = ss_register(ss, phone(TWO_PCSCFS), 600);
	const struct sent *refresh = ss_await(ss, "REGISTER");

	ss_reply(ss, refresh, "503 Service Unavailable", "Retry-After: 32\r\n");
	assert_true(ue_registered(ss->ue, ss->now));

	const struct sent *again = ss_await(ss, "REGISTER");

	assert_int_equal(again->at - refresh->at, 32 * SECOND);
	check_refresh(ss, again, answer, refresh, "600000");
}

static void a_long_retry_after_bars_the_pcscf(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, phone(TWO_PCSCFS));
	ss_reply(ss, ss_expect(ss, "REGISTER"), "503 Busy", "Retry-After: 5000\r\n");
	await_initial(ss, "192.0.2.2", 0, 0);
	await_initial(ss, "192.0.2.2", 32 + 30, 32 + 60);
}

static void use_proxy_leads_to_the_next_pcscf(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, phone(TWO_PCSCFS), 600);
	ss_reply(ss, ss_await(ss, "REGISTER"), "305 Use Proxy", "Contact: <sip:198.51.100.9>\r\n");

	const struct sent *request = await_initial(ss, "192.0.2.2", 0, 0);

	assert_int_equal(ss_set_count(ss), 0);
	ss_reply(ss, request, "305 Use Proxy", "Contact: <sip:198.51.100.9>\r\n");
	ss_expect_nothing(ss, 29 * SECOND);
}

static void timer_f_leads_to_the_next_pcscf_and_then_to_back_off(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, phone(TWO_PCSCFS));
	ss_expect(ss, "REGISTER");
	await_initial(ss, "192.0.2.2", 32, 32);
	ss_authenticate(ss, await_initial(ss, "192.0.2.1", 32 + 30, 32 + 60), 600);
	assert_true(ue_registered(ss->ue, ss->now));
}

static void a_silent_refresh_tries_the_old_sas_and_then_none(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, phone(NULL), 600);

	const struct sent *refresh = ss_await(ss, "REGISTER");
	const struct sent *initial = ss_await(ss, "REGISTER");

	assert_int_equal(initial->at - refresh->at, TIMER_F);
	check_initial(ss, initial, 1);
	await_initial(ss, "192.0.2.1", 32, 32);
}

static void without_hold_each_pcscf_is_tried_once(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .pcscf = "192.0.2.1,2001:db8::1",
					       .transport = IMSUE_TRANSPORT_UDP });
	ue_flow_failed(ss->ue, ss->now, &ss_expect(ss, "REGISTER")->flow, ECONNREFUSED);
	ue_flow_failed(ss->ue, ss->now, &await_initial(ss, "[2001:db8::1]", 0, 0)->flow,
		       ECONNREFUSED);
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_UNREACHABLE);
	assert_has(ss->error.message, "the port is closed");
}

static void a_card_that_fails_costs_the_hold_one_try(void **state)
{
	struct ss *ss = *state;
	imsue_error pulled = { IMSUE_E_READER, "the card was removed" };
	struct aka_challenge challenge;

	ss_start(ss, phone(NULL));
	ss->card_held = true;
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	assert_true(reg_take_challenge(ss->ue, &challenge));
	reg_card_answered(ss->ue, ss->now, &challenge, NULL, &pulled);
	assert_int_equal(ss->error.status, IMSUE_E_READER);

	ss_challenge(ss, await_initial(ss, "192.0.2.1", 30, 60), VALID);
	assert_true(reg_take_challenge(ss->ue, &challenge));
	reg_card_answered(ss->ue, ss->now, &challenge, NULL, &(imsue_error){ IMSUE_E_PIN });
	assert_true(reg_idle(ss->ue));
}

/* TS 34.229-1 8.11, 8.12 and 8.13 */
static void bad_extension_leads_to_giba(void **state)
{
	static const char *const absent[] = { "Authorization", "Security-Client", "Security-Verify",
					      "Require", "Proxy-Require" };
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .giba = true, .no_subscribe = true });
	ss_reply(ss, ss_expect(ss, "REGISTER"), "420 Bad Extension", "Unsupported: sec-agree\r\n");
	for (int round = 0; round < 3; round++) {
		if (round == 2)
			ss_stop(ss);

		const struct sent *request =
			ss_await(ss, "REGISTER sip:ims.mnc001.mcc001.3gppnetwork.org ");

		assert_string_equal(header(request, "To"),
				    "<sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org>");
		assert_string_equal(header(request, "Expires"), round == 2 ? "0" : "600000");
		for (size_t i = 0; i < COUNT_OF(absent); i++)
			assert_null(sip_header(&request->msg, absent[i]).p);
		ss_grant(ss, request, 600);
		assert_int_equal(ue_registered(ss->ue, ss->now), round < 2);
	}
	assert_has(ss->warnings.p, "GIBA");
}

static void giba_needs_leave(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ 0 });
	ss_reply(ss, ss_expect(ss, "REGISTER"), "420 Bad Extension", "Unsupported: sec-agree\r\n");
	ss_expect_nothing(ss, TIMER_F);
	assert_has(ss->error.hint, "--ipsec off, or allow --giba");
}

static void retry_after_does_not_set_the_pace(void **state)
{
	static const unsigned waits[][2] = { { 1, 1 }, { 1, 1 }, { 30, 60 }, { 60, 120 } };
	struct ss *ss = *state;

	ss_start(ss, phone(NULL));

	const struct sent *request = ss_expect(ss, "REGISTER");

	for (size_t i = 0; i < COUNT_OF(waits); i++) {
		ss_reply(ss, request, "503 Busy", "Retry-After: 1\r\n");
		request = await_initial(ss, "192.0.2.1", waits[i][0], waits[i][1]);
	}
}

static void no_retry_after_silences_the_ue_for_over_a_day(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, phone(NULL));
	ss_reply(ss, ss_expect(ss, "REGISTER"), "503 Busy", "Retry-After: 4000000000\r\n");
	ss_reply(ss, await_initial(ss, "192.0.2.1", 86400, 86400), "500 Server Error",
		 "Retry-After: 4000000000\r\n");
	await_initial(ss, "192.0.2.1", 86400, 86400);
}

static void a_card_that_hangs_costs_the_hold_one_try(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, phone(NULL));
	ss->card_held = true;
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_expect_nothing(ss, 240 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_READER);
	await_initial(ss, "192.0.2.1", 30, 60);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(back_off_doubles_up_to_30_minutes),
		ss_test(retry_after_is_kept),
		ss_test(a_refused_refresh_leads_to_an_initial_registration),
		ss_test(a_short_retry_after_postpones_the_refresh),
		ss_test(a_long_retry_after_bars_the_pcscf),
		ss_test(use_proxy_leads_to_the_next_pcscf),
		ss_test(timer_f_leads_to_the_next_pcscf_and_then_to_back_off),
		ss_test(a_silent_refresh_tries_the_old_sas_and_then_none),
		ss_test(without_hold_each_pcscf_is_tried_once),
		ss_test(a_card_that_fails_costs_the_hold_one_try),
		ss_test(bad_extension_leads_to_giba),
		ss_test(giba_needs_leave),
		ss_test(retry_after_does_not_set_the_pace),
		ss_test(no_retry_after_silences_the_ue_for_over_a_day),
		ss_test(a_card_that_hangs_costs_the_hold_one_try),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
