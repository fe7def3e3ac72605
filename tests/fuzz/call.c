/*
 * A far end's messages, timers and a user's wishes into one call, as a script. Whatever comes, the
 * owner is told things in order, the registration stays, and hanging up leaves nothing.
 */
#include "tests/conformance/messages.h"
#include "tests/conformance/phone.h"
#include "tests/fuzz/script.h"

#define TIMERS_MAX 16	    /* in one step */
#define WAIT_MAX_MS 4000000 /* for one timer; so that no script outlasts the registration */

struct exchange {
	struct ss *ss;
	const struct sent *request; /* that a response answers */
	unsigned cseq, invite_cseq; /* of the far end's requests */
};

/* A request has the initial of its method; a response to INVITE has a digit for its class. */
static const struct sent *last_sent(const struct ss *ss, char letter)
{
	const struct sent *last = NULL;

	for (const struct sent *sent = ss->first; sent; sent = sent->next) {
		unsigned class = sent->msg.status / 100;

		if (class ? str_is(sent->msg.method, "INVITE") && class == (unsigned)(letter - '0')
			  : sent->text[0] == letter)
			last = sent;
	}
	return last;
}

static void put_request_headers(const struct exchange *x, struct buf *out, unsigned cseq, bool tag)
{
	const struct sent *invite = last_sent(x->ss, 'I'), *progress = last_sent(x->ss, '1');
	struct str ue_tag = progress ? progress->msg.to_tag : (struct str){ 0 };

	if (invite)
		ue_tag = invite->msg.from_tag;
	buf_printf(out, "Via: SIP/2.0/UDP 192.0.2.1:6100;branch=z9hG4bK%u\r\n", cseq);
	buf_printf(out, "From: <sip:b@h>;tag=a\r\nTo: <sip:a@h>%s%.*s\r\nContact: <sip:b@h>\r\n",
		   tag ? ";tag=" : "", STR_ARG(tag ? ue_tag : (struct str){ 0 }));
	buf_printf(out, "Call-ID: %.*s\r\nCSeq: %u",
		   STR_ARG(invite ? invite->msg.call_id : str_from("c")), cseq);
}

static void fill(void *ctx, char letter, struct buf *out)
{
	struct exchange *x = ctx;
	const struct sent *progress = last_sent(x->ss, '1');

	if (letter == 'H' && x->request) { /* what a response copies, up to the place of a To tag */
		for (const char *const *name =
			     (const char *[]){ "Via", "From", "Call-ID", "CSeq", NULL };
		     *name; name++)
			sip_put_header(out, *name, sip_header(&x->request->msg, *name));
		buf_printf(out, "To: %.*s", STR_ARG(sip_header(&x->request->msg, "To")));
	}
	/* A request's headers, up to the method in CSeq. */
	if (letter == 'N' || letter == 'I') /* a new call's INVITE, and a re-INVITE */
		put_request_headers(x, out, x->invite_cseq = ++x->cseq, letter == 'I');
	if (letter == 'D') /* any other in the dialog */
		put_request_headers(x, out, ++x->cseq, true);
	if (letter == 'A' || letter == 'C') /* ACK, and CANCEL */
		put_request_headers(x, out, x->invite_cseq, letter == 'A');
	if (letter == 'R' && progress)
		buf_printf(out, "RAck: %.*s %u INVITE", STR_ARG(sip_header(&progress->msg, "RSeq")),
			   progress->msg.cseq);
	if (letter == 'S')
		buf_printf(
			out,
			"Content-Type: application/sdp\r\n\r\nv=0\r\no=- 1 %u IN IP4 192.0.2.11\r\n"
			"s=-\r\nc=IN IP4 192.0.2.11\r\nt=0 0",
			x->cseq);
}

static void deliver(struct exchange *x, const struct step *step)
{
	struct flow flow = ss_flow(x->ss, 1, IMSUE_TRANSPORT_UDP);
	struct str method = str_trim(step->argument);
	size_t len;

	x->request = method.len ? last_sent(x->ss, method.p[0]) : NULL;

	char *message = script_expand(step->text, fill, x, &len);

	ue_receive(x->ss->ue, x->ss->now, &flow, message, len);
	free(message);
}

static void run_timers(struct ss *ss, unsigned count)
{
	for (; count > 0 && ue_deadline(ss->ue) < ss->now + WAIT_MAX_MS; count--)
		ss_advance(ss, MAX(ue_deadline(ss->ue), ss->now) - ss->now);
}

static void take_step(struct exchange *x, struct call *call, const struct step *step)
{
	if (step->verb == 'm')
		deliver(x, step);
	else if (step->verb == 'w')
		run_timers(x->ss, MIN(script_number(step->argument), TIMERS_MAX));
	else if (step->verb == 'o')
		ue_time_out(x->ss->ue, x->ss->now);
	else if (call && step->verb == 'a')
		call_answer(call);
	else if (call && (step->verb == 'h' || step->verb == 'r'))
		call_hold(call, step->verb == 'h');
	else if (call && step->verb == 'x')
		call_hang_up(call);
	ss_advance(x->ss, 0);
}

static void begin(struct ss *ss, struct phone *phone, struct str options)
{
	ss_register(
		ss,
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP, .no_subscribe = true },
		100000000);
	ss->fuzzed = true;
	phone->settings.preconditions = !script_has(options, 'n');
	phone->settings.reserve_ms = script_has(options, 's') ? 2 * SECOND : 0;
	REQUIRE(script_has(options, 'd') ? phone_dial(phone, ss, CALLEE) : phone_await(phone, ss));
	ss_advance(ss, 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = script_open(data, size);
	struct phone phone = phone_new();
	struct exchange x = { 0 };

	REQUIRE(ss_setup((void **)&x.ss) == 0);
	begin(x.ss, &phone, script.options);
	for (struct step step; script_next(&script, &step);) {
		take_step(&x, phone.call, &step);
		for (; x.ss->unread; x.ss->unread = x.ss->unread->next)
			script_trace("out", x.ss->unread->msg.text);
	}
	take_step(&x, phone.call, &(struct step){ 'x' });
	ss_advance(x.ss, 4 * (uint64_t)TIMER_F);
	script_trace("warnings", buf_view(&x.ss->warnings));
	script_trace("ending", str_from(phone.outcome.ending));
	REQUIRE(phone.ends == 1 && ue_registered(x.ss->ue, x.ss->now) && !ue_has_leftovers(x.ss));
	REQUIRE(ss_teardown((void **)&x.ss) == 0);
	return 0;
}
