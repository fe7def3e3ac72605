/* A call that is up: hold, glare, the session timer, release, and the registration beside it. */
#include "tests/conformance/far_end.h"

#define TIMER "Supported: timer\r\n"

/* The UE's re-INVITE has the first direction, and gets the second. */
static const struct sent *reinvited(struct far_end *far, const char *offered, const char *answered)
{
	const struct sent *invite = far_accept(far, "INVITE", text_of(WB "a=%s\r\n", answered));

	assert_has(body_of(invite), text_of("a=%s\r\n", offered));
	assert_int_equal(far_expect(far, "ACK")->msg.cseq, invite->msg.cseq);
	return invite;
}

static void reinvite(struct far_end *far, const char *offered, const char *answered)
{
	far_request(far, "INVITE", "", text_of(WB "a=%s\r\n", offered));
	assert_has(body_of(far_expect(far, "SIP/2.0 200")), text_of("a=%s\r\n", answered));
	far_request(far, "ACK", "", NULL);
}

static void refuse(struct far_end *far, const struct sent *invite, const char *status,
		   const char *headers)
{
	far_respond(far, invite, status, headers, NULL);
	far_expect(far, "ACK");
}

static void check_flow(const struct far_end *far, bool send, bool receive)
{
	assert_int_equal(far->phone.stream.send, send);
	assert_int_equal(far->phone.stream.receive, receive);
	assert_int_equal(far->phone.stream.remote_rtcp.port, 4001);
}

/* TS 24.610 4.5.2.1 */
static void both_ends_hold_and_resume(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	assert_int_equal(sdp_version(reinvited(far, "sendonly", "recvonly")), 2);
	check_flow(far, true, false);
	reinvite(far, "inactive", "inactive");
	check_flow(far, false, false);
	call_hold(far->phone.call, false);
	reinvited(far, "recvonly", "sendonly");
	check_flow(far, false, true);
	call_hold(far->phone.call, true);
	reinvited(far, "inactive", "inactive");
	reinvite(far, "sendrecv", "sendonly");
	call_hold(far->phone.call, false);
	reinvited(far, "sendrecv", "sendrecv");
	check_flow(far, true, true);
	assert_true(far->phone.events[CALL_HELD] == 2 && far->phone.events[CALL_RESUMED] == 2);
	assert_int_equal(far->phone.events[CALL_HELD_BY_PEER], 1);
	assert_int_equal(far->phone.events[CALL_RESUMED_BY_PEER], 1);
}

static void a_hold_answered_with_inactive_resumes_both_ways(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	reinvited(far, "sendonly", "inactive");

	const struct sent *ack = far->ss->last;

	far_respond(far, far->invite, "200 OK", "", WB "a=inactive\r\n");
	assert_int_equal(ack->copies, 1);
	call_hold(far->phone.call, false);
	reinvited(far, "sendrecv", "sendrecv");
}

static void an_address_of_zeros_holds(void **state)
{
	struct far_end *far = *state;

	far_make_call(far, "");
	far->connection = "IP4 0.0.0.0";
	reinvite(far, "sendrecv", "recvonly");
	assert_true(!far->phone.stream.send && far->phone.events[CALL_HELD_BY_PEER]);
}

static void a_refused_hold_fails_the_call(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	refuse(far, far_expect(far, "INVITE"), "488 Not Acceptable Here", "");
	assert_has(header(far_accept(far, "BYE", NULL), "Reason"), "SIP;cause=488");
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "a re-INVITE got 488");
}

static void a_reinvite_without_a_final_response_ends(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	far_respond(far, far_expect(far, "INVITE"), "100 Trying", "", NULL);
	ss_advance(far->ss, TIMER_F);
	assert_has(header(far_accept(far, "BYE", NULL), "Reason"), "RELEASE_CAUSE;cause=5");
	refuse(far, far->invite, "487 Request Terminated", "");
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "no final answer");
}

static uint64_t wait_after_glare(struct far_end *far)
{
	call_hold(far->phone.call, true);

	const struct sent *first = far_expect(far, "INVITE");

	far_request(far, "INVITE", "", WB "a=sendonly\r\n");
	far_expect(far, "SIP/2.0 491");
	far_request(far, "ACK", "", NULL);
	far_request(far, "UPDATE", "", WB);
	far_expect(far, "SIP/2.0 491");
	refuse(far, first, "491 Request Pending", "");
	check_flow(far, true, true);
	return far_await(far, "INVITE")->at - first->at;
}

/* RFC 3261 14.1 */
static void after_glare_the_caller_waits_longer(void **state)
{
	far_answer_call(*state, "");
	assert_in_range(wait_after_glare(*state), 2100, 4000);
}

static void after_glare_the_callee_goes_first(void **state)
{
	far_make_call(*state, "");
	assert_in_range(wait_after_glare(*state), 0, 2000);
}

