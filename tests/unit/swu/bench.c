#include "tests/unit/swu/bench.h"

#include "swu/describe.h"
#include "tests/fuzz/fuzz.h"
#include "tools/lab/lab.h"
#include "uicc/card.h"

static const struct imsue_addr ue_address = { { 203, 0, 113, 10 }, 40000, 4 };
static const struct imsue_addr epdg_address = { { 198, 51, 100, 1 }, 0, 4 };

static void enqueue(struct bench *b, struct str datagram, uint16_t port, bool to_ue)
{
	if (b->queued == BENCH_QUEUE_MAX)
		return;
	b->queue[b->queued] = (struct datagram){ .port = port, .to_ue = to_ue };
	buf_str(&b->queue[b->queued++].bytes, datagram);
}

static void from_ue(void *ctx, const struct ike_path *path, struct str datagram)
{
	enqueue(ctx, datagram, path->remote.port, false);
}

static void from_epdg(void *ctx, const struct ike_path *path, struct str datagram)
{
	enqueue(ctx, datagram, path->local.port, true);
}

static void count_at_ue(void *ctx, UNUSED struct str packet)
{
	((struct bench *)ctx)->ue_packets++;
}

static void count_at_epdg(void *ctx, UNUSED struct str packet)
{
	((struct bench *)ctx)->epdg_packets++;
}

static void on_event(void *ctx, const struct imsue_event *event)
{
	struct bench *b = ctx;

	if (event->type == IMSUE_EVENT_IKE)
		ike_describe(&b->log, str_bytes(event->message->data, event->message->len));
	else if (event->type != IMSUE_EVENT_IKE_UDP)
		buf_printf(&b->log, "%s\n", event->text);
}

struct bench *bench_new(fault_set faults)
{
	static struct lab_key_room keys;
	struct imsue_soft_card_config subscriber = { sizeof(subscriber), .imsi = LAB_IMSI };
	struct bench *b = calloc(1, sizeof(*b));

	REQUIRE(b);
	lab_fill_keys(&subscriber, &keys);
	REQUIRE(imsue_card_open_soft(&b->card, &subscriber, NULL) == IMSUE_OK);
	REQUIRE(hss_new(&b->hss, &subscriber, NULL) == IMSUE_OK);
	epdg_init(&b->epdg, &(struct epdg_config){ b->hss, LAB_IMSI, LAB_IMSI "@ims.test",
						   epdg_own_address(4), faults, from_epdg,
						   count_at_epdg, b });
	b->listener = (struct imsue_listener){ on_event, b };
	b->settings = (struct swu_settings){ .identity = "0" LAB_IMSI "@nai.test",
					     .apn = "ims",
					     .imei = "490154203237518",
					     .timeout_ms = 15500,
					     .liveness_ms = 120000,
					     .rekey_ms = 3600000 };
	offer_parse(&b->settings.ike, PROTOCOL_IKE, "ecp256,modp1024", NULL); /* the quickest */
	offer_parse(&b->settings.esp, PROTOCOL_ESP, NULL, NULL);
	return b;
}

void bench_free(struct bench *b)
{
	while (b->queued > 0)
		bench_lose(b);
	swu_free(b->ue);
	epdg_reset(&b->epdg);
	hss_free(b->hss);
	imsue_card_free(b->card);
	buf_free(&b->log);
	free(b);
}

void bench_start(struct bench *b)
{
	b->ue = swu_new(&(struct swu_setup){ &b->settings, &b->listener, ue_address, epdg_address,
					     from_ue, count_at_ue, b });
	REQUIRE(b->ue);
	swu_start(b->ue, b->now);
}

struct datagram bench_take(struct bench *b)
{
	struct datagram first = b->queue[0];

	REQUIRE(b->queued > 0);
	memmove(b->queue, b->queue + 1, --b->queued * sizeof(first));
	return first;
}

static void ask_card(struct bench *b, const struct aka_challenge *challenge)
{
	struct imsue_aka_result aka;
	imsue_error err = { 0 };

	REQUIRE(card_usim_authenticate(b->card, challenge, &aka, &err) == IMSUE_OK);
	if (aka.outcome != IMSUE_AKA_OK)
		card_usim_explain(b->card, challenge, aka.outcome, &err);
	swu_card_answered(b->ue, b->now, &aka, &err);
}

void bench_deliver(struct bench *b, const struct datagram *d)
{
	struct imsue_addr port = addr_at(epdg_address, d->port);
	uint8_t *copy = malloc(MAX(d->bytes.len, 1)); /* of the exact size, for the sanitizer */

	REQUIRE(copy);
	if (d->bytes.len > 0)
		memcpy(copy, d->bytes.p, d->bytes.len);
	if (d->to_ue)
		swu_receive(b->ue, b->now, copy, d->bytes.len);
	else
		epdg_receive(&b->epdg, b->now, &port, &ue_address, copy, d->bytes.len);
	free(copy);
	if (swu_challenge(b->ue))
		ask_card(b, swu_challenge(b->ue));
}

void bench_pass(struct bench *b)
{
	struct datagram d = bench_take(b);

	bench_deliver(b, &d);
	buf_free(&d.bytes);
}

void bench_lose(struct bench *b)
{
	struct datagram d = bench_take(b);

	buf_free(&d.bytes);
}

void bench_settle(struct bench *b)
{
	while (b->queued > 0)
		bench_pass(b);
}

void bench_wait(struct bench *b, uint64_t ms, bool reachable)
{
	uint64_t end = b->now + ms;

	while (swu_deadline(b->ue) <= end) {
		b->now = MAX(b->now, swu_deadline(b->ue));
		swu_tick(b->ue, b->now);
		REQUIRE(swu_deadline(b->ue) > b->now);
		if (reachable)
			bench_settle(b);
	}
	b->now = end;
}

void bench_send_packet(struct bench *b, bool to_ue)
{
	uint8_t packet[20] = { 0x45, [3] = sizeof(packet), [12] = 192, 0, 2, 1, 192, 0, 2, 1 };

	packet[to_ue ? 19 : 15] = 128;
	if (to_ue)
		epdg_send_packet(&b->epdg, str_bytes(packet, sizeof(packet)));
	else
		swu_send_packet(b->ue, b->now, str_bytes(packet, sizeof(packet)));
}
