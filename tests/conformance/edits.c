/* What --header, --contact-param and --user-agent make of the UE's messages, and a single request.
 */
#include "tests/conformance/messages.h"
#include "tests/conformance/rows.h"

#include "ue/edits.h"
#include "ue/send/send.h"

#define LIST(...) ((const char *const[]){ __VA_ARGS__, NULL })
#define NONE ((const char *const[]){ NULL })
#define PEER "sip:b@" DOMAIN

static const struct imsue_ue_config udp = { .transport = IMSUE_TRANSPORT_UDP };

static struct imsue_edits edits_of(const char *const *headers, const char *const *params)
{
	struct imsue_edits edits = { sizeof(edits), .headers = headers, .contact_params = params };

	while (headers[edits.header_count])
		edits.header_count++;
	while (params[edits.contact_param_count])
		edits.contact_param_count++;
	return edits;
}

static void set_edits(struct ss *ss, struct imsue_edits edits)
{
	edits_free(&ss->settings.edits);
	assert_int_equal(ue_edits_read(&ss->settings.edits, &edits, NULL, NULL), IMSUE_OK);
}

static const struct sent *first_register(struct ss *ss, struct imsue_edits edits)
{
	struct imsue_ue_config config = udp;

	config.edits = &edits;
	ss_start(ss, config);
	return ss_expect(ss, "REGISTER");
}

static void headers_are_set_replaced_and_removed(void **state)
{
	const struct sent *request = first_register(
		*state, edits_of(LIST("X-Lab: a:b", "k: path", "proxy-require:", "X-Lab:2",
				      "SUBSCRIBE:X-Other: 1", "X-Gone: 1",
				      "X-Gone:", "X-Which: any", "register:X-Which: this"),
				 NONE));

	assert_has(request->text, "X-Lab: a:b\r\nX-Lab: 2\r\nX-Which: this\r\nContent-Length: 0");
	assert_has(request->text, "\r\nSupported: path\r\nAuthorization");
	assert_lacks(request->text, "Proxy-Require");
	assert_lacks(request->text, "X-Other");
	assert_lacks(request->text, "X-Gone");
}

static void contact_params_are_set_replaced_and_removed(void **state)
{
	const struct sent *request = first_register(
		*state, edits_of(NONE, LIST(";video;+sip.instance=\"<urn:x:a;b>\"",
					    "audio=", "+g.3gpp.icsi-ref=", "q=0.1", "q=0.5")));

	assert_string_equal(strchr(header(request, "Contact"), '>'),
			    ">;video;+sip.instance=\"<urn:x:a;b>\";q=0.5");
}

static void a_header_rule_wins_over_the_user_agent(void **state)
{
	struct imsue_edits edits = edits_of(LIST("User-Agent:"), NONE);

	edits.user_agent = "LabPhone/1.0";
	assert_lacks(first_register(*state, edits)->text, "User-Agent");
}

static void responses_are_edited_but_echo_the_parties(void **state)
{
	struct ss *ss = *state;
	struct imsue_edits edits =
		edits_of(LIST("NOTIFY:X-Seen: yes", "OPTIONS:X-Not: 1", "From: <sip:x@y>"), NONE);

	ss_register(ss, udp, 600);
	edits.user_agent = "LabPhone/1.0";
	set_edits(ss, edits);

	const struct sent *ok = ss_notify(ss, 1, "active", "");

	assert_string_equal(header(ok, "X-Seen"), "yes");
	assert_string_equal(header(ok, "User-Agent"), "LabPhone/1.0");
	assert_string_equal(header(ok, "From"), "<" DEFAULT_IMPU ">;tag=" NOTIFIER_TAG);
	assert_lacks(ok->text, "X-Not");
}

static void the_edited_size_chooses_the_transport(void **state)
{
	struct ss *ss = *state;
	const char *padding = text_of("X-Padding: %0400d", 0);
	struct imsue_edits edits = { sizeof(edits), .headers = &padding, .header_count = 1 };

	ss_start(ss, (struct imsue_ue_config){ .edits = &edits });
	assert_int_equal(ss_expect(ss, "REGISTER")->flow.transport, IMSUE_TRANSPORT_TCP);
}

static void assert_refused(struct imsue_edits edits, const char *cause)
{
	struct edits rules;
	imsue_error err;

	assert_int_equal(ue_edits_read(&rules, &edits, NULL, &err), IMSUE_E_CONFIG);
	assert_has(err.message, cause);
}

