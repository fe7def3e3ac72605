#include "tests/conformance/world.h"

#include <stdlib.h>

#include "common/field.h"
#include "tests/conformance/messages.h"
#include "tests/conformance/oracle.h"
#include "tests/conformance/rows.h"

#define LATENCY_MS 20

/* Under ESP, a packet opens only for a receiver that has its SPI with its key. */
struct packet {
	struct packet *next;
	uint64_t arrival;
	bool to_ue;
	struct flow flow; /* as the receiver sees it, without the set */
	uint32_t spi;	  /* 0: in clear */
	uint8_t key[16];
	size_t len;
	char text[];
};

unsigned world_pick(struct world *world, unsigned bound)
{
	world->seed = world->seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return (world->seed >> 33) % bound;
}

static bool chance(struct world *world, unsigned percent)
{
	return world_pick(world, 100) < percent;
}

static void enqueue(struct world *world, const struct packet *head, struct str text)
{
	struct packet *packet = ss_alloc(sizeof(*packet) + text.len + 1), **place = &world->packets;

	*packet = *head;
	packet->len = text.len;
	memcpy(packet->text, text.p, text.len);
	packet->arrival = world->ss->now + LATENCY_MS;
	if (chance(world, world->weather.delay))
		packet->arrival += world_pick(world, 1U << world_pick(world, 17));
	while (*place && (*place)->arrival <= packet->arrival)
		place = &(*place)->next;
	packet->next = *place;
	*place = packet;
}

static void transmit(struct world *world, const struct packet *head, struct str text)
{
	if (chance(world, world->weather.loss))
		return;
	enqueue(world, head, text);
	if (chance(world, world->weather.duplication))
		enqueue(world, head, text);
}

static struct packet packet_on(const struct flow *flow, bool to_ue)
{
	struct packet head = { .to_ue = to_ue,
			       .flow = { flow->transport, flow->remote, flow->local } };
	const struct sa_set *sa = flow->sa;

	if (sa) {
		head.spi =
			sa_spi_out(sa, flow->local.port == sa->ours.port_c ? SA_CLIENT : SA_SERVER);
		memcpy(head.key, sa->auth_key, sizeof(head.key));
	}
	return head;
}

static void note_grant(struct world *world, char *text, size_t len)
{
	struct sip_msg msg;

	assert_int_equal(sip_parse(&msg, text, len, NULL), IMSUE_OK);
	if (msg.status != 200 || !str_is(msg.method, "REGISTER"))
		return;

	struct str contact = sip_header(&msg, "Contact");

	world->bound = contact.p && !str_is(field_param(contact, ';', "expires"), "0");
	world->grants += world->bound;
}

/* The 42nd character of the nonce lies in the MAC. */
static void lab_send(void *ctx, const struct flow *flow, struct str message)
{
	struct world *world = ctx;
	struct packet head = packet_on(flow, true);
	char *text = ss_copy(message), *nonce = strstr(text, "nonce=\"");

	oracle_check(message);
	note_grant(world, text, message.len);
	transcript_add(world->transcript, world->ss->now, "lab", flow, message);
	if (nonce && chance(world, world->weather.bad_mac))
		nonce[7 + 41] = nonce[7 + 41] == 'A' ? 'B' : 'A';
	transmit(world, &head, str_bytes(text, message.len));
	free(text);
}

static struct sa_set **lab_slot(struct world *world, const struct sa_set *set)
{
	size_t i = 0;

	while (world->lab_sets[i] != set)
		assert_in_range(++i, 0, COUNT_OF(world->lab_sets) - 1);
	return &world->lab_sets[i];
}

static imsue_status lab_install(void *ctx, struct sa_set *set, imsue_error *err UNUSED)
{
	*lab_slot(ctx, NULL) = set;
	return IMSUE_OK;
}

static void lab_remove(void *ctx, struct sa_set *set)
{
	*lab_slot(ctx, set) = NULL;
}

/* A restart loses the bindings, the SAs and the SQN. */
static void restart_lab(struct world *world)
{
	static const struct ims_ops ops = { lab_send, lab_install, lab_remove };
	struct imsue_soft_card_config subscriber = ss_card_config();

	ims_free(world->ims);
	hss_free(world->hss);
	assert_int_equal(hss_new(&world->hss, &subscriber, NULL), IMSUE_OK);

	struct ims_config config = { .hss = world->hss,
				     .ops = &ops,
				     .ctx = world,
				     .port_s = PCSCF_PORT_S,
				     .port_c = { 5100, 5101, 5102 },
				     .always_challenge = world->always_challenge };

	assert_int_equal(ims_new(&world->ims, &config, NULL), IMSUE_OK);
}

