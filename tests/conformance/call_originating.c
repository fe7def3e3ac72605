/* Calls that the UE places (TS 24.229 5.1.3, TS 34.229-1 A.2.1, TS 34.229-5 7). */
#include "tests/conformance/far_end.h"

static void hang_up(struct far_end *far)
{
	call_hang_up(far->phone.call);
	far_accept(far, "BYE", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "this end hung up");
}

static void refuse(struct far_end *far, const char *status, const char *headers)
{
	far_respond(far, far->invite, status, headers, NULL);
	far_expect(far, "ACK");
}

static void check_security(const struct sent *request, bool has)
{
	assert_int_equal(request->sa, 1);
	assert_int_equal(*header(request, "Security-Verify") != 0, has);
	assert_int_equal(sip_has_token(&request->msg, "Require", "sec-agree"), has);
	assert_int_equal(sip_has_token(&request->msg, "Proxy-Require", "sec-agree"), has);
	if (has)
		assert_has(header(request, "P-Access-Network-Info"), "3GPP");
}

static void the_invite_has_each_row(void **state)
{
	static const char *const rows[][2] = {
		{ "Route", "<sip:192.0.2.1:6100;lr>," SERVICE_ROUTE },
		{ "To", "<sip:" CALLEE "@" DOMAIN ";user=phone>" },
		{ "P-Preferred-Identity", "<" DEFAULT_IMPU ">" },
		{ "Accept-Contact", "*" MMTEL },
		{ "P-Preferred-Service", "urn:urn-7:3gpp-service.ims.icsi.mmtel" },
		{ "P-Early-Media", "supported" },
		{ "Supported", "100rel, precondition, timer, 199, histinfo" },
		{ "Session-Expires", "1800" },
		{ "Accept", "application/sdp, application/3gpp-ims+xml" },
		{ "Require", "sec-agree" },
		{ "Content-Type", "application/sdp" },
		{ "Privacy", "" },
	};
	struct far_end *far = *state;
	const struct sent *invite = far_called(far);

	assert_true(str_is(invite->msg.uri, "sip:" CALLEE "@" DOMAIN ";user=phone"));
	for (size_t i = 0; i < COUNT_OF(rows); i++)
		assert_string_equal(header(invite, rows[i][0]), rows[i][1]);
	assert_has(header(invite, "From"), "<" DEFAULT_IMPU ">;tag=");
	assert_string_equal(strchr(header(invite, "Contact"), '>'), ">" MMTEL ";audio");
	assert_has(header(invite, "Allow"), "INVITE, BYE, PRACK, UPDATE");
	check_security(invite, true);
	assert_string_equal(
		strstr(body_of(invite), "s=-"),
		"s=-\r\nc=IN IP4 192.0.2.10\r\nb=AS:80\r\nt=0 0\r\n"
		"m=audio 30000 RTP/AVP 96 97 98 99 8 0 100 101\r\n"
		"b=AS:80\r\nb=RS:600\r\nb=RR:2000\r\n"
		"a=rtpmap:96 AMR-WB/16000/1\r\n"
		"a=fmtp:96 mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:97 AMR-WB/16000/1\r\n"
		"a=fmtp:97 octet-align=1;mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:98 AMR/8000/1\r\n"
		"a=fmtp:98 mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:99 AMR/8000/1\r\n"
		"a=fmtp:99 octet-align=1;mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:8 PCMA/8000\r\na=rtpmap:0 PCMU/8000\r\n"
		"a=rtpmap:100 telephone-event/16000\r\na=fmtp:100 0-15\r\n"
		"a=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-15\r\n"
		"a=ptime:20\r\na=maxptime:240\r\na=sendrecv\r\n" QOS("none", "none", "optional"));
}

static void a_large_invite_takes_tcp_over_ipv6(void **state)
{
	struct far_end *far = *state;

	ss_register(far->ss, (struct imsue_ue_config){ .pcscf = "2001:db8::1" }, 600000);
	far->connection = "IP6 2001:db8::11";
	far->phone.settings.codecs[1] = far->phone.settings.codecs[2] = CALL_NO_CODEC;
	far->phone.settings.codecs[3] = CALL_NO_CODEC;
	far_answer_call(far, "");
	assert_int_equal(far->invite->flow.transport, IMSUE_TRANSPORT_TCP);
	assert_has(body_of(far->invite), "c=IN IP6 2001:db8::10\r\nb=AS:49\r\n");
	assert_string_equal(ADDR_TEXT(&far->phone.stream.remote), "[2001:db8::11]:4000");
}

