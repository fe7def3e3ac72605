/* A call through a proxy that challenges its requests (RFC 3261 22.3). */
#include "tests/conformance/far_end.h"

#define CHALLENGE "Digest realm=\"" DOMAIN "\", nonce=\"n1\", qop=\"auth\"\r\n"
#define BY_PROXY "407 Proxy Authentication Required", "Proxy-Authenticate: " CHALLENGE
#define BY_SERVER "401 Unauthorized", "WWW-Authenticate: " CHALLENGE

static int log_in(void **state)
{
	int failed = far_setup_unregistered(state);
	struct far_end *far = *state;

	far->set = 0;
	ss_start(far->ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
						    .no_subscribe = true,
						    .keepalive_ms = IMSUE_KEEPALIVE_OFF,
						    .password = "secret" });
	ss_reply(far->ss, ss_expect(far->ss, "REGISTER"), BY_SERVER);
	ss_grant(far->ss, ss_expect(far->ss, "REGISTER"), 600000);
	return failed;
}

#define password_test(fn) cmocka_unit_test_setup_teardown(fn, log_in, far_teardown)

static void refuse(struct far_end *far, const struct sent *request, const char *status,
		   const char *headers)
{
	ss_reply(far->ss, request, status, headers);
	if (!str_is(request->msg.method, "INVITE"))
		return;

	const struct sent *ack = far_expect(far, "ACK");

	assert_int_equal(ack->msg.cseq, request->msg.cseq);
	assert_true(str_equal(ack->msg.via.branch, request->msg.via.branch));
}

/* Returns the request as it comes again. */
static const struct sent *challenge(struct far_end *far, const struct sent *request,
				    const char *status, const char *headers)
{
	refuse(far, request, status, headers);

	const struct sent *again = far_expect(far, text_of("%.*s", STR_ARG(request->msg.method)));

	assert_true(again->msg.cseq > request->msg.cseq);
	assert_true(str_equal(again->msg.to_tag, request->msg.to_tag));
	assert_true(str_equal(again->msg.body, request->msg.body));
	return again;
}

static const struct sent *accept_second_try(struct far_end *far, const char *method, unsigned cseq,
					    const char *media)
{
	const struct sent *again = challenge(far, far_expect(far, method), BY_PROXY);

	assert_int_equal(again->msg.cseq, cseq);
	far_respond(far, again, "200 OK", "", media);
	return again;
}

/* RFC 3261 13.2.2.4 */
static const struct sent *expect_ack(struct far_end *far, const struct sent *invite)
{
	const struct sent *ack = far_expect(far, "ACK");

	assert_int_equal(ack->msg.cseq, invite->msg.cseq);
	assert_string_equal(header(ack, "Proxy-Authorization"),
			    header(invite, "Proxy-Authorization"));
	return ack;
}

static void each_request_of_a_call_is_challenged(void **state)
{
	struct far_end *far = *state;
	const struct sent *invite =
		challenge(far, challenge(far, far_called(far), BY_PROXY), BY_SERVER);

	far_respond(far, invite, "183 Session Progress", WITH_PRECONDITIONS(1),
		    WB QOS("none", "none", "mandatory") CONFIRM);
	assert_string_equal(header(accept_second_try(far, "PRACK", 5, NULL), "RAck"), "1 3 INVITE");
	accept_second_try(far, "UPDATE", 7, WB QOS("sendrecv", "sendrecv", "mandatory"));
	far_respond(far, invite, "200 OK", "", NULL);

	const struct sent *ack = expect_ack(far, invite);

	assert_string_equal(header(ack, "Authorization"), header(invite, "Authorization"));
	call_hold(far->phone.call, true);

	const struct sent *hold = accept_second_try(far, "INVITE", 9, WB "a=recvonly\r\n");
	const struct sent *hold_ack = expect_ack(far, hold);

	far_respond(far, invite, "200 OK", "", NULL);
	far_respond(far, hold, "200 OK", "", WB "a=recvonly\r\n");
	assert_true(ack->copies == 1 && hold_ack->copies == 1);
	call_hang_up(far->phone.call);
	accept_second_try(far, "BYE", 11, NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "hung up");
	assert_true(far->phone.outcome.preconditions && far->phone.outcome.holds == 1);
}

