#include "ue/uas.h"

#include "common/codec.h"
#include "common/event.h"
#include "ue/regevent/reginfo.h"
#include "ue/regevent/subscription.h"
#include "ue/state.h"

#define ALLOW_HEADER "Allow: OPTIONS, NOTIFY, ACK, CANCEL\r\n"

static const struct {
	unsigned status;
	const char *reason, *headers;
} responses[] = {
	{ 200, "OK", "" },
	{ 405, "Method Not Allowed", ALLOW_HEADER },
	{ 420, "Bad Extension", "" },
	{ 481, "Call/Transaction Does Not Exist", "" },
	{ 489, "Bad Event", "Allow-Events: reg\r\n" },
	{ 500, "Server Internal Error", "" },
	{ 501, "Not Implemented", ALLOW_HEADER },
};

/* RFC 3261 8.2.1: a known method that the UE does not serve gets 405, an unknown one 501. */
static const struct {
	const char *name;
	unsigned status;
} methods[] = {
	{ "OPTIONS", 200 },   { "INVITE", 405 },  { "MESSAGE", 405 }, { "REGISTER", 405 },
	{ "SUBSCRIBE", 405 }, { "PUBLISH", 405 }, { "REFER", 405 },   { "CANCEL", 481 },
	{ "BYE", 481 },	      { "PRACK", 481 },	  { "UPDATE", 481 },  { "INFO", 481 },
};

/* RFC 3261 8.2.2.3. With a NULL b, only tells whether there is any. */
static bool put_unsupported(struct buf *b, const struct sip_msg *request)
{
	struct sip_cursor required = { request, "Require" };
	bool any = false;

	for (struct str tag; sip_next_item(&required, &tag);) {
		if (str_is_nocase(tag, "sec-agree") || str_is_nocase(tag, "path") ||
		    str_is_nocase(tag, "gruu"))
			continue;
		if (b) {
			buf_text(b, any ? "," : "Unsupported: ");
			buf_str(b, tag);
		}
		any = true;
	}
	if (b && any)
		buf_text(b, "\r\n");
	return any;
}

static unsigned status_for(const struct ue *ue, const struct sip_msg *request)
{
	unsigned status = 501;

	if (str_is(request->method, "NOTIFY"))
		status = subscription_check_notify(ue, request);
	for (size_t i = 0; i < COUNT_OF(methods); i++)
		if (str_is(request->method, methods[i].name))
			status = methods[i].status;
	return status == 200 && put_unsupported(NULL, request) ? 420 : status;
}

/* TS 33.203 7.1 under SAs, on the set that the request took; RFC 3261 18.2.2 in clear. */
static struct flow return_flow(const struct flow *flow, const struct sip_msg *request)
{
	struct flow back = *flow;

	if (flow->transport == IMSUE_TRANSPORT_TCP)
		return back;
	if (flow->sa)
		return flow_protected(flow->sa, IMSUE_TRANSPORT_UDP);
	back.remote.port = sip_via_reply_port(&request->via, flow->remote.port);
	return back;
}

static void respond(struct ue *ue, const struct flow *flow, const struct sip_msg *request,
		    unsigned status, bool again)
{
	uint64_t tag_bits = transaction_server_id(request) ^ be_load(ue->uuid, 8);
	struct flow back = return_flow(flow, request);
	char storage[REQUEST_SIZE], tag[HEX_SIZE(sizeof(tag_bits))];
	struct buf b = BUF_OVER(storage);
	imsue_error err;
	size_t i = 0;

	while (responses[i].status != status)
		i++;
	sip_put_response(&b, request, status, responses[i].reason,
			 hex_encode(tag, &tag_bits, sizeof(tag_bits)), &flow->remote);
	buf_text(&b, responses[i].headers);
	if (status == 420)
		put_unsupported(&b, request);
	if (status == 200 && str_is(request->method, "OPTIONS"))
		buf_text(&b, ALLOW_HEADER "Accept: " REGINFO_TYPE "\r\nSupported: path, gruu\r\n");
	if (flow->sa || !ue->security.on)
		sip_put_header(&b, "P-Access-Network-Info", str_from(ue->settings->pani));
	sip_put_body(&b, SIP_NO_BODY);
	if (!b.failed && ue_send(ue, &back, buf_view(&b), again, &err) != IMSUE_OK)
		event_warning(ue->listener, "cannot answer %.*s: %s", STR_ARG(request->method),
			      err.message);
	buf_free(&b);
}

/*
 * No provisional response is ever sent, so a caller repeats its INVITE until the refusal gets
 * through, and the ACK needs no state (RFC 3261 8.2.7).
 */
void uas_request(struct ue *ue, const struct flow *flow, const struct sip_msg *request)
{
	uint64_t id = transaction_server_id(request);
	unsigned status = answered_find(&ue->answered, id);

	if (str_is(request->method, "ACK"))
		return;
	if (status) {
		respond(ue, flow, request, status, true);
		return;
	}
	status = status_for(ue, request);
	answered_add(&ue->answered, id, status);
	respond(ue, flow, request, status, false);
	if (status == 200 && str_is(request->method, "NOTIFY"))
		subscription_notified(ue, request);
}
