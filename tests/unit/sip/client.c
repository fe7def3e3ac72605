/* Client transactions. The times are those of RFC 3261 17.1 and RFC 6026 7.2. */
#include <errno.h>

#include "tests/unit/sip/endpoint_rig.h"

static void test_timers_e_and_f(UNUSED void **state)
{
	start("OPTIONS", &rig.udp);
	assert_true(sip_awaits_response(&rig.ep));
	run_until(99000);
	expect("0:OPTIONS 500:OPTIONS* 1500:OPTIONS* 3500:OPTIONS* 7500:OPTIONS* 11500:OPTIONS* "
	       "15500:OPTIONS* 19500:OPTIONS* 23500:OPTIONS* 27500:OPTIONS* 31500:OPTIONS* "
	       "32000:silence");
	assert_false(sip_awaits_response(&rig.ep));
}

static void test_timers_a_and_b(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	run_until(99000);
	expect("0:INVITE 500:INVITE* 1500:INVITE* 3500:INVITE* 7500:INVITE* 15500:INVITE* "
	       "31500:INVITE* 32000:silence");
}

static void test_nothing_is_repeated_over_tcp(UNUSED void **state)
{
	start("OPTIONS", &rig.tcp);
	expect_sent("Via: SIP/2.0/TCP ");
	receive_response(100, "OPTIONS", "b");
	run_until(40000);
	sip_txn_detach(&rig.txn);
	start("INVITE", &rig.tcp);
	run_until(99000);
	expect("0:OPTIONS 0:got-100 32000:silence 40000:INVITE 72000:silence");
}

static void test_a_1xx_slows_repeats_to_t2(UNUSED void **state)
{
	start("OPTIONS", &rig.udp);
	receive_response(100, "OPTIONS", "b");
	run_until(9000);
	receive_response(200, "OPTIONS", "b");
	receive_response(200, "OPTIONS", "b");
	run_until(99000);
	expect("0:OPTIONS 0:got-100 500:OPTIONS* 4500:OPTIONS* 8500:OPTIONS* 9000:got-200");
}

static void test_a_response_needs_branch_method_and_admission(UNUSED void **state)
{
	start("OPTIONS", &rig.udp);
	receive_response(401, "OPTIONS", "c");
	receive_response(402, "MESSAGE", "b");
	rig.admits_none = true;
	receive_response(403, "OPTIONS", "b");
	rig.admits_none = false;
	receive_response(404, "OPTIONS", "B");
	expect("0:OPTIONS 0:got-404");
}

static void test_each_2xx_is_passed_on_until_timer_m(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	run_until(100000);
	receive_response(200, "INVITE", "b");
	run_until(131999);
	receive_response(183, "INVITE", "b");
	receive_response(486, "INVITE", "b");
	receive_response(200, "INVITE", "b");
	run_until(132000);
	receive_response(200, "INVITE", "b");
	expect("0:INVITE 0:got-180 100000:got-200 131999:got-200 132000:ended");
}

static void test_a_refusal_is_acknowledged_until_timer_d(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	receive_response(486, "INVITE", "b");
	assert_string_equal(rig.sent, "ACK sip:b@example.com SIP/2.0\r\n"
				      "Via: SIP/2.0/UDP 192.0.2.2:5070;branch=z9hG4bKb\r\n"
				      "Max-Forwards: 70\r\nRoute: <sip:p;lr>\r\n"
				      "From: <sip:a@example.com>;tag=a\r\n"
				      "To: <sip:b@example.com>;tag=b\r\n"
				      "Call-ID: c\r\nCSeq: 7 ACK\r\nContent-Length: 0\r\n\r\n");
	run_until(31999);
	receive_response(200, "INVITE", "b");
	receive_response(486, "INVITE", "b");
	run_until(32000);
	receive_response(486, "INVITE", "b");
	expect("0:INVITE 0:ACK 0:got-486 31999:ACK* 32000:ended");
}

static void test_timer_d_is_zero_over_tcp(UNUSED void **state)
{
	start("INVITE", &rig.tcp);
	receive_response(486, "INVITE", "b");
	expect_sent("Via: SIP/2.0/TCP ");
	run_until(99000);
	expect("0:INVITE 0:ACK 0:got-486 0:ended");
}

