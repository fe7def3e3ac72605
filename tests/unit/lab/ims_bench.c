#include "tests/unit/lab/ims_bench.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/codec.h"
#include "tools/lab/lab.h"
#include "uicc/aka.h"

static const struct imsue_addr lab_host = { { 192, 0, 2, 1 }, SIP_PORT, 4 };
static const struct imsue_addr ue_host = { { 192, 0, 2, 2 }, UE_CLEAR, 4 };

static void record(void *ctx, const struct flow *flow, struct str message)
{
	struct bench *b = ctx;
	struct sent *sent = &b->sent[b->sent_count++];

	assert_in_range(b->sent_count, 1, SENT_MAX);
	sent->flow = *flow;
	sent->len = message.len;
	sent->sa = flow->sa ? flow->sa->number : 0;
	assert_true(str_copy(sent->text, TEXT_SIZE, message));
}

static void record_media(void *ctx, bool rtcp, const struct imsue_addr *to, struct str packet)
{
	struct sent_media *media = &((struct bench *)ctx)->media;

	media->rtcp += rtcp;
	if (rtcp)
		return;
	media->rtp++;
	media->to = *to;
	media->len = packet.len;
	assert_in_range(packet.len, 1, sizeof(media->packet));
	memcpy(media->packet, packet.p, packet.len);
}

static imsue_status install(void *ctx, struct sa_set *set, imsue_error *err UNUSED)
{
	struct bench *b = ctx;

	b->newest = set;
	b->installed++;
	return IMSUE_OK;
}

static void remove_set(void *ctx, struct sa_set *set UNUSED)
{
	struct bench *b = ctx;

	b->installed--;
}

static struct aka_key default_key(void)
{
	struct imsue_soft_card_config subscriber = { 0 };
	struct lab_key_room room;
	struct aka_key key;

	lab_fill_keys(&subscriber, &room);
	assert_int_equal(aka_key_init(&key, &subscriber, NULL), IMSUE_OK);
	return key;
}

static struct bench *make_bench(bool always_challenge, fault_set faults)
{
	static const struct ims_ops ops = { record, install, remove_set, record_media };
	struct aka_key key = default_key();
	struct imsue_soft_card_config subscriber = {
		.k = key.k, .k_len = 16, .op = key.opc, .op_len = 16, .op_is_opc = true
	};
	struct bench *b = test_calloc(1, sizeof(*b));
	struct ims_config config = {
		.ops = &ops,
		.ctx = b,
		.port_s = LAB_SERVER,
		.port_c = { LAB_CLIENT, LAB_CLIENT + 1, LAB_CLIENT + 2 },
		.always_challenge = always_challenge,
		.transactions_max = TRANSACTIONS_MAX,
		.rtp_port = LAB_RTP,
		.media_sink = addr_at(lab_host, LAB_SINK),
		.faults = faults,
	};

	assert_int_equal(hss_new(&b->hss, &subscriber, NULL), IMSUE_OK);
	config.hss = b->hss;
	assert_int_equal(ims_new(&b->ims, &config, NULL), IMSUE_OK);
	b->transport = IMSUE_TRANSPORT_UDP;
	b->offer = 1;
	b->expires = 3600;
	b->impi = IMPI;
	b->contact_params = "";
	b->clear_port = UE_CLEAR;
	return b;
}

struct bench *bench_new(bool always_challenge)
{
	return make_bench(always_challenge, 0);
}

struct bench *bench_with_faults(fault_set faults)
{
	return make_bench(false, faults);
}

void bench_free(struct bench *b)
{
	ims_free(b->ims);
	assert_int_equal(b->installed, 0);
	hss_free(b->hss);
	test_free(b);
}

