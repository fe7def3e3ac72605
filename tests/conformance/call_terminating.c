/* Calls that the UE takes (TS 24.229 5.1.4, TS 34.229-5 7). */
#include "tests/conformance/far_end.h"

#define SUPPORTED "Supported: 100rel, precondition\r\n"
#define OFFER WB QOS("none", "none", "optional")
#define READY WB QOS("sendrecv", "none", "mandatory")

static const struct sent *refused(struct far_end *far, const char *status)
{
	const struct sent *refusal = far_expect(far, text_of("SIP/2.0 %s", status));

	far_request(far, "ACK", "", NULL);
	return refusal;
}

static void check_dialog_headers(const struct sent *response)
{
	assert_string_equal(header(response, "Record-Route"), P2 "," S1 "," P1);
	assert_string_equal(strchr(header(response, "Contact"), '>'), ">" MMTEL ";audio");
	assert_true(sip_has_token(&response->msg, "Allow", "UPDATE"));
	assert_has(header(response, "P-Access-Network-Info"), "3GPP");
	assert_int_equal(response->sa, 1);
}

static const struct sent *progress(struct far_end *far, const char *headers, const char *media)
{
	far_call(far, headers, media);

	const struct sent *response = far_expect(far, "SIP/2.0 183");

	far_prack(far, response, NULL);
	far_expect(far, "SIP/2.0 200");
	return response;
}

/* TS 34.229-5 7.6 */
static void it_rings_only_when_both_ends_are_ready(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 3 * SECOND;

	const struct sent *first = progress(
		far,
		SUPPORTED "P-Asserted-Identity: <sip:+1555@h>\r\nP-Asserted-Identity: <tel:+1>\r\n",
		OFFER);

	check_dialog_headers(first);
	assert_string_equal(header(first, "Require"), "100rel, precondition");
	assert_has(body_of(first), "m=audio 30000 RTP/AVP 96 100\r\n");
	assert_has(body_of(first), QOS("none", "none", "mandatory") CONFIRM);
	ss_expect_nothing(far->ss, 10 * SECOND);
	far_request(far, "UPDATE", "Require: precondition\r\n", READY);

	const struct sent *updated = far_expect(far, "SIP/2.0 200");

	assert_string_equal(header(updated, "Require"), "precondition");
	assert_has(header(updated, "Contact"), MMTEL);
	assert_string_equal(strstr(body_of(updated), "a=curr"),
			    QOS("sendrecv", "sendrecv", "mandatory"));
	assert_int_equal(sdp_version(updated), sdp_version(first) + 1);

	const struct sent *ringing = far_expect(far, "SIP/2.0 180"),
			  *ok = far_await(far, "SIP/2.0 200");

	check_dialog_headers(ringing);
	check_dialog_headers(ok);
	assert_true(str_equal(ok->msg.to_tag, first->msg.to_tag));
	assert_int_equal(ringing->msg.body.len + ok->msg.body.len, 0);
	assert_string_equal(header(ringing, "Alert-Info"), "");
	assert_int_equal(ok->at - ringing->at, 3 * SECOND);
	far_request(far, "ACK", "", NULL);
	ss_expect_nothing(far->ss, 5 * SECOND);
	assert_true(far->phone.stream.send && far->phone.stream.receive);
	far_request(far, "BYE", "Reason: Q.850;cause=16\r\n", NULL);
	far_expect(far, "SIP/2.0 200");
	far_check_end(far, CALL_REMOTE, IMSUE_OK,
		      "hung up after 5.0 s, by BYE from sbc." DOMAIN " (Reason: Q.850;cause=16)");
	assert_true(far->phone.outcome.preconditions && far->phone.outcome.incoming);
	assert_string_equal(far->phone.outcome.peer, "sip:+1555@h");
	assert_string_equal(far->phone.outcome.from, "sip:b@" DOMAIN);
	assert_string_equal(far->ss->warnings.p, "");
}

