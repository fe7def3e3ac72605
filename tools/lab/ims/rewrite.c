/* What changes in a message that the node passes on (TS 24.229 5.2.6, RFC 3325). */
#include <stdio.h>

#include "sip/sdp.h"
#include "tools/lab/ims/proxy.h"

#define ANONYMOUS "\"Anonymous\" <sip:anonymous@anonymous.invalid>" /* RFC 3323 4.1.1.3 */
#define CALL_WAITING "<urn:alert:service:call-waiting>"		    /* RFC 7462 9.2.1 */
#define WORD_SIZE 256

/* What is for one hop only, or is written anew. */
static const struct str not_copied[] = {
	STR_LITERAL("Via"),
	STR_LITERAL("Max-Forwards"),
	STR_LITERAL("Route"),
	STR_LITERAL("From"),
	STR_LITERAL("To"),
	STR_LITERAL("Call-ID"),
	STR_LITERAL("CSeq"),
	STR_LITERAL("Content-Type"),
	STR_LITERAL("Content-Length"),
	STR_LITERAL("Security-Client"),
	STR_LITERAL("Security-Verify"),
	STR_LITERAL("Proxy-Require"),
	STR_LITERAL("P-Access-Network-Info"),
	STR_LITERAL("P-Preferred-Identity"),
	STR_LITERAL("P-Asserted-Identity"),
	STR_LITERAL("P-Asserted-Service"),
	STR_LITERAL("P-Called-Party-ID"),
	STR_LITERAL("Privacy"),
};

static bool is_copied(const struct relay *relay, struct str name)
{
	for (size_t i = 0; i < COUNT_OF(not_copied); i++) {
		if (str_equal_nocase(name, not_copied[i]))
			return false;
	}
	if (relay->diversions && str_is_nocase(name, "History-Info"))
		return false;
	return !ims_fault(relay->ims, FAULT_NO_SESSION_TIMER) ||
	       (!str_is_nocase(name, "Session-Expires") && !str_is_nocase(name, "Min-SE"));
}

static bool is_tag_copied(const struct ims *ims, struct str tag)
{
	return !str_is_nocase(tag, "sec-agree") &&
	       !(ims_fault(ims, FAULT_NO_PRECONDITIONS) && str_is_nocase(tag, "precondition")) &&
	       !(ims_fault(ims, FAULT_NO_SESSION_TIMER) && str_is_nocase(tag, "timer"));
}

static void put_option_tags(struct buf *b, const struct ims *ims, struct sip_header header)
{
	size_t start = b->len;

	for (struct str tag; field_next(&header.value, ',', &tag);) {
		if (!is_tag_copied(ims, tag))
			continue;
		if (b->len == start) {
			buf_str(b, header.name);
			buf_text(b, ": ");
		} else {
			buf_text(b, ", ");
		}
		buf_str(b, tag);
	}
	buf_text(b, b->len == start ? "" : "\r\n");
}

static void put_other_headers(struct buf *b, const struct relay *relay, const struct sip_msg *msg)
{
	for (const struct sip_header *h = msg->headers; h < msg->headers + msg->header_count; h++) {
		if (str_is_nocase(h->name, "Require") || str_is_nocase(h->name, "Supported")) {
			put_option_tags(b, relay->ims, *h);
		} else if (str_is_nocase(h->name, "P-Preferred-Service")) {
			sip_put_header(b, "P-Asserted-Service", h->value); /* RFC 6050 5.1.2 */
		} else if (sip_is_token(h->name) && is_copied(relay, h->name)) {
			buf_str(b, h->name);
			buf_text(b, ": ");
			buf_str(b, h->value);
			buf_text(b, "\r\n");
		}
	}
}

