/* TS 34.229-1 9.1 and 9.2, and the other challenges that a UE cannot use. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include "common/codec.h"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };

static const struct sent *refuse_bad_mac(struct ss *ss, const struct sent *challenged)
{
	ss_challenge(ss, challenged, BAD_MAC);

	const struct sent *request = ss_expect(ss, "REGISTER");

	check_rejection(ss, request, challenged);
	assert_string_equal(credential(request, "response"), "");
	assert_string_equal(credential(request, "auts"), "(absent)");
	return request;
}

static const struct sent *refuse_stale(struct ss *ss, const struct sent *challenged)
{
	struct aka_claim claim;
	uint8_t auts[AKA_AUTS_MAX];
	size_t len;

	ss_challenge(ss, challenged, STALE_SQN);

	const struct sent *request = ss_expect(ss, "REGISTER");
	const char *expected = expected_response(request, "REGISTER", str_from(""));

	assert_string_equal(credential(request, "response"), expected);
	check_rejection(ss, request, challenged);
	assert_true(base64_decode(str_from(credential(request, "auts")), auts, sizeof(auts), &len));
	assert_true(aka_check_auts(&ss->key, ss->rand, auts, len, &claim));
	assert_true(claim.authentic);
	ss->sqn = claim.sqn;
	return request;
}

static void case_9_1_invalid_mac(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *step1 = ss_expect(ss, "REGISTER");

	check_initial(ss, step1, 0);

	const struct sent *step3 = refuse_bad_mac(ss, step1);
	const struct sent *step5 = refuse_bad_mac(ss, step3);

	check_new_offer(step5, step1);
	assert_null(sip_header(&step5->msg, "Security-Verify").p);
	ss_reply(ss, step5, "403 Forbidden", "");
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->sets_made, 0);
	assert_int_equal(ss->error.status, IMSUE_E_MAC);
	assert_has(ss->error.message, "403 Forbidden");
}

static void case_9_2_sqn_out_of_range(void **state)
{
	struct ss *ss = *state;
	struct imsue_soft_card_config card = ss_card_config();

	card.sqn = &(uint64_t){ 4096 };
	ss_open_card(ss, card);
	ss_start(ss, udp);

	const struct sent *step1 = ss_expect(ss, "REGISTER");

	check_initial(ss, step1, 0);

	const struct sent *step3 = refuse_stale(ss, step1);

	assert_int_equal(ss->sqn, 4096);
	assert_int_equal(ss->sets_made, 0);

	const struct sent *step5 = ss_authenticate(ss, step3, 600000);

	assert_int_equal(step5->sa, 1);
	ss_subscribe(ss, 600000);
	check_subscribe(ss, ss->subscribe, step5);
	assert_true(ue_registered(ss->ue, ss->now));
	assert_int_equal(ue_status(ss->ue).counts[UE_RESYNCS], 1);
}

static void a_valid_third_challenge_succeeds(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_authenticate(ss, refuse_stale(ss, refuse_bad_mac(ss, ss_expect(ss, "REGISTER"))), 600);
	assert_true(ue_registered(ss->ue, ss->now));
}

static void an_invalid_third_challenge_gets_no_answer(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_challenge(ss, refuse_bad_mac(ss, refuse_bad_mac(ss, ss_expect(ss, "REGISTER"))),
		     BAD_MAC);
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_MAC);
}

static void existing_sas_carry_the_rejection(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);

	const struct sent *request = refuse_stale(ss, refuse_bad_mac(ss, ss_await(ss, "REGISTER")));

	assert_int_equal(request->sa, 1);
	assert_int_equal(ss_authenticate(ss, request, 600)->sa, 2);
}

static void an_invalid_challenge_ends_the_temporary_set(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), BAD_MAC);
	assert_int_equal(ss_expect(ss, "REGISTER")->sa, 0);
	assert_int_equal(ss_set_count(ss), 0);
}

static void no_security_server_starts_over(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *first = ss_expect(ss, "REGISTER");

	ss_reply(ss, first, "401 Unauthorized", www_authenticate(ss, VALID));

	const struct sent *second = ss_expect(ss, "REGISTER");

	check_initial(ss, second, 0);
	ss_reply(ss, second, "401 Unauthorized",
		 text_of("%sSecurity-Server: ipsec-3gpp;alg=hmac-sha-1-96;spi-c=300\r\n",
			 www_authenticate(ss, VALID)));

	const struct sent *third = ss_expect(ss, "REGISTER");

	check_initial(ss, third, 0);
	ss_reply(ss, third, "401 Unauthorized", www_authenticate(ss, VALID));
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_SEC_AGREE);
	assert_has(ss->error.hint, "--ipsec off");
}

static void endless_challenges_end(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	for (int i = 0; i < 7; i++) {
		ss_challenge(ss, ss_expect(ss, "REGISTER"), i % 3 == 1 ? BAD_MAC : VALID);
		assert_in_range(ss_set_count(ss), 0, 1);
	}
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_REFUSED);
	assert_has(ss->error.message, "keeps challenging");
	assert_int_equal(ss_set_count(ss), 0);
}

/* The sample nonce of UE-RG-B-18-AKA, which holds 31 bytes. */
static void a_short_nonce_never_reaches_the_card(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "401 Unauthorized",
		 text_of("WWW-Authenticate: Digest realm=\"r\", algorithm=AKAv1-MD5, "
			 "nonce=\"J2U8vpY3qJhiuZNrke/ObponGSCcLm5iR+WCRkWYoM\"\r\n%s",
			 security_server(ss)));
	ss_expect_nothing(ss, TIMER_F);
	assert_int_equal(ss->error.status, IMSUE_E_PROTOCOL);
	assert_has(ss->error.message, "nonce");
}