static void an_update_that_never_comes_is_named(void **state)
{
	struct far_end *far = *state;

	progress(far, SUPPORTED, OFFER);
	ss_expect_nothing(far->ss, TIMER_F - 1);
	ss_advance(far->ss, 1);
	refused(far, "580");
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT,
		      "no UPDATE said that the caller's resources");

	progress(far, SUPPORTED, OFFER);
	far_request(far, "CANCEL", "", NULL);
	far_expect(far, "SIP/2.0 200");
	refused(far, "487");
	far_check_end(far, CALL_REMOTE, IMSUE_E_TIMEOUT, "gave up after 0.0 s: no UPDATE said");
}

static void a_caller_that_is_ready_needs_no_update(void **state)
{
	struct far_end *far = *state;

	assert_string_equal(strstr(body_of(progress(far, SUPPORTED, READY)), "a=curr"),
			    QOS("sendrecv", "sendrecv", "mandatory"));
	far_expect(far, "SIP/2.0 180");
}

static void a_caller_that_asks_is_told_of_our_resources(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.reserve_ms = SECOND;
	assert_has(body_of(progress(far, SUPPORTED, READY CONFIRM)), "a=curr:qos local none");
	ss_expect_nothing(far->ss, SECOND - 1);
	assert_has(body_of(far_await(far, "UPDATE")), QOS("sendrecv", "sendrecv", "mandatory"));
}

static void inactive_before_the_answer_is_no_hold(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 0;
	far_call(far, SUPPORTED, OFFER "a=inactive\r\n");

	const struct sent *first = far_expect(far, "SIP/2.0 183");

	assert_has(body_of(first), "a=inactive");
	far_prack(far, first, READY); /* RFC 3262 5 */
	assert_has(body_of(far_expect(far, "SIP/2.0 200")), "a=sendrecv");
	far_expect(far, "SIP/2.0 180");
	far_expect(far, "SIP/2.0 200");
	far_request(far, "ACK", "", NULL);
	assert_true(far->phone.stream.send && !far->phone.events[CALL_HELD_BY_PEER]);
}

static void without_preconditions_a_reliable_180_has_the_answer(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 0;
	far->phone.settings.preconditions = false;
	far_call(far, SUPPORTED, OFFER);

	const struct sent *ringing = far_expect(far, "SIP/2.0 180");

	assert_string_equal(header(ringing, "Require"), "100rel");
	assert_has(body_of(ringing), "AMR-WB");
	assert_lacks(body_of(ringing), "qos");
	assert_string_equal(far_await(far, "SIP/2.0 180")->text, ringing->text);
	far_request(far, "PRACK", "RAck: 0 1 INVITE\r\n", NULL);
	far_expect(far, "SIP/2.0 481");
	far_request(far, "PRACK", "", NULL);
	far_expect(far, "SIP/2.0 400");
	far_prack(far, ringing, NULL);
	assert_string_equal(header(far_expect(far, "SIP/2.0 200"), "CSeq"), "4 PRACK");
	assert_int_equal(far_expect(far, "SIP/2.0 200")->msg.body.len, 0);
}

static void a_caller_that_requires_100rel_gets_a_reliable_180(void **state)
{
	struct far_end *far = *state;
	const struct sent *first = progress(far, "Require: 100rel, precondition\r\n", READY);
	uint32_t before, after;

	assert_true(sip_seconds(sip_header(&first->msg, "RSeq"), &before));
	assert_true(sip_seconds(sip_header(&far_expect(far, "SIP/2.0 180")->msg, "RSeq"), &after));
	assert_int_equal(after, before + 1);
}

/* The callee keeps the order of Record-Route, in one header or in three. */
static void the_callee_hangs_up(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.duration_ms = 4 * SECOND;
	for (int i = 0; i < 2; i++) {
		const struct sent *ok = far_make_call(far, ""), *bye = far_await(far, "BYE sip:a@");

		assert_has(body_of(ok), "AMR-WB");
		assert_int_equal(bye->at - ok->at, 4 * SECOND);
		assert_string_equal(header(bye, "Route"), P2 "," S1 "," P1);
		assert_true(str_is(bye->msg.to_tag, "a") &&
			    str_equal(bye->msg.from_tag, ok->msg.to_tag));
		far_respond(far, bye, "200 OK", "", NULL);
		far_check_end(far, CALL_LOCAL, IMSUE_OK, "hung up after 4.0 s");
		far->record_route =
			"Record-Route: " P2 "\r\nRecord-Route: " S1 "\r\nRecord-Route: " P1 "\r\n";
	}
}

