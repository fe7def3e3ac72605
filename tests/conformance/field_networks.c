/* Networks that name the UE's binding in their own way, or have a demand of their own. */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include <stdlib.h>

#include "common/addr.h"

#define REWRITTEN "sip:001010000000001@198.51.100.9:5960"
#define EARLIER "sip:001010000000001@198.51.100.9:5958"
#define IMEI "353456789012347"
#define INSTANCE ";+sip.instance=\"<urn:gsma:imei:35345678-901234-0>\""
#define OTHER_INSTANCE ";+sip.instance=\"<urn:gsma:imei:11111111-222222-0>\""
#define TWO_PCSCFS "192.0.2.1,192.0.2.2"

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP, .imei = IMEI };

static void grant_with(struct ss *ss, struct imsue_ue_config config, const char *headers)
{
	ss_start(ss, config);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "200 OK", headers);
}

static uint32_t granted(const struct ss *ss)
{
	return ue_status(ss->ue).binding->expires_s;
}

static void the_only_contact_is_rewritten(void **state)
{
	struct ss *ss = *state;
	struct imsue_ue_config config = udp;

	config.no_subscribe = true;
	grant_with(ss, config, "Contact: <" REWRITTEN ">;expires=4\r\n");

	uint64_t since = ss->now;

	assert_int_equal(ss_await(ss, "REGISTER")->at - since, 2 * SECOND);
	assert_string_equal(ss->warnings.p, "");
}

#define LIVE "Contact: <" REWRITTEN ">" INSTANCE ";expires=2400\r\n"
#define STALE "Contact: <" EARLIER ">" INSTANCE ";expires=0\r\n"

static void a_stale_binding_comes_first(void **state)
{
	grant_with(*state, udp, STALE LIVE);
	assert_int_equal(granted(*state), 2400);
}

static void a_stale_binding_comes_last(void **state)
{
	grant_with(*state, udp, LIVE STALE);
	assert_int_equal(granted(*state), 2400);
}

static void among_unknown_contacts_the_shortest_time_counts(void **state)
{
	struct ss *ss = *state;

	grant_with(ss, udp,
		   "Contact: <" EARLIER ">;expires=900, <" REWRITTEN
		   ">;expires=300;pub-gruu=\"sip:g@d\""
		   "\r\nExpires: 3600\r\n");
	assert_int_equal(granted(ss), 300);
	assert_null(ue_status(ss->ue).binding->pub_gruu);
	assert_has(ss->warnings.p, "does not list the UE's contact");
}

static void the_only_contact_is_another_devices(void **state)
{
	struct ss *ss = *state;

	grant_with(ss, udp, "Contact: <" REWRITTEN ">" OTHER_INSTANCE ";expires=50\r\n");
	assert_int_equal(granted(ss), 50);
	assert_has(ss->warnings.p, "does not list the UE's contact");
}

static void an_edited_instance_is_the_ues_own(void **state)
{
	const char *params[] = { OTHER_INSTANCE };
	struct imsue_ue_config config = udp;

	config.edits = &(struct imsue_edits){ sizeof(struct imsue_edits), .contact_params = params,
					      .contact_param_count = 1 };
	grant_with(*state, config,
		   LIVE "Contact: <" EARLIER ">" OTHER_INSTANCE ";expires=3000\r\n");
	assert_int_equal(granted(*state), 3000);
}

static void the_tel_uri_comes_first(void **state)
{
	struct ss *ss = *state;

	grant_with(ss, udp, LIVE "P-Associated-URI: <" TEL_IMPU ">, <" DEFAULT_IMPU ">\r\n");

	const struct sent *subscribe = ss_expect(ss, "SUBSCRIBE");

	assert_true(str_is(subscribe->msg.uri, DEFAULT_IMPU));
	assert_string_equal(header(subscribe, "To"), "<" DEFAULT_IMPU ">");
}