static void endless_glare_ends(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	refuse(far, far_expect(far, "INVITE"), "500 Wait", "Retry-After: 7\r\n");
	ss_expect_nothing(far->ss, 7 * SECOND - 1);
	for (int i = 0; i < 8; i++)
		refuse(far, far_await(far, "INVITE"), "491 Request Pending", "");
	far_accept(far, "BYE", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "491");
}

static void a_reinvite_moves_the_stream_and_the_target(void **state)
{
	struct far_end *far = *state;

	far_make_call(far, "");
	far_send(far, replaced(far_request_text(far, "INVITE", "",
						far_sdp(far, "m=audio 5000 RTP/AVP 8\r\n"
							     "m=video 6000 RTP/AVP 34\r\n")),
			       "<sip:a@192.0.2.11>", "<sip:moved@192.0.2.12>"));
	far_expect(far, "SIP/2.0 200");
	far_await(far, "SIP/2.0 200");
	far_request(far, "ACK", "", NULL);
	assert_true(far->phone.stream.codec == CALL_PCMA && far->phone.stream.remote.port == 5000);
	call_hold(far->phone.call, true);
	assert_has(body_of(far_expect(far, "INVITE sip:moved@192.0.2.12 ")),
		   "m=video 0 RTP/AVP 34");
}

/* RFC 6337 5.3: it offers all that it has, under numbers that keep their meaning. */
static void a_reinvite_without_an_offer_gets_one(void **state)
{
	struct far_end *far = *state;

	far_make_call(far, "");
	reinvite(far, "sendonly", "recvonly");
	far_request(far, "INVITE", "", NULL);

	const char *offer = body_of(far_expect(far, "SIP/2.0 200"));

	assert_has(offer, "RTP/AVP 96 97 98 99 8 0 100 101\r\n");
	assert_has(offer, "a=sendrecv");
	far_request(far, "ACK", "", WB);
	check_flow(far, true, true);
	assert_int_equal(far->phone.events[CALL_RESUMED_BY_PEER], 1);
}

/* RFC 5407 3.1.4 */
static void a_reinvite_may_overtake_the_ack(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 0;
	far_call(far, "", WB);
	far_expect(far, "SIP/2.0 180");
	far_expect(far, "SIP/2.0 200");
	reinvite(far, "sendonly", "recvonly");
	ss_expect_nothing(far->ss, 2 * TIMER_F);
	assert_true(far->phone.events[CALL_ANSWERED] && far->phone.events[CALL_HELD_BY_PEER]);
}

static void a_faulty_request_leaves_the_call_as_it_was(void **state)
{
	static const char *const requests[][4] = {
		{ "UPDATE", "", "m=audio 5000 RTP/AVP 18\r\n", "488" },
		{ "UPDATE", "", "m=audio 0 RTP/AVP 8\r\n", "488" },
		{ "UPDATE", "", "m=audio\r\n", "400" },
		{ "UPDATE", "Require: foo\r\n", NULL, "420" },
		{ "UPDATE", TIMER "Session-Expires: 30\r\n", NULL, "422" },
		{ "PRACK", "RAck: 1 1 INVITE\r\n", NULL, "481" },
		{ "INFO", "", NULL, "200" },
		{ "INFO", "", WB, "415" },
		{ "INFO", "Info-Package: dtmf\r\n", NULL, "469" },
		{ "REFER", "Refer-To: <tel:112>\r\n", NULL, "405" },
		{ "OPTIONS", "", NULL, "200" },
	};
	struct far_end *far = *state;

	far_answer_call(far, "");
	for (size_t i = 0; i < COUNT_OF(requests); i++) {
		far_request(far, requests[i][0], requests[i][1], requests[i][2]);
		far_expect(far, text_of("SIP/2.0 %s", requests[i][3]));
	}
	ss_expect_nothing(far->ss, TIMER_F);
	assert_true(far->phone.call && far->phone.streams == 1);
	reinvite(far, "sendrecv", "sendrecv");
}

/* TS 34.229-5 7.28 and 7.29 */
static void the_caller_refreshes_at_half_the_interval(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");

	const struct sent *first = far_await(far, "UPDATE");

	assert_int_equal(first->at - far->invite->at, 900 * SECOND);
	assert_string_equal(header(first, "Session-Expires"), "1800;refresher=uac");
	assert_int_equal(first->msg.body.len, 0);
	far_respond(far, first, "200 OK", "Require: timer\r\nx: 120;refresher=uac\r\n", NULL);

	const struct sent *second = far_await(far, "UPDATE");

	assert_int_equal(second->at - first->at, 60 * SECOND);
	far_respond(far, second, "481 Gone", "", NULL);
	far_respond(far, far_expect(far, "BYE"), "481 Gone", "", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "UPDATE got 481");
}