/* TS 34.229-5 7.10 */
static void without_an_offer_the_prack_has_the_answer(void **state)
{
	struct far_end *far = *state;

	far_call(far, SUPPORTED, NULL);

	const struct sent *first = far_expect(far, "SIP/2.0 183");

	assert_has(body_of(first), "RTP/AVP 96 97 98 99 8 0 100 101");
	far_request(far, "UPDATE", "", READY);
	far_expect(far, "SIP/2.0 491");
	far_prack(far, first, READY);
	assert_int_equal(far_expect(far, "SIP/2.0 200")->msg.body.len, 0);
	far_expect(far, "SIP/2.0 180");
	assert_int_equal(far->phone.stream.codec, CALL_AMR_WB);
}

static void without_an_offer_or_100rel_the_ack_has_the_answer(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 0;
	far_call(far, "", NULL);
	assert_int_equal(far_expect(far, "SIP/2.0 180")->msg.body.len, 0);
	assert_has(body_of(far_expect(far, "SIP/2.0 200")), "PCMU");
	far_request(far, "ACK", "", NULL);
	far_accept(far, "BYE", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_PROTOCOL, "the ACK: it has no SDP");

	far_call(far, "", NULL);
	far_expect(far, "SIP/2.0 180");
	far_expect(far, "SIP/2.0 200");
	far_request(far, "ACK", "", "m=audio 4000 RTP/AVP 0\r\n");
	assert_true(far->phone.stream.codec == CALL_PCMU && far->phone.stream.send);
}

static void the_answer_repeats_packing_and_modes(void **state)
{
	struct far_end *far = *state;
	const struct call_stream *stream = &far->phone.stream;

	far_call(far, "Supported: 100rel\r\n",
		 "m=video 6000 RTP/AVPF 113\r\nm=audio 4000 RTP/AVP 116 8 103 104 100 105\r\n"
		 "b=RS:0\r\nb=RR:0\r\na=rtpmap:116 EVS/16000\r\n"
		 "a=rtpmap:103 AMR-WB/16000\r\na=fmtp:103 crc=1\r\n"
		 "a=rtpmap:104 AMR-WB/16000\r\na=fmtp:104 octet-align=1;mode-set=0,1,2\r\n"
		 "a=rtpmap:100 telephone-event/8000\r\na=rtpmap:105 telephone-event/16000\r\n");
	assert_has(
		body_of(far_expect(far, "SIP/2.0 180")),
		"m=video 0 RTP/AVPF 113\r\nm=audio 30000 RTP/AVP 104 105\r\n"
		"b=AS:41\r\nb=RS:0\r\nb=RR:0\r\na=rtpmap:104 AMR-WB/16000/1\r\n"
		"a=fmtp:104 octet-align=1;mode-set=0,1,2;mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:105 telephone-event/16000\r\n");
	assert_true(stream->octet_aligned && stream->mode_set == 7 && !stream->remote_rtcp.port);
	assert_true(stream->send_event_type == 105 && stream->event_rate == 16000);
}

