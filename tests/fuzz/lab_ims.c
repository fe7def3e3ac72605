/*
 * Messages and time into the lab's IMS core, as a script. The options are a (always challenge),
 * c (no sec-agree), e (run the clock to the end) and a set of faults, which with h starts at those
 * of calls. The one subscriber can call and text itself. Besides messages, the steps are w (wait),
 * p (an RTP packet) and s (a set of services, and their target).
 *
 * What the lab sends must parse, no SA set may be used after its removal or be left at the end, and
 * with time the lab must come to hold nothing.
 */
#include "common/codec.h"
#include "common/digest.h"
#include "sip/dialog.h"
#include "tests/fuzz/script.h"
#include "tools/lab/ims/core.h"
#include "uicc/aka.h"

#define DOMAIN "ims.mnc001.mcc001.3gppnetwork.org"
#define IMPI "001010123456789@" DOMAIN
#define SETS_MAX 256
#define TIMERS_MAX 32 /* in one step */
#define TIMERS_TO_END 1000000

static const uint8_t k[16] = { 1 }, op[16] = { 2 };
static const struct imsue_soft_card_config keys = { .k = k, .k_len = 16, .op = op, .op_len = 16 };

struct peer {
	struct ims *ims;
	uint64_t now;
	struct sa_set *sets[SETS_MAX]; /* the newest is last */
	size_t set_count;
	unsigned serial, nc;
	struct buf nonce, verify, tag, reply; /* from what the lab sent last */
	struct buf invite_reply, route, to;
	uint8_t rp_ref;
};

static size_t find_set(const struct peer *peer, const struct sa_set *set)
{
	size_t i = 0;

	while (i < peer->set_count && peer->sets[i] != set)
		i++;
	REQUIRE(i < peer->set_count);
	return i;
}

static imsue_status install(void *ctx, struct sa_set *set, imsue_error *err UNUSED)
{
	struct peer *peer = ctx;

	REQUIRE(peer->set_count < SETS_MAX);
	peer->sets[peer->set_count++] = set;
	return IMSUE_OK;
}

static void remove_set(void *ctx, struct sa_set *set)
{
	struct peer *peer = ctx;

	for (size_t i = find_set(peer, set); i + 1 < peer->set_count; i++)
		peer->sets[i] = peer->sets[i + 1];
	peer->set_count--;
}

static void keep(struct buf *b, struct str value)
{
	buf_free(b);
	buf_str(b, value);
}

/* Of a call, as its caller sees it. */
static void learn_dialog(struct peer *peer, const struct sip_msg *response)
{
	struct sip_dialog dialog = { 0 };

	REQUIRE(sip_dialog_start(&dialog, &(struct sip_parties){ 0 }) &&
		sip_dialog_learn(&dialog, response));
	keep(&peer->route, str_from(dialog.route_set));
	keep(&peer->to, sip_header(response, "To"));
	sip_dialog_end(&dialog);
}

static void learn_request(struct peer *peer, const struct sip_msg *msg)
{
	struct buf *reply = str_is(msg->method, "INVITE") ? &peer->invite_reply : &peer->reply;
	struct sip_cursor routes = { msg, "Record-Route" };

	keep(&peer->tag, msg->from_tag);
	buf_free(reply);
	sip_put_response(reply, msg, 200, "OK", "callee", NULL);
	for (struct str route; sip_next_line(&routes, &route);)
		sip_put_header(reply, "Record-Route", route);
	if (as_is_sms(msg) && msg->body.len >= 2)
		peer->rp_ref = msg->body.p[1];
}

static void learn(struct peer *peer, const struct sip_msg *msg)
{
	struct str challenge = sip_header(msg, "WWW-Authenticate");
	struct digest d;

	if (digest_next(&challenge, &d)) {
		keep(&peer->nonce, d.nonce);
		keep(&peer->verify, sip_header(msg, "Security-Server"));
		peer->nc = 0;
	} else if (!msg->status) {
		learn_request(peer, msg);
	} else if (sip_header(msg, "Record-Route").p) {
		learn_dialog(peer, msg);
	}
}