static void no_common_algorithm_shows_both_lists(void **state)
{
	struct ss *ss = *state;

	ss->suite = "alg=hmac-md5-96";
	ss_start(ss, (struct imsue_ue_config){ .alg = "hmac-sha-1-96", .ealg = "aes-cbc" });
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_expect_nothing(ss, TIMER_F);
	assert_int_equal(ss->error.status, IMSUE_E_SEC_AGREE);
	assert_has(ss->error.message, "the UE offered hmac-sha-1-96/aes-cbc; the P-CSCF offered "
				      "hmac-md5-96/null, hmac-md5-96/des-ede3-cbc");
}

static void a_200_without_authentication_is_refused(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_grant(ss, ss_expect(ss, "REGISTER"), 600);
	ss_expect_nothing(ss, TIMER_F);
	assert_int_equal(ss->error.status, IMSUE_E_PROTOCOL);
	assert_false(ue_registered(ss->ue, ss->now));
}

static void a_200_after_a_bad_mac_is_refused(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .ipsec = IMSUE_IPSEC_OFF });
	ss_challenge(ss, ss_expect(ss, "REGISTER"), BAD_MAC);
	ss_grant(ss, ss_expect(ss, "REGISTER"), 600);
	assert_int_equal(ss->error.status, IMSUE_E_MAC);
	assert_false(ue_registered(ss->ue, ss->now));
}

static void other_digest_algorithms(void **state)
{
	static const char *const variants[][2] = {
		{ "AKAv2-MD5", "auth" },
		{ "AKAv1-SHA-256", "auth-int" },
		{ "AKAv2-SHA-256", "auth" },
		{ "AKAv1-MD5", NULL },
	};
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	for (size_t i = 0; i < COUNT_OF(variants); i++) {
		ss->algorithm = variants[i][0];
		ss->qop = variants[i][1];
		ss_authenticate(ss, ss_await(ss, "REGISTER"), 600);
		assert_int_equal(ss->reports[UE_REFRESHED], i + 1);
	}
}

static void grant_with_rspauth(struct ss *ss, const struct sent *request, const char *method)
{
	ss_challenge(ss, request, VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");
	struct str res = str_bytes(ss->vector.xres, ss->vector.xres_len);
	const char *rspauth = expected_response(answer, method, res);

	ss_reply(ss, answer, "200 OK",
		 text_of("%sAuthentication-Info: qop=auth, rspauth=\"%s\"\r\n",
			 grant_headers(answer, 600), rspauth));
}

static void rspauth_is_checked(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .no_subscribe = true });
	grant_with_rspauth(ss, ss_expect(ss, "REGISTER"), "");
	assert_int_equal(ss->reports[UE_REGISTERED], 1);
	grant_with_rspauth(ss, ss_await(ss, "REGISTER"), "wrong");
	assert_int_equal(ss->reports[UE_REFRESHED], 0);
	assert_int_equal(ss->error.status, IMSUE_E_RSPAUTH);
}

static void a_challenge_cannot_break_out_of_its_quotes(void **state)
{
	static const char *const values[] = { "opaque=a\"b\"", "opaque=a\\", "opaque=\"a\\",
					      "realm=a\",auts=\"b" };
	struct ss *ss = *state;

	ss_configure(ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP });
	www_authenticate(ss, VALID);
	for (size_t i = 0; i < COUNT_OF(values); i++) {
		reg_start(ss->ue, ss->now);
		ss_reply(ss, ss_expect(ss, "REGISTER"), "401 Unauthorized",
			 text_of("WWW-Authenticate: Digest "
				 "nonce=\"%s\",algorithm=AKAv1-MD5,%s\r\n%s",
				 ss->nonce, values[i], security_server(ss)));
		ss_expect_nothing(ss, 0);
		assert_has(ss->error.message, "badly quoted");
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(case_9_1_invalid_mac),
		ss_test(case_9_2_sqn_out_of_range),
		ss_test(a_valid_third_challenge_succeeds),
		ss_test(an_invalid_third_challenge_gets_no_answer),
		ss_test(existing_sas_carry_the_rejection),
		ss_test(an_invalid_challenge_ends_the_temporary_set),
		ss_test(no_security_server_starts_over),
		ss_test(endless_challenges_end),
		ss_test(a_short_nonce_never_reaches_the_card),
		ss_test(no_common_algorithm_shows_both_lists),
		ss_test(a_200_without_authentication_is_refused),
		ss_test(a_200_after_a_bad_mac_is_refused),
		ss_test(other_digest_algorithms),
		ss_test(rspauth_is_checked),
		ss_test(a_challenge_cannot_break_out_of_its_quotes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
