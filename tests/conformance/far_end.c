#include "tests/conformance/far_end.h"

#include <stdio.h>
#include <stdlib.h>

#include "sip/sdp.h"

int far_setup_unregistered(void **state)
{
	struct far_end *far = ss_alloc(sizeof(*far));

	*far = (struct far_end){
		.phone = phone_new(),
		.tag = "a",
		.record_route = "Record-Route: " P2 ", " S1 ", " P1 "\r\n",
		.allow = "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE\r\n",
		.content_type = "application/sdp",
		.connection = "IP4 192.0.2.11",
		.set = 1,
	};
	*state = far;
	return ss_setup((void **)&far->ss);
}

int far_setup(void **state)
{
	int failed = far_setup_unregistered(state);

	ss_register(
		((struct far_end *)*state)->ss,
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP, .no_subscribe = true },
		600000);
	return failed;
}

int far_teardown(void **state)
{
	struct far_end *far = *state;
	bool failed = ss_teardown((void **)&far->ss) || far->phone.call || far->phone.port_open;

	free(far);
	return failed ? -1 : 0;
}

const char *far_sdp(struct far_end *far, const char *media)
{
	return media ? text_of("v=0\r\no=- 7 %u IN %s\r\ns=-\r\nc=IN %s\r\nt=0 0\r\n%s",
			       ++far->version, far->connection, far->connection, media)
		     : "";
}

static const char *own_headers(const struct far_end *far, const char *headers, const char *body)
{
	return text_of("%sContact: <sip:%s@192.0.2.11>\r\n%s%s%s", far->record_route, far->tag,
		       far->allow, headers,
		       *body ? text_of("Content-Type: %s\r\n", far->content_type) : "");
}

void far_respond(struct far_end *far, const struct sent *request, const char *status,
		 const char *headers, const char *media)
{
	const char *body = far_sdp(far, media);
	const char *text = response_to(request, status, own_headers(far, headers, body), body);

	if (!request->msg.to_tag.p)
		text = replaced(text, NOTIFIER_TAG, far->tag);
	ss_deliver(far->ss,
		   request->sa == far->set ? ss_reply_flow(far->ss, request)
					   : ss_flow(far->ss, far->set, IMSUE_TRANSPORT_UDP),
		   text);
}

/* ACK and CANCEL have the last INVITE's number and branch. */
const char *far_request_text(struct far_end *far, const char *method, const char *headers,
			     const char *body)
{
	bool cancel = strcmp(method, "CANCEL") == 0, tagged = *far->ue_tag && !cancel;
	unsigned cseq = cancel || strcmp(method, "ACK") == 0 ? far->invite_cseq : ++far->cseq;

	if (strcmp(method, "INVITE") == 0)
		far->invite_cseq = cseq;
	return text_of("%s sip:ue@192.0.2.10 SIP/2.0\r\n"
		       "Via: SIP/2.0/UDP 192.0.2.1:6100;branch=z9hG4bKp%s%u\r\n"
		       "Via: SIP/2.0/UDP sbc." DOMAIN ";branch=z9hG4bKs%u\r\nMax-Forwards: 68\r\n"
		       "From: <sip:b@" DOMAIN ">;tag=%s\r\nTo: <" DEFAULT_IMPU ">%s%s\r\n"
		       "Call-ID: %s\r\nCSeq: %u %s\r\n%sContent-Length: %zu\r\n\r\n%s",
		       method, far->tag, cseq, cseq, far->tag, tagged ? ";tag=" : "",
		       tagged ? far->ue_tag : "", far->call_id, cseq, method,
		       own_headers(far, headers, body), strlen(body), body);
}

void far_send(struct far_end *far, const char *text)
{
	enum imsue_transport transport = far->tcp ? IMSUE_TRANSPORT_TCP : IMSUE_TRANSPORT_UDP;

	ss_deliver(far->ss, ss_flow(far->ss, far->set, transport),
		   far->tcp ? replaced(text, "/UDP", "/TCP") : text);
}

void far_request(struct far_end *far, const char *method, const char *headers, const char *media)
{
	far_send(far, far_request_text(far, method, headers, far_sdp(far, media)));
}

static const struct sent *note(struct far_end *far, const struct sent *sent)
{
	const struct sip_msg *msg = &sent->msg;

	if (!str_is(msg->method, "INVITE"))
		return sent;
	far->invite = msg->status ? far->invite : sent;
	str_copy(far->call_id, sizeof(far->call_id), msg->call_id);
	str_copy(far->ue_tag, sizeof(far->ue_tag), msg->status ? msg->to_tag : msg->from_tag);
	return sent;
}

const struct sent *far_expect(struct far_end *far, const char *opening)
{
	return note(far, ss_expect(far->ss, opening));
}

const struct sent *far_await(struct far_end *far, const char *opening)
{
	return note(far, ss_await(far->ss, opening));
}

const struct sent *far_accept(struct far_end *far, const char *method, const char *media)
{
	const struct sent *request = far_expect(far, method);

	far_respond(far, request, "200 OK", "", media);
	return request;
}

void far_prack(struct far_end *far, const struct sent *response, const char *media)
{
	far_request(far, "PRACK",
		    text_of("RAck: %s %u INVITE\r\n", header(response, "RSeq"), response->msg.cseq),
		    media);
}

static void renew_phone(struct far_end *far)
{
	assert_null(far->phone.call);
	far->phone = (struct phone){ far->phone.settings, .open_status = far->phone.open_status };
}

const struct sent *far_called(struct far_end *far)
{
	renew_phone(far);
	assert_true(phone_dial(&far->phone, far->ss, CALLEE));
	return far_expect(far, "INVITE");
}

void far_call(struct far_end *far, const char *headers, const char *media)
{
	if (!far->phone.call) {
		renew_phone(far);
		assert_true(phone_await(&far->phone, far->ss));
	}
	snprintf(far->call_id, sizeof(far->call_id), "call%u", far->cseq);
	far->ue_tag[0] = '\0';
	far_request(far, "INVITE", headers, media);
}

void far_answer_call(struct far_end *far, const char *headers)
{
	far_respond(far, far_called(far), "200 OK", headers, WB);
	far_expect(far, "ACK");
}

const struct sent *far_make_call(struct far_end *far, const char *headers)
{
	far->phone.settings.ring_ms = 0;
	far_call(far, headers, WB);
	far_expect(far, "SIP/2.0 180");

	const struct sent *ok = far_expect(far, "SIP/2.0 200");

	far_request(far, "ACK", "", NULL);
	assert_int_equal(far->phone.events[CALL_ANSWERED], 1);
	return ok;
}

void far_check_end(struct far_end *far, enum call_side side, imsue_status status, const char *words)
{
	const struct phone *phone = &far->phone;

	ss_advance(far->ss, 0);
	assert_int_equal(phone->ends, 1);
	assert_has(status == IMSUE_OK ? phone->outcome.ending : phone->error.message, words);
	assert_int_equal(phone->error.status, status);
	assert_int_equal(phone->outcome.ended_by, side);
	ss_expect_nothing(far->ss, TIMER_F);
	assert_false(ue_has_leftovers(far->ss));
}

const char *body_of(const struct sent *sent)
{
	return text_of("%.*s", STR_ARG(sent->msg.body));
}

unsigned sdp_version(const struct sent *sent)
{
	static struct sdp sdp;

	assert_int_equal(sdp_parse(&sdp, sent->msg.body, NULL), IMSUE_OK);
	assert_int_equal(sdp.departures, 0);
	return sdp.version;
}
