#include "tests/conformance/messages.h"

#include <stdio.h>

#include "common/addr.h"
#include "common/codec.h"
#include "tests/conformance/rows.h"

const char *response_to(const struct sent *request, const char *status, const char *headers,
			const char *body)
{
	return text_of("SIP/2.0 %s\r\nVia: %s\r\nFrom: %s\r\nTo: %s%s\r\nCall-ID: %s\r\n"
		       "CSeq: %s\r\n%sContent-Length: %zu\r\n\r\n%s",
		       status, header(request, "Via"), header(request, "From"),
		       header(request, "To"), request->msg.to_tag.p ? "" : ";tag=" NOTIFIER_TAG,
		       header(request, "Call-ID"), header(request, "CSeq"), headers, strlen(body),
		       body);
}

const char *request_of(const char *method, const char *headers)
{
	return text_of("%s sip:192.0.2.10 SIP/2.0\r\n"
		       "Via: SIP/2.0/UDP 192.0.2.1:6100;branch=z9hG4bK%s%zu\r\n"
		       "From: <sip:b@" DOMAIN ">;tag=b\r\nTo: <" DEFAULT_IMPU ">\r\nCall-ID: c\r\n"
		       "CSeq: 1 %s\r\n%sContent-Length: 0\r\n\r\n",
		       method, method, strlen(headers), method, headers);
}

const char *replaced(const char *text, const char *part, const char *by)
{
	const char *at = strstr(text, part);

	assert_non_null(at);
	return text_of("%.*s%s%s", (int)(at - text), text, by, at + strlen(part));
}

void ss_reply(struct ss *ss, const struct sent *request, const char *status, const char *headers)
{
	ss_deliver(ss, ss_reply_flow(ss, request), response_to(request, status, headers, ""));
}

const char *www_authenticate(struct ss *ss, enum challenge kind)
{
	uint8_t nonce[32];

	be_store(ss->rand, 4, ++ss->challenges);
	if (kind != STALE_SQN)
		ss->sqn += 1 << AKA_IND_BITS;
	assert_true(aka_make_vector(&ss->key, ss->rand, kind == STALE_SQN ? 0 : ss->sqn, 0x8000,
				    &ss->vector));
	memcpy(nonce, ss->rand, 16);
	memcpy(nonce + 16, ss->vector.autn, 16);
	nonce[31] ^= kind == BAD_MAC;
	base64_encode(ss->nonce, nonce, sizeof(nonce));
	return text_of("WWW-Authenticate: Digest realm=\"" DOMAIN "\", nonce=\"%s\", algorithm=%s, "
		       "%sopaque=\"" OPAQUE "\"\r\n",
		       ss->nonce, ss->algorithm, ss->qop ? text_of("qop=\"%s\", ", ss->qop) : "");
}

/* Two entries, of which the second is never offered. */
const char *security_server(struct ss *ss)
{
	unsigned n = ss->end.spi_c ? ss->end.spi_c / 2 - 3500 + 1 : 0;

	ss->end = (struct imsue_sa_end){ 7001 + 2 * n, 7002 + 2 * n, 5100 + n % 900, PCSCF_PORT_S };

	const char *end = text_of("spi-c=%u;spi-s=%u;port-c=%u;port-s=%u", ss->end.spi_c,
				  ss->end.spi_s, ss->end.port_c, ss->end.port_s);

	snprintf(ss->server, sizeof(ss->server),
		 "ipsec-3gpp;q=0.9;%s;%s, ipsec-3gpp;q=0.7;alg=hmac-md5-96;ealg=des-ede3-cbc;%s",
		 ss->suite, end, end);
	return text_of("Security-Server: %s\r\n", ss->server);
}

void ss_challenge(struct ss *ss, const struct sent *request, enum challenge kind)
{
	const char *server = *header(request, "Security-Client") ? security_server(ss) : "";

	ss_reply(ss, request, "401 Unauthorized",
		 text_of("%s%s", www_authenticate(ss, kind), server));
}

const char *grant_headers(const struct sent *request, uint32_t expires_s)
{
	return text_of("Contact: <sip:other@198.51.100.7>;expires=77\r\n"
		       "Contact: %s;pub-gruu=\"" PUB_GRUU "\";temp-gruu=\"sip:t1@" DOMAIN
		       ";gr\";expires=%u\r\n"
		       "P-Associated-URI: <" DEFAULT_IMPU ">, <" TEL_IMPU ">\r\n"
		       "Service-Route: " SERVICE_ROUTE "\r\nPath: <sip:term@pcscf." DOMAIN
		       ";lr>\r\n",
		       header(request, "Contact"), expires_s);
}

