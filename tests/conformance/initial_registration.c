/* TS 34.229-1 8.1, initial registration; and 8.3, de-registration. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include "common/addr.h"

static void run_8_1(struct ss *ss, const char *suite, struct imsue_ue_config config)
{
	ss->suite = suite;
	ss_start(ss, config);

	const struct sent *step1 = ss_expect(ss, "REGISTER");

	check_initial(ss, step1, 0);
	assert_int_equal(step1->flow.transport, config.transport);
	assert_has(header(step1, "Security-Client"), "alg=hmac-md5-96");
	assert_has(header(step1, "Security-Client"), "alg=hmac-sha-1-96");
	ss_challenge(ss, step1, VALID);

	const struct sent *step3 = ss_expect(ss, "REGISTER");

	check_answer(ss, step3, step1);
	assert_int_equal(step3->flow.transport, config.transport);
	assert_false(ue_registered(ss->ue, ss->now));
	ss_grant(ss, step3, 600000);
	assert_true(ue_registered(ss->ue, ss->now));

	const struct sent *step5 = ss_expect(ss, "SUBSCRIBE");

	check_subscribe(ss, step5, step3);
	ss_accept_subscription(ss, step5, 600000);
	assert_int_equal(ss->reports[UE_SETTLED], 0);

	char step7[4096];
	struct flow inbound = ss_flow(ss, 1, config.transport);

	str_copy(step7, sizeof(step7),
		 str_from(notify(ss, "active;expires=600000",
				 full_reginfo(ss, "active", "event=\"registered\""))));
	ss_deliver(ss, inbound, step7);

	const struct sent *step8 = ss_expect(ss, "SIP/2.0 200 OK");

	check_notify_response(ss, step8, step7, 1);
	assert_int_equal(step8->flow.transport, config.transport);
	if (config.transport == IMSUE_TRANSPORT_TCP)
		assert_true(addr_equal(&step8->flow.local, &inbound.local) &&
			    addr_equal(&step8->flow.remote, &inbound.remote));
	assert_int_equal(ss->reports[UE_SETTLED], 1);
	ss_expect_nothing(ss, 3600 * SECOND);
	if (strstr(suite, "md5"))
		assert_has(ss->warnings.p, "no longer allows MD5");
	else
		assert_string_equal(ss->warnings.p, "");
}

static void sha1_over_udp(void **state)
{
	run_8_1(*state, "alg=hmac-sha-1-96;ealg=aes-cbc",
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP });
}

static void md5_over_udp(void **state)
{
	run_8_1(*state, "alg=hmac-md5-96;ealg=aes-cbc",
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
					  .features = "mtsi,smsip,gruu" });
}

static void sha1_over_tcp(void **state)
{
	run_8_1(*state, "alg=hmac-sha-1-96;ealg=null",
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_TCP, .features = "none" });
}

static void md5_over_tcp_and_ipv6(void **state)
{
	run_8_1(*state, "alg=hmac-md5-96;ealg=null",
		(struct imsue_ue_config){
			.transport = IMSUE_TRANSPORT_TCP, .pcscf = "2001:db8::1", .ealg = "null" });
}

static void identities_from_the_imsi(void **state)
{
	struct ss *ss = *state;
	struct imsue_soft_card_config usim = ss_card_config();

	usim.impi = usim.impu = usim.domain = NULL;
	ss_open_card(ss, usim);
	run_8_1(ss, ss->suite,
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
					  .imei = "904201560257638" });
	assert_has(ss->first->text, "REGISTER sip:ims.mnc001.mcc001.3gppnetwork.org SIP/2.0\r\n");
	assert_string_equal(header(ss->first, "To"),
			    "<sip:001010000000001@ims.mnc001.mcc001.3gppnetwork.org>");
	assert_has(header(ss->first, "Contact"),
		   "+sip.instance=\"<urn:gsma:imei:90420156-025763-0>\"");
}

static void without_ipsec(void **state)
{
	struct ss *ss = *state;
	const struct sent *answer =
		ss_register(ss, (struct imsue_ue_config){ .ipsec = IMSUE_IPSEC_OFF }, 3600);

	check_initial(ss, ss->first, 0);
	check_subscribe(ss, ss->subscribe, answer);
	assert_int_equal(ss->sets_made, 0);
	assert_null(ue_status(ss->ue).suite);
	assert_true(ue_registered(ss->ue, ss->now));
}

static void deregistration(void **state)
{
	struct ss *ss = *state;
	const struct sent *answer = ss_register(ss, (struct imsue_ue_config){ 0 }, 3600);

	ss_stop(ss);

	const struct sent *request = ss_expect(ss, "REGISTER");

	check_refresh(ss, request, answer, answer, "0");
	assert_int_equal(ss_set_count(ss), 1);
	ss_reply(ss, request, "200 OK", "");
	assert_int_equal(ss_set_count(ss), 0);
	assert_int_equal(ss->reports[UE_STOPPED], 1);
	assert_int_equal(ss->error.status, IMSUE_OK);
	assert_true(ue_deadline(ss->ue) == NEVER);
}

static void challenged_deregistration(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, (struct imsue_ue_config){ 0 }, 3600);
	ss_stop(ss);

	const struct sent *request = ss_expect(ss, "REGISTER");

	ss_challenge(ss, request, VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	check_answer(ss, answer, request);
	assert_int_equal(ss_set_count(ss), 2);
	/* The last NOTIFY may overtake the 200, on the new set. */
	ss_notify(ss, 2, "terminated", full_reginfo(ss, "terminated", "event=\"unregistered\""));
	ss_reply(ss, answer, "200 OK", "");
	assert_int_equal(ss_set_count(ss), 0);
	assert_int_equal(ss->reports[UE_STOPPED], 1);
	assert_int_equal(ss->reports[UE_FAILED], 0);
}

/* RFC 3261 17.1.2.2: after 0.5, 1.5, 3.5, 7.5 s, then every 4 s, until timer F. */
static void retransmission(void **state)
{
	static const unsigned times[] = { 500,	 1500,	3500,  7500,  11500,
					  15500, 19500, 23500, 27500, 31500 };
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP });

	const struct sent *request = ss_expect(ss, "REGISTER");

	for (unsigned i = 0; i < COUNT_OF(times); i++) {
		ss_advance(ss, request->at + times[i] - 1 - ss->now);
		assert_int_equal(request->copies, i);
		ss_advance(ss, 1);
		assert_int_equal(request->copies, i + 1);
	}
	ss_advance(ss, 499);
	assert_false(reg_idle(ss->ue));
	ss_advance(ss, 1);
	assert_true(reg_idle(ss->ue));
	assert_int_equal(ss->error.status, IMSUE_E_TIMEOUT);
	assert_has(ss->error.message, "192.0.2.1:5060 to the initial REGISTER within 32.0 s");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(sha1_over_udp),
		ss_test(md5_over_udp),
		ss_test(sha1_over_tcp),
		ss_test(md5_over_tcp_and_ipv6),
		ss_test(identities_from_the_imsi),
		ss_test(without_ipsec),
		ss_test(deregistration),
		ss_test(challenged_deregistration),
		ss_test(retransmission),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
