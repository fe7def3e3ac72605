/* IKE_SA_INIT (RFC 7296 1.2), with COOKIE and INVALID_KE_PAYLOAD. */
#include "swu/notify.h"
#include "swu/proposal.h"
#include "swu/state.h"

#define REPEATS_MAX 5
#define DOUBT_MS 1000 /* for a sound response to follow a refusal */

/* RFC 7427 7: SHA-256, SHA-384 and SHA-512. */
static const uint8_t signature_hashes[] = { 0, 2, 0, 3, 0, 4 };

static enum swu_state crypto_failed(struct swu *swu)
{
	(void)crypto_error(&swu->status.failure);
	return STATE_DOWN;
}

/* The hash of a source that is not ours makes the ePDG see a NAT, and so send ESP in UDP. */
static enum swu_state send_request(struct swu *swu)
{
	struct ike_session *s = &swu->session;
	struct imsue_addr nowhere = { .version = s->path.local.version };
	struct ike_writer w;

	ike_begin(&w, IKE_SA_INIT);
	if (swu->cookie_len > 0) {
		ike_put_notify(&w, N_COOKIE);
		buf_add(&w.b, swu->cookie, swu->cookie_len);
	}
	proposal_put_offer(&w, &swu->settings->ike, 0);
	dh_put(&w, &s->dh);
	ike_put(&w, PAYLOAD_NONCE, str_bytes(s->nonce, sizeof(s->nonce)));
	ike_sa_put_nat_detection(&w, &s->sa, N_NAT_DETECTION_SOURCE_IP, &nowhere);
	ike_sa_put_nat_detection(&w, &s->sa, N_NAT_DETECTION_DESTINATION_IP, &s->path.remote);
	ike_put_notify(&w, N_FRAGMENTATION_SUPPORTED);
	ike_put_notify(&w, N_SIGNATURE_HASH_ALGORITHMS);
	buf_add(&w.b, signature_hashes, sizeof(signature_hashes));
	swu->refusal.status = IMSUE_OK;
	return swu_request(swu, &w, STATE_SA_INIT);
}

enum swu_state sa_init_start(struct swu *swu, UNUSED const struct swu_input *in)
{
	struct ike_session *s = &swu->session;

	s->sa.path = &s->path;
	if (!crypto_random(&s->sa.spi_i, sizeof(s->sa.spi_i)) ||
	    !crypto_random(s->nonce, sizeof(s->nonce)) ||
	    !dh_generate(&s->dh, proposal_first(&swu->settings->ike.at[0], TRANSFORM_DH)))
		return crypto_failed(swu);
	s->sa.spi_i += s->sa.spi_i == 0;
	return send_request(swu);
}

/* RFC 7296 2.21.1: nothing here is authentic, so `refusal` counts only if nothing better comes. */
static enum swu_state doubt(struct swu *swu)
{
	struct ike_sa *sa = &swu->session.sa;

	sa->give_up_at = MIN(sa->give_up_at, swu->now + DOUBT_MS);
	return STATE_SA_INIT;
}

static enum swu_state doubt_fault(struct swu *swu, const char *fault)
{
	error_fill(&swu->refusal, IMSUE_E_PROTOCOL, "-v and --pcap show the exchange",
		   "the ePDG's answer to IKE_SA_INIT %s", fault);
	return doubt(swu);
}

static enum swu_state doubt_suites(struct swu *swu, const char *what_it_said)
{
	struct buf offer = { 0 };

	offer_put_text(&offer, &swu->settings->ike);
	error_fill(&swu->refusal, IMSUE_E_SEC_AGREE, NULL, "no common IKE suite: the ePDG %s",
		   what_it_said);
	error_hint(&swu->refusal, "name others with --ike; the offer was %.*s",
		   STR_ARG(buf_view(&offer)));
	buf_free(&offer);
	return doubt(swu);
}

/* In both, a response that asks for what we already send is a late one to an earlier request. */
static enum swu_state on_cookie(struct swu *swu, struct str cookie)
{
	if (cookie.len == 0 || cookie.len > COOKIE_MAX)
		return doubt_fault(swu, "has a COOKIE of a wrong length");
	if (str_equal(cookie, str_bytes(swu->cookie, swu->cookie_len))) {
		error_fill(&swu->refusal, IMSUE_E_PROTOCOL, NULL,
			   "the ePDG does not accept its own COOKIE in IKE_SA_INIT");
		return STATE_SA_INIT;
	}
	if (++swu->repeats > REPEATS_MAX)
		return doubt_fault(swu, "asks for a new COOKIE again and again");
	memcpy(swu->cookie, cookie.p, cookie.len);
	swu->cookie_len = cookie.len;
	return send_request(swu);
}