/* TS 34.229-5 7.4, with the 180 overtaking the 200 to UPDATE. */
static void with_preconditions(void **state)
{
	struct far_end *far = *state;
	const struct sent *invite = far_called(far);

	far_respond(far, invite, "100 Trying", "", NULL);
	far_respond(far, invite, "183 Session Progress", WITH_PRECONDITIONS(7),
		    WB QOS("none", "none", "mandatory") CONFIRM);

	const struct sent *prack = far_expect(far, "PRACK sip:a@192.0.2.11 ");

	assert_string_equal(header(prack, "RAck"), "7 1 INVITE");
	assert_string_equal(header(prack, "Route"), P1 "," S1 "," P2);
	check_security(prack, true);
	ss_expect_nothing(far->ss, 100);
	far_respond(far, prack, "200 OK", "", NULL);

	const struct sent *update = far_expect(far, "UPDATE sip:a@192.0.2.11 ");

	assert_has(update->text, "Require: precondition\r\n");
	assert_has(header(update, "Contact"), MMTEL);
	assert_has(body_of(update), "m=audio 30000 RTP/AVP 96 100\r\nb=AS:41\r\n");
	assert_has(body_of(update), QOS("sendrecv", "none", "mandatory"));
	assert_int_equal(sdp_version(update), sdp_version(invite) + 1);
	far_respond(far, invite, "180 Ringing", RELIABLE(8), NULL);
	assert_string_equal(header(far_accept(far, "PRACK", NULL), "RAck"), "8 1 INVITE");
	far_respond(far, update, "200 OK", "", WB QOS("sendrecv", "sendrecv", "mandatory"));
	assert_true(far->phone.stream.early);
	ss_expect_nothing(far->ss, 2 * SECOND);
	far_respond(far, invite, "200 OK", "P-Asserted-Identity: \"B\" <tel:+1555>, <sip:b@h>\r\n",
		    NULL);

	const struct sent *ack = far_expect(far, "ACK sip:a@192.0.2.11 ");

	assert_string_equal(header(ack, "CSeq"), "1 ACK");
	assert_string_equal(header(ack, "Route"), P1 "," S1 "," P2);
	assert_false(str_equal(ack->msg.via.branch, invite->msg.via.branch));
	assert_has(header(ack, "P-Access-Network-Info"), "3GPP");
	assert_true(far->phone.stream.send && far->phone.stream.receive);
	call_hang_up(far->phone.call);

	const struct sent *bye = far_accept(far, "BYE sip:a@192.0.2.11 ", NULL);
	const struct call_outcome *outcome = &far->phone.outcome;

	assert_string_equal(header(bye, "Reason"), "RELEASE_CAUSE;cause=1;text=\"User ends call\"");
	assert_string_equal(header(bye, "CSeq"), "5 BYE");
	check_security(bye, true);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "this end hung up after 0.0 s");
	assert_true(outcome->preconditions && outcome->rang && !outcome->early_media);
	assert_int_equal(outcome->status, 200);
	assert_int_equal(outcome->codec, CALL_AMR_WB);
	assert_int_equal(outcome->answered_at - outcome->invited_at, 2100);
	assert_string_equal(outcome->peer, "tel:+1555");
	assert_string_equal(far->ss->warnings.p, "");
}

static void progress_with_preconditions(struct far_end *far)
{
	far_respond(far, far_called(far), "183 Session Progress", WITH_PRECONDITIONS(1),
		    WB QOS("none", "none", "mandatory") CONFIRM);
	far_accept(far, "PRACK", NULL);
}

static void the_update_waits_for_the_resources(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.reserve_ms = 1500;
	progress_with_preconditions(far);
	ss_expect_nothing(far->ss, 1499);
	assert_int_equal(far_await(far, "UPDATE")->at - far->invite->at, 1500);
}

