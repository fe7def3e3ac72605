/* Each service on calls: as it is at first, switched, and switched under the fault that ignores it.
 */
#include "tests/unit/lab/call_bench.h"
#include "tools/lab/web/schema.h"
#include "xcap/simservs.h"

#define B_URI "tel:" B_NUMBER
#define C_URI "tel:" C_NUMBER

/* Puts the first document back, with one change. */
static void store(const struct party *party, const char *name, bool active, const char *target)
{
	const struct service *service = catalog_find(name);
	struct imsue_service_change change = {
		.active = active,
		.target = service->info.has_target ? target : NULL,
		.no_reply_timer_s = service->info.has_timer ? 7 : 0,
		.write = IMSUE_WRITE_DOCUMENT,
	};
	struct simservs_put put = { 0 };
	struct services services;
	xmlDoc *doc;

	assert_int_equal(simservs_parse(&doc, str_from(schema_first_document), NULL), IMSUE_OK);
	assert_int_equal(simservs_change(doc, service, &change, &put, NULL), IMSUE_OK);
	assert_true(services_read(&services, buf_view(&put.body)));
	assert_true(hss_set_services(bench->hss, hss_number(str_from(party->impi)), &services));
	buf_free(&put.body);
	buf_free(&put.selector);
	xmlFreeDoc(doc);
}

static void the_first_document_is_what_calls_assume(void **state UNUSED)
{
	struct services services;

	assert_true(services_read(&services, str_from(schema_first_document)));
	assert_int_equal(services.active, SERVICES_AT_FIRST);
}

static void expect_identity(const char *text, const char *number, bool shown, bool privacy)
{
	assert_int_equal(strstr(text, "P-Asserted-Identity") != NULL, shown);
	assert_int_equal(strstr(text, number) != NULL, shown);
	assert_int_equal(strstr(text, "Privacy: id\r\n") != NULL, privacy);
}

static void oip(bool switched)
{
	connect_call(&alice, &bob);
	expect_identity(bob.invite.text, A_NUMBER, !switched, false);
}

static void oir(bool switched)
{
	connect_call(&alice, &bob);
	expect_identity(bob.invite.text, A_NUMBER, !switched, switched);
	in_dialog(&alice, "BYE", "", "");
	assert_int_equal(!strstr(take(&bob, "BYE "), A_NUMBER), switched);
	respond(&bob, 200, "", "");
	assert_has(take(&alice, "SIP/2.0 200 "), "From: <" IMPU ">");
}

static void tip(bool switched)
{
	connect_call(&alice, &bob);
	expect_identity(alice.taken.text, "sip:" B_NUMBER, !switched, false);
}

static void tir(bool switched)
{
	connect_call(&alice, &bob);
	expect_identity(alice.taken.text, "sip:" B_NUMBER, !switched, switched);
}

static void cw(bool switched)
{
	connect_call(&alice, &bob);
	invite(&carol, B_URI, "");
	if (switched) {
		take(&bob, "INVITE ");
		respond_to_invite(&bob, 180, "");
	}
	assert_has(take(&carol, switched ? "SIP/2.0 180 " : "SIP/2.0 486 "),
		   switched ? "Alert-Info: <urn:alert:service:call-waiting>"
			    : "without call waiting");
	expect_nothing(&bob);
}

#define HISTORY(cause)                                      \
	"History-Info: <" B_URI ">;index=1, <sip:" C_NUMBER \
	"@192.0.2.1:6000;user=phone;cause=" cause ">;index=1.1;mp=1\r\n"

static void expect_diversion(bool diverted, const char *history, const char *otherwise)
{
	if (!diverted) {
		if (otherwise)
			take(&alice, otherwise);
		expect_nothing(&alice);
		expect_nothing(&carol);
		return;
	}
	assert_has(take(&alice, "SIP/2.0 181 "), history);
	assert_has(take(&carol, "INVITE "), history);
	assert_has(carol.taken.text, OFFER(""));
	respond_to_invite(&carol, 200, "");
	assert_has(take(&alice, "SIP/2.0 200 "), "<tel:" C_NUMBER ">");
	in_dialog(&alice, "ACK", "", "");
	take(&carol, "ACK ");
}

static void cfu(bool switched)
{
	invite(&alice, B_URI, "");
	assert_int_equal(bob.inbox_count, !switched);
	expect_diversion(switched, HISTORY("302"), NULL);
}

static void refuse_with(unsigned status)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, status, "");
	take(&bob, "ACK ");
}

static void cfb(bool switched)
{
	refuse_with(486);
	expect_diversion(switched, HISTORY("486"), "SIP/2.0 486 ");
}

static void ring(void)
{
	invite(&alice, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, 180, "");
	take(&alice, "SIP/2.0 180 ");
}

static void cfnr(bool switched)
{
	ring();
	wait_ms(6999);
	expect_nothing(&carol);
	wait_ms(1);
	if (switched)
		take(&bob, "CANCEL ");
	expect_diversion(switched, HISTORY("408"), NULL);
}

static void cfnrc_by_silence(bool switched)
{
	invite(&alice, B_URI, "");
	wait_ms(4000);
	expect_diversion(switched, HISTORY("503"), NULL);
}

static void cfnrc_by_refusal(bool switched)
{
	refuse_with(503);
	expect_diversion(switched, HISTORY("503"), "SIP/2.0 503 ");
}

static void cfnl(bool switched)
{
	register_party(&bob, 0);
	invite(&alice, B_URI, "");
	expect_diversion(switched, HISTORY("404"), "SIP/2.0 480 ");
}