static void take_message(void *ctx, const struct flow *flow, struct str message)
{
	char *copy = str_dup(message);
	struct sip_msg msg;

	script_trace("out", message);
	if (flow->sa)
		find_set(ctx, flow->sa);
	REQUIRE(copy && sip_parse(&msg, copy, message.len, NULL) == IMSUE_OK);
	learn(ctx, &msg);
	free(copy);
}

/* The right answer to the last challenge, or a report that its SQN is stale. */
static void put_credentials(struct peer *peer, enum imsue_aka_outcome outcome, struct buf *out)
{
	char ha1[DIGEST_HEX_SIZE], response[DIGEST_HEX_SIZE], nc[9], auts[BASE64_SIZE(38)];
	struct imsue_aka_result aka = { outcome };
	struct aka_challenge challenge;
	struct aka_vector vector;
	struct aka_claim claim;
	struct aka_key key;

	if (!digest_aka_challenge(buf_view(&peer->nonce), &challenge))
		return;
	REQUIRE(aka_key_init(&key, &keys, NULL) == IMSUE_OK);
	REQUIRE(aka_check_autn(&key, challenge.rand, challenge.autn, 16, &claim, &vector));
	REQUIRE(aka_make_auts(&key, challenge.rand, 1 << 20, aka.auts, &aka.auts_len));
	aka.res_len = vector.xres_len;
	memcpy(aka.res, vector.xres, vector.xres_len);
	snprintf(nc, sizeof(nc), "%08x", ++peer->nc);

	struct digest d = {
		.username = str_from(IMPI),
		.realm = str_from(DOMAIN),
		.nonce = buf_view(&peer->nonce),
		.uri = str_from("sip:" DOMAIN),
		.algorithm = str_from("AKAv1-MD5"),
		.qop = str_from("auth"),
		.nc = str_from(nc),
		.cnonce = str_from("0a4f113b"),
	};

	if (outcome == IMSUE_AKA_SYNC_FAILURE)
		d.auts = str_from(base64_encode(auts, aka.auts, aka.auts_len));
	REQUIRE(digest_aka_ha1(&d, &aka, ha1));
	REQUIRE(digest_response(&d, ha1, "REGISTER", str_from(""), response));
	d.response = str_from(response);
	digest_put_credentials(out, &d);
}

static void fill(void *ctx, char letter, struct buf *out)
{
	struct peer *peer = ctx;
	struct str reply = buf_view(letter == 'I' ? &peer->invite_reply : &peer->reply);

	switch (letter) {
	case 'd':
		buf_text(out, DOMAIN);
		break;
	case 'i':
		buf_text(out, IMPI);
		break;
	case '#':
		buf_number(out, ++peer->serial);
		break;
	case 'A':
		put_credentials(peer, IMSUE_AKA_OK, out);
		break;
	case 'S':
		put_credentials(peer, IMSUE_AKA_SYNC_FAILURE, out);
		break;
	case 'n':
		buf_str(out, buf_view(&peer->nonce));
		break;
	case 'v':
		buf_str(out, buf_view(&peer->verify));
		break;
	case 't':
		buf_str(out, buf_view(&peer->tag));
		break;
	case 'R':
		buf_str(out, buf_view(&peer->route));
		break;
	case 'T':
		buf_str(out, buf_view(&peer->to));
		break;
	case 'r':
		buf_add(out, &peer->rp_ref, 1);
		break;
	case 'I': /* the headers of a response to the last INVITE */
	case 'H': /* the same for the last request of another kind */
		str_cut(&reply, '\n');
		buf_str(out, str_trim(reply));
		break;
	default:
		break;
	}
}

