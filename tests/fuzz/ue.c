/*
 * Messages, timers and commands into the UE's core, as a script. The simulator is the host: it
 * fails if the UE sends what does not parse, or misuses or leaks a port or an SA set.
 */
#include "tests/conformance/messages.h"
#include "tests/fuzz/script.h"

#define TIMERS_MAX 32 /* in one step */

static const struct sent *last_request(const struct ss *ss, const char *method)
{
	const struct sent *last = NULL;

	for (const struct sent *sent = ss->first; sent; sent = sent->next)
		if (!sent->msg.status && str_is(sent->msg.method, method))
			last = sent;
	return last;
}

struct exchange {
	struct ss *ss;
	const struct sent *request; /* that the message answers, or whose dialog it is in */
};

static const char *new_nonce(struct ss *ss, enum challenge kind)
{
	www_authenticate(ss, kind);
	return ss->nonce;
}

static void fill(void *ctx, char letter, struct buf *out)
{
	static const char *const headers[] = {
		['V'] = "Via",	['F'] = "From",	   ['T'] = "To",       ['I'] = "Call-ID",
		['Q'] = "CSeq", ['C'] = "Contact", [UINT8_MAX] = NULL,
	};
	const struct exchange *x = ctx;
	const struct sip_msg *request = &x->request->msg;
	struct ss *ss = x->ss;

	if (headers[(uint8_t)letter])
		buf_str(out, sip_header(request, headers[(uint8_t)letter]));
	switch (letter) {
	case 'H': /* the five headers that a response copies */
		buf_printf(out, "Via: %.*s\r\nFrom: %.*s\r\nTo: %.*s%s\r\n",
			   STR_ARG(sip_header(request, "Via")),
			   STR_ARG(sip_header(request, "From")), STR_ARG(sip_header(request, "To")),
			   request->to_tag.p ? "" : ";tag=n");
		buf_printf(out, "Call-ID: %.*s\r\nCSeq: %.*s", STR_ARG(request->call_id),
			   STR_ARG(sip_header(request, "CSeq")));
		break;
	case 'c':
		buf_text(out, ue_contact(ss));
		break;
	case 'n':
		buf_text(out, new_nonce(ss, VALID));
		break;
	case 'm':
		buf_text(out, new_nonce(ss, BAD_MAC));
		break;
	case 'o':
		buf_text(out, new_nonce(ss, STALE_SQN));
		break;
	case 'e': /* new SPIs and ports */
		security_server(ss);
		buf_printf(out, "spi-c=%u;spi-s=%u;port-c=%u;port-s=%u", ss->end.spi_c,
			   ss->end.spi_s, ss->end.port_c, ss->end.port_s);
		break;
	case '#':
		buf_number(out, ++ss->notify_cseq);
		break;
	default:
		break;
	}
}

/* The way that the request took, unless the argument has c (clear), a set's number or t (TCP). */
static struct flow flow_for(const struct ss *ss, const struct sent *request, struct str argument)
{
	unsigned set = script_number(argument);

	if (!set && !script_has(argument, 'c'))
		set = request->sa;
	return ss_flow(ss, ss_set(ss, set) ? set : 0,
		       script_has(argument, 't') ? IMSUE_TRANSPORT_TCP : IMSUE_TRANSPORT_UDP);
}

static void deliver(struct ss *ss, const char *method, const struct step *step)
{
	struct exchange x = { ss, last_request(ss, method) };
	size_t len;

	if (!x.request)
		return;

	struct flow flow = flow_for(ss, x.request, step->argument);
	char *message = script_expand(step->text, fill, &x, &len);

	ue_receive(ss->ue, ss->now, &flow, message, len);
	free(message);
}

static void run_timers(struct ss *ss, unsigned count)
{
	for (; count > 0 && ue_deadline(ss->ue) != NEVER; count--)
		ss_advance(ss, MAX(ue_deadline(ss->ue), ss->now) - ss->now);
}

static void fail_flow(struct ss *ss, int errnum)
{
	struct flow flow = ss->last->flow;

	flow.sa = ss_set(ss, ss->last->sa);
	ue_flow_failed(ss->ue, ss->now, &flow, errnum);
}

static void take_step(struct ss *ss, const struct step *step)
{
	static void (*const commands[])(struct ue *, uint64_t) = {
		['g'] = reg_start,	    ['x'] = reg_stop,	 ['f'] = reg_refresh,
		['u'] = regevent_subscribe, ['o'] = ue_time_out, [UINT8_MAX] = NULL,
	};

	if (commands[(uint8_t)step->verb])
		commands[(uint8_t)step->verb](ss->ue, ss->now);
	else if (step->verb == 'r')
		deliver(ss, "REGISTER", step);
	else if (step->verb == 's')
		deliver(ss, "SUBSCRIBE", step);
	else if (step->verb == 'w')
		run_timers(ss, MIN(script_number(step->argument), TIMERS_MAX));
	else if (step->verb == 'e')
		fail_flow(ss, (uint8_t)script_number(step->argument));
	else if (step->verb == 'h')
		ss->card_held = !ss->card_held;
	ss_advance(ss, 0);
}

static struct imsue_ue_config config_of(struct str options)
{
	bool all_suites = script_has(options, 'a');

	return (struct imsue_ue_config){
		.pcscf = script_has(options, '6') ? "2001:db8::1" : "192.0.2.1,192.0.2.2",
		.transport = script_has(options, 't') ? IMSUE_TRANSPORT_TCP : 0,
		.ipsec = script_has(options, 'c') ? IMSUE_IPSEC_OFF : IMSUE_IPSEC_AUTO,
		.alg = all_suites ? "hmac-md5-96,hmac-sha-1-96,aes-gmac,null" : NULL,
		.ealg = all_suites ? "null,aes-cbc,des-ede3-cbc,aes-gcm" : NULL,
		.no_subscribe = script_has(options, 'n'),
		.persist = script_has(options, 'p'),
		.giba = script_has(options, 'g'),
		.rspauth_warn = script_has(options, 'l'),
	};
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = script_open(data, size);
	void *state;

	REQUIRE(ss_setup(&state) == 0);

	struct ss *ss = state;

	ss->fuzzed = true;
	ss_start(ss, config_of(script.options));
	for (struct step step; script_next(&script, &step);) {
		take_step(ss, &step);
		for (; ss->unread; ss->unread = ss->unread->next)
			script_trace("out", ss->unread->msg.text);
	}
	script_trace("warnings", buf_view(&ss->warnings));
	REQUIRE(ss_teardown(&state) == 0);
	return 0;
}