static void resources_that_are_ready_need_no_update(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.reserved = true;
	progress_with_preconditions(far);
	assert_has(body_of(far->invite), QOS("sendrecv", "none", "optional"));
	ss_expect_nothing(far->ss, 10 * SECOND);
}

static void a_refused_update_cancels_the_call(void **state)
{
	struct far_end *far = *state;

	progress_with_preconditions(far);
	far_respond(far, far_expect(far, "UPDATE"), "580 Precondition Failure", "", NULL);
	assert_has(header(far_accept(far, "CANCEL", NULL), "Reason"), "SIP;cause=580");
	refuse(far, "487 Request Terminated", "");
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "UPDATE got 580");
}

/* TS 34.229-5 7.12 */
static void a_callee_without_preconditions_gets_no_update(void **state)
{
	struct far_end *far = *state;

	far_respond(far, far_called(far), "183 Session Progress", RELIABLE(1), WB);
	far_accept(far, "PRACK", NULL);
	ss_expect_nothing(far->ss, 5 * SECOND);
	far_respond(far, far->invite, "200 OK", "", NULL);
	far_expect(far, "ACK");
	call_hold(far->phone.call, true);
	assert_lacks(far_accept(far, "INVITE", WB "a=recvonly\r\n")->text, "precondition");
	assert_lacks(body_of(far->invite), "qos");
	far_expect(far, "ACK");
	hang_up(far);
	assert_false(far->phone.outcome.preconditions);
}

static void preconditions_can_be_off(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.preconditions = false;
	assert_lacks(far_called(far)->text, "precondition");
	assert_lacks(body_of(far->invite), "qos");
}

static void the_2xx_has_the_last_word_over_an_unreliable_1xx(void **state)
{
	struct far_end *far = *state;

	far_respond(far, far_called(far), "180 Ringing", "", WB);
	assert_int_equal(far->phone.stream.remote.port, 4000);
	far_respond(far, far->invite, "200 OK", "", "m=audio 5000 RTP/AVP 8\r\n");
	far_expect(far, "ACK");
	assert_int_equal(far->phone.stream.remote.port, 5000);
	assert_int_equal(far->phone.stream.codec, CALL_PCMA);
	assert_false(far->phone.stream.has_events);
	hang_up(far);

	far_respond(far, far_called(far), "183 Session Progress", "", WB);
	far_respond(far, far->invite, "200 OK", "", NULL);
	far_expect(far, "ACK");
	assert_true(far->phone.stream.send);
	assert_has(far->ss->warnings.p, "using that of an unreliable 1xx");
	hang_up(far);
}

/* As baresip answers: other numbers, and telephone-event at 8000 beside AMR-WB. */
static void an_answer_may_renumber(void **state)
{
	struct far_end *far = *state;
	const struct call_stream *stream = &far->phone.stream;

	far_respond(far, far_called(far), "200 OK", "",
		    "m=audio 4000 RTP/AVP 110 111\r\na=rtpmap:110 amr-wb/16000\r\n"
		    "a=fmtp:110 octet-align=1; mode-set=0,2\r\n"
		    "a=rtpmap:111 telephone-event/8000\r\na=ptime:40\r\na=rtcp:4711\r\n");
	assert_true(stream->octet_aligned && stream->has_events);
	assert_true(stream->send_type == 110 && stream->receive_type == 97);
	assert_true(stream->send_event_type == 111 && stream->receive_event_type == 101);
	assert_true(stream->mode_set == 5 && stream->event_rate == 8000 && stream->ptime == 40);
	assert_string_equal(ADDR_TEXT(&stream->remote_rtcp), "192.0.2.11:4711");
}

