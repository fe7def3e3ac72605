/* IKE_AUTH with EAP (RFC 7296 2.16; RFC 5998; TS 33.402 8.2.2), and the first child SA. */
#include "common/event.h"
#include "swu/proposal.h"
#include "swu/state.h"

#define ID_HEADER_LEN 4

/* RFC 7296 1.2: the first child SA takes its keys from the IKE SA, and has no group. */
static void make_first_offer(struct offer *out, const struct offer *esp)
{
	*out = (struct offer){ .protocol = PROTOCOL_ESP, .count = esp->count };
	for (size_t p = 0; p < esp->count; p++) {
		for (size_t i = 0; i < esp->at[p].count; i++) {
			if (esp->at[p].at[i]->type != TRANSFORM_DH)
				proposal_add(&out->at[p], esp->at[p].at[i]);
		}
	}
}

static void put_child_request(struct swu *swu, struct ike_writer *w)
{
	unsigned family = swu->settings->family;
	struct selectors all = { 0 };
	struct offer offer;

	if (family != 6)
		selectors_add(&all, &(struct imsue_addr){ .version = 4 }, true);
	if (family != 4)
		selectors_add(&all, &(struct imsue_addr){ .version = 6 }, true);
	make_first_offer(&offer, &swu->settings->esp);
	configuration_put_request(w, family);
	proposal_put_offer(w, &offer, swu->session.new_spi);
	selectors_put(w, PAYLOAD_TSI, &all);
	selectors_put(w, PAYLOAD_TSR, &all);
}

enum swu_state auth_start(struct swu *swu)
{
	const struct swu_settings *settings = swu->settings;
	struct ike_writer w;
	uint32_t spi;

	if (!child_new_spi(&spi)) {
		(void)crypto_error(&swu->status.failure);
		return STATE_DOWN;
	}
	swu->session.new_spi = spi;
	octets_put(&swu->own_id, 1, ID_RFC822_ADDR);
	octets_put_zeros(&swu->own_id, ID_HEADER_LEN - 1);
	buf_text(&swu->own_id, settings->identity);

	ike_begin(&w, IKE_AUTH);
	ike_put(&w, PAYLOAD_IDI, buf_view(&swu->own_id));
	if (settings->trust)
		trust_put_request(&w, settings->trust);
	ike_put_typed(&w, PAYLOAD_IDR, ID_FQDN, str_from(settings->apn));
	put_child_request(swu, &w);
	if (!settings->trust)
		ike_put_notify(&w, N_EAP_ONLY_AUTHENTICATION);
	ike_put_notify(&w, N_INITIAL_CONTACT);
	w.b.failed |= swu->own_id.failed || swu->own_init.failed || swu->peer_init.failed ||
		      swu->peer_nonce.failed;
	return swu_request(swu, &w, STATE_FIRST_AUTH);
}

static enum swu_state broken(struct swu *swu, const char *fault)
{
	error_fill(&swu->status.failure, IMSUE_E_PROTOCOL, "-v and --pcap show the exchange",
		   "the ePDG's answer to IKE_AUTH %s", fault);
	return swu_close(swu);
}

static struct auth_input own_proof(const struct swu *swu)
{
	return (struct auth_input){ SIDE_I, buf_view(&swu->own_init), buf_view(&swu->peer_nonce),
				    buf_view(&swu->own_id) };
}

static struct auth_input peer_proof(const struct swu *swu)
{
	return (struct auth_input){ SIDE_R, buf_view(&swu->peer_init),
				    str_bytes(swu->session.nonce, sizeof(swu->session.nonce)),
				    buf_view(&swu->peer_id) };
}

static struct str msk_of(const struct swu *swu)
{
	return str_bytes(swu->eap.keys.msk, sizeof(swu->eap.keys.msk));
}

/* TS 24.302 7.2.6: the IMEI goes only to a network that has proved itself. */
static void put_imei_if_due(struct swu *swu, struct ike_writer *w)
{
	if (!swu->imei_wanted ||
	    (swu->eap.state != EAP_ANSWERED && swu->status.certificate != SWU_CERTIFICATE_VERIFIED))
		return;
	swu->imei_wanted = false;
	swu_put_device_identity(swu, w);
}

static enum swu_state send_eap(struct swu *swu)
{
	struct ike_writer w;

