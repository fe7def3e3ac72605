/* Which transaction and dialog a message belongs to (RFC 3261 12 and 17), and what follows. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#define T2 (8 * T1)

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };

static const struct sent *ask(struct ss *ss, const char *request, const char *opening)
{
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP), request);
	return ss_expect(ss, opening);
}

/* A NOTIFY that would end the registration, but for one change. */
static void refuse_changed_notify(struct ss *ss, const char *part, const char *by,
				  const char *opening)
{
	const char *body = full_reginfo(ss, "terminated", "event=\"rejected\"");

	ask(ss, replaced(notify(ss, "terminated", body), part, by), opening);
	assert_true(ue_registered(ss->ue, ss->now));
	ss_notify(ss, 1, "active", "");
}

/* RFC 3261 12.2.2, like the next two */
static void another_call_id_is_another_dialog(void **state)
{
	ss_register(*state, udp, 600);
	refuse_changed_notify(*state, "Call-ID: ", "Call-ID: x", "SIP/2.0 481");
}

static void another_local_tag_is_another_dialog(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	refuse_changed_notify(ss, text_of("tag=%.*s", STR_ARG(ss->subscribe->msg.from_tag)),
			      "tag=x", "SIP/2.0 481");
}

static void another_remote_tag_is_another_dialog(void **state)
{
	ss_register(*state, udp, 600);
	refuse_changed_notify(*state, "tag=" NOTIFIER_TAG, "tag=x", "SIP/2.0 481");
}

/* RFC 6665 4.1.3 and 8.2.1 */
static void another_event_package_is_refused(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	refuse_changed_notify(ss, "Event: reg", "Event: presence", "SIP/2.0 489");
	refuse_changed_notify(ss, "Event: reg", "Event: reg.winfo", "SIP/2.0 489");
	refuse_changed_notify(ss, "Event: reg\r\n", "", "SIP/2.0 489");
}

/* RFC 6665 3.1 and 3.2: both are target refresh requests. RFC 3261 12.2: the route set stays. */
static void notify_and_200_refresh_the_remote_target(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600000);
	ask(ss,
	    replaced(notify(ss, "active;expires=100", ""), "Contact: <" NOTIFIER ">",
		     "Contact: <sip:second>\r\nRecord-Route: <sip:late;lr>"),
	    "SIP/2.0 200");
	ss_reply(ss, ss_await(ss, "SUBSCRIBE sip:second SIP/2.0"), "200 OK",
		 "Contact: <sip:third>\r\nExpires: 10\r\n");
	assert_string_equal(header(ss_await(ss, "SUBSCRIBE sip:third SIP/2.0"), "Route"),
			    "<sip:near." DOMAIN ";lr>,<sip:far." DOMAIN ";lr>");
}

/* RFC 3261 17.1.3 */
static void a_response_needs_the_branch_and_the_method(void **state)
{
	static const char *const changes[][2] = { { "1 REGISTER", "1 CANCEL" },
						  { "branch=z9hG4bK", "branch=z9hG4bKx" } };
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *request = ss_expect(ss, "REGISTER");

	for (size_t i = 0; i < COUNT_OF(changes); i++)
		ss_deliver(ss, ss_reply_flow(ss, request),
			   replaced(response_to(request, "403 Forbidden", "", ""), changes[i][0],
				    changes[i][1]));
	ss_expect_nothing(ss, T1);
	assert_int_equal(ss->reports[UE_FAILED], 0);
	assert_int_equal(request->copies, 1);
	ss_reply(ss, request, "403 Forbidden", "");
	assert_int_equal(ss->error.status, IMSUE_E_REFUSED);
}

/* RFC 3261 17.1.2.2: timer E runs out as it was set, and is then T2. Timer F stays. */
static void a_provisional_response_slows_retransmission(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);

	const struct sent *request = ss_expect(ss, "REGISTER");

	ss_reply(ss, request, "100 Trying", "");
	ss_advance(ss, T1);
	for (unsigned copies = 1; copies < 8; copies++) {
		ss_advance(ss, T2 - 1);
		assert_int_equal(request->copies, copies);
		ss_advance(ss, 1);
		assert_int_equal(request->copies, copies + 1);
	}
	ss_advance(ss, request->at + TIMER_F - ss->now);
	assert_int_equal(ss->error.status, IMSUE_E_TIMEOUT);
}

/* RFC 3261 17.2.2 */
static void repeat_notify(struct ss *ss, unsigned between, uint64_t after_ms)
{
	char request[4096];

	ss_register(ss, udp, 600);
	str_copy(request, sizeof(request),
		 str_from(notify(ss, "active", full_reginfo(ss, "active", "event=\"refreshed\""))));

	const struct sent *first = ask(ss, request, "SIP/2.0 200");

	for (unsigned i = 0; i < between; i++)
		ss_notify(ss, 1, "active", "");
	ss_advance(ss, after_ms);
	assert_string_equal(ask(ss, request, "SIP/2.0 ")->text, first->text);
	assert_int_equal(ue_status(ss->ue).counts[UE_CONFIRMATIONS], 2);
	assert_string_equal(ss->warnings.p, "");
}

static void a_repeat_gets_the_first_answer(void **state)
{
	repeat_notify(*state, 3, T1);
}

/* TS 33.203 7.1 */
static void our_spis_differ_from_the_peers(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	ss->next_spi = ss->end.spi_c - 1; /* the host's next two are the P-CSCF's */

	struct imsue_sa_end offer = offer_of(ss_await(ss, "REGISTER"));

	assert_int_equal(offer.spi_c, ss->end.spi_s + 1);
	assert_int_equal(offer.spi_s, ss->end.spi_s + 2);
}

/* TS 33.203 7.2 */
static void a_peer_that_takes_our_spi_is_named(void **state)
{
	struct ss *ss = *state;

	ss->next_spi = 7001; /* security_server() starts with 7001 and 7002 */
	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	assert_has(ss->warnings.p, "the P-CSCF chose an SPI of the UE's");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(another_call_id_is_another_dialog),
		ss_test(another_local_tag_is_another_dialog),
		ss_test(another_remote_tag_is_another_dialog),
		ss_test(another_event_package_is_refused),
		ss_test(notify_and_200_refresh_the_remote_target),
		ss_test(a_response_needs_the_branch_and_the_method),
		ss_test(a_provisional_response_slows_retransmission),
		ss_test(a_repeat_gets_the_first_answer),
		ss_test(our_spis_differ_from_the_peers),
		ss_test(a_peer_that_takes_our_spi_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