static void bad_rules_are_refused(void **state UNUSED)
{
	static const char *const headers[][2] = {
		{ "A: b\r\nC: d", "one line" },
		{ "A b", "Name: value" },
		{ "A b: c", "Name: value" },
		{ "INVITE: x", "Name: value" },
		{ "content-length: 5", "frames" },
		{ "l:", "Content-Length" },
		{ "BYE:Via: x", "Via" },
		{ "To:", "one address" },
		{ "From: <sip:a@b>;tag=1", "one address" },
		{ "To: <tel:112>", "emergency" },
		{ "INVITE:t: <urn:service:sos.police>", "emergency" },
		{ "Route: <sip:p;lr>, <sip:911@d>", "emergency" },
		{ "r: <sip:1%31%32@d>", "emergency" },
		{ "Contact: <sip:a@192.0.2.10;SOS>", "emergency" },
		{ "Resource-Priority: esnet.1", "emergency" },
	};

	for (size_t i = 0; i < COUNT_OF(headers); i++)
		assert_refused(edits_of(LIST(headers[i][0]), NONE), headers[i][1]);
	assert_refused(edits_of(NONE, LIST("a,<sip:112@d>")), "NAME=TOKEN");
	assert_refused(edits_of(NONE, LIST("a=\"open")), "NAME=TOKEN");
	assert_refused(edits_of(NONE, LIST(";")), "NAME=TOKEN");
	assert_refused(edits_of(NONE, LIST("audio;sos")), "emergency");
	assert_refused((struct imsue_edits){ sizeof(struct imsue_edits), "a\nb" }, "one line");
}

struct outcome {
	unsigned calls, status;
	imsue_error error;
};

static void on_done(void *ctx, const struct sip_msg *response, const imsue_error *err)
{
	struct outcome *outcome = ctx;

	outcome->calls++;
	outcome->status = response ? response->status : 0;
	if (err)
		outcome->error = *err;
}

static const struct sent *send_message(struct ss *ss, struct outcome *outcome)
{
	struct send_request request = {
		"MESSAGE", { PEER }, { "text/plain", str_from("hi") }, 5000, on_done, outcome,
	};
	struct send *send;

	ue_enter(ss->ue, ss->now);
	assert_int_equal(send_start(&send, ss->ue, &request, NULL), IMSUE_OK);
	return ss_expect(ss, "MESSAGE " PEER " ");
}

static void a_single_request_takes_the_sas_and_the_route(void **state)
{
	struct ss *ss = *state;
	struct outcome outcome = { 0 };

	ss_register(ss, udp, 600);
	set_edits(ss,
		  edits_of(LIST("MESSAGE:From: \"A\" <sip:anonymous@anonymous.invalid>"), NONE));

	const struct sent *request = send_message(ss, &outcome);

	assert_int_equal(request->sa, 1);
	assert_string_equal(header(request, "Route"), "<sip:192.0.2.1:6100;lr>," SERVICE_ROUTE);
	assert_string_equal(header(request, "Security-Verify"), ss->server);
	assert_has(header(request, "From"), "\"A\" <sip:anonymous@anonymous.invalid>;tag=");
	assert_true(str_is(request->msg.body, "hi"));
	ss_reply(ss, request, "100 Trying", "");
	assert_int_equal(outcome.calls, 0);
	ss_reply(ss, request, "486 Busy Here", "");
	ss_reply(ss, request, "486 Busy Here", "");
	assert_int_equal(outcome.calls, 1);
	assert_int_equal(outcome.status, 486);
}

static void a_single_request_times_out(void **state)
{
	struct ss *ss = *state;
	struct outcome outcome = { 0 };

	ss_register(ss, udp, 600);
	send_message(ss, &outcome);
	ss_advance(ss, TIMER_F);
	assert_int_equal(outcome.calls, 1);
	assert_has(outcome.error.message, "to MESSAGE within 5.0 s");
}

static void a_single_request_ends_with_the_registration(void **state)
{
	struct ss *ss = *state;
	struct outcome outcome = { 0 };

	ss_register(ss, udp, 600);
	send_message(ss, &outcome);
	ss_notify(ss, 1, "active", full_reginfo(ss, "terminated", "event=\"rejected\""));
	assert_int_equal(outcome.calls, 1);
	assert_has(outcome.error.message, "the registration ended");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ss_test(headers_are_set_replaced_and_removed),
		ss_test(contact_params_are_set_replaced_and_removed),
		ss_test(a_header_rule_wins_over_the_user_agent),
		ss_test(responses_are_edited_but_echo_the_parties),
		ss_test(the_edited_size_chooses_the_transport),
		ss_test(bad_rules_are_refused),
		ss_test(a_single_request_takes_the_sas_and_the_route),
		ss_test(a_single_request_times_out),
		ss_test(a_single_request_ends_with_the_registration),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
