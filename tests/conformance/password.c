/* SIP Digest with a password (RFC 3261 22), behind a NAT and over TLS. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#define CHALLENGE(realm, more) "Digest realm=\"" realm "\", nonce=\"n1\", qop=\"auth\"" more "\r\n"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP,
					    .password = "secret" };

static const struct sent *challenge_register(struct ss *ss, const struct sent *request,
					     const char *challenge)
{
	ss_reply(ss, request, "401 Unauthorized", text_of("WWW-Authenticate: %s", challenge));
	return ss_expect(ss, "REGISTER");
}

static const struct sent *register_and_subscribe(struct ss *ss, struct imsue_ue_config config)
{
	ss_start(ss, config);
	ss_grant(ss, challenge_register(ss, ss_expect(ss, "REGISTER"), CHALLENGE("own", "")), 600);
	return ss_expect(ss, "SUBSCRIBE");
}

static const struct sent *challenge_by_proxy(struct ss *ss, const struct sent *request,
					     const char *challenge)
{
	ss_reply(ss, request, "407 Proxy Authentication Required",
		 text_of("Proxy-Authenticate: %s", challenge));

	const struct sent *again = ss_expect(ss, text_of("%.*s", STR_ARG(request->msg.method)));

	assert_int_equal(again->msg.cseq, request->msg.cseq + 1);
	assert_true(str_equal(again->msg.call_id, request->msg.call_id));
	assert_false(str_equal(again->msg.via.branch, request->msg.via.branch));
	return again;
}

/* Without qop there is no cnonce, so md5sum gives the response. */
static void the_first_challenge_for_a_password_is_answered(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *first = ss_expect(ss, "REGISTER");
	const struct sent *answer =
		challenge_register(ss, first,
				   "Digest realm=\"own\", nonce=\"a\", algorithm=AKAv1-MD5, Digest "
				   "realm=\"own\", nonce=\"n1\"\r\n");

	assert_null(sip_header(&first->msg, "Security-Client").p);
	assert_non_null(strstr(header(answer, "Authorization"),
			       "response=\"56b0954f8ee2f48ed839b0771aa7dc15\""));
}

static void a_stale_nonce_is_no_refusal(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *answer =
		challenge_register(ss, ss_expect(ss, "REGISTER"), CHALLENGE("own", ""));

	answer = challenge_register(ss, answer, CHALLENGE("own", ", stale=TRUE"));
	ss_reply(ss, answer, "401 Unauthorized", "WWW-Authenticate: " CHALLENGE("own", ""));
	ss_expect_nothing(ss, TIMER_F);
	assert_string_equal(ss->error.message, "the registrar refuses the password of " IMPI);
}

static void a_proxy_may_challenge_register(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *second =
		challenge_by_proxy(ss, ss_expect(ss, "REGISTER"), CHALLENGE("edge", ""));

	assert_non_null(strstr(header(second, "Proxy-Authorization"), "realm=\"edge\""));
	assert_int_equal(challenge_register(ss, second, CHALLENGE("own", ""))->msg.cseq, 3);
}

static void a_dialog_goes_on_after_the_cseq_that_a_challenge_took(void **state)
{
	struct ss *ss = *state;

	ss_accept_subscription(
		ss, challenge_by_proxy(ss, register_and_subscribe(ss, udp), CHALLENGE("own", "")),
		20);
	assert_int_equal(ss_await(ss, "SUBSCRIBE")->msg.cseq, 3);
}

static void challenges_are_bounded(void **state)
{
	struct ss *ss = *state;
	const struct sent *request = register_and_subscribe(ss, udp);

	for (int i = 0; i < 4; i++)
		request = challenge_by_proxy(ss, request, CHALLENGE("own", ", stale=true"));
	assert_null(
		strstr(strstr(request->text, "Proxy-Authorization") + 1, "Proxy-Authorization"));
	ss_reply(ss, request, "407 Again", "Proxy-Authenticate: " CHALLENGE("own", ", stale=true"));
	ss_expect_nothing(ss, SECOND);
	assert_non_null(strstr(ss->warnings.p, "got 407 Again"));
}