static const char *listed(const char *uri, const char *state, const char *event, bool instance)
{
	return text_of("<contact id=\"1\" state=\"%s\" event=\"%s\"><uri>%s</uri>%s</contact>",
		       state, event, uri,
		       instance ? "<unknown-param name=\"+sip.instance\">"
				  "\"&lt;urn:gsma:imei:35345678-901234-0&gt;\"</unknown-param>"
				: "");
}

static void tell(struct ss *ss, const char *kind, const char *first, const char *second)
{
	ss_notify(ss, 1, "active",
		  reginfo(ss, kind,
			  text_of("<registration aor=\"" DEFAULT_IMPU "\" id=\"a\" "
				  "state=\"active\">%s%s</registration>",
				  first, second)));
}

static void subscribe_behind_border(struct ss *ss)
{
	grant_with(ss, udp, LIVE "P-Associated-URI: <" DEFAULT_IMPU ">\r\n");
	ss_accept_subscription(ss, ss_expect(ss, "SUBSCRIBE"), 600000);
}

static void a_notify_names_the_instance(void **state)
{
	struct ss *ss = *state;

	subscribe_behind_border(ss);
	tell(ss, "full", listed(EARLIER, "terminated", "expired", true),
	     listed(REWRITTEN, "active", "registered", true));
	assert_int_equal(ue_status(ss->ue).counts[UE_CONFIRMATIONS], 1);
	tell(ss, "partial", listed(EARLIER, "terminated", "expired", true), "");
	assert_true(ue_registered(ss->ue, ss->now));
	assert_string_equal(ss->warnings.p, "");
	tell(ss, "partial", listed(REWRITTEN, "terminated", "rejected", true), "");
	assert_false(ue_registered(ss->ue, ss->now));
}

static void a_notify_has_only_a_rewritten_contact(void **state)
{
	struct ss *ss = *state;

	subscribe_behind_border(ss);
	tell(ss, "full", listed(REWRITTEN, "active", "registered", false), "");
	assert_int_equal(ue_status(ss->ue).counts[UE_CONFIRMATIONS], 1);
	tell(ss, "partial", listed(EARLIER, "terminated", "rejected", false), "");
	assert_true(ue_registered(ss->ue, ss->now));
	tell(ss, "partial", listed(REWRITTEN, "terminated", "rejected", false), "");
	assert_false(ue_registered(ss->ue, ss->now));
}

static void a_notify_lists_less_time_than_the_200(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 3600);

	uint64_t since = ss->now;

	ss_notify(ss, 1, "active",
		  full_reginfo(ss, "active", "event=\"refreshed\" expires=\"60\""));
	assert_int_equal(ss_await(ss, "REGISTER")->at - since, 30 * SECOND);
}

static void the_binding_outlasts_the_deregistration(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	ss_stop(ss);
	ss_grant(ss, ss_expect(ss, "REGISTER"), 590);
	assert_has(ss->warnings.p, "still lists the UE's contact, for 590 s");
}

/* TS 34.229-1 8.1, the round with MD5. */
static void the_tester_ciphers(void **state)
{
	struct ss *ss = *state;
	const char *end = ";spi-c=7001;spi-s=7002;port-c=5100;port-s=6100";

	ss_start(ss, udp);
	ss_reply(ss, ss_expect(ss, "REGISTER"), "401 Unauthorized",
		 text_of("%sSecurity-Server: ipsec-3gpp;alg=hmac-md5-96;ealg=aes-cbc;q=0.9%s, "
			 "ipsec-3gpp;alg=hmac-sha-1-96;ealg=aes-cbc;q=0.7%s\r\n",
			 www_authenticate(ss, VALID), end, end));
	ss_grant(ss, ss_expect(ss, "REGISTER"), 600);
	assert_int_equal(ss_set(ss, 1)->suite.alg, SEC_ALG_MD5);
	assert_int_equal(ss_set(ss, 1)->suite.ealg, SEC_EALG_AES_CBC);
	assert_has(ss->warnings.p, "hmac-md5-96/aes-cbc");
}

