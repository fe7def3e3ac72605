#include "tests/unit/lab/call_bench.h"

#include <stdio.h>

#include "sip/dialog.h"
#include "tools/lab/as/core.h"
#include "tools/lab/ims/core.h"

struct bench *bench;
struct party alice, bob, carol;

static void sort_sent(void)
{
	for (const struct sent *sent = bench->sent; sent < bench->sent + bench->sent_count;
	     sent++) {
		unsigned port = sent->flow.remote.port;
		struct party *party = sent->sa ? &alice : port == bob.port ? &bob : &carol;

		assert_true(sent->sa || port == party->port);
		assert_int_equal(sent->flow.transport, party->transport);
		assert_in_range(party->inbox_count, 0, INBOX_MAX - 1);
		party->inbox[party->inbox_count++] = *sent;
	}
	bench->sent_count = 0;
}

void wait_ms(uint64_t ms)
{
	uint64_t end = bench->now + ms;

	while (ims_deadline(bench->ims) <= end) {
		pass_time(bench, ims_deadline(bench->ims) - bench->now);
		sort_sent();
	}
	bench->now = end;
}

void register_party(struct party *party, unsigned expires)
{
	bench->impi = party->impi;
	bench->contact_params = party == &carol ? "" : ";+g.3gpp.smsip";
	bench->clear_port = party->port;
	bench->transport = party->transport;
	bench->plain = party != &alice;
	bench->sa = party->sa;
	bench->expires = expires;
	bench->nonce[0] = '\0';
	memcpy(bench->verify, party->verify, sizeof(party->verify));
	authenticate(bench);
	party->sa = bench->sa;
	memcpy(party->verify, bench->verify, sizeof(party->verify));
	bench->sent_count = 0;
}

void start_calls(fault_set faults)
{
	bench = bench_with_faults(faults);
	alice = (struct party){ IMPI, A_NUMBER, UE_CLEAR, .transport = IMSUE_TRANSPORT_UDP };
	bob = (struct party){ "001010123456790@" DOMAIN, B_NUMBER, 5072,
			      .transport = IMSUE_TRANSPORT_UDP };
	carol = (struct party){ "001010123456791@" DOMAIN, C_NUMBER, 5074,
				.transport = IMSUE_TRANSPORT_TCP };
	register_party(&alice, 7200);
	register_party(&bob, 7200);
	register_party(&carol, 7200);
}

int start_sound(void **state UNUSED)
{
	start_calls(0);
	return 0;
}

int stop_calls(void **state UNUSED)
{
	const struct as *servers = bench->ims->servers;

	while (ims_deadline(bench->ims) != NEVER) {
		assert_in_range(bench->now, 0, 24 * 60 * 60 * 1000);
		pass_time(bench, ims_deadline(bench->ims) - bench->now);
	}
	assert_int_equal(bench->ims->relays + bench->ims->users_by_impi.count, 0);
	assert_true(LIST_EMPTY(&bench->ims->sip.txns) && LIST_EMPTY(&servers->sip.txns));
	assert_int_equal(servers->calls.count + servers->players.count + servers->mailboxes.count +
				 servers->stored,
			 0);
	bench_free(bench);
	return 0;
}

static void send_text(struct party *party, struct buf *m)
{
	struct flow flow = { party->transport,
			     { { 192, 0, 2, 1 }, SIP_PORT, 4 },
			     { { 192, 0, 2, 2 }, party->port, 4 } };

	if (party->sa)
		flow = flow_at(party->sa, SA_SERVER, party->transport);
	ims_receive(bench->ims, &flow, m->p, m->len, bench->now);
	buf_free(m);
	sort_sent();
	wait_ms(0);
}

static unsigned port_of(const struct party *party)
{
	return party->sa ? UE_SERVER : party->port;
}

static void finish(struct party *party, struct buf *m, const char *headers, struct str body)
{
	bool typed = strstr(headers, "Content-Type");

	buf_printf(m, "Contact: <sip:192.0.2.2:%u>\r\n%s%sContent-Length: %zu\r\n\r\n",
		   port_of(party), headers,
		   body.len && !typed ? "Content-Type: application/sdp\r\n" : "", body.len);
	buf_str(m, body);
	send_text(party, m);
}

static void send_request(struct party *party, const char *method, const char *headers,
			 struct str body)
{
	struct buf m = { 0 };

	buf_printf(&m,
		   "%s %s SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.2:%u;branch=z9hG4bK%u-%u\r\n"
		   "Max-Forwards: 70\r\nRoute: %s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\n"
		   "CSeq: %u %s\r\nP-Access-Network-Info: 3GPP-E-UTRAN-FDD\r\n",
		   method, party->target, port_of(party), party->port, party->branch, party->route,
		   party->from, party->to, party->call_id, party->cseq, method);
	if (party->sa && strcmp(method, "ACK") != 0 && strcmp(method, "CANCEL") != 0)
		buf_printf(&m,
			   "Require: sec-agree\r\nProxy-Require: sec-agree\r\n"
			   "Security-Verify: %s\r\n",
			   party->verify);
	finish(party, &m, headers, body);
}

