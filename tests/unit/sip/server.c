/* Server transactions. The times are those of RFC 3261 17.2, RFC 6026 7.1 and RFC 3262 3. */
#include <stdio.h>
#include <stdlib.h>

#include "sip/transaction_private.h"
#include "tests/unit/sip/endpoint_rig.h"

static void respond(unsigned status)
{
	sip_server_respond(rig.txn, &(struct sip_response){ status, .to_tag = "b" });
}

static void respond_reliably(unsigned status)
{
	sip_server_respond(rig.txn, &(struct sip_response){ status, .reliable = true });
}

static void request(const char *method)
{
	receive_request(method, "b", &rig.udp);
}

static void test_repeats_get_the_last_response_until_timer_j(UNUSED void **state)
{
	request("MESSAGE");
	request("MESSAGE");
	sip_server_respond(rig.txn, &(struct sip_response){ 100 });
	expect_sent("To: <sip:b@example.com>\r\n");
	request("MESSAGE");
	respond(202);
	expect_sent("To: <sip:b@example.com>;tag=b\r\n");
	assert_int_equal(rig.sent_on.remote.port, 5070);
	respond(500);
	run_until(31999);
	request("MESSAGE");
	run_until(32000);
	request("MESSAGE");
	expect("0:got-MESSAGE 0:100 0:100* 0:202 31999:202* 32000:ended 32000:got-MESSAGE");
}

static void test_a_repeat_is_answered_the_way_that_it_came(UNUSED void **state)
{
	struct flow protected = flow_protected(&rig.old_sa, IMSUE_TRANSPORT_TCP);

	rig.respond = 200;
	receive_request("MESSAGE", "b", &rig.tcp);
	assert_int_equal(rig.sent_on.transport, IMSUE_TRANSPORT_TCP);
	request("MESSAGE");
	assert_int_equal(rig.sent_on.transport, IMSUE_TRANSPORT_UDP);
	expect("0:got-MESSAGE 0:200 0:200*");

	receive_request("INFO", "b", &protected);
	request("INFO");
	assert_ptr_equal(rig.sent_on.sa, &rig.old_sa);
}

static void test_timers_g_and_h(UNUSED void **state)
{
	request("INVITE");
	respond(486);
	run_until(99000);
	expect("0:got-INVITE 0:486 500:486* 1500:486* 3500:486* 7500:486* 11500:486* 15500:486* "
	       "19500:486* 23500:486* 27500:486* 31500:486* 32000:unacknowledged");
}

static void test_timer_i(UNUSED void **state)
{
	request("INVITE");
	respond(180);
	run_until(100000);
	request("INVITE");
	respond(486);
	request("INVITE");
	request("ACK");
	run_until(104999);
	request("ACK");
	request("INVITE");
	run_until(200000);
	expect("0:got-INVITE 0:180 100000:180* 100000:486 100000:486* 105000:ended");
}

static void test_a_refusal_over_tcp(UNUSED void **state)
{
	receive_request("INVITE", "b", &rig.tcp);
	respond(486);
	run_until(31000);
	receive_request("ACK", "b", &rig.tcp);
	run_until(99000);
	expect("0:got-INVITE 0:486 31000:ended");
}

static void test_timer_l_runs_from_the_first_2xx(UNUSED void **state)
{
	request("INVITE");
	respond(200);
	run_until(10000);
	request("INVITE");
	request("ACK");
	respond(486);
	respond(200);
	run_until(99000);
	expect("0:got-INVITE 0:200 10000:got-ACK 10000:200 32000:ended");
}

static void test_a_reliable_2xx_is_repeated_over_tcp_too(UNUSED void **state)
{
	receive_request("INVITE", "b", &rig.tcp);
	respond_reliably(200);
	run_until(12000);
	sip_server_acknowledged(rig.txn);
	run_until(99000);
	expect("0:got-INVITE 0:200 500:200* 1500:200* 3500:200* 7500:200* 11500:200* 32000:ended");
}

