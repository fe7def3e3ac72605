#include "tests/conformance/ss.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/field.h"
#include "tests/conformance/oracle.h"
#include "ue/host/services.h"

#define TICKS_MAX 1000000 /* in one wait; more means that the UE spins */

static const uint8_t k[16] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 };
static const uint8_t op[16] = { 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31 };

volatile unsigned ss_sparing;

void *ss_alloc(size_t size)
{
	ss_sparing++;

	void *memory = calloc(1, size);

	ss_sparing--;
	if (!memory)
		abort();
	return memory;
}

char *ss_copy(struct str bytes)
{
	return memcpy(ss_alloc(bytes.len + 1), bytes.p, bytes.len);
}

const char *text_of(const char *format, ...)
{
	static char texts[32][8192];
	static unsigned next;
	char *text = texts[next++ % COUNT_OF(texts)];
	va_list args;

	va_start(args, format);
	assert_in_range(vsnprintf(text, sizeof(texts[0]), format, args), 0, sizeof(texts[0]) - 1);
	va_end(args);
	return text;
}

static uint16_t *port_slot(struct ss *ss, uint16_t port)
{
	for (size_t i = 0; i < COUNT_OF(ss->ports); i++)
		if (ss->ports[i] == port)
			return &ss->ports[i];
	fail_msg("%s", port ? text_of("port %u is not open", port) : "too many ports are open");
	abort();
}

static struct sa_set **set_slot(struct ss *ss, const struct sa_set *set)
{
	for (size_t i = 0; i < COUNT_OF(ss->sets); i++)
		if (ss->sets[i] == set)
			return &ss->sets[i];
	fail_msg("%s", set ? "the SA set is not installed" : "too many SA sets are installed");
	abort();
}

static struct imsue_addr ue_addr(uint8_t version)
{
	struct imsue_addr addr;

	addr_parse(&addr, str_from(version == 6 ? "2001:db8::10" : "192.0.2.10"), SIP_PORT);
	return addr;
}

static imsue_status attach(void *ctx, const struct imsue_addr *pcscf, struct imsue_addr *local,
			   imsue_error *err UNUSED)
{
	assert_int_equal(ss_set_count(ctx), 0);
	*local = ue_addr(pcscf->version);
	return IMSUE_OK;
}

static imsue_status open_port(void *ctx, struct imsue_addr *addr, imsue_error *err UNUSED)
{
	struct ss *ss = ctx;

	ss->next_port = ss->next_port < 60000 ? ss->next_port + 1 : 40001;
	addr->port = *port_slot(ss, 0) = ss->next_port;
	return IMSUE_OK;
}

static void close_port(void *ctx, const struct imsue_addr *addr)
{
	*port_slot(ctx, addr->port) = 0;
}

static uint32_t new_spi(void *ctx)
{
	return ++((struct ss *)ctx)->next_spi;
}

static imsue_status install(void *ctx, struct sa_set *set, imsue_error *err UNUSED)
{
	struct ss *ss = ctx;

	port_slot(ss, set->ours.port_c);
	port_slot(ss, set->ours.port_s);
	*set_slot(ss, NULL) = set;
	assert_in_range(ss_set_count(ss), 1, 3);
	ss->sets_made++;
	return IMSUE_OK;
}

static void remove_set(void *ctx, struct sa_set *set)
{
	*set_slot(ctx, set) = NULL;
}

static bool is_copy(struct ss *ss, const struct flow *flow, struct str message)
{
	for (struct sent *sent = ss->first; sent; sent = sent->next) {
		if (sent->msg.status || !str_equal(message, sent->msg.text))
			continue;
		assert_int_equal(flow->sa ? flow->sa->number : 0, sent->sa);
		sent->copies++;
		return true;
	}
	return false;
}

static imsue_status send_message(void *ctx, const struct flow *flow, struct str message,
				 imsue_error *err)
{
	struct ss *ss = ctx;

	if (flow->sa) {
		set_slot(ss, flow->sa);
		port_slot(ss, flow->local.port);
	}
	if (flow->transport == IMSUE_TRANSPORT_TCP && ss->tcp_status != IMSUE_OK)
		return error_set(err, ss->tcp_status, "grant CAP_NET_ADMIN", "no TCP here");
	transcript_add(ss->transcript, ss->now, "UE", flow, message);
	if (is_copy(ss, flow, message))
		return IMSUE_OK;
	if (!ss->fuzzed)
		oracle_check(message);

	struct sent *sent = ss_alloc(sizeof(*sent) + message.len + 1);

	memcpy(sent->text, message.p, message.len);
	assert_int_equal(sip_parse(&sent->msg, sent->text, message.len, NULL), IMSUE_OK);
	sent->flow = *flow;
	sent->flow.sa = NULL;
	sent->sa = flow->sa ? flow->sa->number : 0;
	sent->at = ss->now;
	if (ss->forward) {
		ss->forward(ss->forward_ctx, sent, flow);
		free(sent);
		return IMSUE_OK;
	}
	*(ss->last ? &ss->last->next : &ss->first) = sent;
	ss->last = sent;
	ss->unread = ss->unread ? ss->unread : sent;
	return IMSUE_OK;
}

