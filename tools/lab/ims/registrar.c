/* What a REGISTER must hold (TS 24.229 5.1.1), and which step of a registration it is. */
#include "tools/lab/ims/core.h"

#define CONTACT_MAX 1024

struct registration {
	struct digest credentials;
	struct contact contact;
	struct offer offer;
};

static bool check_addressing(struct request *rq)
{
	const struct sip_msg *msg = rq->msg;

	if (!str_starts_nocase(msg->uri, "sip:") || memchr(msg->uri.p, '@', msg->uri.len))
		return request_refuse(rq, 400, "the Request-URI must be sip: and the home domain");
	if (msg->to_tag.p)
		return request_refuse(rq, 400, "To must have no tag");
	if (!str_equal(sip_address(sip_header(msg, "From"), NULL),
		       sip_address(sip_header(msg, "To"), NULL)))
		return request_refuse(rq, 403, "From and To must be the same public identity");
	if (!sip_has_token(msg, "Supported", "path")) {
		buf_text(&rq->headers, "Require: path\r\n");
		return request_refuse(rq, 421, "Supported must have path");
	}
	return true;
}

static bool read_contact(struct request *rq, struct contact *contact)
{
	struct sip_cursor cursor = { rq->msg, "Contact" };
	struct str item, other, expires;

	if (!sip_next_item(&cursor, &item) || sip_next_item(&cursor, &other) ||
	    item.len > CONTACT_MAX || !field_is_safe(item))
		return request_refuse(rq, 400, "there must be one Contact, of up to %d bytes",
				      CONTACT_MAX);
	contact->uri = sip_address(item, &contact->params);
	expires = field_param(contact->params, ';', "expires");
	if (!sip_seconds(expires.p ? expires : sip_header(rq->msg, "Expires"), &contact->expires_s))
		return request_refuse(rq, 400, "neither Contact nor Expires gives an expiry");
	contact->expires_s = MIN(contact->expires_s, IMS_EXPIRES_MAX_S);
	if (str_is(item, "*") && !contact->expires_s)
		return true;
	if (!str_starts_nocase(contact->uri, "sip:") || !sip_uri_is_plain(contact->uri))
		return request_refuse(rq, 400, "Contact must be a sip: URI, or * with Expires: 0");
	return security_check_contact(rq, contact->uri);
}

static bool read_credentials(struct request *rq, struct digest *d)
{
	struct str header = sip_header(rq->msg, "Authorization");
	struct str domain = str_skip(rq->msg->uri, strlen("sip:"));

	if (!digest_next(&header, d))
		return request_refuse(rq, 403, "Authorization is missing, and IMS AKA needs it");
	if (!d->username.p || !d->realm.p || !d->uri.p || !d->nonce.p || !d->response.p)
		return request_refuse(
			rq, 400, "Authorization needs username, realm, uri, nonce and response");
	if (!sip_uri_equal(d->uri, rq->msg->uri))
		return request_refuse(rq, 400, "the uri in Authorization is not the Request-URI");
	if (!str_equal_nocase(d->realm, str_cut(&domain, ';')))
		return request_refuse(rq, 400, "the realm in Authorization is not the home domain");
	return true;
}

static bool identify(struct request *rq, struct str impi)
{
	struct str impu = sip_address(sip_header(rq->msg, "To"), NULL);
	const struct hss *hss = rq->ims->config.hss;
	struct hss_impus impus;

	if (rq->user && !str_is(impi, rq->user->impi))
		return request_refuse(rq, 403, "these SAs belong to another private identity");
	if (ims_fault(rq->ims, FAULT_UNKNOWN_USER) || !hss_knows(hss, impi))
		return request_refuse(rq, 403, "the HSS does not know %.*s", STR_ARG(impi));
	if (!hss_impus(hss, impi, &impus))
		return request_refuse(rq, 403,
				      "the private identity is not of the form user@domain");
	if (hss_claim(hss, impi, impu) == HSS_FOREIGN)
		return request_refuse(rq, 403, "%.*s is not a public identity of %.*s",
				      STR_ARG(impu), STR_ARG(impi));
	if (!rq->user)
		rq->user = user_by_impi(rq->ims, impi);
	if (!rq->user)
		rq->user = user_new(rq->ims, impi, &impus);
	return rq->user || request_out_of_memory(rq);
}

/* RFC 3261 10.3, step 7 */
static bool check_order(struct request *rq)
{
	uint64_t call_id = table_hash(rq->msg->call_id);
	struct user *user = rq->user;

	if (call_id == user->call_id && rq->msg->cseq <= user->cseq)
		return request_refuse(rq, 400, "CSeq must be above %" PRIu32, user->cseq);
	user->call_id = call_id;
	user->cseq = rq->msg->cseq;
	return true;
}

static bool read_registration(struct request *rq, struct registration *reg)
{
	return check_addressing(rq) && security_check_protected(rq) &&
	       read_contact(rq, &reg->contact) && read_credentials(rq, &reg->credentials) &&
	       security_check_offer(rq, &reg->offer) && identify(rq, reg->credentials.username) &&
	       check_order(rq);
}