static void refuse(struct world *world, const struct sent *request, const struct flow *flow)
{
	static const char *const refusals[][2] = {
		{ "100 Trying", "" },
		{ "305 Use Proxy", "" },
		{ "401 Unauthorized", "" },
		{ "403 Forbidden", "" },
		{ "408 Request Timeout", "" },
		{ "420 Bad Extension", "Unsupported: sec-agree\r\n" },
		{ "423 Interval Too Brief", "Min-Expires: 700\r\n" },
		{ "481 Gone", "" },
		{ "500 Server Error", "Retry-After: 3\r\n" },
		{ "503 Service Unavailable", "" },
		{ "503 Service Unavailable", "Retry-After: 200\r\n" },
		{ "504 Time-out", "" },
	};
	const char *const *refusal = refusals[world_pick(world, COUNT_OF(refusals))];
	struct packet head = { .to_ue = true, .flow = *flow };

	head.flow.sa = NULL;
	if (flow->sa) {
		head.spi = sa_spi_in(flow->sa, SA_CLIENT);
		memcpy(head.key, flow->sa->auth_key, sizeof(head.key));
	}
	transmit(world, &head, str_from(response_to(request, refusal[0], refusal[1], "")));
}

/* With sec-agree, only a REGISTER that proves nothing and tells nothing may go in clear. */
static void check_may_be_clear(const struct sent *sent)
{
	assert_int_equal(sent->msg.status, 0);
	assert_true(str_is(sent->msg.method, "REGISTER"));
	assert_string_not_equal(header(sent, "Expires"), "0");
	assert_null(sip_header(&sent->msg, "Security-Verify").p);
	assert_null(sip_header(&sent->msg, "P-Access-Network-Info").p);
	if (strcmp(credential(sent, "auts"), "(absent)") == 0)
		assert_string_equal(credential(sent, "response"), "");
}

static void ue_sent(void *ctx, const struct sent *sent, const struct flow *flow)
{
	struct world *world = ctx;
	struct packet head = packet_on(flow, false);

	world->sent++;
	if (!flow->sa)
		check_may_be_clear(sent);
	if (chance(world, world->weather.restart))
		restart_lab(world);
	if (!sent->msg.status && chance(world, world->weather.refusal))
		refuse(world, sent, flow);
	else
		transmit(world, &head, sent->msg.text);
}

static struct sa_set *set_for(const struct packet *packet, struct sa_set **sets, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (sets[i] && memcmp(sets[i]->auth_key, packet->key, sizeof(packet->key)) == 0 &&
		    (sets[i]->ours.spi_c == packet->spi || sets[i]->ours.spi_s == packet->spi))
			return sets[i];
	return NULL;
}

static void deliver_next(struct world *world)
{
	struct packet *packet = world->packets;
	struct ss *ss = world->ss;

	world->packets = packet->next;
	if (packet->spi)
		packet->flow.sa =
			packet->to_ue ? set_for(packet, ss->sets, COUNT_OF(ss->sets))
				      : set_for(packet, world->lab_sets, COUNT_OF(world->lab_sets));
	if (packet->flow.sa || !packet->spi) {
		if (packet->to_ue)
			ss_deliver_bytes(ss, packet->flow, str_bytes(packet->text, packet->len));
		else
			ims_receive(world->ims, &packet->flow, packet->text, packet->len, ss->now);
	}
	free(packet);
}

void world_step(struct world *world, uint64_t until)
{
	struct ss *ss = world->ss;
	uint64_t next = MIN(ue_deadline(ss->ue), ims_deadline(world->ims));

	next = MIN(next, world->packets ? world->packets->arrival : NEVER);
	ss_advance(ss, MAX(MIN(next, until), ss->now) - ss->now);
	if (ims_deadline(world->ims) <= ss->now)
		ims_tick(world->ims, ss->now);
	if (world->packets && world->packets->arrival <= ss->now)
		deliver_next(world);
}

void world_run(struct world *world, uint64_t ms)
{
	for (uint64_t until = world->ss->now + ms; world->ss->now < until;)
		world_step(world, until);
}

void world_configure(struct world *world, struct imsue_ue_config config)
{
	assert_int_equal(ss_setup((void **)&world->ss), 0);
	world->ss->seed = world->seed;
	world->ss->transcript = world->transcript;
	world->ss->quiet = !world->listening;
	world->ss->forward = ue_sent;
	world->ss->forward_ctx = world;
	restart_lab(world);
	ss_configure(world->ss, config);
}

void world_open(struct world *world, struct imsue_ue_config config)
{
	world_configure(world, config);
	reg_start(world->ss->ue, world->ss->now);
}

void world_close(struct world *world)
{
	for (struct packet *next; world->packets; world->packets = next) {
		next = world->packets->next;
		free(world->packets);
	}
	ims_free(world->ims);
	hss_free(world->hss);
	assert_int_equal(ss_teardown((void **)&world->ss), 0);
}