/* TS 34.229-5 7.30 */
static void a_callee_can_turn_the_timer_off(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, TIMER);
	ss_expect_nothing(far->ss, 7200 * SECOND);
}

static void without_update_a_reinvite_refreshes(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	far_respond(far, far_await(far, "UPDATE"), "501 Not Implemented", "", NULL);
	far->allow = "Allow: INVITE, ACK, BYE\r\n";

	const struct sent *first = reinvited(far, "sendrecv", "sendrecv");

	assert_string_equal(body_of(far_await(far, "INVITE")), body_of(first));
}

static void refused_refreshes_let_the_session_expire(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "Session-Expires: 90;refresher=uac\r\n");
	for (int i = 0; i < 4; i++)
		far_respond(far, far_await(far, "UPDATE"), "503 Busy", "", NULL);
	ss_advance(far->ss, far->invite->at + 90 * SECOND - far->ss->now);
	far_accept(far, "BYE", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "refused each refresh");
}

/* RFC 4028 10 */
static void a_refresh_that_does_not_come_ends_the_call(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "Require: timer\r\nSession-Expires: 1800;refresher=uas\r\n");
	ss_expect_nothing(far->ss, 1767 * SECOND);
	far_request(far, "UPDATE", TIMER "Session-Expires: 90;refresher=uac\r\n", NULL);

	const struct sent *ok = far_expect(far, "SIP/2.0 200"), *bye = far_await(far, "BYE");

	assert_string_equal(header(ok, "Session-Expires"), "90;refresher=uac");
	assert_int_equal(bye->at - ok->at, 60 * SECOND);
	far_respond(far, bye, "200 OK", "", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "did not refresh the session of 90 s");
}

/* TS 34.229-5 7.31 to 7.34 */
static void the_callee_keeps_the_callers_timer(void **state)
{
	static const struct {
		const char *asked, *given, *require, *next;
		unsigned after_s;
	} cases[] = {
		{ TIMER, "1800;refresher=uac", "timer", "BYE", 1768 },
		{ "", "1800;refresher=uas", "", "UPDATE", 900 },
		{ TIMER "Session-Expires: 600\r\n", "600;refresher=uac", "timer", "BYE", 568 },
		{ TIMER "x: 600;refresher=uas\r\n", "600;refresher=uas", "timer", "UPDATE", 300 },
		{ TIMER "Min-SE: 3600\r\n", "3600;refresher=uac", "timer", "BYE", 3568 },
	};
	struct far_end *far = *state;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		const struct sent *ok = far_make_call(far, cases[i].asked);
		const struct sent *next = far_await(far, cases[i].next);

		assert_string_equal(header(ok, "Session-Expires"), cases[i].given);
		assert_string_equal(header(ok, "Require"), cases[i].require);
		assert_int_equal(next->at - ok->at, cases[i].after_s * SECOND);
		far_request(far, "BYE", "", NULL);
		far_expect(far, "SIP/2.0 200");
		far_respond(far, next, "481 Gone", "", NULL);
	}
}

static void a_bye_that_tells_of_a_fault_fails_the_call(void **state)
{
	struct far_end *far = *state;

	far_make_call(far, "");
	ss_advance(far->ss, 50);
	far_request(far, "BYE", "Reason: SIP;cause=488;text=\"bad SDP\"\r\n", NULL);
	far_expect(far, "SIP/2.0 200");
	far_check_end(far, CALL_REMOTE, IMSUE_E_REFUSED,
		      "dropped 0.05 s after the ACK, by BYE from sbc." DOMAIN
		      " (Reason: SIP;cause=488;text=\"bad SDP\")");
	far_request(far, "BYE", "", NULL);
	far_expect(far, "SIP/2.0 481");
}

static void byes_may_cross(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hang_up_silent(far->phone.call);

	const struct sent *bye = far_expect(far, "BYE");

	assert_has(header(bye, "Reason"), "RELEASE_CAUSE;cause=2");
	far_request(far, "UPDATE", "", NULL);
	far_expect(far, "SIP/2.0 481");
	far_request(far, "BYE", "", NULL);
	far_expect(far, "SIP/2.0 200");
	far_respond(far, bye, "481 Gone", "", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "as no audio came");
}

static void an_unanswered_bye_is_a_failure(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hang_up(far->phone.call);
	far_expect(far, "BYE");
	assert_false(far->phone.port_open);
	ss_advance(far->ss, SECOND);
	ue_time_out(far->ss->ue, far->ss->now);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "to BYE within 1.0 s");
}

static void reauthenticate(struct far_end *far)
{
	const struct sent *refresh = ss_await(far->ss, "REGISTER");

	far->set = ss_authenticate(far->ss, refresh, 120)->sa;
}

static void register_briefly(struct far_end *far)
{
	ss_register(far->ss,
		    (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
					      .no_subscribe = true,
					      .persist = true },
		    120);
}

