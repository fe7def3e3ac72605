/* Requests to the UE, and what it never accepts (RFC 3261 8.2; TS 33.203 7.1 and 7.4.1a). */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };

static const struct sent *ask(struct ss *ss, const char *method, const char *headers,
			      const char *opening)
{
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP), request_of(method, headers));
	return ss_expect(ss, opening);
}

static uint32_t drops(const struct ss *ss, enum sa_drop kind)
{
	return ue_status(ss->ue).drops[kind];
}

static void each_method_gets_its_answer(void **state)
{
	static const char *const answers[][2] = {
		{ "OPTIONS", "200" }, { "INVITE", "486" }, { "MESSAGE", "405" }, { "FOO", "501" },
		{ "BYE", "481" },     { "CANCEL", "481" }, { "NOTIFY", "481" },
	};
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	for (size_t i = 0; i < COUNT_OF(answers); i++) {
		const struct sent *response =
			ask(ss, answers[i][0], "", text_of("SIP/2.0 %s", answers[i][1]));

		assert_int_equal(response->sa, 1);
		assert_int_equal(response->flow.remote.port, PCSCF_PORT_S);
		assert_true(response->msg.to_tag.len > 0);
		assert_int_equal(sip_has_token(&response->msg, "Allow", "NOTIFY"),
				 response->msg.status / 10 != 48);
	}
	assert_string_equal(
		header(ask(ss, "OPTIONS", "Require: x\r\n", "SIP/2.0 420"), "Unsupported"), "x");
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP), request_of("ACK", ""));
	ss_expect_nothing(ss, TIMER_F);
}

static void a_retransmission_gets_the_same_response(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);

	const struct sent *first = ask(ss, "INVITE", "", "SIP/2.0 486");

	assert_string_equal(ask(ss, "INVITE", "", "SIP/2.0 486")->text, first->text);
}

static void a_notify_out_of_order_is_refused(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	ss->notify_cseq = 8;
	ss_notify(ss, 1, "active", "");
	ss->notify_cseq = 6;
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP),
		   notify(ss, "terminated", full_reginfo(ss, "terminated", "event=\"rejected\"")));
	ss_expect(ss, "SIP/2.0 500");
	assert_true(ue_registered(ss->ue, ss->now));
}

static void clear_text_is_never_acted_on(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);

	struct flow clear = ss_flow(ss, 0, IMSUE_TRANSPORT_UDP);

	ss_deliver(ss, clear,
		   notify(ss, "terminated", full_reginfo(ss, "terminated", "event=\"rejected\"")));
	ss_deliver(ss, clear, request_of("OPTIONS", ""));
	ss_expect_nothing(ss, 0);

	const struct sent *refresh = ss_await(ss, "REGISTER");

	ss_deliver(ss, clear, response_to(refresh, "200 OK", grant_headers(refresh, 600), ""));
	ss_deliver(ss, clear, response_to(refresh, "403 Forbidden", "", ""));
	assert_int_equal(drops(ss, SA_DROP_CLEAR), 4);
	assert_int_equal(ss->reports[UE_REFRESHED] + ss->reports[UE_FAILED], 0);
	assert_true(ue_registered(ss->ue, ss->now));
}

static void the_200_must_come_on_the_temporary_set(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	ss_challenge(ss, ss_await(ss, "REGISTER"), VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP),
		   response_to(answer, "200 OK", grant_headers(answer, 600), ""));
	ss_deliver(ss, ss_flow(ss, 2, IMSUE_TRANSPORT_UDP), request_of("OPTIONS", ""));
	ss_expect_nothing(ss, 0);
	assert_int_equal(drops(ss, SA_DROP_WRONG_SA), 2);
	assert_int_equal(ss->reports[UE_REFRESHED], 0);
	ss_grant(ss, answer, 600);
	assert_int_equal(ss->reports[UE_REFRESHED], 1);
}