static enum swu_state on_invalid_ke(struct swu *swu, struct str data)
{
	const struct transform *group = transform_find(TRANSFORM_DH, octets_at(data, 0, 2), 0);

	if (group == swu->session.dh.group) {
		notify_explain(N_INVALID_KE_PAYLOAD, "IKE_SA_INIT", &swu->refusal);
		return STATE_SA_INIT;
	}
	if (!offer_has(&swu->settings->ike, group)) {
		char storage[96];
		struct buf said = BUF_OVER(storage);

		buf_printf(&said, "answered IKE_SA_INIT by asking for group %u (%s)",
			   (unsigned)octets_at(data, 0, 2), group ? group->name : "imsue lacks it");
		return doubt_suites(swu, said.p);
	}
	if (++swu->repeats > REPEATS_MAX)
		return doubt_fault(swu, "asks for another group again and again");
	return dh_generate(&swu->session.dh, group) ? send_request(swu) : crypto_failed(swu);
}

static enum swu_state on_error(struct swu *swu, const struct ike_notify *error)
{
	if (error->type == N_INVALID_KE_PAYLOAD)
		return on_invalid_ke(swu, error->data);
	if (error->type == N_NO_PROPOSAL_CHOSEN)
		return doubt_suites(swu, "refused IKE_SA_INIT with 14 (NO_PROPOSAL_CHOSEN)");
	notify_explain(error->type, "IKE_SA_INIT", &swu->refusal);
	return doubt(swu);
}

static enum swu_state adopt(struct swu *swu, const struct ike_message *m,
			    const struct ike_suite *suite, const struct key_seed *seed)
{
	struct ike_session *s = &swu->session;

	s->sa.spi_r = m->spi_r;
	if (!ike_sa_key(&s->sa, suite, seed, NULL))
		return crypto_failed(swu);
	buf_str(&swu->own_init, buf_view(&s->sa.request.clear));
	buf_str(&swu->peer_init, m->whole);
	buf_str(&swu->peer_nonce, seed->nonce_r);
	dh_free(&s->dh);
	s->path.remote.port = IKE_NAT_PORT;
	if (ike_find_notify(m, N_FRAGMENTATION_SUPPORTED, NULL))
		s->path.fragment_max = IKE_FRAGMENT_MAX;
	swu->status.reached = true;
	swu->status.ike = *suite;
	return auth_start(swu);
}

enum swu_state sa_init_response(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;
	struct ike_session *s = &swu->session;
	struct key_seed seed = { .nonce_i = str_bytes(s->nonce, sizeof(s->nonce)),
				 .nonce_r = ike_find_nonce(m) };
	struct choice_of_sa choice;
	struct ike_notify notify;
	enum swu_state next;

	if (ike_find_notify(m, N_COOKIE, &notify))
		return on_cookie(swu, notify.data);
	if (ike_find_error(m, &notify))
		return on_error(swu, &notify);
	if (m->unsupported)
		return doubt_fault(swu, "has a critical payload that imsue does not know");
	if (!proposal_accept(&choice, &swu->settings->ike, m))
		return doubt_fault(swu, "does not choose one of the offered suites");
	if (!ike_find_notify(m, N_NAT_DETECTION_SOURCE_IP, NULL))
		return doubt_fault(swu, "has no NAT detection, and imsue needs ESP in UDP");
	if (!m->spi_r || !seed.nonce_r.p || choice.suite.dh != s->dh.group ||
	    !dh_derive(&s->dh, m, &seed.secret))
		return doubt_fault(swu, "lacks a valid SPI, nonce or key");
	next = adopt(swu, m, &choice.suite, &seed);
	crypto_wipe(&seed, sizeof(seed));
	return next;
}

enum swu_state sa_init_unreachable(struct swu *swu, const struct swu_input *in)
{
	if (swu->refusal.status == IMSUE_OK)
		error_fill(
			&swu->refusal, IMSUE_E_UNREACHABLE,
			"check --epdg, and that UDP to ports 500 and 4500 may leave this network",
			"IKE_SA_INIT did not reach the ePDG at %s: %s",
			ADDR_TEXT(&swu->session.path.remote), strerror(in->errnum));
	return doubt(swu);
}

enum swu_state sa_init_no_answer(struct swu *swu, UNUSED const struct swu_input *in)
{
	if (swu->refusal.status != IMSUE_OK)
		swu->status.failure = swu->refusal;
	else
		error_fill(
			&swu->status.failure, IMSUE_E_TIMEOUT,
			"a firewall may drop UDP to port 500, and some ePDGs answer only in their "
			"own country",
			"the ePDG at %s did not answer IKE_SA_INIT",
			ADDR_TEXT(&swu->session.path.remote));
	return STATE_DOWN;
}
