/*
 * A script for the way between the UE and the lab's ePDG. N is a step's argument:
 *
 *   p  pass N datagrams          l  lose one          d  deliver one, and keep it
 *   w  wait N seconds            s  stop the UE       i  an IP packet, to the UE if N is odd
 *   r  the text, as a datagram for the UE
 *   x  XOR the text into the next datagram at offset N, under its protection, which stays right
 *   q  the text, a type and then payloads, as the ePDG's request of exchange N
 *   a  the same as its last response
 *   k  the ePDG rekeys the child SA, or with N odd the IKE SA
 *   f  the ePDG sends fragments of about N bytes
 */
#include "swu/rekey.h"
#include "tests/fuzz/script.h"
#include "tests/unit/swu/bench.h"

#define WAIT_MAX_S 8000
#define FRAGMENT_MIN 120

static void xor_into(struct buf *bytes, size_t at, struct str mask)
{
	for (size_t i = 0; i < mask.len && at + i < bytes->len; i++)
		bytes->p[at + i] = (char)(bytes->p[at + i] ^ mask.p[i]);
}

static void alter(struct bench *b, struct datagram *d, size_t at, struct str mask)
{
	const struct ike_session *s = &b->epdg.session;
	bool esp = octets_at(buf_view(&d->bytes), 0, IKE_MARKER_LEN) != 0;
	size_t start = esp ? 0 : IKE_MARKER_LEN, body_len = 0;
	struct str packet = str_skip(buf_view(&d->bytes), start);
	bool fragment = octets_at(packet, IKE_AT_NEXT, 1) == PAYLOAD_SKF;
	struct sealed ike = { &s->sa.keys.suite,
			      &s->sa.keys.from[d->to_ue == (s->sa.side == SIDE_R)],
			      IKE_HEADER_LEN + IKE_PAYLOAD_HEADER_LEN + (fragment ? 4 : 0) };
	struct sealed child = { &s->child.suite,
				&s->child.from[d->to_ue == (s->child.side == SIDE_R)],
				ESP_HEADER_LEN };
	const struct sealed *sealed = esp ? &child : &ike;

	if (d->port == IKE_NAT_PORT && sealed->suite->encr)
		body_len = sealed_verify(sealed, packet);
	REQUIRE(!body_len || sealed_decrypt(sealed, (uint8_t *)d->bytes.p + start, body_len));
	xor_into(&d->bytes, at, mask);
	REQUIRE(!body_len || sealed_make(sealed, (uint8_t *)d->bytes.p + start, body_len));
}

static void inject(struct bench *b, const struct step *step, unsigned exchange, struct str text)
{
	struct ike_writer w;

	ike_begin(&w, exchange);
	octets_set(&w.b, IKE_AT_NEXT, 1, octets_at(text, 0, 1));
	buf_str(&w.b, str_skip(text, 1));
	if (step->verb == 'q')
		ike_sa_request(&b->epdg.session.sa, b->now, &w);
	else
		ike_sa_respond(&b->epdg.session.sa, &w);
}

/* Once there are keys, nothing that lacks them has any effect. */
static void forge(struct bench *b, struct str text)
{
	const struct swu_status *status = swu_status(b->ue);
	uint64_t deadline = swu_deadline(b->ue);
	struct datagram d = { .to_ue = true };
	enum swu_phase phase = status->phase;
	bool keyed = status->reached;
	size_t queued = b->queued;

	buf_str(&d.bytes, text);
	bench_deliver(b, &d);
	buf_free(&d.bytes);
	REQUIRE(!keyed ||
		(status->phase == phase && b->queued == queued && swu_deadline(b->ue) == deadline));
}

static void take_step(struct bench *b, const struct step *step)
{
	struct str text = str_bytes(step->text.p, step->text.len - (step->text.len > 0));
	uint32_t n = script_number(step->argument);
	struct ike_session *s = &b->epdg.session;

	for (uint32_t i = 0; step->verb == 'p' && i < MIN(n, BENCH_QUEUE_MAX) && b->queued; i++)
		bench_pass(b);
	if (step->verb == 'l' && b->queued)
		bench_lose(b);
	else if (step->verb == 'd' && b->queued)
		bench_deliver(b, b->queue);
	else if (step->verb == 'x' && b->queued)
		alter(b, b->queue, n, text);
	else if (step->verb == 'w')
		bench_wait(b, (uint64_t)MIN(n, WAIT_MAX_S) * 1000, false);
	else if (step->verb == 's')
		swu_stop(b->ue, b->now);
	else if (step->verb == 'i')
		bench_send_packet(b, n % 2);
	else if (step->verb == 'r')
		forge(b, text);
	else if ((step->verb == 'q' || step->verb == 'a') && s->sa.keyed)
		inject(b, step, n % 256, text);
	else if (step->verb == 'k' && b->epdg.state == EPDG_UP)
		rekey_request(s, b->now, n % 2 ? REKEYED_IKE : REKEYED_CHILD, s->sa.keys.suite.dh);
	else if (step->verb == 'f')
		s->path.fragment_max = MAX(n, FRAGMENT_MIN);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = script_open(data, size);
	struct bench *b = bench_new(0);
	const struct swu_status *status;
	bool stopped = false;

	b->settings.rekey_ms = 60000;
	bench_start(b);
	status = swu_status(b->ue);
	for (struct step step; script_next(&script, &step);) {
		stopped |= step.verb == 's';
		take_step(b, &step);
		REQUIRE(status->phase != SWU_UP || status->given.own.count > 0);
		REQUIRE(status->phase != SWU_DOWN || stopped || status->failure.message[0]);
	}
	swu_stop(b->ue, b->now);
	bench_wait(b, 5000, false);
	REQUIRE(status->phase == SWU_DOWN);
	script_trace("log", buf_view(&b->log));
	bench_free(b);
	return 0;
}
