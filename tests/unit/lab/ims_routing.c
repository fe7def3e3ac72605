/* Requests between the lab's subscribers, and the faults that spoil their calls. */
#include "tests/unit/lab/call_bench.h"

#define B_URI "tel:" B_NUMBER

static void a_call_passes_with_asserted_identities(void **state UNUSED)
{
	const char *text;

	invite(&alice, B_URI, "P-Asserted-Identity: <tel:+15550000000>\r\nRequire: unheard-of\r\n");
	text = take(&bob, "INVITE sip:192.0.2.2:5072 SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:5060;");
	assert_has(text, "P-Asserted-Identity: <" IMPU ">, <tel:" A_NUMBER ">\r\n");
	assert_has(text, "P-Called-Party-ID: <" B_URI ">\r\n");
	assert_has(text, "Max-Forwards: 69\r\n");
	assert_has(text, "Require: unheard-of\r\n");
	assert_has(text, "@192.0.2.1:5060;lr>\r\nRecord-Route: <sip:mo-");
	assert_has(text, "@192.0.2.1:6000;lr>\r\n");
	assert_lacks(text, "+1555");
	assert_lacks(text, "sec-agree");
	assert_lacks(text, "Security-Verify");
	assert_lacks(text, "P-Access-Network-Info");

	respond_to_invite(&bob, 100, "");
	respond_to_invite(&bob, 183, "Require: 100rel\r\nRSeq: 1\r\n");
	text = take(&alice, "SIP/2.0 183 ");
	assert_has(text, "<tel:" B_NUMBER ">\r\n");
	assert_has(text, "RSeq: 1\r\n");
	assert_lacks(text, "Via: SIP/2.0/UDP 192.0.2.1");
	in_dialog(&alice, "PRACK", "RAck: 1 1 INVITE\r\n", "");
	assert_lacks(take(&bob, "PRACK sip:192.0.2.2:5072 "), "Route");
	respond(&bob, 200, "", "");
	assert_has(take(&alice, "SIP/2.0 200 "), "2 PRACK");

	for (int repeat = 0; repeat < 2; repeat++) {
		respond_to_invite(&bob, 200, "");
		assert_has(take(&alice, "SIP/2.0 200 "), OFFER(""));
		in_dialog(&alice, "ACK", "", "");
		take(&bob, "ACK ");
	}
	in_dialog(&bob, "BYE", "", "");
	take(&alice, "BYE sip:192.0.2.2:7000 ");
	respond(&alice, 200, "", "");
	take(&bob, "SIP/2.0 200 ");
}

static void each_spelling_reaches_the_subscriber(void **state UNUSED)
{
	static const char *const uris[] = {
		"tel:+1-012-345-6791",
		"tel:0123456791;phone-context=" DOMAIN,
		"sip:%2B10123456791@example.test;user=phone",
		"sip:10123456791@" DOMAIN,
		"sip:001010123456791@" DOMAIN,
	};

	for (size_t i = 0; i < COUNT_OF(uris); i++) {
		begin(&bob, "MESSAGE", uris[i], "Content-Type: text/plain\r\n", str_from("Hello"));
		assert_has(take(&carol, "MESSAGE "), "Via: SIP/2.0/TCP 192.0.2.1");
		assert_has(carol.taken.text, "text/plain\r\nContent-Length: 5\r\n\r\nHello");
		respond(&carol, 202, "", "");
		take(&bob, "SIP/2.0 202 ");
	}
}

static void what_cannot_be_routed_is_refused(void **state UNUSED)
{
	static const char *const cases[][3] = {
		{ "tel:+15555550100", "", "SIP/2.0 480 " },
		{ "tel:+445555550100", "", "SIP/2.0 404 " },
		{ "tel:+999001", "", "SIP/2.0 404 " },
		{ "sip:nobody@" DOMAIN, "", "SIP/2.0 404 " },
		{ B_URI, "P-Preferred-Identity: <tel:" C_NUMBER ">\r\n", "SIP/2.0 403 " },
		{ B_URI, "Proxy-Require: unheard-of\r\n", "SIP/2.0 420 " },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		begin(&alice, "OPTIONS", cases[i][0], cases[i][1], str_from(""));
		assert_has(take(&alice, cases[i][2]), "Warning: 399 imsue-lab");
	}
	begin(&bob, "OPTIONS", B_URI, "P-Preferred-Identity: <" IMPU ">\r\n", str_from(""));
	assert_has(take(&bob, "SIP/2.0 403 "), "over the established SAs");
	register_party(&carol, 0);
	begin(&carol, "OPTIONS", B_URI, "", str_from(""));
	assert_has(take(&carol, "SIP/2.0 403 "), "not a registered user");
	expect_nothing(&bob);
}

static void a_silent_callee_gives_408(void **state UNUSED)
{
	invite(&alice, B_URI, "");
	wait_ms(31999);
	expect_nothing(&alice);
	assert_int_equal(bob.inbox_count, 7);
	wait_ms(1);
	take(&alice, "SIP/2.0 408 ");
}

static void endless_ringing_ends(void **state UNUSED)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, 180, "");
	take(&alice, "SIP/2.0 180 ");
	wait_ms(300000);
	take(&alice, "SIP/2.0 408 ");
	take(&bob, "CANCEL ");
}

static void a_cancel_waits_for_the_callee(void **state UNUSED)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	cancel(&alice);
	take(&alice, "SIP/2.0 487 ");
	expect_nothing(&bob);
	respond_to_invite(&bob, 180, "");
	take(&bob, "CANCEL ");
	expect_nothing(&alice);
}