static void an_unusable_answer_gets_ack_and_bye(void **state)
{
	static const char *const answers[][2] = {
		{ NULL, "it has no SDP to answer the offer" },
		{ "m=audio\r\n", "malformed SDP" },
		{ "m=audio 0 RTP/AVP 96\r\n", "port 0" },
		{ "m=audio 4000 RTP/AVP 18\r\n", "no codec is in common: the answer has G729" },
		{ WB "a=fmtp:96 octet-align=1\r\n", "the answer has AMR-WB (octet-aligned)" },
		{ "m=audio 4000 RTP/SAVP 8\r\n", "plain RTP" },
		{ "m=audio 4000 RTP/AVP 8\r\nc=IN IP6 2001:db8::1\r\n", "an IPv6 address" },
	};
	struct far_end *far = *state;

	for (size_t i = 0; i < COUNT_OF(answers); i++) {
		far_respond(far, far_called(far), "200 OK", "", answers[i][0]);
		far_expect(far, "ACK");
		assert_has(header(far_accept(far, "BYE", NULL), "Reason"), "SIP;cause=488");
		far_check_end(far, CALL_LOCAL, IMSUE_E_PROTOCOL, answers[i][1]);
		assert_int_equal(far->phone.streams + far->phone.events[CALL_ANSWERED], 0);
	}
}

static void reliable_responses_are_taken_once_and_in_order(void **state)
{
	struct far_end *far = *state;

	far_respond(far, far_called(far), "183 Session Progress", RELIABLE(5), WB);
	far_accept(far, "PRACK", NULL);
	far_respond(far, far->invite, "183 Session Progress", RELIABLE(5), WB);
	far_respond(far, far->invite, "180 Ringing", RELIABLE(7), NULL);
	far_respond(far, far->invite, "182 Queued", RELIABLE(x), NULL);
	ss_expect_nothing(far->ss, SECOND);
	assert_has(far->ss->warnings.p, "no usable RSeq");
	far_respond(far, far->invite, "181 Call Is Being Forwarded", RELIABLE(6), NULL);
	assert_string_equal(header(far_accept(far, "PRACK", NULL), "RAck"), "6 1 INVITE");
	assert_true(call_outcome(far->phone.call)->forwarded);
	assert_int_equal(far->phone.events[CALL_RINGING], 0);
}

static const struct sent *fork_to(struct far_end *far, const char *tag, const char *headers,
				  const char *media)
{
	far->tag = tag;
	far->record_route = text_of("Record-Route: <sip:%s;lr>\r\n", tag);
	far_respond(far, far->invite, "183 Session Progress", text_of(RELIABLE(1) "%s", headers),
		    media);
	far->record_route = "";
	return far_accept(far, text_of("PRACK sip:%s@192.0.2.11 ", tag), NULL);
}

static void two_early_dialogs_with_one_rseq(void **state)
{
	struct far_end *far = *state;

	far_called(far);
	assert_true(str_is(fork_to(far, "b", "", WB_ON(5000))->msg.to_tag, "b"));

	const struct sent *prack = fork_to(far, "a", "", WB_ON(4000));

	assert_true(str_is(prack->msg.to_tag, "a"));
	assert_string_equal(header(prack, "Route"), "<sip:a;lr>");
	assert_int_equal(far->phone.stream.remote.port, 4000);
	far->tag = "b";
	far_respond(far, far->invite, "200 OK", "", NULL);

	const struct sent *ack = far_expect(far, "ACK sip:b@");

	assert_int_equal(far->phone.stream.remote.port, 5000);
	far_respond(far, far->invite, "200 OK", "", NULL);
	assert_int_equal(ack->copies, 1);
	far->tag = "a";
	far_request(far, "UPDATE", "", NULL);
	far_expect(far, "SIP/2.0 481");
}

static void any_other_2xx_gets_ack_and_one_bye(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");
	far->tag = "b";
	far_respond(far, far->invite, "200 OK", "", WB_ON(5000));

	const struct sent *ack = far_expect(far, "ACK sip:b@");

	assert_true(str_is(far_accept(far, "BYE sip:b@", NULL)->msg.to_tag, "b"));
	far_respond(far, far->invite, "200 OK", "", WB_ON(5000));
	ss_expect_nothing(far->ss, SECOND);
	assert_int_equal(ack->copies, 1);
	assert_int_equal(far->phone.stream.remote.port, 4000);

	call_hang_up(far->phone.call);
	far_accept(far, "BYE sip:a@", NULL);
	far->tag = "late";
	far_respond(far, far->invite, "200 OK", "", WB);
	far_expect(far, "ACK sip:late@");
	far_accept(far, "BYE sip:late@", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_OK, "hung up");
}

