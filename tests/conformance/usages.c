/* What the core promises a usage, shown with one that the library does not have; and its events. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include <stdlib.h>

#include "ue/usage.h"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };

/* It is busy until its OPTIONS has been answered. */
struct query {
	struct usage usage;
	struct sip_dialog dialog;
	struct sip_txn *txn;
};

static unsigned changes[REG_LOST + 1], freed;

static void on_response(struct sip_txn *txn, const struct sip_msg *response UNUSED)
{
	usage_end(txn->owner);
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	changes[change]++;
	if (change == REG_LOST)
		usage_end(usage);
}

static void on_free(struct usage *usage)
{
	struct query *query = CONTAINER_OF(usage, struct query, usage);

	sip_txn_abort(&query->txn);
	sip_dialog_end(&query->dialog);
	free(query);
	freed++;
}

static struct query *start_query(struct ss *ss, imsue_error *err)
{
	static const struct usage_ops ops = { .registration = on_registration, .free = on_free };
	static const struct sip_txn_ops txn_ops = { on_response };
	struct query *query = ss_alloc(sizeof(*query));

	changes[REG_LEAVING] = changes[REG_LOST] = freed = 0;
	ue_enter(ss->ue, ss->now);
	usage_add(ss->ue, &query->usage, &ops);
	query->usage.busy = true;
	assert_true(ue_dialog_start(ss->ue, &query->dialog, str_from(IMPU), str_from(TEL_IMPU)));
	query->txn =
		ue_request(&query->usage,
			   &(struct ue_request){ "OPTIONS", &query->dialog, .ops = &txn_ops }, err);
	return query;
}

/* TS 24.229 5.1.1.6.1 */
static void deregistration_waits_for_a_busy_usage(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	start_query(ss, NULL);

	const struct sent *options = ss_expect(ss, "OPTIONS " TEL_IMPU);

	assert_int_equal(options->sa, 1);
	assert_non_null(strstr(header(options, "Route"), SERVICE_ROUTE));
	ss_stop(ss);
	assert_int_equal(changes[REG_LEAVING], 1);
	assert_false(ue_in_service(ss->ue));
	ss_expect_nothing(ss, 5 * SECOND);
	ss_reply(ss, options, "200 OK", "");
	assert_int_equal(freed, 1);
	assert_string_equal(header(ss_expect(ss, "REGISTER"), "Expires"), "0");
}

static void deregistration_does_not_wait_for_ever(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	start_query(ss, NULL);
	ss_expect(ss, "OPTIONS");
	ss_stop(ss);
	ss_expect_nothing(ss, TIMER_F - 1);
	ss_advance(ss, 1);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "200 OK", "");
	assert_int_equal(changes[REG_LOST], 1);
	assert_int_equal(freed, 1);
}

static void a_request_never_leaves_without_a_registration(void **state)
{
	struct ss *ss = *state;
	imsue_error err;

	ss_start(ss, udp);
	ss_expect(ss, "REGISTER");
	assert_null(start_query(ss, &err)->txn);
	assert_string_equal(err.message, "cannot send OPTIONS: the UE is not registered");
	ss_expect_nothing(ss, 0);
}

static void an_event_that_the_state_does_not_permit_is_reported(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	assert_int_equal(ue_status(ss->ue).counts[UE_IGNORED_EVENTS], 0);
	reg_start(ss->ue, ss->now);
	assert_int_equal(ue_status(ss->ue).counts[UE_IGNORED_EVENTS], 1);
	assert_string_equal(ss->notes.p, "the UE is registered, and ignores a start\n");
}

static void nothing_is_sent_without_random_numbers(void **state)
{
	struct ss *ss = *state;

	ss->random_fails = true;
	ss_start(ss, udp);
	ss_expect_nothing(ss, TIMER_F);
	assert_int_equal(ss->error.status, IMSUE_E_HOST);
	assert_string_equal(ss->error.message, "the random number generator has failed");
	ss->random_fails = false;
	reg_start(ss->ue, ss->now);
	ss_expect(ss, "REGISTER");
}

/* RFC 3261 17.2.2 */
static void a_late_repeat_gets_the_first_answer_and_counts_once(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);

	struct flow flow = ss_flow(ss, 1, IMSUE_TRANSPORT_UDP);
	char *first = ss_copy(str_from(notify(ss, "active", full_reginfo(ss, "active", ""))));

	ss_deliver(ss, flow, first);
	ss_expect(ss, "SIP/2.0 200");
	for (int i = 0; i < 100; i++)
		ss_notify(ss, 1, "active", "");
	ss_advance(ss, TIMER_F - 1);
	ss_deliver(ss, flow, first);
	free(first);
	ss_expect(ss, "SIP/2.0 200");
	assert_int_equal(ue_status(ss->ue).counts[UE_CONFIRMATIONS], 2);
}

static void a_tolerated_fault_is_a_warning(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP),
		   request_of("OPTIONS", "To: <sip:b>\r\n"));
	ss_expect(ss, "SIP/2.0 200");
	assert_non_null(strstr(ss->warnings.p, "is faulty: it has two To headers"));
}

static void check_origin(void *ctx, const struct imsue_event *event)
{
	const struct imsue_message_event *message = event->message;

	assert_true(event->time_us > 1600000000ULL * 1000000);
	assert_string_equal(event->ue, IMPI);
	assert_non_null(event->call_id);
	if (event->type != IMSUE_EVENT_SIP)
		return;

	const char *line = text_of("Call-ID: %s\r\n", event->call_id);

	assert_non_null(memmem(message->data, message->len, line, strlen(line)));
	++*(unsigned *)ctx;
}

static void events_carry_their_time_ue_and_call_id(void **state)
{
	struct ss *ss = *state;
	unsigned messages = 0;

	ss->listener = (struct imsue_listener){ check_origin, &messages };
	ss_register(ss, udp, 600);
	assert_int_equal(messages, 8);
	ss->listener.on_event = NULL;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(deregistration_waits_for_a_busy_usage),
		ss_test(deregistration_does_not_wait_for_ever),
		ss_test(a_request_never_leaves_without_a_registration),
		ss_test(an_event_that_the_state_does_not_permit_is_reported),
		ss_test(nothing_is_sent_without_random_numbers),
		ss_test(a_late_repeat_gets_the_first_answer_and_counts_once),
		ss_test(a_tolerated_fault_is_a_warning),
		ss_test(events_carry_their_time_ue_and_call_id),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