static void test_a_2xx_without_ack(UNUSED void **state)
{
	request("INVITE");
	respond_reliably(200);
	run_until(31000);
	take_notes();
	run_until(99000);
	expect("31500:200* 32000:unacknowledged");
}

static void test_a_1xx_without_prack_leaves_the_invite_to_refuse(UNUSED void **state)
{
	request("INVITE");
	respond_reliably(183);
	run_until(99000);
	respond(504);
	expect("0:got-INVITE 0:183 500:183* 1500:183* 3500:183* 7500:183* 15500:183* 31500:183* "
	       "32000:unacknowledged 99000:504");
}

static void test_prack_ends_the_repeats(UNUSED void **state)
{
	request("INVITE");
	respond_reliably(183);
	run_until(600);
	sip_server_acknowledged(rig.txn);
	run_until(99000);
	respond(486);
	sip_server_acknowledged(rig.txn);
	run_until(99500);
	expect("0:got-INVITE 0:183 500:183* 99000:486 99500:486*");
}

static void terminate(void)
{
	respond(487);
	sip_txn_detach(&rig.txn);
}

static void test_cancel(UNUSED void **state)
{
	request("INVITE");
	respond(180);
	receive_request("CANCEL", "other", &rig.udp);
	rig.in_handler = terminate;
	request("CANCEL");
	request("CANCEL");
	expect_sent(";tag=b\r\nCall-ID: c\r\nCSeq: 7 CANCEL\r\n");
	request("ACK");
	run_until(99000);
	expect("0:got-INVITE 0:180 0:got-CANCEL 0:200 0:cancelled 0:487 0:200*");
}

static void test_a_late_cancel_has_no_effect(UNUSED void **state)
{
	request("INVITE");
	respond(200);
	request("CANCEL");
	expect_sent("CSeq: 7 CANCEL\r\n");
	expect("0:got-INVITE 0:200 0:200");
}

static void abort_it(void)
{
	sip_txn_abort(&rig.txn);
}

static void test_abort_is_silent_and_detach_refuses(UNUSED void **state)
{
	rig.in_handler = abort_it;
	request("INVITE");
	request("CANCEL");
	request("MESSAGE");
	sip_txn_detach(&rig.txn);
	run_until(99000);
	expect("0:got-INVITE 0:200 0:cancelled 0:got-MESSAGE 0:500");
}

/* RFC 3261 8.2.6.2 and 9.2 */
static void test_a_tag_is_made_if_none_is_given(UNUSED void **state)
{
	char to[64];

	rig.respond = 486;
	request("INVITE");
	expect_sent("To: <sip:b@example.com>;tag=");

	struct str rest = str_from(strstr(rig.sent, "To: "));

	assert_true(str_copy(to, sizeof(to), str_cut(&rest, '\n')));
	request("CANCEL");
	expect_sent("CSeq: 7 CANCEL\r\n");
	expect_sent(to);
}

static void test_responses_move_to_new_sas_and_never_to_none(UNUSED void **state)
{
	struct flow flow = flow_at(&rig.old_sa, SA_SERVER, IMSUE_TRANSPORT_UDP);

	receive_request("INVITE", "b", &flow);
	sip_sa_gone(&rig.old_sa, &rig.new_sa);
	respond_reliably(200);
	assert_ptr_equal(rig.sent_on.sa, &rig.new_sa);
	assert_true(sip_uses_sa(&rig.new_sa));
	sip_sa_gone(&rig.new_sa, NULL);
	respond(200);
	run_until(99000);
	expect("0:got-INVITE 0:200 0:silence");
}

static void test_many_peers_are_told_apart(UNUSED void **state)
{
	struct flow other = rig.udp;

	other.remote.port++;
	rig.ep.serves_many = true;
	rig.respond = 200;
	request("MESSAGE");
	receive_request("MESSAGE", "b", &other);
	request("MESSAGE");
	expect("0:got-MESSAGE 0:200 0:got-MESSAGE 0:200 0:200*");
}

static void receive_others(unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		char branch[16];

		snprintf(branch, sizeof(branch), "%u", i);
		receive_request("NOTIFY", branch, &rig.udp);
		take_notes();
	}
}