static void an_offer_that_cannot_be_met_fails_the_call(void **state)
{
	static const char *const offers[][3] = {
		{ "m=audio 4000 RTP/AVP 116 9\r\na=rtpmap:116 EVS/16000\r\n", "488",
		  "has EVS, G722" },
		{ WB "a=fmtp:96 octet-align=1\r\n", "488", "AMR-WB (octet-aligned)" },
		{ WB "a=fmtp:96 mode-set=9\r\n", "488", "AMR-WB (mode-set=9)" },
		{ "m=video 6000 RTP/AVP 34\r\n", "488", "has no audio" },
		{ WB "c=IN IP4 host.invalid\r\n", "488", "a name in place of an address" },
		{ WB "a=curr:qos e2e none\r\na=des:qos mandatory e2e sendrecv\r\n", "580",
		  "end-to-end" },
	};
	struct far_end *far = *state;

	far->phone.settings.packing = CALL_BANDWIDTH_EFFICIENT;
	for (size_t i = 0; i < COUNT_OF(offers); i++) {
		far_call(far, SUPPORTED, offers[i][0]);
		refused(far, offers[i][1]);
		far_check_end(far, CALL_LOCAL, IMSUE_E_PROTOCOL, offers[i][2]);
		assert_int_equal(far->phone.opened, 0);
	}
}

static void a_faulty_invite_is_refused_and_the_wait_goes_on(void **state)
{
	static const struct {
		const char *headers, *type, *media, *status, *says;
	} faults[] = {
		{ "Require: foo\r\n", "application/sdp", WB, "420", "Unsupported: foo" },
		{ "Require: precondition\r\n", "application/sdp", WB, "420",
		  "Unsupported: precond" },
		{ "Supported: timer\r\nx: 60\r\n", "application/sdp", WB, "422", "Min-SE: 90" },
		{ "", "text/plain", WB, "415", "Accept: application/sdp" },
		{ "", "multipart/mixed;boundary=b", WB, "400", "" },
		{ "", "application/sdp", "m=audio x RTP/AVP 0\r\n", "400", "" },
	};
	struct far_end *far = *state;

	far->phone.settings.preconditions = false;
	far->phone.settings.wait_ms = 10 * SECOND;
	for (size_t i = 0; i < COUNT_OF(faults); i++) {
		far->content_type = faults[i].type;
		far_call(far, faults[i].headers, faults[i].media);
		assert_has(refused(far, faults[i].status)->text, faults[i].says);
	}
	assert_int_equal(far->phone.events[CALL_INCOMING], 0);
	ss_advance(far->ss, 10 * SECOND);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "no call came within 10.0 s");
	assert_has(far->phone.error.hint, "an INVITE was refused with 400: malformed SDP");
	assert_true(ue_registered(far->ss->ue, far->ss->now));
}

static void a_refusal_is_repeated_until_its_ack(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.reject = 603;
	far_call(far, SUPPORTED, OFFER);
	far_expect(far, "SIP/2.0 603 Decline");
	ss_advance(far->ss, T1);
	assert_non_null(far->phone.call);
	refused(far, "603");
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "refused the call with 603");
	assert_true(far->phone.outcome.status == 603 && !far->phone.opened);
}

static void the_caller_gives_up(void **state)
{
	static const char *const methods[] = { "CANCEL", "BYE" };
	struct far_end *far = *state;

	for (size_t i = 0; i < COUNT_OF(methods); i++) {
		far_call(far, "", WB);
		far_expect(far, "SIP/2.0 180");
		ss_advance(far->ss, 2 * SECOND);
		far_request(far, methods[i], "Reason: SIP;cause=408\r\n", NULL);
		assert_has(header(far_expect(far, "SIP/2.0 200"), "CSeq"), methods[i]);
		refused(far, "487");
		far_check_end(far, CALL_REMOTE, i ? IMSUE_OK : IMSUE_E_REFUSED,
			      "the caller gave up after 2.0 s (Reason: SIP;cause=408)");
		far->phone.settings.ring_ms = CALL_FOREVER;
	}
}

static void a_prack_that_crosses_the_refusal_gets_200(void **state)
{
	struct far_end *far = *state;

	far_call(far, SUPPORTED, OFFER);

	const struct sent *first = far_expect(far, "SIP/2.0 183");

	call_reject(far->phone.call, 486);
	far_expect(far, "SIP/2.0 486");
	far_prack(far, first, NULL);
	far_expect(far, "SIP/2.0 200");
	far_await(far, "SIP/2.0 486");
}