#define SET(field, ...) snprintf(field, sizeof(field), __VA_ARGS__)

void begin(struct party *party, const char *method, const char *uri, const char *headers,
	   struct str body)
{
	SET(party->route, "<sip:192.0.2.1:%u;lr>, <sip:orig@scscf." DOMAIN ";lr>",
	    party->sa ? LAB_SERVER : SIP_PORT);
	SET(party->from, "<sip:%s@" DOMAIN ">;tag=%u", party->number, party->port);
	SET(party->to, "<%s>", uri);
	SET(party->target, "%s", uri);
	SET(party->call_id, "call-%u-%u", party->port, ++party->branch);
	party->cseq = 1;
	send_request(party, method, headers, body);
}

void invite(struct party *party, const char *uri, const char *headers)
{
	begin(party, "INVITE", uri, headers, str_from(OFFER("")));
	take(party, "SIP/2.0 100 ");
}

void cancel(struct party *party)
{
	*(strchr(party->to, '>') + 1) = '\0';
	send_request(party, "CANCEL", "Reason: RELEASE_CAUSE;cause=1\r\n", str_from(""));
	take(party, "SIP/2.0 200 ");
}

void in_dialog(struct party *party, const char *method, const char *headers, const char *sdp)
{
	party->branch++;
	party->cseq += strcmp(method, "ACK") != 0;
	send_request(party, method, headers, str_from(sdp));
}

static void respond_to(struct party *party, struct sent *request, unsigned status,
		       const char *headers, const char *sdp)
{
	struct buf m = { 0 };
	struct sip_msg msg;
	struct sip_cursor routes = { &msg, "Record-Route" };
	char tag[16];

	SET(tag, "%u", party->port);
	assert_int_equal(sip_parse(&msg, request->text, request->len, NULL), IMSUE_OK);
	sip_put_response(&m, &msg, status, NULL, tag, NULL);
	for (struct str route; sip_next_line(&routes, &route);)
		sip_put_header(&m, "Record-Route", route);
	finish(party, &m, headers, str_from(sdp));
}

void respond(struct party *party, unsigned status, const char *headers, const char *sdp)
{
	respond_to(party, &party->request, status, headers, sdp);
}

void respond_to_invite(struct party *party, unsigned status, const char *headers)
{
	respond_to(party, &party->invite, status, headers, status == 200 ? OFFER("") : "");
}

static void learn_dialog(struct party *party, const struct sip_msg *msg)
{
	struct sip_dialog dialog = { 0 };

	assert_true(sip_dialog_start(&dialog, &(struct sip_parties){ 0 }));
	assert_true(sip_dialog_learn(&dialog, msg));
	SET(party->route, "%s", dialog.route_set);
	SET(party->target, "%s", dialog.remote_target);
	sip_dialog_end(&dialog);
	SET(party->to, "%.*s", STR_ARG(sip_header(msg, msg->status ? "To" : "From")));
	if (msg->status)
		return;
	SET(party->from, "%.*s;tag=%u", STR_ARG(sip_header(msg, "To")), party->port);
	SET(party->call_id, "%.*s", STR_ARG(msg->call_id));
}

const char *take(struct party *party, const char *start)
{
	struct sent *taken = &party->taken;
	struct sip_msg msg;

	if (!party->inbox_count)
		fail_msg("%s has nothing in place of %s", party->number, start);
	*taken = party->inbox[0];
	memmove(party->inbox, party->inbox + 1, --party->inbox_count * sizeof(*taken));
	if (strncmp(taken->text, start, strlen(start)) != 0)
		fail_msg("%s has in place of %s:\n%s", party->number, start, taken->text);
	assert_int_equal(sip_parse(&msg, taken->text, taken->len, NULL), IMSUE_OK);
	assert_null(msg.departure);
	if (!msg.status && !str_is(msg.method, "ACK"))
		party->request = *taken;
	if (!str_is(msg.method, "INVITE"))
		return taken->text;
	if (!msg.status)
		party->invite = *taken;
	if (msg.status < 300 && sip_header(&msg, "Record-Route").p)
		learn_dialog(party, &msg);
	if (msg.status >= 300)
		send_request(party, "ACK", "", str_from(""));
	return taken->text;
}

void expect_nothing(const struct party *party)
{
	if (party->inbox_count)
		fail_msg("%s has:\n%s", party->number, party->inbox[0].text);
}

void connect_call(struct party *caller, struct party *callee)
{
	char uri[32];

	SET(uri, "tel:%s", callee->number);
	invite(caller, uri, "");
	take(callee, "INVITE ");
	respond_to_invite(callee, 200, "");
	take(caller, "SIP/2.0 200 ");
	in_dialog(caller, "ACK", "", "");
	take(callee, "ACK ");
}