static void a_refusal_may_come_in_clear_if_the_procedure_began_so(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP),
		   response_to(ss_expect(ss, "REGISTER"), "403 Forbidden", "", ""));
	assert_int_equal(ss->error.status, IMSUE_E_REFUSED);
	assert_int_equal(ss_set_count(ss), 0);
}

static void a_time_out_reports_the_counts(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP),
		   response_to(answer, "200 OK", grant_headers(answer, 600), ""));
	ue_dropped(ss->ue, SA_DROP_ICV);
	ue_dropped(ss->ue, SA_DROP_ICV);
	ss_reply(ss, answer, "100 Trying", "");
	ue_dropped(ss->ue, SA_DROP_REPLAY);
	ss_advance(ss, TIMER_F);
	assert_int_equal(ss->error.status, IMSUE_E_TIMEOUT);
	assert_has(ss->error.message, "discarded: 1 (clear text on a protected port), "
				      "2 (failed integrity check), 1 (replay)");
}

static void without_ipsec_only_the_pcscf_is_heard(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, (struct imsue_ue_config){ .ipsec = IMSUE_IPSEC_OFF }, 600);

	struct flow flow = ss_flow(ss, 0, IMSUE_TRANSPORT_UDP);

	ss_deliver(ss, flow, request_of("OPTIONS", ""));
	assert_int_equal(ss_expect(ss, "SIP/2.0 200")->flow.remote.port, 6100);
	flow.remote.ip[3]++;
	ss_deliver(ss, flow, request_of("OPTIONS", ""));
	ss_expect_nothing(ss, 0);
}

static size_t count_of(const char *text, char c)
{
	size_t count = 0;

	for (; *text; text++)
		count += *text == c;
	return count;
}

static void a_flood_is_counted_but_not_shown(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	buf_consume(&ss->notes, ss->notes.len);
	for (int i = 0; i < 500; i++) {
		ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP), "junk");
		ue_dropped(ss->ue, SA_DROP_ICV);
	}
	assert_int_equal(count_of(ss->notes.p, '\n'), 10);
	assert_int_equal(count_of(ss->warnings.p, '\n'), 11);
	assert_has(ss->warnings.p, "too many bad packets");
	assert_int_equal(ue_status(ss->ue).drops[SA_DROP_ICV], 500);

	ss_advance(ss, 60 * SECOND);
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP), "junk");
	assert_has(ss->warnings.p, "980 bad packets were not shown\nmalformed SIP message");
}

static void the_identities_that_are_kept_are_bounded(void **state)
{
	struct ss *ss = *state;
	struct buf headers = { 0 };

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	buf_printf(&headers, "%sP-Associated-URI: <tel:3>", grant_headers(answer, 600));
	for (int i = 4; i <= 300; i++)
		buf_printf(&headers, ",<tel:%d>", i);
	buf_text(&headers, "\r\n");
	ss_reply(ss, answer, "200 OK", headers.p);
	buf_free(&headers);
	assert_has(ss->warnings.p, "over 256 identities");

	ss_accept_subscription(ss, ss_expect(ss, "SUBSCRIBE"), 600);
	ss_notify(ss, 1, "active",
		  reginfo(ss, "full", registration_of("tel:999", "active", ue_contact(ss), "")));
	assert_true(ue_registered(ss->ue, ss->now));
	assert_string_equal(strrchr(ue_status(ss->ue).binding->associated, ','), ",<tel:256>");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(each_method_gets_its_answer),
		ss_test(a_retransmission_gets_the_same_response),
		ss_test(a_notify_out_of_order_is_refused),
		ss_test(clear_text_is_never_acted_on),
		ss_test(the_200_must_come_on_the_temporary_set),
		ss_test(a_refusal_may_come_in_clear_if_the_procedure_began_so),
		ss_test(a_time_out_reports_the_counts),
		ss_test(without_ipsec_only_the_pcscf_is_heard),
		ss_test(a_flood_is_counted_but_not_shown),
		ss_test(the_identities_that_are_kept_are_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