static void bar(bool switched)
{
	invite(&alice, B_URI, "");
	if (switched)
		take(&alice, "SIP/2.0 603 ");
	assert_int_equal(bob.inbox_count, !switched);
	begin(&alice, "OPTIONS", B_URI, "", str_from(""));
	assert_int_equal(bob.inbox_count, !switched + 1);
}

static void boic(bool switched)
{
	invite(&alice, "tel:+999180", "");
	take(&alice, switched ? "SIP/2.0 603 " : "SIP/2.0 180 ");
	connect_call(&alice, &bob);
}

static const struct service_case {
	const char *name;
	struct party *party;
	bool active;
	enum fault fault;
	void (*run)(bool switched);
} cases[] = {
	{ "oip", &bob, false, FAULT_IGNORE_OIP, oip },
	{ "oir", &alice, true, FAULT_IGNORE_OIR, oir },
	{ "tip", &alice, false, FAULT_IGNORE_TIP, tip },
	{ "tir", &bob, true, FAULT_IGNORE_TIR, tir },
	{ "cw", &bob, true, FAULT_IGNORE_CW, cw },
	{ "cfu", &bob, true, FAULT_IGNORE_CFU, cfu },
	{ "cfb", &bob, true, FAULT_IGNORE_CFB, cfb },
	{ "cfnr", &bob, true, FAULT_IGNORE_CFNR, cfnr },
	{ "cfnrc", &bob, true, FAULT_IGNORE_CFNRC, cfnrc_by_silence },
	{ "cfnrc", &bob, true, FAULT_IGNORE_CFNRC, cfnrc_by_refusal },
	{ "cfnl", &bob, true, FAULT_IGNORE_CFNL, cfnl },
	{ "baic", &bob, true, FAULT_IGNORE_BAIC, bar },
	{ "baoc", &alice, true, FAULT_IGNORE_BAOC, bar },
	{ "boic", &alice, true, FAULT_IGNORE_BOIC, boic },
};

static void run_case(const struct service_case *test, fault_set faults, bool switched)
{
	start_calls(faults);
	store(test->party, test->name, test->active == switched, C_URI);
	test->run(switched && !fault_on(faults, test->fault));
	stop_calls(NULL);
}

static void each_service_acts_unless_its_fault_ignores_it(void **state UNUSED)
{
	fault_set all = 0;

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		all |= FAULT_BIT(cases[i].fault);
	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		run_case(&cases[i], 0, false);
		run_case(&cases[i], 0, true);
		run_case(&cases[i], FAULT_BIT(cases[i].fault), true);
		run_case(&cases[i], all & ~FAULT_BIT(cases[i].fault), true);
	}
}

static void privacy_decides_for_one_call(void **state UNUSED)
{
	invite(&alice, B_URI, "Privacy: id\r\n");
	expect_identity(take(&bob, "INVITE "), A_NUMBER, false, true);
	respond_to_invite(&bob, 180, "Privacy: id\r\n");
	expect_identity(take(&alice, "SIP/2.0 180 "), "sip:" B_NUMBER, false, true);
	store(&alice, "oir", true, NULL);
	invite(&alice, B_URI, "Privacy: none\r\n");
	expect_identity(take(&bob, "INVITE "), A_NUMBER, true, false);
}

static void a_loop_of_diversions_ends(void **state UNUSED)
{
	store(&bob, "cfu", true, C_URI);
	store(&carol, "cfu", true, "sip:" B_NUMBER "@" DOMAIN);
	invite(&alice, B_URI, "");
	for (int i = 0; i < 5; i++)
		take(&alice, "SIP/2.0 181 ");
	assert_has(alice.taken.text,
		   "<sip:" B_NUMBER "@" DOMAIN ";cause=302>;index=1.1.1;mp=1.1, ");
	assert_has(take(&alice, "SIP/2.0 480 "), "too many diversions");
}

static void a_cancelled_call_is_not_diverted(void **state UNUSED)
{
	store(&bob, "cfb", true, C_URI);
	ring();
	cancel(&alice);
	respond_to_invite(&bob, 486, "");
	expect_diversion(false, NULL, "SIP/2.0 486 ");
}

static void a_party_is_busy_only_while_its_call_lasts(void **state UNUSED)
{
	connect_call(&alice, &bob);
	in_dialog(&bob, "BYE", "", "");
	take(&alice, "BYE ");
	respond(&alice, 200, "", "");
	take(&bob, "SIP/2.0 200 ");
	respond_to_invite(&bob, 200, ""); /* a late repeat */
	take(&alice, "SIP/2.0 200 ");

	invite(&carol, B_URI, "");
	take(&bob, "INVITE ");
	respond_to_invite(&bob, 200, "Session-Expires: 90\r\n");
	wait_ms(89999);
	store(&bob, "cfb", true, "tel:+999180");
	invite(&alice, B_URI, "");
	assert_has(take(&alice, "SIP/2.0 181 "), "cause=486");
	take(&alice, "SIP/2.0 180 ");
	wait_ms(1);
	connect_call(&alice, &bob);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_first_document_is_what_calls_assume),
		cmocka_unit_test(each_service_acts_unless_its_fault_ignores_it),
		call_test(privacy_decides_for_one_call),
		call_test(a_loop_of_diversions_ends),
		call_test(a_cancelled_call_is_not_diverted),
		call_test(a_party_is_busy_only_while_its_call_lasts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