static void cancel_is_for_the_second_invite(void **state)
{
	struct far_end *far = *state;
	const struct sent *first = far_called(far);

	ss_reply(far->ss, first, "100 Trying", "");

	const struct sent *invite = challenge(far, first, BY_PROXY);

	call_hang_up(far->phone.call);
	ss_expect_nothing(far->ss, 100);
	ss_reply(far->ss, invite, "100 Trying", "");

	const struct sent *cancel = far_accept(far, "CANCEL", NULL);

	assert_int_equal(cancel->msg.cseq, 2);
	assert_true(str_equal(cancel->msg.via.branch, invite->msg.via.branch));
	refuse(far, invite, "487 Request Terminated", "");
	far_check_end(far, CALL_LOCAL, IMSUE_E_INTERRUPTED, "cancelled");
}

static void a_call_that_was_given_up_is_not_placed_again(void **state)
{
	struct far_end *far = *state;

	far_called(far);
	call_hang_up(far->phone.call);
	ss_advance(far->ss, 0);
	refuse(far, far->invite, BY_PROXY);
	far_check_end(far, CALL_LOCAL, IMSUE_E_INTERRUPTED, "cancelled");
}

/* RFC 3261 12.3. The second INVITE may well draw the same tag, and the same RSeq. */
static void a_challenge_ends_the_early_dialogs(void **state)
{
	struct far_end *far = *state;

	far_respond(far, far_called(far), "183 Session Progress", RELIABLE(1), WB_ON(4000));
	far_accept(far, "PRACK", NULL);
	assert_true(far->phone.stream.receive);

	const struct sent *invite = challenge(far, far->invite, BY_PROXY);

	far_respond(far, invite, "183 Session Progress", RELIABLE(1), WB_ON(5000));
	assert_string_equal(header(far_accept(far, "PRACK", NULL), "RAck"), "1 2 INVITE");
	far_respond(far, invite, "200 OK", "", NULL);
	expect_ack(far, invite);
	assert_int_equal(far->phone.stream.remote.port, 5000);
}

static void a_challenged_reinvite_is_answered_anew(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	call_hold(far->phone.call, true);
	far_respond(far, far_expect(far, "INVITE"), "183 Session Progress", RELIABLE(1), WB);
	far_accept(far, "PRACK", NULL);

	const struct sent *invite = challenge(far, far->invite, BY_PROXY);

	far_respond(far, invite, "183 Session Progress", RELIABLE(1), WB_ON(5000));
	assert_string_equal(header(far_accept(far, "PRACK", NULL), "RAck"), "1 4 INVITE");
	assert_int_equal(far->phone.stream.remote.port, 5000);
}

static void a_second_fork_is_released_through_the_proxy(void **state)
{
	struct far_end *far = *state;
	const struct sent *invite = challenge(far, far_called(far), BY_PROXY);

	far_respond(far, invite, "200 OK", "", WB);
	expect_ack(far, invite);
	far->tag = "b";
	far_respond(far, invite, "200 OK", "", WB);
	expect_ack(far, invite);
	assert_true(str_is(accept_second_try(far, "BYE", 4, NULL)->msg.to_tag, "b"));
}

static void a_reinvite_is_not_sent_again_after_the_call(void **state)
{
	struct far_end *far = *state;

	far_make_call(far, "");
	call_hold(far->phone.call, true);
	far_expect(far, "INVITE");
	far_request(far, "BYE", "", NULL);
	far_expect(far, "SIP/2.0 200");
	refuse(far, far->invite, BY_PROXY);
	far_check_end(far, CALL_REMOTE, IMSUE_OK, "hung up");
}

static void a_refused_password_fails_the_call(void **state)
{
	struct far_end *far = *state;

	refuse(far, challenge(far, far_called(far), BY_PROXY), BY_PROXY);
	far_check_end(far, CALL_REMOTE, IMSUE_E_REFUSED, "407 Proxy Authentication Required");
	assert_has(far->ss->warnings.p, "refuses the password for INVITE");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		password_test(each_request_of_a_call_is_challenged),
		password_test(cancel_is_for_the_second_invite),
		password_test(a_call_that_was_given_up_is_not_placed_again),
		password_test(a_challenge_ends_the_early_dialogs),
		password_test(a_challenged_reinvite_is_answered_anew),
		password_test(a_second_fork_is_released_through_the_proxy),
		password_test(a_reinvite_is_not_sent_again_after_the_call),
		password_test(a_refused_password_fails_the_call),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