/* Kamailio takes the last entry, or the last with the cipher that it prefers; OpenSIPS the first.
 */
static void every_habit_of_choice_ends_in_sha1(void **state)
{
	struct ss *ss = *state;

	ss_configure(ss, udp);

	const struct sec_suites *offer = &ss->settings.suites;
	enum sec_alg last[SEC_EALG_GCM + 1] = { 0 };

	for (size_t i = 0; i < offer->count; i++)
		last[offer->at[i].ealg] = offer->at[i].alg;
	assert_int_equal(offer->at[0].alg, SEC_ALG_SHA1);
	assert_int_equal(last[SEC_EALG_NULL], SEC_ALG_SHA1);
	assert_int_equal(last[SEC_EALG_AES_CBC], SEC_ALG_SHA1);
}

static void the_first_register_fits_a_datagram(void **state)
{
	struct ss *ss = *state;
	struct imsue_soft_card_config card = ss_card_config();

	card.impi = card.impu = card.domain = NULL;
	card.imsi = "001010123456789";
	ss_open_card(ss, card);
	ss_start(ss,
		 (struct imsue_ue_config){ .pcscf = "2001:db8::1", .features = "mtsi,smsip,gruu" });

	const struct sent *request = ss_expect(ss, "REGISTER");

	assert_in_range(request->msg.text.len, 1, 1300);
	assert_has(header(request, "User-Agent"), "imsue/");
	assert_has(header(request, "Contact"), ";audio");
}

static void assert_sent_to(struct ss *ss, const char *pcscf)
{
	const struct sent *request = ss_expect(ss, "REGISTER");

	check_initial(ss, request, 0);
	assert_string_equal(ADDR_TEXT(&request->flow.remote), pcscf);
}

static void overload_leads_to_the_next_pcscf(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, (struct imsue_ue_config){ .pcscf = TWO_PCSCFS });
	ss_reply(ss, ss_expect(ss, "REGISTER"), "503 Service Unavailable", "");
	assert_sent_to(ss, "192.0.2.2:5060");
	ss_reply(ss, ss->last, "503 Service Unavailable", "");
	ss_expect_nothing(ss, 3600 * SECOND);
	assert_int_equal(ss->error.status, IMSUE_E_REFUSED);
}

/* IR.92 2.2.1 */
static void refuse_refresh(struct ss *ss, const char *status)
{
	struct imsue_ue_config config = udp;

	config.pcscf = TWO_PCSCFS;
	config.persist = true;
	ss_register(ss, config, 600);
	ss_reply(ss, ss_await(ss, "REGISTER"), status, "");
	assert_sent_to(ss, "192.0.2.2:5060");
}

static void a_503_to_a_refresh_leads_to_the_next_pcscf(void **state)
{
	refuse_refresh(*state, "503 Service Unavailable");
}

static void a_500_to_a_refresh_leads_to_the_next_pcscf(void **state)
{
	refuse_refresh(*state, "500 Server Internal Error");
}

static void answers_in_clear_name_a_way_past(void **state)
{
	struct ss *ss = *state;

	ss_start(ss, udp);
	ss_challenge(ss, ss_expect(ss, "REGISTER"), VALID);
	ss_deliver(ss, ss_flow(ss, 0, IMSUE_TRANSPORT_UDP),
		   response_to(ss_expect(ss, "REGISTER"), "200 OK", LIVE, ""));
	ss_advance(ss, TIMER_F);
	assert_has(ss->error.hint, "outside the SAs");
	assert_has(ss->error.hint, "--ipsec off");
}