/* The SDP as the faults leave it for that leg. False if they leave it alone. */
static bool spoil_sdp(struct buf *b, const struct ims *ims, const struct leg *to, struct str body)
{
	bool one_way = ims_fault(ims, FAULT_ONE_WAY_AUDIO) && to->callee;
	bool no_qos = ims_fault(ims, FAULT_NO_PRECONDITIONS), changed = false;
	struct sdp sdp;

	if ((!one_way && !no_qos) || !body.len || sdp_parse(&sdp, body, NULL) != IMSUE_OK)
		return false;
	for (struct sdp_stream *m = sdp.media; m < sdp.media + sdp.media_count; m++) {
		changed |= one_way || m->qos[SDP_LOCAL].has_curr || m->qos[SDP_E2E].has_curr;
		if (no_qos)
			memset(m->qos, 0, sizeof(m->qos));
		if (one_way && m->addr.port) {
			m->addr = ims->config.media_sink;
			m->rtcp = ims->config.media_sink;
		}
	}
	sdp_put(b, &sdp);
	return changed && !b->failed;
}

/* Free `room` after use. */
struct body_room {
	char type[WORD_SIZE];
	struct buf data;
};

static struct sip_body body_for(const struct ims *ims, const struct leg *to,
				const struct sip_msg *msg, struct body_room *room)
{
	struct str type = sip_header(msg, "Content-Type");
	bool typed = type.len && str_copy(room->type, sizeof(room->type), type);

	room->data = (struct buf){ 0 };
	return (struct sip_body){
		typed ? room->type : "application/octet-stream",
		spoil_sdp(&room->data, ims, to, msg->body) ? buf_view(&room->data) : msg->body,
	};
}

static void put_asserted_identity(struct buf *b, const struct ims *ims, uint64_t party,
				  const struct sip_msg *msg)
{
	const struct user *user = user_by_key(ims, party);
	struct str own = sip_header(msg, "P-Asserted-Identity");

	if (user)
		buf_printf(b, "P-Asserted-Identity: <%s>, <tel:" NUMBER_FORMAT ">\r\n", user->impu,
			   user->by_impu.key);
	else if (party == PARTY_SERVERS && own.len)
		sip_put_header(b, "P-Asserted-Identity", own);
}

/* Two entries, since the two parties may know the node by different ports (RFC 5658). */
static void put_leg(struct buf *b, const struct leg *leg, const struct flow *flow)
{
	struct imsue_addr server = ims_server_addr(flow);

	buf_printf(b, "Record-Route: <sip:%s%s-" IMS_ID "@", leg->callee ? "mt" : "mo",
		   leg->anonymous ? "a" : "", leg->party);
	addr_put(b, &server);
	buf_text(b, flow->transport == IMSUE_TRANSPORT_TCP ? ";transport=tcp;lr>\r\n" : ";lr>\r\n");
}

bool leg_parse(struct leg *leg, struct str item)
{
	struct str uri = str_skip(sip_address(item, NULL), strlen("sip:"));
	struct str key = str_cut(&uri, '@'), role = str_cut(&key, '-');
	uint8_t bytes[8];
	size_t len;

	if (!hex_decode(key, bytes, sizeof(bytes), &len) || len != sizeof(bytes))
		return false;
	*leg = (struct leg){ be_load(bytes, len), str_starts_nocase(role, "mt"),
			     str_is(role, "mta") };
	return leg->callee || str_is(role, "mo");
}

/* TS 24.607 4.5.2.9: a callee without OIP learns nothing, not even of a restriction. */
static void put_caller(struct buf *b, const struct relay *relay, const struct sip_msg *request)
{
	if (!relay->to.anonymous)
		put_asserted_identity(b, relay->ims, relay->from.party, request);
	else if (relay->of_callee & MMTEL_BIT(MMTEL_OIP))
		buf_text(b, "Privacy: id\r\n");
}

static void put_initial_headers(struct buf *b, const struct relay *relay,
				const struct sip_msg *request, struct str dialled,
				const struct flow *flow)
{
	put_leg(b, &relay->to, flow);
	put_leg(b, &relay->from, &relay->came);
	put_caller(b, relay, request);
	buf_printf(b, "P-Called-Party-ID: <%.*s>\r\n", STR_ARG(dialled));
	if (relay->diversions)
		sip_put_header(b, "History-Info", buf_view(&relay->history));
}