static void put_head(struct buf *m, struct bench *b, const char *method, const char *uri,
		     const char *user)
{
	unsigned port = b->sa ? UE_SERVER : b->clear_port;

	b->cseq++;
	buf_printf(m,
		   "%s %s SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP 192.0.2.2:%u;branch=z9hG4bK%u%s\r\n"
		   "Max-Forwards: 70\r\n"
		   "From: <%s>;tag=ue\r\n"
		   "To: <%s>\r\n"
		   "Call-ID: %s-call\r\n"
		   "CSeq: %u %s\r\n"
		   "Contact: <sip:192.0.2.2:%u>;+sip.instance=\"<urn:uuid:1>\"%s\r\n"
		   "Expires: %u\r\n"
		   "Content-Length: 0\r\n",
		   method, uri, port, b->cseq, b->sa ? "" : ";rport", user, user, method, b->cseq,
		   method, port, b->contact_params, b->expires);
	if (!b->plain)
		buf_text(m, "Require: sec-agree\r\nProxy-Require: sec-agree\r\n");
	if (b->sa)
		buf_printf(m, "Security-Verify: %s\r\n", b->verify);
}

static void put_credentials(struct buf *m, struct bench *b)
{
	char ha1[DIGEST_HEX_SIZE], response[DIGEST_HEX_SIZE] = "", nc[9], auts[BASE64_SIZE(38)];
	struct digest d = {
		.username = str_from(b->impi),
		.realm = str_from(DOMAIN),
		.uri = str_from("sip:" DOMAIN),
		.nonce = str_from(b->nonce),
	};

	if (b->nonce[0] && b->aka.outcome != IMSUE_AKA_MAC_FAILURE) {
		snprintf(nc, sizeof(nc), "%08x", ++b->nc);
		d.algorithm = str_from("AKAv1-MD5");
		d.qop = str_from("auth");
		d.cnonce = str_from("0a4f113b");
		d.nc = str_from(nc);
		assert_true(digest_aka_ha1(&d, &b->aka, ha1));
		assert_true(digest_response(&d, ha1, "REGISTER", str_from(""), response));
	}
	if (b->aka.outcome == IMSUE_AKA_SYNC_FAILURE)
		d.auts = str_from(base64_encode(auts, b->aka.auts, b->aka.auts_len));
	d.response = str_from(response);
	buf_text(m, "Authorization: ");
	digest_put_credentials(m, &d);
	buf_text(m, "\r\n");
}

void draft_register(struct bench *b)
{
	static const char *const suites[] = { "alg=hmac-md5-96;ealg=null",
					      "alg=hmac-sha-1-96;ealg=null",
					      "alg=hmac-sha-1-96;ealg=aes-cbc" };
	struct buf m = BUF_OVER(b->draft);
	char impu[HSS_NAME_SIZE];

	snprintf(impu, sizeof(impu), "sip:%s", b->impi);
	put_head(&m, b, "REGISTER", "sip:" DOMAIN, impu);
	put_credentials(&m, b);
	for (size_t i = 0; i < COUNT_OF(suites) && !b->plain; i++)
		buf_printf(
			&m,
			"Security-Client: ipsec-3gpp;%s;spi-c=%u;spi-s=%u;port-c=%u;port-s=%u\r\n",
			suites[i], 1000 + b->offer, 2000 + b->offer, UE_SERVER + b->offer,
			UE_SERVER);
	buf_text(&m, "Supported: path, gruu\r\n\r\n");
}

void draft_subscribe(struct bench *b)
{
	struct buf m = BUF_OVER(b->draft);

	put_head(&m, b, "SUBSCRIBE", IMPU, IMPU);
	buf_printf(&m,
		   "Route: <sip:192.0.2.1:%u;lr>, <sip:orig@scscf." DOMAIN ";lr>\r\n"
		   "Event: reg\r\n"
		   "Accept: application/reginfo+xml\r\n\r\n",
		   b->sa ? LAB_SERVER : SIP_PORT);
}

void edit(struct bench *b, const char *from, const char *to)
{
	char storage[TEXT_SIZE];
	struct buf m = BUF_OVER(storage);
	const char *rest = b->draft;

	assert_has(b->draft, from);
	for (const char *at; (at = strstr(rest, from)); rest = at + strlen(from))
		buf_printf(&m, "%.*s%s", (int)(at - rest), rest, to);
	buf_text(&m, rest);
	assert_true(str_copy(b->draft, TEXT_SIZE, buf_view(&m)));
}