static void an_answered_call_is_forgotten_at_the_next(void **state)
{
	struct far_end *far = *state;

	far_answer_call(far, "");

	const struct sent *first = far->invite;

	call_hang_up(far->phone.call);
	far_accept(far, "BYE sip:a@", NULL);
	far_answer_call(far, "");
	far->tag = "late";
	far_respond(far, first, "200 OK", "", WB);
	ss_expect_nothing(far->ss, SECOND);
}

static void early_media_follows_its_header_and_199(void **state)
{
	struct far_end *far = *state;
	const struct call_stream *stream = &far->phone.stream;

	far_called(far);
	fork_to(far, "a", "P-Early-Media: inactive\r\n", WB_ON(4000));
	assert_false(stream->receive || call_outcome(far->phone.call)->early_media);
	fork_to(far, "b", "P-Early-Media: gated, sendonly\r\n", WB_ON(5000));
	far_respond(far, far->invite, "180 Ringing", "", NULL);
	fork_to(far, "c", "", WB_ON(6000));
	assert_true(stream->receive && stream->remote.port == 5000);
	far->tag = "b";
	far_respond(far, far->invite, "199 Early Dialog Terminated", "", NULL);
	assert_true(stream->receive && stream->remote.port == 6000);
	far->tag = "c";
	far_request(far, "UPDATE", "P-Early-Media: inactive\r\n", WB_ON(6002));
	assert_has(body_of(far_expect(far, "SIP/2.0 200")), "m=audio 30000");
	assert_true(!stream->receive && stream->remote.port == 6002);
}

static void early_dialogs_are_bounded(void **state)
{
	struct far_end *far = *state;

	far_called(far);
	for (unsigned i = 0; i < 40; i++) {
		far->tag = text_of("over%u", i);
		far_respond(far, far->invite, "199 Early Dialog Terminated", "", NULL);
	}
	for (unsigned i = 0; i < CALL_EARLY_DIALOGS_MAX; i++)
		fork_to(far, text_of("t%u", i), "", WB);
	far->tag = "last";
	far_respond(far, far->invite, "183 Session Progress", RELIABLE(1), WB);
	ss_expect_nothing(far->ss, SECOND);
	assert_has(far->ss->warnings.p, "has 8 early dialogs already");
	far_respond(far, far->invite, "200 OK", "", WB);
	far_expect(far, "ACK sip:last@");
	hang_up(far);
}

static void an_announcement_is_no_answer(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.instance = true;
	assert_has(header(far_called(far), "Contact"), MMTEL ";audio;+sip.instance=\"<urn:uuid:");
	far_respond(far, far->invite, "183 Session Progress", "", WB);
	assert_true(far->phone.stream.receive);
	refuse(far, "480 Temporarily Unavailable", "Reason: Q.850;cause=20\r\n");
	far_check_end(
		far, CALL_REMOTE, IMSUE_E_REFUSED,
		"480 Temporarily Unavailable (Reason: Q.850;cause=20), after an announcement");
	assert_true(far->phone.outcome.early_media && !far->phone.outcome.answered);
}

static void cancel_waits_for_a_1xx(void **state)
{
	static const char *const same[] = { "Via", "Route", "From", "To", "Call-ID" };
	struct far_end *far = *state;
	const struct sent *invite = far_called(far);

	call_hang_up(far->phone.call);
	ss_expect_nothing(far->ss, SECOND);
	assert_false(far->phone.port_open);
	far_respond(far, invite, "100 Trying", "", NULL);

	const struct sent *cancel = far_expect(far, "CANCEL sip:" CALLEE);

	for (size_t i = 0; i < COUNT_OF(same); i++)
		assert_string_equal(header(cancel, same[i]), header(invite, same[i]));
	assert_string_equal(header(cancel, "CSeq"), "1 CANCEL");
	assert_has(header(cancel, "Reason"), "RELEASE_CAUSE;cause=1");
	check_security(cancel, false);
	far_respond(far, invite, "487 Request Terminated", "", NULL);
	check_security(far_expect(far, "ACK"), false);
	far_respond(far, cancel, "200 OK", "", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_INTERRUPTED, "cancelled before it was answered");
	assert_int_equal(far->phone.outcome.status, 487);
}