static void test_cancel_waits_for_a_1xx(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	sip_client_cancel(rig.txn, str_from("Reason: SIP;cause=200\r\n"));
	run_until(600);
	receive_response(100, "INVITE", "b");
	assert_string_equal(rig.sent, "CANCEL sip:b@example.com SIP/2.0\r\n"
				      "Via: SIP/2.0/UDP 192.0.2.2:5070;branch=z9hG4bKb\r\n"
				      "Max-Forwards: 70\r\nRoute: <sip:p;lr>\r\n"
				      "From: <sip:a@example.com>;tag=a\r\n"
				      "To: <sip:b@example.com>\r\nCall-ID: c\r\nCSeq: 7 CANCEL\r\n"
				      "Reason: SIP;cause=200\r\nContent-Length: 0\r\n\r\n");
	run_until(1200);
	receive_response(200, "CANCEL", "b");
	receive_response(487, "INVITE", "b");
	run_until(99000);
	expect("0:INVITE 500:INVITE* 600:CANCEL 600:got-100 1100:CANCEL* 1200:ACK 1200:got-487 "
	       "33200:ended");
}

static void test_no_cancel_follows_a_final_response(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	sip_client_cancel(rig.txn, str_from(""));
	receive_response(200, "INVITE", "b");
	receive_response(180, "INVITE", "b");
	sip_client_cancel(rig.txn, str_from(""));
	expect("0:INVITE 0:got-200");
}

static void test_a_2xx_may_cross_the_cancel(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	sip_client_cancel(rig.txn, str_from(""));
	sip_client_cancel(rig.txn, str_from(""));
	receive_response(200, "INVITE", "b");
	receive_response(481, "CANCEL", "b");
	run_until(99000);
	expect("0:INVITE 0:got-180 0:CANCEL 0:got-200 32000:ended");
}

static void test_a_cancelled_invite_ends_without_its_487(UNUSED void **state)
{
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	run_until(50000);
	sip_client_cancel(rig.txn, str_from(""));
	receive_response(200, "CANCEL", "b");
	receive_response(183, "INVITE", "b");
	run_until(99000);
	expect("0:INVITE 0:got-180 50000:CANCEL 50000:got-183 82000:silence");
}

static void detach(void)
{
	sip_txn_detach(&rig.txn);
}

static void abort_it(void)
{
	sip_txn_abort(&rig.txn);
}

static void test_detaching_in_a_handler(UNUSED void **state)
{
	rig.in_handler = detach;
	start("OPTIONS", &rig.udp);
	receive_response(200, "OPTIONS", "b");
	assert_true(LIST_EMPTY(&rig.ep.txns));
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	assert_int_equal(sip_deadline(&rig.ep), 32000);
	receive_response(486, "INVITE", "b");
	expect("0:OPTIONS 0:got-200 0:INVITE 0:got-180 0:ACK");
}

static void test_aborting_in_a_handler(UNUSED void **state)
{
	rig.in_handler = abort_it;
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	receive_response(486, "INVITE", "b");
	start("OPTIONS", &rig.tcp);
	run_until(32000);
	assert_true(LIST_EMPTY(&rig.ep.txns));
	expect("0:INVITE 0:got-180 0:OPTIONS 32000:silence");
}

static void time_out_and_detach(void)
{
	rig.in_handler = detach;
	sip_client_time_out(rig.txn);
}

static void test_timing_out_in_a_handler(UNUSED void **state)
{
	rig.in_handler = time_out_and_detach;
	start("INVITE", &rig.udp);
	receive_response(180, "INVITE", "b");
	assert_true(LIST_EMPTY(&rig.ep.txns));
	expect("0:INVITE 0:got-180 0:silence");
}

static void test_a_failure_shows_at_the_next_tick(UNUSED void **state)
{
	rig.refuses_udp = true;
	start("OPTIONS", &rig.udp);
	expect("");
	run_until(99000);
	expect("0:unsent-refused");
}

static void test_a_flow_that_fails(UNUSED void **state)
{
	start("OPTIONS", &rig.tcp);
	sip_flow_failed(&rig.ep, &rig.udp, ECONNREFUSED);
	sip_flow_failed(&rig.ep, &rig.tcp, ECONNRESET);
	run_until(10);
	sip_flow_failed(&rig.ep, &rig.tcp, ECONNRESET);
	run_until(99000);
	expect("0:OPTIONS 0:OPTIONS* 10:unreachable");
}