/* The argument has t for TCP, and 1 for the newest SA set, 2 for the one before, and so on. */
static void deliver(struct peer *peer, const struct step *step)
{
	bool tcp = script_has(step->argument, 't');
	struct flow flow = { tcp ? IMSUE_TRANSPORT_TCP : IMSUE_TRANSPORT_UDP,
			     { { 192, 0, 2, 1 }, SIP_PORT, 4 },
			     { { 192, 0, 2, 2 }, 5070, 4 } };
	uint32_t age = script_number(step->argument);
	size_t len;
	char *message = script_expand(step->text, fill, peer, &len);

	if (age > 0 && age <= peer->set_count)
		flow = flow_at(peer->sets[peer->set_count - age], SA_SERVER, flow.transport);
	ims_receive(peer->ims, &flow, message, len, peer->now);
	free(message);
}

static void run_timers(struct peer *peer, unsigned count)
{
	for (; count > 0 && ims_deadline(peer->ims) != NEVER; count--) {
		peer->now = MAX(peer->now, ims_deadline(peer->ims));
		ims_tick(peer->ims, peer->now);
	}
}

static void set_services(struct hss *hss, const struct step *step)
{
	struct services services = { script_number(step->argument), .no_reply_timer_s = 5 };

	for (size_t i = 0; i < MMTEL_DIVERSIONS; i++)
		str_copy(services.targets[i], IMSUE_TARGET_SIZE, str_trim(step->text));
	REQUIRE(hss_set_services(hss, hss_number(str_from(IMPI)), &services));
}

static void take_media(void *ctx UNUSED, bool rtcp UNUSED, const struct imsue_addr *to UNUSED,
		       struct str packet)
{
	REQUIRE(packet.len >= 8 && (uint8_t)packet.p[0] >> 6 == 2);
}

static void run_step(struct peer *peer, struct hss *hss, const struct step *step)
{
	static const struct imsue_addr rtp = { { 192, 0, 2, 2 }, 40000, 4 };

	if (step->verb == 'w')
		run_timers(peer, MIN(script_number(step->argument), TIMERS_MAX));
	else if (step->verb == 's')
		set_services(hss, step);
	else if (step->verb == 'p')
		ims_receive_media(peer->ims, &rtp, step->text, peer->now);
	else
		deliver(peer, step);
}

static void run_to_the_end(struct peer *peer)
{
	run_timers(peer, TIMERS_TO_END);
	REQUIRE(ims_deadline(peer->ims) == NEVER);
	REQUIRE(!peer->ims->relays && LIST_EMPTY(&peer->ims->sip.txns));
}

static void ignore_event(void *ctx UNUSED, const struct imsue_event *event UNUSED)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct ims_ops ops = { take_message, install, remove_set, take_media };
	static const struct imsue_listener listener = { ignore_event };
	struct script script = script_open(data, size);
	struct peer peer = { .now = 1000 };
	struct ims_config config = {
		.listener = &listener,
		.ops = &ops,
		.ctx = &peer,
		.port_s = script_has(script.options, 'c') ? 0 : 6000,
		.port_c = { 6001, 6002, 6003 },
		.always_challenge = script_has(script.options, 'a'),
		.rtp_port = 30000,
		.media_sink = { { 192, 0, 2, 1 }, 30009, 4 },
		.faults = (fault_set)script_number(script.options)
			  << (script_has(script.options, 'h') ? FAULT_REFUSE_CALLS : 0),
	};

	REQUIRE(hss_new(&config.hss, &keys, NULL) == IMSUE_OK);
	REQUIRE(ims_new(&peer.ims, &config, NULL) == IMSUE_OK);
	for (struct step step; script_next(&script, &step);)
		run_step(&peer, config.hss, &step);
	if (script_has(script.options, 'e'))
		run_to_the_end(&peer);
	ims_free(peer.ims);
	REQUIRE(peer.set_count == 0);
	hss_free(config.hss);
	buf_free(&peer.nonce);
	buf_free(&peer.verify);
	buf_free(&peer.tag);
	buf_free(&peer.reply);
	buf_free(&peer.invite_reply);
	buf_free(&peer.route);
	buf_free(&peer.to);
	return 0;
}