static void ringing_has_an_end(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = CALL_FOREVER;
	far_call(far, "Expires: 20\r\n", WB);
	far_expect(far, "SIP/2.0 180");
	ss_advance(far->ss, 20 * SECOND);
	refused(far, "487");
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "the INVITE expired");

	far_call(far, "", WB);
	far_expect(far, "SIP/2.0 180");
	ss_advance(far->ss, 180 * SECOND);
	refused(far, "480");
}

static void a_cancel_after_the_200_changes_nothing(void **state)
{
	struct far_end *far = *state;

	far_call(far, "", WB);
	far_expect(far, "SIP/2.0 180");
	call_answer(far->phone.call);
	far_expect(far, "SIP/2.0 200");
	far_request(far, "CANCEL", "", NULL);
	assert_has(header(far_expect(far, "SIP/2.0 200"), "CSeq"), "CANCEL");
	far_request(far, "ACK", "", NULL);
	ss_expect_nothing(far->ss, TIMER_F);
	assert_int_equal(far->phone.events[CALL_ANSWERED], 1);
}

static void skip_repeats(struct far_end *far, const char *opening, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		far_await(far, opening);
}

/* RFC 3262 3, RFC 3261 13.3.1.4 and 15 */
static void a_missing_prack_or_ack_ends_the_call(void **state)
{
	struct far_end *far = *state;

	far_call(far, SUPPORTED, OFFER);
	skip_repeats(far, "SIP/2.0 183", 7);
	ss_advance(far->ss, T1);
	refused(far, "500");
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "no PRACK came");

	far->phone.settings.ring_ms = far->phone.settings.duration_ms = 0;
	far_call(far, "", WB);
	far_expect(far, "SIP/2.0 180");
	skip_repeats(far, "SIP/2.0 200", 11);

	const struct sent *bye = far_await(far, "BYE");

	assert_has(header(bye, "Reason"), "RELEASE_CAUSE;cause=4");
	far_respond(far, bye, "200 OK", "", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "no ACK came");
}

/* RFC 3261 14.2 and 8.2.2.2, RFC 3311 5.2 */
/* RFC 3261 13.3.1.4: a later hop may be UDP, so the 2xx is repeated over TCP too. */
static void a_call_comes_over_tcp(void **state)
{
	struct far_end *far = *state;

	far->tcp = true;
	far->phone.settings.ring_ms = 0;
	progress(far, SUPPORTED, OFFER);
	far_request(far, "UPDATE", "", READY);
	far_expect(far, "SIP/2.0 200");
	far_expect(far, "SIP/2.0 180");

	const struct sent *ok = far_expect(far, "SIP/2.0 200");

	assert_int_equal(far_await(far, "SIP/2.0 200")->at - ok->at, T1);
	far_request(far, "ACK", "", NULL);
	far_request(far, "BYE", "", NULL);
	far_expect(far, "SIP/2.0 200");
	far_check_end(far, CALL_REMOTE, IMSUE_OK, "hung up");
	assert_true(ok->flow.transport == IMSUE_TRANSPORT_TCP && ok->sa == 1);
}

static void a_second_invite_or_an_early_offer_must_wait(void **state)
{
	struct far_end *far = *state;
	uint32_t seconds;

	far_call(far, "", WB);
	far_expect(far, "SIP/2.0 180");
	far_request(far, "INVITE", "", WB);
	assert_true(sip_seconds(sip_header(&refused(far, "500")->msg, "Retry-After"), &seconds));
	assert_in_range(seconds, 0, 10);
	far_request(far, "UPDATE", "", WB);
	far_expect(far, "SIP/2.0 500");
	far->ue_tag[0] = '\0';
	far_request(far, "INVITE", "", WB);
	refused(far, "482");
}