void ss_grant(struct ss *ss, const struct sent *request, uint32_t expires_s)
{
	ss_reply(ss, request, "200 OK", grant_headers(request, expires_s));
}

void ss_accept_subscription(struct ss *ss, const struct sent *subscribe, uint32_t expires_s)
{
	if (!subscribe->msg.to_tag.p && subscribe != ss->subscribe) {
		ss->subscribe = subscribe;
		ss->notify_cseq = ss->notify_version = 0;
	}
	ss_reply(ss, subscribe, "200 OK",
		 text_of("Record-Route: <sip:far." DOMAIN ";lr>, <sip:near." DOMAIN ";lr>\r\n"
			 "Contact: <" NOTIFIER ">\r\nExpires: %u\r\n",
			 expires_s));
}

const char *ue_contact(const struct ss *ss)
{
	struct str uri = { 0 };

	for (const struct sent *sent = ss->first; sent; sent = sent->next)
		if (str_is(sent->msg.method, "REGISTER") && !sent->msg.status)
			uri = sip_address(sip_header(&sent->msg, "Contact"), NULL);
	return text_of("%.*s", STR_ARG(uri));
}

const char *registration_of(const char *aor, const char *state, const char *contact,
			    const char *contact_attributes)
{
	return text_of("<registration aor=\"%s\" id=\"a7\" state=\"%s\">"
		       "<contact id=\"76\" state=\"%s\" %s><uri>%s</uri></contact></registration>",
		       aor, state, state, contact_attributes, contact);
}

const char *reginfo(struct ss *ss, const char *state, const char *registrations)
{
	return text_of("<?xml version=\"1.0\"?>\n<reginfo xmlns=\"urn:ietf:params:xml:ns:reginfo\" "
		       "version=\"%u\" state=\"%s\">%s</reginfo>",
		       ss->notify_version++, state, registrations);
}

const char *full_reginfo(struct ss *ss, const char *state, const char *contact_attributes)
{
	const char *contact = ue_contact(ss);

	return reginfo(ss, "full",
		       text_of("%s%s",
			       registration_of(DEFAULT_IMPU, state, contact, contact_attributes),
			       registration_of(TEL_IMPU, state, contact, contact_attributes)));
}

const char *notify(struct ss *ss, const char *subscription_state, const char *body)
{
	const struct sent *subscribe = ss->subscribe;

	ss->notify_cseq++;
	return text_of("NOTIFY %s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bKp%u\r\n"
		       "Via: SIP/2.0/UDP scscf." DOMAIN ";branch=z9hG4bKs%u\r\nMax-Forwards: 69\r\n"
		       "From: <" DEFAULT_IMPU ">;tag=" NOTIFIER_TAG "\r\nTo: %s\r\nCall-ID: %s\r\n"
		       "CSeq: %u NOTIFY\r\nContact: <" NOTIFIER ">\r\nEvent: reg\r\n"
		       "Subscription-State: %s\r\nContent-Type: application/reginfo+xml\r\n"
		       "Content-Length: %zu\r\n\r\n%s",
		       ue_contact(ss), ADDR_TEXT(&subscribe->flow.remote), ss->notify_cseq,
		       ss->notify_cseq, header(subscribe, "From"), header(subscribe, "Call-ID"),
		       ss->notify_cseq, subscription_state, strlen(body), body);
}

const struct sent *ss_notify(struct ss *ss, unsigned set, const char *subscription_state,
			     const char *body)
{
	ss_deliver(ss, ss_flow(ss, set, IMSUE_TRANSPORT_UDP), notify(ss, subscription_state, body));
	return ss_expect(ss, "SIP/2.0 200");
}

const struct sent *ss_authenticate(struct ss *ss, const struct sent *request, uint32_t expires_s)
{
	ss_challenge(ss, request, VALID);

	const struct sent *answer = ss_expect(ss, "REGISTER");

	check_answer(ss, answer, request);
	ss_grant(ss, answer, expires_s);
	return answer;
}

void ss_subscribe(struct ss *ss, uint32_t expires_s)
{
	const struct sent *subscribe = ss_expect(ss, "SUBSCRIBE");

	ss_accept_subscription(ss, subscribe, expires_s);
	ss_notify(ss, subscribe->sa, text_of("active;expires=%u", expires_s),
		  full_reginfo(ss, "active", "event=\"registered\""));
}

const struct sent *ss_register(struct ss *ss, struct imsue_ue_config config, uint32_t expires_s)
{
	ss_start(ss, config);

	const struct sent *answer = ss_authenticate(ss, ss_expect(ss, "REGISTER"), expires_s);

	if (!config.no_subscribe)
		ss_subscribe(ss, 600000);
	return answer;
}