/* Knuth's MMIX generator. */
void seeded_bytes(uint64_t *seed, void *out, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
		((uint8_t *)out)[i] = *seed >> 56;
	}
}

static bool fill_random(void *ctx, void *out, size_t len)
{
	struct ss *ss = ctx;

	seeded_bytes(&ss->seed, out, len);
	return !ss->random_fails;
}

static void report(void *ctx, enum ue_report what, const imsue_error *err)
{
	struct ss *ss = ctx;

	ss->reports[what]++;
	if (err)
		ss->error = *err;
}

static imsue_card *card_of(void *ctx)
{
	return ((struct ss *)ctx)->card;
}

static const struct ue_host host = {
	attach,	    open_port,	  close_port,  new_spi, install,
	remove_set, send_message, fill_random, report,	card_of,
};

static void on_event(void *ctx, const struct imsue_event *event)
{
	struct ss *ss = ctx;

	ss_sparing++;
	if (event->type == IMSUE_EVENT_WARNING)
		buf_printf(&ss->warnings, "%s\n", event->text);
	if (event->type == IMSUE_EVENT_NOTE)
		buf_printf(&ss->notes, "%s\n", event->text);
	ss_sparing--;
}

int ss_setup(void **state)
{
	struct ss *ss = malloc(sizeof(*ss));

	if (!ss)
		return -1;
	*ss = (struct ss){
		.listener = { on_event, ss },
		.now = 1000 * SECOND,
		.next_port = 40000,
		.next_spi = 1000000000,
		.suite = "alg=hmac-sha-1-96;ealg=aes-cbc",
		.algorithm = "AKAv1-MD5",
		.qop = "auth",
	};
	buf_text(&ss->warnings, "");
	buf_text(&ss->notes, "");
	*state = ss;
	return aka_key_init(&ss->key, &MILENAGE_KEYS(k, op, false), NULL);
}

int ss_teardown(void **state)
{
	struct ss *ss = *state;

	ue_free(ss->ue);
	ue_settings_free(&ss->settings);
	imsue_card_free(ss->card);

	size_t left = ss_set_count(ss);

	for (size_t i = 0; i < COUNT_OF(ss->ports); i++)
		left += ss->ports[i] != 0;
	for (struct sent *next, *sent = ss->first; sent; sent = next) {
		next = sent->next;
		free(sent);
	}
	buf_free(&ss->warnings);
	buf_free(&ss->notes);
	free(ss);
	return left ? -1 : 0;
}

struct imsue_soft_card_config ss_card_config(void)
{
	return (struct imsue_soft_card_config){
		.size = sizeof(struct imsue_soft_card_config),
		.imsi = "001010000000001",
		.k = k,
		.k_len = sizeof(k),
		.op = op,
		.op_len = sizeof(op),
		.impi = IMPI,
		.impu = IMPU,
		.domain = DOMAIN,
	};
}

void ss_open_card(struct ss *ss, struct imsue_soft_card_config config)
{
	assert_int_equal(imsue_card_open_soft(&ss->card, &config, NULL), IMSUE_OK);
}

void ss_configure(struct ss *ss, struct imsue_ue_config config)
{
	struct pcscfs *pcscfs = &ss->settings.pcscfs;
	struct str list = str_from(config.pcscf ? config.pcscf : "192.0.2.1");

	if (!ss->card)
		ss_open_card(ss, ss_card_config());
	ue_settings_free(&ss->settings);
	assert_int_equal(
		ue_settings_init(&ss->settings, &config, imsue_card_identity(ss->card), NULL),
		IMSUE_OK);
	for (struct str entry; field_next(&list, ',', &entry);)
		assert_true(addr_parse(&pcscfs->at[pcscfs->count++].addr, entry, SIP_PORT));
	assert_int_equal(ss_renew_ue(ss), IMSUE_OK);
}