static void a_second_call_is_busy_or_waits(void **state)
{
	static struct far_end second;
	struct far_end *far = *state;

	second = *far;
	second.cseq = 100;
	far_make_call(far, "");
	strcpy(second.call_id, "busy");
	far_request(&second, "INVITE", "", WB);
	refused(&second, "486");

	second.content_type = "multipart/mixed;boundary=b";
	second.ue_tag[0] = '\0';
	second.phone.settings.privacy = CALL_PRIVACY_ID;
	assert_true(phone_await(&second.phone, far->ss));
	far_send(far, far_request_text(
			      &second, "INVITE", "",
			      text_of("--b\r\nContent-Type: application/vnd.3gpp.cw+xml\r\n\r\n"
				      "<ims-cw/>\r\n--b\r\nContent-Type: application/sdp\r\n\r\n"
				      "%s\r\n--b--\r\n",
				      far_sdp(&second, WB_ON(5000)))));

	const struct sent *ringing = far_expect(&second, "SIP/2.0 180");

	assert_string_equal(header(ringing, "Alert-Info"), "<urn:alert:service:call-waiting>");
	assert_string_equal(header(ringing, "Privacy"), "id");
	assert_true(second.phone.stream.remote.port == 5000 &&
		    far->phone.stream.remote.port == 4000);
	assert_true(call_outcome(second.phone.call)->waiting);
}

static void history_info_gives_the_diversions(void **state)
{
	static const struct {
		const char *history, *from, *to;
		unsigned count, cause;
	} cases[] = {
		{ "<sip:b@h>;index=1, <sip:c@h;cause=302>;index=1.1;mp=1", "sip:b@h", "sip:c@h", 1,
		  302 },
		{ "<sip:b@h?Reason=SIP%3Bcause%3D486>;index=1, <tel:+3>;index=1.1", "sip:b@h",
		  "tel:+3", 1, 486 },
		{ "<sip:a@h>;index=1,<sip:b@h;cause=404>;index=1.1;mp=1,<sip:b@[::1]>;index=1.1.1;"
		  "rc=1.1\r\n"
		  "History-Info: <sip:c@h;user=phone;cause=408?Privacy=history>;index=1.1.2;mp=1.1",
		  "sip:b@h", "sip:c@h;user=phone", 2, 408 },
		{ "<sip:b@h>;index=1, <sip:b@192.0.2.10>;index=1.1;rc=1", "", "", 0, 0 },
	};
	struct far_end *far = *state;
	const struct call_outcome *outcome = &far->phone.outcome;

	far->phone.settings.reject = 486;
	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		const struct call_diversion *last =
			&outcome->diversions[MAX(cases[i].count, 1) - 1];

		far_call(far, text_of("History-Info: %s\r\n", cases[i].history), WB);
		refused(far, "486");
		assert_int_equal(outcome->diversion_count, cases[i].count);
		assert_string_equal(last->from, cases[i].from);
		assert_string_equal(last->to, cases[i].to);
		assert_int_equal(last->cause, cases[i].cause);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(it_rings_only_when_both_ends_are_ready),
		call_test(an_update_that_never_comes_is_named),
		call_test(a_caller_that_is_ready_needs_no_update),
		call_test(a_caller_that_asks_is_told_of_our_resources),
		call_test(inactive_before_the_answer_is_no_hold),
		call_test(without_preconditions_a_reliable_180_has_the_answer),
		call_test(a_caller_that_requires_100rel_gets_a_reliable_180),
		call_test(the_callee_hangs_up),
		call_test(without_an_offer_the_prack_has_the_answer),
		call_test(without_an_offer_or_100rel_the_ack_has_the_answer),
		call_test(the_answer_repeats_packing_and_modes),
		call_test(an_offer_that_cannot_be_met_fails_the_call),
		call_test(a_faulty_invite_is_refused_and_the_wait_goes_on),
		call_test(a_refusal_is_repeated_until_its_ack),
		call_test(the_caller_gives_up),
		call_test(a_prack_that_crosses_the_refusal_gets_200),
		call_test(ringing_has_an_end),
		call_test(a_cancel_after_the_200_changes_nothing),
		call_test(a_missing_prack_or_ack_ends_the_call),
		call_test(a_call_comes_over_tcp),
		call_test(a_second_invite_or_an_early_offer_must_wait),
		call_test(a_second_call_is_busy_or_waits),
		call_test(history_info_gives_the_diversions),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