/* TS 33.203 7.4 */
static void a_call_goes_on_over_new_sas(void **state)
{
	struct far_end *far = *state;

	register_briefly(far);
	far_answer_call(far, "");

	const struct sent *first = far->invite;

	for (unsigned set = 2; set <= 4; set++) {
		reauthenticate(far);
		call_hold(far->phone.call, set != 3);

		const struct sent *invite = set != 3 ? reinvited(far, "sendonly", "recvonly")
						     : reinvited(far, "sendrecv", "sendrecv");

		assert_true(invite->sa == set && far->ss->last->sa == set);
		assert_string_equal(header(invite, "Security-Verify"), far->ss->server);
		assert_string_equal(header(invite, "Contact"), header(first, "Contact"));
		assert_string_equal(header(invite, "Route"), P1 "," S1 "," P2);
		assert_int_equal(ss_set_count(far->ss), 1);
	}
	far_request(far, "BYE", "", NULL);
	assert_int_equal(far_expect(far, "SIP/2.0 200")->sa, 4);
	far_check_end(far, CALL_REMOTE, IMSUE_OK, "hung up");
}

static void ringing_goes_on_over_new_sas(void **state)
{
	struct far_end *far = *state;

	register_briefly(far);
	far->phone.settings.ring_ms = CALL_FOREVER;
	far_respond(far, far_called(far), "180 Ringing", "", NULL);
	reauthenticate(far);
	reauthenticate(far);
	far_respond(far, far->invite, "200 OK", "", WB);
	assert_int_equal(far_expect(far, "ACK")->sa, 3);
}

/* TS 24.229 5.1.1.6.1 */
static void deregistration_ends_calls_first(void **state)
{
	static struct far_end ringing;
	static struct phone waiting;
	struct far_end *far = *state;

	ringing = *far;
	waiting = phone_new();
	far_answer_call(far, "");
	far_call(&ringing, "", WB);
	far_expect(&ringing, "SIP/2.0 180");
	assert_true(phone_await(&waiting, far->ss));
	ss_stop(far->ss);

	const struct sent *bye = far_expect(far, "BYE");

	far_expect(&ringing, "SIP/2.0 486");
	assert_int_equal(waiting.error.status, IMSUE_E_INTERRUPTED);
	far_respond(far, bye, "200 OK", "", NULL);
	ss_expect_nothing(far->ss, 100);
	far_request(&ringing, "ACK", "", NULL);
	assert_string_equal(header(far_accept(far, "REGISTER", NULL), "Expires"), "0");
	assert_int_equal(ringing.phone.error.status, IMSUE_E_INTERRUPTED);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "hung up");
}

static void a_call_ends_with_the_registration(void **state)
{
	struct far_end *far = *state;

	register_briefly(far);
	far_answer_call(far, "");
	ss_reply(far->ss, ss_await(far->ss, "REGISTER"), "403 Forbidden", "");
	assert_has(far->phone.error.message, "lost its registration during the call");
	assert_false(far->phone.call || far->phone.port_open);
}

static void an_abandoned_call_hangs_up_by_itself(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_abandon(far->phone.call);
	far->phone = (struct phone){ 0 };
	far_accept(far, "BYE", NULL);
	ss_expect_nothing(far->ss, TIMER_F);
	assert_false(ue_has_leftovers(far->ss));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(both_ends_hold_and_resume),
		call_test(a_hold_answered_with_inactive_resumes_both_ways),
		call_test(an_address_of_zeros_holds),
		call_test(a_refused_hold_fails_the_call),
		call_test(a_reinvite_without_a_final_response_ends),
		call_test(after_glare_the_caller_waits_longer),
		call_test(after_glare_the_callee_goes_first),
		call_test(endless_glare_ends),
		call_test(a_reinvite_moves_the_stream_and_the_target),
		call_test(a_reinvite_without_an_offer_gets_one),
		call_test(a_reinvite_may_overtake_the_ack),
		call_test(a_faulty_request_leaves_the_call_as_it_was),
		call_test(the_caller_refreshes_at_half_the_interval),
		call_test(a_callee_can_turn_the_timer_off),
		call_test(without_update_a_reinvite_refreshes),
		call_test(refused_refreshes_let_the_session_expire),
		call_test(a_refresh_that_does_not_come_ends_the_call),
		call_test(the_callee_keeps_the_callers_timer),
		call_test(a_bye_that_tells_of_a_fault_fails_the_call),
		call_test(byes_may_cross),
		call_test(an_unanswered_bye_is_a_failure),
		unregistered_test(a_call_goes_on_over_new_sas),
		unregistered_test(ringing_goes_on_over_new_sas),
		call_test(deregistration_ends_calls_first),
		unregistered_test(a_call_ends_with_the_registration),
		call_test(an_abandoned_call_hangs_up_by_itself),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
