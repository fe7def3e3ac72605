/* OPTIONS to the P-CSCF between refreshes. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#define INTERVAL (25 * SECOND)

static void register_with_keepalive(struct ss *ss)
{
	ss_start(ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
					       .no_subscribe = true,
					       .persist = true,
					       .keepalive_ms = INTERVAL });
	ss_authenticate(ss, ss_expect(ss, "REGISTER"), 600000);
}

static const struct sent *await_options(struct ss *ss)
{
	uint64_t since = ss->now;
	const struct sent *request = ss_await(ss, "OPTIONS sip:" DOMAIN " ");

	assert_int_equal(request->at - since, INTERVAL);
	assert_true(str_is(sip_header(&request->msg, "Max-Forwards"), "0"));
	assert_int_not_equal(request->sa, 0);
	return request;
}

static void any_answer_will_do(void **state)
{
	static const char *const answers[] = { "200 OK", "483 Too Many Hops", "403 Forbidden" };
	struct ss *ss = *state;

	register_with_keepalive(ss);
	for (size_t i = 0; i < COUNT_OF(answers); i++)
		ss_reply(ss, await_options(ss), answers[i], "");
	assert_int_equal(ss->reports[UE_FAILED], 0);
}

static void silence_leads_to_a_new_registration(void **state)
{
	struct ss *ss = *state;

	register_with_keepalive(ss);

	uint64_t asked = await_options(ss)->at;
	const struct sent *request = ss_await(ss, "REGISTER");

	assert_int_equal(request->at - asked, TIMER_F);
	assert_int_equal(request->sa, 0);
	assert_false(ue_registered(ss->ue, ss->now));
	assert_has(ss->error.message, "the keep-alive failed");
	ss_authenticate(ss, request, 600000);
	await_options(ss);
}

static void deregistration_does_not_wait_for_it(void **state)
{
	struct ss *ss = *state;

	register_with_keepalive(ss);
	await_options(ss);
	ss_stop(ss);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "200 OK", "");
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->reports[UE_FAILED], 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(any_answer_will_do),
		ss_test(silence_leads_to_a_new_registration),
		ss_test(deregistration_does_not_wait_for_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