void deliver_on(struct bench *b, const struct flow *flow)
{
	char copy[TEXT_SIZE];

	memcpy(copy, b->draft, TEXT_SIZE);
	b->sent_count = 0;
	ims_receive(b->ims, flow, copy, strlen(copy), b->now);
}

void deliver(struct bench *b)
{
	struct flow flow = { b->transport, lab_host, addr_at(ue_host, b->clear_port), b->sa };

	if (b->sa) {
		flow.local.port = b->sa->ours.port_s;
		flow.remote.port = b->sa->theirs.port_c;
	}
	deliver_on(b, &flow);
}

void pass_time(struct bench *b, uint64_t ms)
{
	b->sent_count = 0;
	b->now += ms;
	while (ims_deadline(b->ims) <= b->now)
		ims_tick(b->ims, ims_deadline(b->ims));
}

void answer_notify(struct bench *b, size_t index, unsigned status)
{
	struct buf m = BUF_OVER(b->draft);
	char *text = b->sent[index].text;
	struct sip_msg msg;

	assert_int_equal(sip_parse(&msg, text, strlen(text), NULL), IMSUE_OK);
	sip_put_response(&m, &msg, status, "Answer", NULL, NULL);
	sip_put_body(&m, SIP_NO_BODY);
	deliver(b);
}

void expect(const struct bench *b, unsigned status, const char *text)
{
	char line[16];

	snprintf(line, sizeof(line), "SIP/2.0 %u ", status);
	assert_int_not_equal(b->sent_count, 0);
	assert_has(b->sent[0].text, line);
	assert_has(b->sent[0].text, text);
}

static struct aka_challenge last_challenge(const struct bench *b)
{
	struct aka_challenge challenge;

	assert_true(digest_aka_challenge(str_from(b->nonce), &challenge));
	return challenge;
}

struct digest sent_challenge(struct bench *b, struct sip_msg *msg)
{
	struct str header;
	struct digest d;

	assert_int_equal(sip_parse(msg, b->sent[0].text, strlen(b->sent[0].text), NULL), IMSUE_OK);
	header = sip_header(msg, "WWW-Authenticate");
	assert_true(digest_next(&header, &d));
	return d;
}

uint64_t take_challenge(struct bench *b)
{
	struct aka_key key = default_key();
	struct aka_challenge challenge;
	struct aka_vector vector;
	struct aka_claim claim;
	struct sip_msg msg;

	expect(b, 401, "AKAv1-MD5");
	assert_true(str_copy(b->nonce, sizeof(b->nonce), sent_challenge(b, &msg).nonce));
	assert_true(str_copy(b->verify, sizeof(b->verify), sip_header(&msg, "Security-Server")));

	challenge = last_challenge(b);
	assert_true(aka_check_autn(&key, challenge.rand, challenge.autn, 16, &claim, &vector));
	assert_true(claim.authentic);
	b->aka = (struct imsue_aka_result){ IMSUE_AKA_OK, .res_len = vector.xres_len };
	memcpy(b->aka.res, vector.xres, vector.xres_len);
	b->nc = 0;
	return claim.sqn;
}

void fail_sync(struct bench *b, uint64_t sqn)
{
	struct aka_challenge challenge = last_challenge(b);
	struct aka_key key = default_key();

	b->aka.outcome = IMSUE_AKA_SYNC_FAILURE;
	assert_true(aka_make_auts(&key, challenge.rand, sqn, b->aka.auts, &b->aka.auts_len));
}

void challenge(struct bench *b)
{
	draft_register(b);
	deliver(b);
	take_challenge(b);
	b->sa = b->plain ? NULL : b->newest;
}

void authenticate(struct bench *b)
{
	challenge(b);
	draft_register(b);
	deliver(b);
	expect(b, 200, "Call-ID: REGISTER-call");
	b->offer++;
}