static void put_start(struct buf *b, const struct relay *relay, const struct sip_msg *request,
		      struct str uri, const struct flow *flow)
{
	struct imsue_addr server = ims_server_addr(flow);
	struct sip_cursor vias = { request, "Via" };
	uint32_t hops = 70;

	buf_printf(b, "%.*s %.*s SIP/2.0\r\nVia: SIP/2.0/UDP ", STR_ARG(request->method),
		   STR_ARG(uri));
	addr_put(b, &server);
	buf_printf(b, ";branch=" IMS_BRANCH "\r\n", relay->ims->next_id++);
	for (struct str via; sip_next_line(&vias, &via);)
		sip_put_header(b, "Via", via);
	sip_seconds(sip_header(request, "Max-Forwards"), &hops);
	buf_printf(b, "Max-Forwards: %" PRIu32 "\r\n", hops ? hops - 1 : 0);
	if (relay->to.anonymous)
		buf_printf(b, "From: " ANONYMOUS ";tag=%.*s\r\n", STR_ARG(request->from_tag));
	else
		sip_put_header(b, "From", sip_header(request, "From"));
	sip_put_header(b, "To", sip_header(request, "To"));
	sip_put_header(b, "Call-ID", request->call_id);
	sip_put_header(b, "CSeq", sip_header(request, "CSeq"));
}

void rewrite_request(struct buf *b, const struct relay *relay, const struct sip_msg *request,
		     struct str dialled, const struct flow *flow)
{
	const struct user *user = user_by_key(relay->ims, relay->to.party);
	struct body_room room;

	if (dialled.p) {
		put_start(b, relay, request, user ? str_from(user->binding->uri) : dialled, flow);
		put_initial_headers(b, relay, request, dialled, flow);
	} else {
		put_start(b, relay, request, request->uri, flow);
	}
	put_other_headers(b, relay, request);
	sip_put_body(b, body_for(relay->ims, &relay->to, request, &room));
	buf_free(&room.data);
}

/* TS 24.608 4.5.2: TIP at the caller, and TIR at the callee. */
static void put_callee(struct buf *b, const struct relay *relay, const struct sip_msg *response)
{
	if (!(relay->of_caller & MMTEL_BIT(MMTEL_TIP)))
		return;
	if (mmtel_restricts(response, relay->of_callee & MMTEL_BIT(MMTEL_TIR)))
		buf_text(b, "Privacy: id\r\n");
	else
		put_asserted_identity(b, relay->ims, relay->to.party, response);
}

/* Via, From and To come from the server transaction, which undoes what the request underwent. */
void rewrite_response(const struct relay *relay, const struct sip_msg *response)
{
	char storage[SIP_USUAL_SIZE], tag[WORD_SIZE], reason[WORD_SIZE];
	struct buf b = BUF_OVER(storage);
	struct body_room room;
	struct sip_response out = {
		response->status,
		str_copy(reason, sizeof(reason), response->reason) ? reason : NULL,
		response->to_tag.len && str_copy(tag, sizeof(tag), response->to_tag) ? tag : NULL,
		.body = body_for(relay->ims, &relay->from, response, &room),
	};

	put_other_headers(&b, relay, response);
	if (relay->initial && response->status < 300)
		put_callee(&b, relay, response);
	if (relay->diversions)
		sip_put_header(&b, "History-Info", buf_view(&relay->history));
	/* TS 24.615 4.5.5.2 */
	if (relay->waiting && response->status == 180 && !sip_header(response, "Alert-Info").p)
		buf_text(&b, "Alert-Info: " CALL_WAITING "\r\n");
	out.headers = buf_view(&b);
	if (!b.failed)
		sip_server_respond(relay->upstream, &out);
	buf_free(&b);
	buf_free(&room.data);
}