static void test_a_ringing_invite_outlives_its_connection(UNUSED void **state)
{
	rig.ep.udp_after_tcp = true;
	start("INVITE", &rig.tcp);
	receive_response(180, "INVITE", "b");
	sip_flow_failed(&rig.ep, &rig.tcp, ECONNRESET);
	run_until(99000);
	expect("0:INVITE 0:got-180");
}

static void test_silence_on_tcp_leads_to_udp(UNUSED void **state)
{
	rig.ep.udp_after_tcp = true;
	start("INVITE", &rig.tcp);
	run_until(9000);
	assert_true(rig.txn->tcp_unanswered);
	receive_response(486, "INVITE", "b");
	expect_sent("Via: SIP/2.0/UDP ");
	assert_int_equal(rig.sent_on.transport, IMSUE_TRANSPORT_UDP);
	expect("0:INVITE 8000:leaving-tcp 8000:INVITE 8500:INVITE* 9000:ACK 9000:got-486");
}

static void test_a_refusal_of_tcp_leads_to_udp(UNUSED void **state)
{
	rig.ep.udp_after_tcp = true;
	start("OPTIONS", &rig.tcp);
	sip_flow_failed(&rig.ep, &rig.tcp, ECONNREFUSED);
	assert_false(rig.txn->tcp_unanswered);
	abort_it();
	rig.refuses_tcp = true;
	start("MESSAGE", &rig.tcp);
	expect("0:OPTIONS 0:leaving-tcp 0:OPTIONS 0:leaving-tcp 0:MESSAGE");
}

static void test_a_request_fails_with_its_sas(UNUSED void **state)
{
	struct flow flow = flow_protected(&rig.old_sa, IMSUE_TRANSPORT_UDP);

	start("OPTIONS", &flow);
	assert_true(sip_uses_sa(&rig.old_sa));
	sip_sa_gone(&rig.old_sa, &rig.new_sa);
	assert_true(LIST_EMPTY(&rig.old_sa.transactions));
	run_until(99000);
	assert_true(rig.txn->sa_gone);
	expect("0:OPTIONS 0:silence");
}

static void test_a_ringing_invite_moves_to_new_sas_and_never_to_none(UNUSED void **state)
{
	struct flow flow = flow_protected(&rig.old_sa, IMSUE_TRANSPORT_UDP);

	start("INVITE", &flow);
	receive_response(180, "INVITE", "b");
	sip_sa_gone(&rig.old_sa, &rig.new_sa);
	receive_response(486, "INVITE", "b");
	assert_ptr_equal(rig.sent_on.sa, &rig.new_sa);
	assert_false(sip_uses_sa(&rig.new_sa));
	sip_sa_gone(&rig.new_sa, NULL);
	receive_response(486, "INVITE", "b");
	run_until(99000);
	expect("0:INVITE 0:got-180 0:ACK 0:got-486 0:ended");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_timers_e_and_f),
		RIG_TEST(test_timers_a_and_b),
		RIG_TEST(test_nothing_is_repeated_over_tcp),
		RIG_TEST(test_a_1xx_slows_repeats_to_t2),
		RIG_TEST(test_a_response_needs_branch_method_and_admission),
		RIG_TEST(test_each_2xx_is_passed_on_until_timer_m),
		RIG_TEST(test_a_refusal_is_acknowledged_until_timer_d),
		RIG_TEST(test_timer_d_is_zero_over_tcp),
		RIG_TEST(test_cancel_waits_for_a_1xx),
		RIG_TEST(test_no_cancel_follows_a_final_response),
		RIG_TEST(test_a_2xx_may_cross_the_cancel),
		RIG_TEST(test_a_cancelled_invite_ends_without_its_487),
		RIG_TEST(test_detaching_in_a_handler),
		RIG_TEST(test_aborting_in_a_handler),
		RIG_TEST(test_timing_out_in_a_handler),
		RIG_TEST(test_a_failure_shows_at_the_next_tick),
		RIG_TEST(test_a_flow_that_fails),
		RIG_TEST(test_a_ringing_invite_outlives_its_connection),
		RIG_TEST(test_silence_on_tcp_leads_to_udp),
		RIG_TEST(test_a_refusal_of_tcp_leads_to_udp),
		RIG_TEST(test_a_request_fails_with_its_sas),
		RIG_TEST(test_a_ringing_invite_moves_to_new_sas_and_never_to_none),
	};
	int failed = cmocka_run_group_tests_name("list", tests, NULL, NULL);

	return failed + cmocka_run_group_tests_name("index", tests, rig_use_index, NULL);
}