static bool continues_challenge(const struct request *rq, const struct digest *credentials)
{
	const struct challenge *challenge = rq->user->challenge;

	return challenge && str_is(credentials->nonce, challenge->secret.nonce) &&
	       table_hash(rq->msg->call_id) == challenge->call_id;
}

/* A failure leaves an earlier registration as it was (TS 33.203 6.1.2.1). */
static void take_answer(struct request *rq, const struct registration *reg, struct flow usual)
{
	struct challenge *challenge = rq->user->challenge;
	const char *why = secret_verify(&challenge->secret, &reg->credentials);

	if (!why && ims_fault(rq->ims, FAULT_REFUSE_ANSWER))
		why = "the subscriber may not register";
	if (!why || !challenge->began_protected)
		rq->reply = usual;
	if (why) {
		request_refuse(rq, 403, "%s", why);
		if (ims_fault(rq->ims, FAULT_DEREG_ON_AUTH_FAIL))
			binding_revoke(rq->ims, rq->user);
		return;
	}
	agreement_establish(rq->ims, rq->user, challenge->began_protected);
	binding_serve(rq, &reg->contact, &challenge->secret);
}

/* TS 33.203 7.4.2a: a failure goes the way that the 401 went. */
static struct flow failure_flow(const struct request *rq)
{
	const struct user *user = rq->user;

	if (rq->flow->transport == IMSUE_TRANSPORT_TCP)
		return rq->reply;
	if (!user->challenge->began_protected)
		return user->challenge->clear_flow;
	if (user->sets[STAGE_ESTABLISHED])
		return flow_protected(&user->sets[STAGE_ESTABLISHED]->set, rq->flow->transport);
	return rq->reply;
}

/* The temporary set carries one request: the answer to its challenge. */
static void serve_on_temporary_set(struct request *rq)
{
	struct flow usual = rq->reply;
	struct registration reg;

	rq->reply = failure_flow(rq);
	if (read_registration(rq, &reg) &&
	    security_check_repeated(rq, rq->user->challenge->offer)) {
		if (continues_challenge(rq, &reg.credentials))
			take_answer(rq, &reg, usual);
		else
			request_refuse(rq, 403,
				       "the answer needs the nonce and Call-ID of the 401");
	}
	challenge_end(rq->ims, rq->user);
}

/* An answer without sec-agree, or the UE's reason for giving none (TS 24.229 5.1.1.5.3). */
static void continue_challenge(struct request *rq, const struct registration *reg)
{
	if (reg->credentials.auts.p) {
		if (security_check_fresh(rq, &reg->offer, STAGE_TEMPORARY)) {
			challenge_resync(rq, &reg->credentials, &reg->offer);
			return;
		}
	} else if (!reg->credentials.response.len) {
		request_refuse(rq, 403,
			       "the UE rejected the challenge: its keys are not the lab's");
	} else if (rq->user->challenge->offer[0] || reg->offer.suites.count) {
		request_refuse(rq, 403, "the answer must come over the temporary SAs");
	} else {
		take_answer(rq, reg, rq->reply);
	}
	challenge_end(rq->ims, rq->user);
}

/* Only the established SAs can vouch for a REGISTER (TS 33.203 7.4.0). */
static bool needs_challenge(const struct request *rq, const struct digest *credentials)
{
	struct binding *binding = rq->user->binding;

	return !request_came_on(rq, STAGE_ESTABLISHED) || rq->ims->config.always_challenge ||
	       !binding || secret_verify(&binding->secret, credentials) != NULL;
}

/* Whether a fault has dealt with a registered user's REGISTER. */
static bool mistreat_registered(struct request *rq, const struct registration *reg)
{
	struct binding *binding = rq->user->binding;

	if (!binding || continues_challenge(rq, &reg->credentials))
		return false;
	if (ims_fault(rq->ims, FAULT_TRUST_UNPROTECTED) && !rq->flow->sa) {
		binding_serve(rq, &reg->contact, &binding->secret);
		return true;
	}
	if (ims_fault(rq->ims, FAULT_REFUSE_REFRESH) && reg->contact.expires_s &&
	    binding->is_protected == (rq->flow->sa != NULL)) {
		request_refuse(rq, 403, "the registration may not be refreshed");
		return true;
	}
	return false;
}

void registrar_serve(struct request *rq)
{
	struct registration reg;

	if (request_came_on(rq, STAGE_TEMPORARY)) {
		serve_on_temporary_set(rq);
		return;
	}
	if (!read_registration(rq, &reg) || mistreat_registered(rq, &reg) ||
	    !security_check_fresh(rq, &reg.offer, STAGE_ESTABLISHED) ||
	    !security_check_fresh(rq, &reg.offer, STAGE_OLD))
		return;
	if (continues_challenge(rq, &reg.credentials))
		continue_challenge(rq, &reg);
	else if (needs_challenge(rq, &reg.credentials))
		challenge_send(rq, &reg.credentials, &reg.offer);
	else
		binding_serve(rq, &reg.contact, &rq->user->binding->secret);
}