static void a_foreign_realm_gets_no_answer(void **state)
{
	struct ss *ss = *state;

	ss_reply(ss, register_and_subscribe(ss, udp), "401 Unauthorized",
		 "WWW-Authenticate: " CHALLENGE("other", ""));
	ss_expect_nothing(ss, SECOND);
	assert_non_null(strstr(ss->warnings.p, "foreign realm \"other\""));
}

static const struct sent *log_in(struct ss *ss, uint32_t keepalive_ms)
{
	struct imsue_ue_config config = udp;

	config.no_subscribe = true;
	config.keepalive_ms = keepalive_ms;
	ss_start(ss, config);
	return challenge_register(ss, ss_expect(ss, "REGISTER"), CHALLENGE("own", ""));
}

/* RFC 3581. A NAT may change its mapping at any time, and the new one is registered at once. */
static void grant_through_a_nat(struct ss *ss, const struct sent *request)
{
	const char *ok = response_to(request, "200 OK", grant_headers(request, 600), "");

	ss_deliver(ss, ss_reply_flow(ss, request),
		   replaced(ok, ";rport", ";rport=7;received=203.0.113.9"));
	request = ss_expect(ss, "REGISTER");
	assert_non_null(strstr(header(request, "Contact"), "@203.0.113.9:7>"));
	ss_grant(ss, request, 600);
}

static void expect_keepalives(struct ss *ss, uint64_t interval)
{
	for (int i = 0; i < 3; i++) {
		uint64_t since = ss->now;
		const struct sent *request = ss_await(ss, "OPTIONS");

		assert_int_equal(request->at - since, interval);
		ss_reply(ss, request, "200 OK", "");
	}
}

static void a_nat_starts_keepalives(void **state)
{
	grant_through_a_nat(*state, log_in(*state, 0));
	expect_keepalives(*state, 25 * SECOND);
}

static void keepalives_wait_until_a_refresh_reveals_a_nat(void **state)
{
	struct ss *ss = *state;

	ss_grant(ss, log_in(ss, 0), 600);
	ss_expect_nothing(ss, 299 * SECOND);
	grant_through_a_nat(ss, ss_await(ss, "REGISTER"));
	expect_keepalives(ss, 25 * SECOND);
}

static void a_chosen_interval_holds_behind_a_nat(void **state)
{
	grant_through_a_nat(*state, log_in(*state, 90 * SECOND));
	expect_keepalives(*state, 90 * SECOND);
}

static void keepalives_can_be_off_behind_a_nat(void **state)
{
	grant_through_a_nat(*state, log_in(*state, IMSUE_KEEPALIVE_OFF));
	ss_expect_nothing(*state, 299 * SECOND);
}

static void under_tls_nothing_in_clear_is_taken(void **state)
{
	struct ss *ss = *state;
	struct imsue_ue_config tls = { .transport = IMSUE_TRANSPORT_TLS, .password = "secret" };

	assert_non_null(strstr(header(register_and_subscribe(ss, tls), "Via"), "SIP/2.0/TLS"));
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP), request_of("OPTIONS", ""));
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_TCP), request_of("OPTIONS", ""));
	ss_expect_nothing(ss, 0);
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_TLS), request_of("OPTIONS", ""));
	ss_expect(ss, "SIP/2.0 200");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(the_first_challenge_for_a_password_is_answered),
		ss_test(a_stale_nonce_is_no_refusal),
		ss_test(a_proxy_may_challenge_register),
		ss_test(a_dialog_goes_on_after_the_cseq_that_a_challenge_took),
		ss_test(challenges_are_bounded),
		ss_test(a_foreign_realm_gets_no_answer),
		ss_test(a_nat_starts_keepalives),
		ss_test(keepalives_wait_until_a_refresh_reveals_a_nat),
		ss_test(a_chosen_interval_holds_behind_a_nat),
		ss_test(keepalives_can_be_off_behind_a_nat),
		ss_test(under_tls_nothing_in_clear_is_taken),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