static void a_2xx_that_crosses_cancel_gets_ack_and_bye(void **state)
{
	struct far_end *far = *state;

	far_respond(far, far_called(far), "180 Ringing",
		    "Alert-Info: <http://h/a.wav>, <urn:alert:service:call-waiting>\r\n", NULL);

	const struct sent *cancel = far_await(far, "CANCEL");

	assert_int_equal(cancel->at - far->invite->at, 30 * SECOND);
	assert_has(header(cancel, "Reason"), "RELEASE_CAUSE;cause=6");
	far_respond(far, far->invite, "200 OK", "", WB);
	far_respond(far, cancel, "481 Too Late", "", NULL);
	far_expect(far, "ACK");
	far_accept(far, "BYE", NULL);
	far_check_end(far, CALL_LOCAL, IMSUE_E_REFUSED, "rang, but nobody answered within 30.0 s");
	assert_true(far->phone.outcome.waiting);
	assert_int_equal(far->phone.events[CALL_ANSWERED], 0);
}

static void a_cancel_without_its_487_ends(void **state)
{
	struct far_end *far = *state;

	progress_with_preconditions(far);
	far_accept(far, "UPDATE", WB QOS("none", "sendrecv", "mandatory"));
	far_respond(far, far_await(far, "CANCEL"), "200 OK", "", NULL);
	ss_advance(far->ss, TIMER_F);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "it waited for preconditions");
}

static void silence_ends_the_call_at_its_ring_time(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.ring_ms = 4 * SECOND;
	far_called(far);
	ss_advance(far->ss, 4 * SECOND);
	far_check_end(far, CALL_LOCAL, IMSUE_E_TIMEOUT, "to INVITE within 4.0 s");
	assert_int_equal(far->invite->copies, 6);
}

static void no_refusal_leads_to_another_invite(void **state)
{
	static const char *const refusals[][4] = {
		{ "380 Alternative Service", "", "(Contact: <sip:a@", "never follows a 380" },
		{ "302 Moved Temporarily", "", "(Contact: <sip:a@", "no redirection" },
		{ "486 Busy Here", "", "refused with 486 Busy Here", "busy" },
		{ "488 No", "Warning: 305 p \"no EVS\"\r\n", "(Warning: 305 p \"no EVS\")",
		  "--codec" },
		{ "503 Later", "Retry-After: 2\r\n", "(Retry-After: 2)", "overloaded" },
		{ "422 Too Small", "Min-SE: 1800\r\n", "422", "interval" },
	};
	struct far_end *far = *state;

	for (size_t i = 0; i < COUNT_OF(refusals); i++) {
		far_called(far);
		refuse(far, refusals[i][0], refusals[i][1]);
		far_check_end(far, CALL_REMOTE, IMSUE_E_REFUSED, refusals[i][2]);
		assert_has(far->phone.error.hint, refusals[i][3]);
		assert_int_equal(far->phone.events[CALL_RESPONDED], 1);
	}
}

/* TS 34.229-5 7.27 */
static void each_422_raises_the_interval(void **state)
{
	struct far_end *far = *state;
	const struct sent *first = far_called(far);

	refuse(far, "422 Session Interval Too Small", "Min-SE: 1860\r\n");
	assert_string_equal(header(far_expect(far, "INVITE"), "Min-SE"), "1860");
	refuse(far, "422 Session Interval Too Small", "Min-SE: 1920\r\n");

	const struct sent *third = far_accept(far, "INVITE", WB);

	assert_string_equal(header(third, "Session-Expires"), "1920");
	assert_string_equal(header(third, "CSeq"), "3 INVITE");
	assert_string_equal(header(third, "Call-ID"), header(first, "Call-ID"));
	assert_string_equal(header(third, "From"), header(first, "From"));
	assert_string_equal(body_of(third), body_of(first));
	assert_string_equal(header(far_expect(far, "ACK"), "CSeq"), "3 ACK");
	hang_up(far);
}