imsue_status ss_renew_ue(struct ss *ss)
{
	struct ue_setup setup = {
		&ss->settings,
		&host,
		ss,
		imsue_card_identity(ss->card),
		ss->quiet ? NULL : &ss->listener,
		ue_services,
	};

	ue_free(ss->ue);
	ss->ue = NULL;
	return ue_new(&ss->ue, &setup, &ss->error);
}

void ss_start(struct ss *ss, struct imsue_ue_config config)
{
	ss_configure(ss, config);
	reg_start(ss->ue, ss->now);
}

void ss_stop(struct ss *ss)
{
	reg_stop(ss->ue, ss->now);
}

static void run_card(struct ss *ss)
{
	struct aka_challenge challenge;
	struct imsue_aka_result result;

	if (ss->card_held || !reg_take_challenge(ss->ue, &challenge))
		return;
	assert_int_equal(imsue_card_authenticate(ss->card, challenge.rand, challenge.autn,
						 sizeof(challenge.autn), &result, NULL),
			 IMSUE_OK);
	reg_card_answered(ss->ue, ss->now, &challenge, &result, NULL);
}

/* Runs the next timer if it is due by `until`. */
static bool tick(struct ss *ss, uint64_t until, unsigned *ticks)
{
	run_card(ss);

	uint64_t deadline = ue_deadline(ss->ue);

	if (deadline == NEVER || deadline > until)
		return false;
	assert_in_range(++*ticks, 0, TICKS_MAX);
	ss->now = MAX(ss->now, deadline);
	ue_tick(ss->ue, ss->now);
	return true;
}

void ss_advance(struct ss *ss, uint64_t ms)
{
	uint64_t until = ss->now + ms;

	for (unsigned ticks = 0; tick(ss, until, &ticks);)
		;
	ss->now = until;
}

const struct sent *ss_expect(struct ss *ss, const char *opening)
{
	ss_advance(ss, 0);

	const struct sent *sent = ss->unread;

	if (!sent || strncmp(sent->text, opening, strlen(opening)) != 0) {
		fail_msg("expected %s, got %s\nlast error: %s", opening,
			 sent ? sent->text : "nothing", ss->error.message);
		abort();
	}
	ss->unread = sent->next;
	return sent;
}

const struct sent *ss_await(struct ss *ss, const char *opening)
{
	for (unsigned ticks = 0; !ss->unread && tick(ss, NEVER, &ticks);)
		;
	return ss_expect(ss, opening);
}

void ss_expect_nothing(struct ss *ss, uint64_t for_ms)
{
	ss_advance(ss, for_ms);
	if (ss->unread)
		fail_msg("expected nothing, got %s", ss->unread->text);
}

struct sa_set *ss_set(const struct ss *ss, unsigned number)
{
	for (size_t i = 0; i < COUNT_OF(ss->sets); i++)
		if (ss->sets[i] && ss->sets[i]->number == number)
			return ss->sets[i];
	return NULL;
}

size_t ss_set_count(const struct ss *ss)
{
	size_t count = 0;

	for (size_t i = 0; i < COUNT_OF(ss->sets); i++)
		count += ss->sets[i] != NULL;
	return count;
}

struct flow ss_flow(const struct ss *ss, unsigned set, enum imsue_transport transport)
{
	const struct imsue_addr *pcscf = &ss->last->flow.remote;
	struct sa_set *sa = ss_set(ss, set);

	if (!set)
		return (struct flow){ transport, ue_addr(pcscf->version),
				      addr_at(*pcscf, SIP_PORT) };
	assert_non_null(sa);
	return (struct flow){ transport, sa_local(sa, SA_SERVER), sa_remote(sa, SA_SERVER), sa };
}

/* TS 33.203 7.1: over UDP all goes to port_us; over TCP a response takes the connection. */
struct flow ss_reply_flow(const struct ss *ss, const struct sent *request)
{
	struct flow flow = request->flow;

	if (!request->sa)
		return flow;
	if (flow.transport == IMSUE_TRANSPORT_UDP)
		return ss_flow(ss, request->sa, IMSUE_TRANSPORT_UDP);
	flow.sa = ss_set(ss, request->sa);
	assert_non_null(flow.sa);
	return flow;
}

void ss_deliver_bytes(struct ss *ss, struct flow flow, struct str message)
{
	char *copy = ss_copy(message);

	if (!ss->forward)
		transcript_add_scripted(ss->transcript, ss->now, message);
	ue_receive(ss->ue, ss->now, &flow, copy, message.len);
	free(copy);
	ss_advance(ss, 0);
}

void ss_deliver(struct ss *ss, struct flow flow, const char *text)
{
	ss_deliver_bytes(ss, flow, str_from(text));
}