	ike_begin(&w, IKE_AUTH);
	ike_put(&w, PAYLOAD_EAP, buf_view(&swu->eap.reply));
	put_imei_if_due(swu, &w);
	w.b.failed |= swu->eap.reply.failed;
	return swu_request(swu, &w, STATE_EAP);
}

static enum swu_state send_auth(struct swu *swu)
{
	struct auth_input proof = own_proof(swu);
	struct ike_writer w;

	ike_begin(&w, IKE_AUTH);
	keys_put_auth(&w, &swu->session.sa.keys, &proof, msk_of(swu));
	put_imei_if_due(swu, &w);
	return swu_request(swu, &w, STATE_LAST_AUTH);
}

/* What the UE has seen wrong itself says more than the ePDG's reply to that. */
static bool is_refusal(struct swu *swu, const struct ike_message *m)
{
	const imsue_error *eap = &swu->eap.failure;
	struct ike_notify error;

	if (!ike_find_error(m, &error))
		return false;
	swu_refused(swu, m, "IKE_AUTH");
	if (eap->status != IMSUE_OK &&
	    (eap->status != IMSUE_E_REFUSED || error.type == N_AUTHENTICATION_FAILED))
		swu->status.failure = *eap;
	return true;
}

enum swu_state auth_eap_response(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;

	if (is_refusal(swu, m))
		return STATE_DOWN;
	if (m->malformed || m->unsupported)
		return broken(swu, "is malformed, or has a critical payload that is not known");
	if (!ike_find(m, PAYLOAD_EAP).p)
		return broken(swu, "has no EAP payload");
	swu->imei_wanted |= ike_find_notify(m, N_DEVICE_IDENTITY, NULL);
	switch (eap_peer_receive(&swu->eap, ike_find(m, PAYLOAD_EAP))) {
	case EAP_STEP_REPLY:
		return send_eap(swu);
	case EAP_STEP_CARD:
		return STATE_CARD;
	case EAP_STEP_SUCCESS:
		return send_auth(swu);
	default:
		swu->status.failure = swu->eap.failure;
		return STATE_DOWN;
	}
}

static imsue_status check_certificate(struct swu *swu, const struct ike_message *m)
{
	struct auth_input proof = peer_proof(swu);
	imsue_error *err = &swu->status.failure;
	struct buf octets = { 0 };
	imsue_status st;

	if (ike_find(m, PAYLOAD_CERT).p || ike_find(m, PAYLOAD_AUTH).p)
		swu->status.certificate = SWU_CERTIFICATE_NOT_VERIFIED;
	if (!swu->settings->trust)
		return IMSUE_OK;
	keys_put_signed(&octets, &swu->session.sa.keys, &proof);
	st = octets.failed ? error_nomem(err)
			   : trust_verify(swu->settings->trust, m, swu->settings->names,
					  buf_view(&octets), err);
	buf_free(&octets);
	if (st == IMSUE_OK)
		swu->status.certificate = SWU_CERTIFICATE_VERIFIED;
	return st;
}

/* The IDr may be the APN or a node's name, so any will do. */
enum swu_state auth_first_response(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;

	if (is_refusal(swu, m))
		return STATE_DOWN;
	if (ike_find(m, PAYLOAD_IDR).len < ID_HEADER_LEN)
		return broken(swu, m->malformed ? "is malformed" : "has no IDr");
	buf_str(&swu->peer_id, ike_find(m, PAYLOAD_IDR));
	return check_certificate(swu, m) == IMSUE_OK ? auth_eap_response(swu, in) : swu_close(swu);
}

enum swu_state auth_card_answered(struct swu *swu, const struct swu_input *in)
{
	if (!in->aka) {
		swu->status.failure = *in->card_error;
		return swu_close(swu);
	}
	eap_peer_answer(&swu->eap, in->aka);
	if (in->aka->outcome != IMSUE_AKA_OK && swu->eap.state == EAP_REFUSING)
		swu->eap.failure = *in->card_error;
	swu->status.resyncs = swu->eap.resyncs;
	return send_eap(swu);
}

static enum swu_state child_refused(struct swu *swu, const struct ike_message *m)
{
	imsue_error *err = &swu->status.failure;
	struct buf offer = { 0 };

