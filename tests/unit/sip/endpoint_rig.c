#include "tests/unit/sip/endpoint_rig.h"

#include <stdio.h>

#define HEADERS                                                                          \
	"Via: SIP/2.0/UDP 192.0.2.2:5070;branch=z9hG4bK%s\r\n"                           \
	"From: <sip:a@example.com>;tag=a\r\nTo: <sip:b@example.com>%s\r\nCall-ID: c\r\n" \
	"CSeq: 7 %s\r\n"
#define END "Content-Length: 0\r\n\r\n"

struct rig rig;
static bool indexed;

static struct buf *note(void)
{
	buf_text(&rig.notes, rig.notes.len ? " " : "");
	buf_number(&rig.notes, rig.ep.now);
	buf_text(&rig.notes, ":");
	return &rig.notes;
}

const char *take_notes(void)
{
	static char text[4096];

	assert_true(str_copy(text, sizeof(text), buf_view(&rig.notes)));
	buf_free(&rig.notes);
	return text;
}

static imsue_status on_send(UNUSED struct sip_endpoint *ep, const struct flow *flow,
			    struct str message, bool again, imsue_error *err)
{
	struct sip_msg msg;

	if (flow->transport == IMSUE_TRANSPORT_TCP ? rig.refuses_tcp : rig.refuses_udp)
		return error_set(err, IMSUE_E_PROTOCOL, NULL, "refused");
	assert_true(str_copy(rig.sent, sizeof(rig.sent), message));
	assert_int_equal(sip_parse(&msg, rig.sent, message.len, NULL), IMSUE_OK);
	assert_null(msg.departure);
	rig.sent_on = *flow;
	if (msg.status)
		buf_number(note(), msg.status);
	else
		buf_str(note(), msg.method);
	buf_text(&rig.notes, again ? "*" : "");
	return IMSUE_OK;
}

static void handle(void)
{
	if (rig.in_handler)
		rig.in_handler();
}

static void on_response(UNUSED struct sip_txn *txn, const struct sip_msg *response)
{
	buf_printf(note(), "got-%u", response->status);
	handle();
}

static void on_failed(UNUSED struct sip_txn *txn, const struct sip_failure *failure)
{
	static const char *const kinds[] = { "silence", "unreachable", "unsent", "unacknowledged" };

	buf_text(note(), kinds[failure->kind]);
	if (failure->error)
		buf_printf(&rig.notes, "-%s", failure->error->message);
	handle();
}

static void on_cancelled(UNUSED struct sip_txn *txn, UNUSED const struct sip_msg *cancel)
{
	buf_text(note(), "cancelled");
	handle();
}

static void on_ended(UNUSED struct sip_txn *txn)
{
	buf_text(note(), "ended");
	handle();
}

static const struct sip_txn_ops txn_ops = { on_response, on_failed, on_cancelled, on_ended };

static void on_request(struct sip_endpoint *ep, const struct sip_request *request)
{
	buf_printf(note(), "got-%.*s", STR_ARG(request->msg->method));
	if (str_is(request->msg->method, "ACK"))
		return;
	if (rig.reply)
		sip_reply(ep, request, rig.reply);
	else if (rig.respond)
		sip_respond(ep, request, &(struct sip_response){ rig.respond });
	else if (!rig.txn)
		rig.txn = sip_server_start(ep, request, &txn_ops, NULL);
}

static bool admits(UNUSED struct sip_endpoint *ep, UNUSED const struct sip_txn *txn,
		   UNUSED const struct flow *flow, UNUSED const struct sip_msg *response)
{
	return !rig.admits_none;
}

static void on_leaving_tcp(UNUSED struct sip_endpoint *ep, UNUSED const struct sip_txn *txn,
			   UNUSED const struct sip_failure *failure)
{
	buf_text(note(), "leaving-tcp");
}

int rig_use_index(UNUSED void **state)
{
	indexed = true;
	return 0;
}

int rig_open(UNUSED void **state)
{
	static const struct sip_endpoint_ops ops = { on_send, on_request, admits,
						     .leaving_tcp = on_leaving_tcp };

	rig = (struct rig){ .ep = { &ops, .index = indexed ? &rig.index : NULL, .t1_ms = 500 } };
	sip_index_init(&rig.index, 3);
	assert_true(addr_parse(&rig.udp.local, str_from("192.0.2.1"), SIP_PORT));
	assert_true(addr_parse(&rig.udp.remote, str_from("192.0.2.2"), SIP_PORT));
	rig.udp.transport = IMSUE_TRANSPORT_UDP;
	rig.tcp = rig.udp;
	rig.tcp.transport = IMSUE_TRANSPORT_TCP;
	rig.old_sa = rig.new_sa = (struct sa_set){ rig.udp.local, rig.udp.remote };
	return 0;
}

/* However a test ends, what it leaves must go by itself. */
int rig_close(UNUSED void **state)
{
	sip_txn_detach(&rig.txn);
	run_until(rig.ep.now + 64000);
	assert_true(LIST_EMPTY(&rig.ep.txns));
	assert_int_equal(rig.index.detached_count, 0);
	assert_true(LIST_EMPTY(&rig.old_sa.transactions) && LIST_EMPTY(&rig.new_sa.transactions));
	sip_endpoint_close(&rig.ep);
	buf_free(&rig.notes);
	return 0;
}

void start(const char *method, const struct flow *flow)
{
	struct buf b = { 0 };

	buf_printf(&b, "%s sip:b@example.com SIP/2.0\r\n" HEADERS "Route: <sip:p;lr>\r\n" END,
		   method, "b", "", method);
	rig.txn = sip_client_start(&rig.ep, flow, &b, &txn_ops, NULL);
	assert_non_null(rig.txn);
}

static void receive(char *text, const struct flow *flow)
{
	struct sip_msg msg;

	assert_int_equal(sip_parse(&msg, text, strlen(text), NULL), IMSUE_OK);
	sip_receive(&rig.ep, flow, &msg);
}

void receive_response(unsigned status, const char *method, const char *branch)
{
	char text[512];

	snprintf(text, sizeof(text), "SIP/2.0 %u X\r\n" HEADERS END, status, branch, ";tag=b",
		 method);
	receive(text, &rig.udp);
}

void receive_request(const char *method, const char *branch, const struct flow *flow)
{
	char text[512];

	snprintf(text, sizeof(text), "%s sip:b@example.com SIP/2.0\r\n" HEADERS END, method, branch,
		 "", method);
	receive(text, flow);
}

void run_until(uint64_t ms)
{
	while (sip_deadline(&rig.ep) <= ms) {
		rig.ep.now = sip_deadline(&rig.ep);
		sip_tick(&rig.ep);
	}
	rig.ep.now = ms;
}
