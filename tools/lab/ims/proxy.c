/* What a request for another party must hold, and where in routing it starts. */
#include "tools/lab/ims/proxy.h"

#include "sip/sdp.h"

/* Without SAs, only the request says whose it is. From may be anonymous (RFC 3325 9.2). */
static struct user *claimed_sender(const struct request *rq)
{
	struct str claim = sip_header(rq->msg, "P-Preferred-Identity");

	return user_by_uri(rq->ims,
			   sip_address(claim.p ? claim : sip_header(rq->msg, "From"), NULL));
}

static bool check_identity(struct request *rq)
{
	struct str claim = sip_address(sip_header(rq->msg, "P-Preferred-Identity"), NULL);

	if (!claim.len || str_is(claim, rq->user->impu) || user_by_uri(rq->ims, claim) == rq->user)
		return true;
	return request_refuse(rq, 403, "P-Preferred-Identity is not an identity of %s",
			      rq->user->impi);
}

static bool check_form(struct request *rq)
{
	const struct sip_msg *msg = rq->msg;
	struct str contact = sip_address(sip_header(msg, "Contact"), NULL);
	uint32_t hops;

	if (!sip_seconds(sip_header(msg, "Max-Forwards"), &hops) || !hops)
		return request_refuse(rq, 483, "Max-Forwards must be above 0");
	if (!sip_uri_is_plain(msg->uri))
		return request_refuse(rq, 400, "the Request-URI is no URI");
	if (msg->body.len && !sip_header(msg, "Content-Type").len)
		return request_refuse(rq, 400, "a body needs a Content-Type");
	if (str_is(msg->method, "INVITE") && !sip_uri_is_plain(contact))
		return request_refuse(rq, 400, "an INVITE needs a Contact");
	return security_check_contact(rq, contact);
}

static bool check_initial_sender(struct request *rq)
{
	return request_is_internal(rq) ||
	       (sender_check(rq, rq->flow->sa ? rq->user : claimed_sender(rq)) &&
		security_check_protected(rq) && sender_check_route(rq) && check_identity(rq));
}

static void serve_initial(struct request *rq)
{
	struct relay *relay;

	if (!check_initial_sender(rq) || !check_form(rq))
		return;
	if (str_is(rq->msg->method, "INVITE") && ims_fault(rq->ims, FAULT_REFUSE_CALLS)) {
		request_refuse(rq, 500, "calls cannot be set up");
		return;
	}
	relay = relay_new(rq, (struct leg){ rq->user ? user_key(rq->user) : PARTY_SERVERS });
	if (relay)
		mmtel_route(relay, rq->msg);
}

/* The sender's own entry comes first, from either end. */
static bool read_legs(const struct request *rq, struct leg *from, struct leg *to)
{
	struct sip_cursor cursor = { rq->msg, "Route" };
	struct str item;

	return sip_next_item(&cursor, &item) && leg_parse(from, item) &&
	       sip_next_item(&cursor, &item) && leg_parse(to, item);
}

/* NULL also if the SAs are another's. */
static struct user *sender_of_leg(const struct request *rq, const struct leg *leg)
{
	struct user *user = user_by_key(rq->ims, leg->party);

	return !rq->flow->sa || user == rq->user ? user : NULL;
}

/* An ACK has no transaction and no response, and need not repeat sec-agree. */
static void forward_ack(struct request *rq)
{
	struct relay relay = { .ims = rq->ims };
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);
	struct flow flow;

	if (!read_legs(rq, &relay.from, &relay.to) || !sip_uri_is_plain(rq->msg->uri) ||
	    (!request_is_internal(rq) && sender_flaw(rq, sender_of_leg(rq, &relay.from))) ||
	    !party_flow(rq->ims, relay.to.party, rq->flow, &flow)) {
		event_note(rq->ims->config.listener, "ignored an ACK that cannot be routed");
		return;
	}
	rewrite_request(&b, &relay, rq->msg, str_from(NULL), &flow);
	if (!b.failed) {
		sip_set_transport(b.p, b.len, flow.transport);
		rq->ims->sip.ops->send(&rq->ims->sip, &flow, buf_view(&b), false, NULL);
	}
	buf_free(&b);
}

static bool offers_hold(const struct sip_msg *msg)
{
	struct sdp sdp;

	return str_is(msg->method, "INVITE") && sdp_parse(&sdp, msg->body, NULL) == IMSUE_OK &&
	       sdp.media_count && !(sdp.media[0].direction & SDP_RECV);
}

static bool check_faults(struct request *rq)
{
	const struct sip_msg *msg = rq->msg;

	if (ims_fault(rq->ims, FAULT_REFUSE_HOLD) && offers_hold(msg))
		return request_refuse(rq, 488, "a call may not be held");
	if (ims_fault(rq->ims, FAULT_NO_SESSION_TIMER) && str_is(msg->method, "UPDATE") &&
	    !msg->body.len)
		return request_refuse(rq, 481, "a session may not be refreshed");
	return true;
}

static bool check_dialog(struct request *rq, struct leg *from, struct leg *to)
{
	if (!read_legs(rq, from, to))
		return request_refuse(rq, 481, "Route must be the dialog's Record-Route");
	return request_is_internal(rq) ||
	       (sender_check(rq, sender_of_leg(rq, from)) && security_check_protected(rq));
}

static void serve_in_dialog(struct request *rq)
{
	struct leg from = { 0 }, to = { 0 };
	struct relay *relay;

	if (!check_dialog(rq, &from, &to) || !check_form(rq) || !check_faults(rq))
		return;
	relay = relay_new(rq, from);
	if (!relay)
		return;
	relay->to = to;
	if (str_is(rq->msg->method, "BYE"))
		mmtel_note_end(relay);
	relay_forward(relay, rq->msg, str_from(NULL));
}

void proxy_serve(struct request *rq)
{
	if (str_is(rq->msg->method, "ACK"))
		forward_ack(rq);
	else if (str_is(rq->msg->method, "CANCEL"))
		request_refuse(rq, 481, "the CANCEL matches no INVITE");
	else if (rq->msg->to_tag.p)
		serve_in_dialog(rq);
	else
		serve_initial(rq);
}