	swu_refused(swu, m, "the last IKE_AUTH");
	if (ike_find_notify(m, N_NO_PROPOSAL_CHOSEN, NULL)) {
		offer_put_text(&offer, &swu->settings->esp);
		error_fill(
			err, IMSUE_E_SEC_AGREE, NULL,
			"no common ESP suite: the ePDG accepted the SIM, but refused the child SA "
			"in IKE_AUTH with 14 (NO_PROPOSAL_CHOSEN)");
		error_hint(err, "name others with --esp; the offer was %.*s",
			   STR_ARG(buf_view(&offer)));
		buf_free(&offer);
	}
	return ike_find(m, PAYLOAD_AUTH).p ? swu_close(swu) : STATE_DOWN;
}

/* What is wrong with the response, or NULL. */
static const char *adopt_child(struct swu *swu, const struct ike_message *m)
{
	struct ike_session *s = &swu->session;
	struct key_seed seed = { .nonce_i = str_bytes(s->nonce, sizeof(s->nonce)),
				 .nonce_r = buf_view(&swu->peer_nonce) };
	struct choice_of_sa choice;
	struct offer offer;

	make_first_offer(&offer, &swu->settings->esp);
	if (!proposal_accept(&choice, &offer, m))
		return "does not choose one of the offered ESP suites";
	if (!selectors_parse(&s->child.local, ike_find(m, PAYLOAD_TSI)) ||
	    !selectors_parse(&s->child.remote, ike_find(m, PAYLOAD_TSR)))
		return "has no usable traffic selectors";
	s->child.spi_in = s->new_spi;
	s->child.spi_out = choice.spi;
	s->child.suite = swu->status.esp = choice.suite;
	return child_key(&s->child, SIDE_I, &s->sa.keys, &seed) ? NULL : "gives no keys";
}

/* An address that the child SA does not cover could send nothing. */
static const char *adopt_configuration(struct swu *swu, const struct ike_message *m)
{
	struct configuration *given = &swu->status.given;
	struct addresses all;

	if (!configuration_parse(given, ike_find(m, PAYLOAD_CP)))
		return "has no readable configuration payload";
	all = given->own;
	given->own.count = 0;
	for (size_t i = 0; i < all.count; i++) {
		if (selectors_cover(&swu->session.child.local, &all.at[i]))
			addresses_add(&given->own, all.at[i]);
		else
			event_warning(swu->setup.listener,
				      "the ePDG gives the address %s, but no child SA for it",
				      ADDR_TEXT(&all.at[i]));
	}
	return given->own.count > 0 ? NULL : "gives no address";
}

enum swu_state auth_last_response(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;
	struct auth_input proof = peer_proof(swu);
	const char *fault;

	if (ike_find_error(m, NULL) && !ike_find(m, PAYLOAD_AUTH).p)
		return child_refused(swu, m);
	if (m->malformed || m->unsupported)
		return broken(swu, "is malformed, or has a critical payload that is not known");
	if (!keys_check_auth(ike_find(m, PAYLOAD_AUTH), &swu->session.sa.keys, &proof,
			     msk_of(swu))) {
		error_fill(&swu->status.failure, IMSUE_E_RSPAUTH,
			   "someone may stand between imsue and the ePDG",
			   "the ePDG's last AUTH is wrong: it did not get the MSK from the SIM's "
			   "home network");
		return swu_close(swu);
	}
	eap_peer_clear(&swu->eap);
	if (ike_find_error(m, NULL) && !ike_find(m, PAYLOAD_SA).p)
		return child_refused(swu, m);
	fault = adopt_child(swu, m);
	if (!fault)
		fault = adopt_configuration(swu, m);
	if (fault)
		return broken(swu, fault);
	swu->imei_wanted |= ike_find_notify(m, N_DEVICE_IDENTITY, NULL);
	upkeep_start(swu);
	return STATE_UP;
}

enum swu_state auth_no_answer(struct swu *swu, UNUSED const struct swu_input *in)
{
	const char *address = ADDR_TEXT(&swu->session.path.remote);
	imsue_error *err = &swu->status.failure;

	if (swu->eap.failure.status != IMSUE_OK)
		*err = swu->eap.failure;
	else if (swu->state == STATE_FIRST_AUTH)
		error_fill(
			err, IMSUE_E_TIMEOUT,
			"a firewall may drop UDP to port 4500, or the ePDG's AAA server is silent",
			"the ePDG answered IKE_SA_INIT, but not the first IKE_AUTH to %s", address);
	else
		error_fill(err, IMSUE_E_TIMEOUT, "the AAA server, the HSS or the PGW may be silent",
			   "the ePDG at %s did not answer IKE_AUTH with %s", address,
			   swu->state == STATE_EAP ? "EAP" : "the last AUTH");
	return STATE_DOWN;
}