static void a_dead_scscf_is_no_wrong_mnc(void **state)
{
	struct ss *ss = *state;
	struct imsue_soft_card_config card = ss_card_config();

	card.impi = card.impu = card.domain = NULL;
	card.imsi = "001010123456789";
	ss_open_card(ss, card);
	ss_start(ss, udp);

	const struct sent *request = ss_expect(ss, "REGISTER");

	ss_advance(ss, 3 * SECOND);
	ss_reply(ss, request, "504 Server Time-out", "");
	assert_has(ss->error.hint, "S-CSCF and HSS are up");
	assert_lacks(ss->error.hint, "--mnc-len");
}

static void a_nat_explains_the_missing_notify(void **state)
{
	struct ss *ss = *state;

	grant_with(ss, (struct imsue_ue_config){ .ipsec = IMSUE_IPSEC_OFF, .imei = IMEI }, LIVE);

	const struct sent *subscribe = ss_expect(ss, "SUBSCRIBE");

	ss_deliver(ss, ss_reply_flow(ss, subscribe),
		   replaced(response_to(subscribe, "200 OK", "Expires: 600\r\n", ""), ";rport",
			    ";rport=4444;received=198.51.100.9"));
	ss_advance(ss, TIMER_F);
	assert_has(ss->warnings.p, "no NOTIFY followed the SUBSCRIBE to the reg event: a NAT");
}

static void the_200_to_a_notify_copies_record_route(void **state)
{
	struct ss *ss = *state;
	const char *lines = "Record-Route: <sip:near;lr>;x=1\r\nRecord-Route: <sip:far;lr>\r\n";

	ss_register(ss, udp, 600);
	ss_deliver(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP),
		   replaced(notify(ss, "active", ""), "Event:", text_of("%sEvent:", lines)));
	assert_has(ss_expect(ss, "SIP/2.0 200")->text, lines);
}

static void deliver_with_nul(struct ss *ss, const char *from)
{
	char *text = ss_copy(str_from(replaced(request_of("OPTIONS", ""), "From: ", from)));
	size_t len = strlen(text);

	*strchr(text, '#') = '\0';
	ss_deliver_bytes(ss, ss_flow(ss, 1, IMSUE_TRANSPORT_UDP), str_bytes(text, len));
	free(text);
}

/* RFC 4475 3.1.1.2 has one. */
static void only_an_escaped_nul_is_lawful(void **state)
{
	struct ss *ss = *state;

	ss_register(ss, udp, 600);
	deliver_with_nul(ss, "From: \"NUL:#\" ");
	deliver_with_nul(ss, "From: NUL\\# ");
	deliver_with_nul(ss, "From: \"NUL:\\\\#\" ");
	ss_expect_nothing(ss, 0);
	deliver_with_nul(ss, "From: \"NUL:\\#\" ");
	assert_has(header(ss_expect(ss, "SIP/2.0 200"), "From"), ";tag=b");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(the_only_contact_is_rewritten),
		ss_test(a_stale_binding_comes_first),
		ss_test(a_stale_binding_comes_last),
		ss_test(among_unknown_contacts_the_shortest_time_counts),
		ss_test(the_only_contact_is_another_devices),
		ss_test(an_edited_instance_is_the_ues_own),
		ss_test(the_tel_uri_comes_first),
		ss_test(a_notify_names_the_instance),
		ss_test(a_notify_has_only_a_rewritten_contact),
		ss_test(a_notify_lists_less_time_than_the_200),
		ss_test(the_binding_outlasts_the_deregistration),
		ss_test(the_tester_ciphers),
		ss_test(every_habit_of_choice_ends_in_sha1),
		ss_test(the_first_register_fits_a_datagram),
		ss_test(overload_leads_to_the_next_pcscf),
		ss_test(a_503_to_a_refresh_leads_to_the_next_pcscf),
		ss_test(a_500_to_a_refresh_leads_to_the_next_pcscf),
		ss_test(answers_in_clear_name_a_way_past),
		ss_test(a_dead_scscf_is_no_wrong_mnc),
		ss_test(a_nat_explains_the_missing_notify),
		ss_test(the_200_to_a_notify_copies_record_route),
		ss_test(only_an_escaped_nul_is_lawful),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