static void a_call_outlives_the_sas(void **state UNUSED)
{
	invite(&bob, "tel:" A_NUMBER, "");
	take(&alice, "INVITE ");
	respond_to_invite(&alice, 180, "");
	take(&bob, "SIP/2.0 180 ");
	register_party(&alice, 7200);
	in_dialog(&alice, "UPDATE", "", "");
	take(&bob, "UPDATE ");
	respond(&bob, 200, "", "");
	take(&alice, "SIP/2.0 200 ");
	wait_ms(100000);
	respond_to_invite(&alice, 200, "");
	take(&bob, "SIP/2.0 200 ");
	wait_ms(100000);
	assert_int_equal(bench->installed, 1);
	in_dialog(&bob, "BYE", "", "");
	take(&alice, "BYE ");
	assert_int_equal(alice.taken.sa, 2);
}

static void a_dialog_is_its_parties_alone(void **state UNUSED)
{
	connect_call(&bob, &carol);
	memcpy(alice.route, bob.route,
	       offsetof(struct party, request) - offsetof(struct party, route));
	in_dialog(&alice, "BYE", "", "");
	take(&alice, "SIP/2.0 403 ");
	register_party(&carol, 0);
	in_dialog(&bob, "BYE", "", "");
	take(&bob, "SIP/2.0 481 ");
	expect_nothing(&carol);
}

static void set_up(bool faulty)
{
	begin(&alice, "INVITE", B_URI, "", str_from(OFFER("")));
	take(&alice, faulty ? "SIP/2.0 500 " : "SIP/2.0 100 ");
	assert_int_equal(bob.inbox_count, !faulty);
}

static void hear_each_other(bool faulty)
{
	invite(&alice, B_URI, "");
	assert_has(take(&bob, "INVITE "), faulty ? "m=audio 30009 " : "m=audio 40000 ");
	respond_to_invite(&bob, 200, "");
	assert_has(take(&alice, "SIP/2.0 200 "), OFFER(""));
}

static void be_busy(bool faulty)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, 486, "");
	take(&bob, "ACK ");
	take(&alice, faulty ? "SIP/2.0 500 " : "SIP/2.0 486 ");
}

static void give_up(bool faulty)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, 180, "");
	take(&alice, "SIP/2.0 180 ");
	cancel(&alice);
	if (!faulty) {
		assert_has(take(&bob, "CANCEL "), "Reason: RELEASE_CAUSE;cause=1\r\n");
		respond_to_invite(&bob, 487, "");
		take(&bob, "ACK ");
	}
	take(&alice, faulty ? "SIP/2.0 500 " : "SIP/2.0 487 ");
	expect_nothing(&bob);
}

static void hold(bool faulty)
{
	connect_call(&alice, &bob);
	in_dialog(&bob, "INVITE", "", OFFER("a=sendonly\r\n"));
	take(&bob, faulty ? "SIP/2.0 488 " : "SIP/2.0 100 ");
	assert_int_equal(alice.inbox_count, !faulty);
}

static void use_preconditions(bool faulty)
{
	begin(&alice, "INVITE", B_URI, "Supported: 100rel, precondition\r\n",
	      str_from(OFFER(QOS("none"))));
	assert_has(take(&bob, "INVITE "), faulty ? "100rel\r\n" : "100rel, precondition\r\n");
	assert_int_equal(!strstr(bob.taken.text, "a=curr:qos"), faulty);
}

static void use_session_timer(bool faulty)
{
	invite(&alice, B_URI, "Supported: timer\r\nSession-Expires: 90\r\n");
	assert_int_equal(!strstr(take(&bob, "INVITE "), "Session-Expires"), faulty);
	respond_to_invite(&bob, 200, "Session-Expires: 90;refresher=uac\r\n");
	assert_int_equal(!strstr(take(&alice, "SIP/2.0 200 "), "Session-Expires"), faulty);
	in_dialog(&alice, "UPDATE", "", "");
	take(faulty ? &alice : &bob, faulty ? "SIP/2.0 481 " : "UPDATE ");
}

/* Without calls, nothing else can be tried. Any other fault spoils only its own flow. */
static void each_fault_spoils_its_flow(void **state)
{
	static const struct {
		enum fault fault;
		void (*run)(bool faulty);
	} flows[] = {
		{ FAULT_REFUSE_CALLS, set_up },
		{ FAULT_ONE_WAY_AUDIO, hear_each_other },
		{ FAULT_BUSY_AS_ERROR, be_busy },
		{ FAULT_LOSE_CANCEL, give_up },
		{ FAULT_REFUSE_HOLD, hold },
		{ FAULT_NO_PRECONDITIONS, use_preconditions },
		{ FAULT_NO_SESSION_TIMER, use_session_timer },
	};

	for (size_t fault = 0; fault < COUNT_OF(flows); fault++) {
		for (size_t flow = 0; flow < (fault ? COUNT_OF(flows) : 1); flow++) {
			start_calls(FAULT_BIT(flows[fault].fault));
			flows[flow].run(flow == fault);
			stop_calls(state);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(a_call_passes_with_asserted_identities),
		call_test(each_spelling_reaches_the_subscriber),
		call_test(what_cannot_be_routed_is_refused),
		call_test(a_silent_callee_gives_408),
		call_test(endless_ringing_ends),
		call_test(a_cancel_waits_for_the_callee),
		call_test(a_call_outlives_the_sas),
		call_test(a_dialog_is_its_parties_alone),
		cmocka_unit_test(each_fault_spoils_its_flow),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