static void test_the_oldest_detached_gives_way(UNUSED void **state)
{
	rig.respond = 200;
	receive_others(1 + (rig.ep.index ? 3 : SIP_FINISHED_MAX));
	receive_request("NOTIFY", "1", &rig.udp);
	receive_request("NOTIFY", "0", &rig.udp);
	expect("0:200* 0:got-NOTIFY 0:200");
}

static void test_a_reply_is_remembered_until_timer_j(UNUSED void **state)
{
	char first[sizeof(rig.sent)];

	rig.reply = 200;
	request("NOTIFY");
	memcpy(first, rig.sent, sizeof(first));
	rig.reply = 500;
	receive_others(100);
	run_until(31999);
	request("NOTIFY");
	assert_string_equal(rig.sent, first);
	run_until(32000);
	request("NOTIFY");
	expect("31999:200* 32000:got-NOTIFY 32000:500");
}

static void test_replies_have_a_limit(UNUSED void **state)
{
	rig.reply = 200;
	receive_others(SIP_REPLIES_MAX + 1);
	receive_request("NOTIFY", "1", &rig.udp);
	receive_request("NOTIFY", "0", &rig.udp);
	expect("0:200* 0:got-NOTIFY 0:200");
}

static void test_the_ack_of_a_refusing_reply_is_absorbed(UNUSED void **state)
{
	rig.reply = 405;
	request("INVITE");
	request("ACK");
	receive_request("ACK", "other", &rig.udp);
	expect("0:got-INVITE 0:405 0:got-ACK");
}

static int compare_ids(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(uint64_t));
}

static void test_requests_that_count_up_are_no_repeats(void **state UNUSED)
{
	static uint64_t ids[100000];
	static struct sip_msg msg;
	char branch[32], call_id[32];

	for (size_t i = 0; i < COUNT_OF(ids); i++) {
		snprintf(call_id, sizeof(call_id), "4b0802c1%08zx", 0x85a00000 + 3 * i);
		snprintf(branch, sizeof(branch), "z9hG4bK4b0802c1%08zx", 0x85a00001 + 3 * i);
		msg.call_id = str_from(call_id);
		msg.via.branch = str_from(branch);
		ids[i] = server_request_id(&msg, str_from("MESSAGE"));
	}
	qsort(ids, COUNT_OF(ids), sizeof(*ids), compare_ids);
	for (size_t i = 1; i < COUNT_OF(ids); i++)
		assert_int_not_equal(ids[i - 1], ids[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(test_repeats_get_the_last_response_until_timer_j),
		RIG_TEST(test_a_repeat_is_answered_the_way_that_it_came),
		RIG_TEST(test_timers_g_and_h),
		RIG_TEST(test_timer_i),
		RIG_TEST(test_a_refusal_over_tcp),
		RIG_TEST(test_timer_l_runs_from_the_first_2xx),
		RIG_TEST(test_a_reliable_2xx_is_repeated_over_tcp_too),
		RIG_TEST(test_a_2xx_without_ack),
		RIG_TEST(test_a_1xx_without_prack_leaves_the_invite_to_refuse),
		RIG_TEST(test_prack_ends_the_repeats),
		RIG_TEST(test_cancel),
		RIG_TEST(test_a_late_cancel_has_no_effect),
		RIG_TEST(test_abort_is_silent_and_detach_refuses),
		RIG_TEST(test_a_tag_is_made_if_none_is_given),
		RIG_TEST(test_responses_move_to_new_sas_and_never_to_none),
		RIG_TEST(test_many_peers_are_told_apart),
		cmocka_unit_test(test_requests_that_count_up_are_no_repeats),
		RIG_TEST(test_the_oldest_detached_gives_way),
		RIG_TEST(test_a_reply_is_remembered_until_timer_j),
		RIG_TEST(test_replies_have_a_limit),
		RIG_TEST(test_the_ack_of_a_refusing_reply_is_absorbed),
	};
	int failed = cmocka_run_group_tests_name("list", tests, NULL, NULL);

	return failed + cmocka_run_group_tests_name("index", tests, rig_use_index, NULL);
}