static void privacy_is_asked_for_and_seen(void **state)
{
	struct far_end *far = *state;

	far->phone.settings.privacy = CALL_PRIVACY_ID;
	far_respond(far, far_called(far), "180 Ringing", "P-Asserted-Identity: <tel:+1>\r\n", NULL);
	assert_string_equal(header(far->invite, "Privacy"), "id");
	assert_has(header(far->invite, "From"), "\"Anonymous\" <sip:anonymous@anonymous.invalid>");
	assert_string_equal(header(far->invite, "P-Preferred-Identity"), "<" DEFAULT_IMPU ">");
	far_respond(far, far->invite, "200 OK", "Privacy: header;id\r\n", WB);
	assert_string_equal(header(far_expect(far, "ACK"), "From"), header(far->invite, "From"));
	hang_up(far);
	assert_true(far->phone.outcome.peer_withheld && !*far->phone.outcome.peer);

	far->phone.settings.privacy = CALL_PRIVACY_NONE;
	assert_string_equal(header(far_called(far), "Privacy"), "none");
}

/* RFC 3261 12.2.1.1 */
static void a_strict_router_gets_the_request_uri(void **state)
{
	struct far_end *far = *state;

	far->record_route = "Record-Route: " P2 ", <sip:old." DOMAIN ";maddr=192.0.2.9>\r\n";
	far_respond(far, far_called(far), "200 OK", "", WB);
	assert_string_equal(
		header(far_expect(far, "ACK sip:old." DOMAIN ";maddr=192.0.2.9 SIP"), "Route"),
		P2 ",<sip:a@192.0.2.11>");
	call_hang_up(far->phone.call);
	assert_string_equal(header(far_expect(far, "BYE sip:old."), "Route"),
			    P2 ",<sip:a@192.0.2.11>");
}

static void a_call_that_cannot_start_sends_nothing(void **state)
{
	struct far_end *far = *state;

	assert_false(phone_dial(&far->phone, far->ss, "1-1-2"));
	assert_has(far->phone.error.message, "emergency");
	assert_false(phone_dial(&far->phone, far->ss, "urn:service:sos"));
	far->phone.open_status = IMSUE_E_HOST;
	assert_true(phone_dial(&far->phone, far->ss, CALLEE));
	far_check_end(far, CALL_LOCAL, IMSUE_E_HOST, "no port is free");
	memset(far->phone.settings.codecs, 0, sizeof(far->phone.settings.codecs));
	assert_false(phone_dial(&far->phone, far->ss, CALLEE));
	assert_has(far->phone.error.message, "none of the call's codecs");
	ss_stop(far->ss);
	assert_false(phone_dial(&far->phone, far->ss, CALLEE));
	assert_has(far->phone.error.message, "not registered");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		call_test(the_invite_has_each_row),
		unregistered_test(a_large_invite_takes_tcp_over_ipv6),
		call_test(with_preconditions),
		call_test(the_update_waits_for_the_resources),
		call_test(resources_that_are_ready_need_no_update),
		call_test(a_refused_update_cancels_the_call),
		call_test(a_callee_without_preconditions_gets_no_update),
		call_test(preconditions_can_be_off),
		call_test(the_2xx_has_the_last_word_over_an_unreliable_1xx),
		call_test(an_answer_may_renumber),
		call_test(an_unusable_answer_gets_ack_and_bye),
		call_test(reliable_responses_are_taken_once_and_in_order),
		call_test(two_early_dialogs_with_one_rseq),
		call_test(any_other_2xx_gets_ack_and_one_bye),
		call_test(an_answered_call_is_forgotten_at_the_next),
		call_test(early_media_follows_its_header_and_199),
		call_test(early_dialogs_are_bounded),
		call_test(an_announcement_is_no_answer),
		call_test(cancel_waits_for_a_1xx),
		call_test(a_2xx_that_crosses_cancel_gets_ack_and_bye),
		call_test(a_cancel_without_its_487_ends),
		call_test(silence_ends_the_call_at_its_ring_time),
		call_test(no_refusal_leads_to_another_invite),
		call_test(each_422_raises_the_interval),
		call_test(privacy_is_asked_for_and_seen),
		call_test(a_strict_router_gets_the_request_uri),
		call_test(a_call_that_cannot_start_sends_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
