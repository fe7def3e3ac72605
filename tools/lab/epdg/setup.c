#include "tools/lab/epdg/setup.h"

#include "swu/configuration.h"
#include "swu/proposal.h"

#define ID_HEADER_LEN 4
#define OWN_HOST 1
#define UE_HOST 128
#define IP6_PREFIX_BITS 64

static const char *const apns[] = { "ims", "xcap", "hos" };
static const uint8_t own_id[] = { ID_FQDN, 0, 0, 0, 'e', 'p', 'd', 'g' };
static const uint8_t one_minute[] = { 1, 0xa1 }; /* a length, and a GPRS timer 3 */

/* In the ranges for documentation. */
static struct imsue_addr address_of(unsigned version, uint8_t host)
{
	if (version == 4)
		return (struct imsue_addr){ { 192, 0, 2, host }, .version = 4 };
	return (struct imsue_addr){ { 0x20, 0x01, 0x0d, 0xb8, [15] = host }, .version = 6 };
}

struct imsue_addr epdg_own_address(unsigned version)
{
	return address_of(version, OWN_HOST);
}

static enum epdg_state respond(struct epdg *epdg, struct ike_writer *w, enum epdg_state next)
{
	return ike_sa_respond(&epdg->session.sa, w) ? next : EPDG_ENDED;
}

static enum epdg_state refuse(struct epdg *epdg, const struct ike_message *request,
			      enum ike_notify_type cause)
{
	struct ike_writer w;

	ike_begin(&w, request->exchange);
	ike_put_notify(&w, cause);
	if (cause == N_NETWORK_FAILURE) {
		ike_put_notify(&w, N_BACKOFF_TIMER);
		buf_add(&w.b, one_minute, sizeof(one_minute));
	}
	return respond(epdg, &w, EPDG_ENDED);
}

static enum epdg_state ask_for_group(struct epdg *epdg, const struct transform *group)
{
	struct ike_writer w;

	ike_begin(&w, IKE_SA_INIT);
	ike_put_notify(&w, N_INVALID_KE_PAYLOAD);
	octets_put(&w.b, 2, group->id);
	return respond(epdg, &w, EPDG_ENDED);
}

static bool accept_sa(struct epdg *epdg, const struct choice_of_sa *choice,
		      const struct key_seed *seed)
{
	struct ike_session *s = &epdg->session;
	struct ike_writer w;

	ike_begin(&w, IKE_SA_INIT);
	proposal_put_choice(&w, choice, 0);
	dh_put(&w, &s->dh);
	ike_put(&w, PAYLOAD_NONCE, seed->nonce_r);
	ike_sa_put_nat_detection(&w, &s->sa, N_NAT_DETECTION_SOURCE_IP, &s->path.local);
	ike_sa_put_nat_detection(&w, &s->sa, N_NAT_DETECTION_DESTINATION_IP, &s->path.remote);
	ike_put_notify(&w, N_FRAGMENTATION_SUPPORTED);
	if (!ike_sa_respond(&s->sa, &w))
		return false;
	buf_str(&epdg->own_init, buf_view(&s->sa.response.clear));
	return ike_sa_key(&s->sa, &choice->suite, seed, NULL);
}

enum epdg_state setup_sa_init(struct epdg *epdg, const struct ike_message *request)
{
	struct ike_session *s = &epdg->session;
	struct key_seed seed = { .nonce_i = ike_find_nonce(request),
				 .nonce_r = str_bytes(s->nonce, sizeof(s->nonce)) };
	struct choice_of_sa choice;
	bool accepted;

	if (!proposal_choose(&choice, &epdg->ike, request))
		return refuse(epdg, request, N_NO_PROPOSAL_CHOSEN);
	if (choice.suite.dh->id != octets_at(ike_find(request, PAYLOAD_KE), 0, 2))
		return ask_for_group(epdg, choice.suite.dh);
	if (!seed.nonce_i.p || !dh_generate(&s->dh, choice.suite.dh) ||
	    !dh_derive(&s->dh, request, &seed.secret))
		return refuse(epdg, request, N_INVALID_SYNTAX);
	accepted = crypto_random(s->nonce, sizeof(s->nonce)) &&
		   crypto_random(&s->sa.spi_r, sizeof(s->sa.spi_r)) &&
		   accept_sa(epdg, &choice, &seed);
	crypto_wipe(&seed, sizeof(seed));
	if (!accepted)
		return EPDG_ENDED;
	buf_str(&epdg->peer_init, request->whole);
	if (ike_find_notify(request, N_FRAGMENTATION_SUPPORTED, NULL))
		s->path.fragment_max = IKE_FRAGMENT_MAX;
	return EPDG_IDENTITY;
}

/* A payload of a message that was kept. */
static struct str kept(const struct buf *message, enum ike_payload_type type)
{
	struct ike_message m;

	ike_parse(&m, buf_view(message));
	return ike_find(&m, type);
}

static struct str identity_of(const struct epdg *epdg)
{
	return str_skip(kept(&epdg->first_auth, PAYLOAD_IDI), ID_HEADER_LEN);
}

static enum epdg_state send_eap(struct epdg *epdg, struct buf *packet, enum epdg_state next)
{
	struct ike_writer w;

	ike_begin(&w, IKE_AUTH);
	if (epdg->state == EPDG_IDENTITY) {
		ike_put(&w, PAYLOAD_IDR, str_bytes(own_id, sizeof(own_id)));
		ike_put_notify(&w, N_DEVICE_IDENTITY);
	}
	ike_put(&w, PAYLOAD_EAP, buf_view(packet));
	w.b.failed |= packet->failed;
	buf_free(packet);
	return respond(epdg, &w, next);
}

static enum epdg_state challenge(struct epdg *epdg, const struct ike_message *request)
{
	struct hss_vector *vector = &epdg->vector;
	struct buf packet = { 0 };

	if (hss_vector(epdg->config.hss, str_from(epdg->config.impi), vector, NULL) != IMSUE_OK ||
	    !eap_derive(&epdg->keys, identity_of(epdg), &vector->aka))
		return refuse(epdg, request, N_USER_UNKNOWN);
	eap_begin_aka(&packet, EAP_REQUEST, ++epdg->eap_id, EAP_AKA_CHALLENGE);
	eap_put(&packet, EAP_AT_RAND, 0, str_bytes(vector->rand, sizeof(vector->rand)));
	eap_put(&packet, EAP_AT_AUTN, 0, str_bytes(vector->autn, sizeof(vector->autn)));
	eap_end_with_mac(&packet, &epdg->keys);
	return send_eap(epdg, &packet, EPDG_EAP);
}

static bool is_subscribed(struct str apn)
{
	for (size_t i = 0; i < COUNT_OF(apns); i++) {
		if (str_is_nocase(apn, apns[i]))
			return true;
	}
	return false;
}

enum epdg_state setup_identity(struct epdg *epdg, const struct ike_message *request)
{
	struct str nai = str_skip(ike_find(request, PAYLOAD_IDI), ID_HEADER_LEN);
	struct str user = str_cut(&nai, '@');

	if (fault_on(epdg->config.faults, FAULT_EPDG_BUSY))
		return refuse(epdg, request, N_NETWORK_FAILURE);
	if (octets_at(user, 0, 1) != '0' || !str_is(str_skip(user, 1), epdg->config.imsi))
		return refuse(epdg, request, N_USER_UNKNOWN);
	if (fault_on(epdg->config.faults, FAULT_EPDG_NO_VOWIFI))
		return refuse(epdg, request, N_NO_NON_3GPP_ACCESS);
	buf_str(&epdg->first_auth, request->whole);
	return challenge(epdg, request);
}

static bool has_right_res(const struct epdg *epdg, const struct eap_packet *answer)
{
	const struct imsue_aka_result *aka = &epdg->vector.aka;
	struct str value = eap_find(answer, EAP_AT_RES);

	return answer->subtype == EAP_AKA_CHALLENGE && eap_verify_mac(answer, &epdg->keys) &&
	       octets_at(value, 0, 2) == 8 * aka->res_len && value.len >= 2 + aka->res_len &&
	       crypto_equal(value.p + 2, aka->res, aka->res_len);
}

enum epdg_state setup_eap(struct epdg *epdg, const struct ike_message *request)
{
	struct eap_packet answer;
	struct buf packet = { 0 };
	bool right = eap_parse(&answer, ike_find(request, PAYLOAD_EAP)) &&
		     answer.id == epdg->eap_id && has_right_res(epdg, &answer);

	if (answer.subtype == EAP_AKA_SYNCHRONIZATION_FAILURE &&
	    hss_resync(epdg->config.hss, str_from(epdg->config.impi), epdg->vector.rand,
		       eap_find(&answer, EAP_AT_AUTS), NULL) == IMSUE_OK)
		return challenge(epdg, request);
	if (ike_find_notify(request, N_DEVICE_IDENTITY, NULL) &&
	    fault_on(epdg->config.faults, FAULT_EPDG_REFUSE_DEVICE))
		return refuse(epdg, request, N_ILLEGAL_ME);
	eap_begin(&packet, right ? EAP_SUCCESS : EAP_FAILURE, epdg->eap_id, 0);
	eap_end(&packet);
	return send_eap(epdg, &packet, right ? EPDG_AUTH : EPDG_ENDED);
}

static void put_address(struct buf *b, unsigned type, const struct imsue_addr *addr)
{
	uint8_t value[sizeof(addr->ip) + 1] = { [sizeof(addr->ip)] = IP6_PREFIX_BITS };

	memcpy(value, addr->ip, sizeof(addr->ip));
	configuration_put_attribute(
		b, type, str_bytes(value, addr_ip_len(addr) + (type == CFG_IP6_ADDRESS)));
}

/* Gives what is asked for, and narrows the child SA to those addresses. */
static void put_configuration(struct epdg *epdg, struct ike_writer *w, struct str request)
{
	const struct imsue_addr *pcscf = &epdg->config.pcscf;
	struct child_sa *child = &epdg->session.child;
	struct str rest = str_skip(request, 4), value;
	unsigned type;

	ike_put_typed(w, PAYLOAD_CP, CFG_REPLY, str_from(NULL));
	while (configuration_next(&rest, &type, &value)) {
		struct imsue_addr ue = address_of(type == CFG_IP4_ADDRESS ? 4 : 6, UE_HOST);

		if (type == (pcscf->version == 4 ? CFG_IP4_PCSCF : CFG_IP6_PCSCF))
			put_address(&w->b, type, pcscf);
		if ((type != CFG_IP4_ADDRESS && type != CFG_IP6_ADDRESS) ||
		    selectors_cover(&child->remote, &ue))
			continue;
		put_address(&w->b, type, &ue);
		selectors_add(&child->remote, &ue, false);
		selectors_add(&child->local, &ue, true);
	}
}

/* False after an error, which leaves the UE an IKE SA to delete. */
static bool put_child(struct epdg *epdg, struct ike_writer *w, const struct key_seed *seed)
{
	struct ike_session *s = &epdg->session;
	struct choice_of_sa choice;
	struct ike_message first;

	ike_parse(&first, buf_view(&epdg->first_auth));
	if (!is_subscribed(str_skip(ike_find(&first, PAYLOAD_IDR), ID_HEADER_LEN))) {
		ike_put_notify(w, N_NO_APN_SUBSCRIPTION);
		return false;
	}
	if (!proposal_choose(&choice, &epdg->esp, &first)) {
		ike_put_notify(w, N_NO_PROPOSAL_CHOSEN);
		return false;
	}
	s->child.spi_out = choice.spi;
	s->child.suite = choice.suite;
	w->b.failed |= !child_new_spi(&s->child.spi_in) ||
		       !child_key(&s->child, SIDE_R, &s->sa.keys, seed);
	put_configuration(epdg, w, ike_find(&first, PAYLOAD_CP));
	proposal_put_choice(w, &choice, s->child.spi_in);
	selectors_put(w, PAYLOAD_TSI, &s->child.remote);
	selectors_put(w, PAYLOAD_TSR, &s->child.local);
	return true;
}

enum epdg_state setup_auth(struct epdg *epdg, const struct ike_message *request)
{
	struct ike_session *s = &epdg->session;
	struct key_seed seed = { .nonce_i = kept(&epdg->peer_init, PAYLOAD_NONCE),
				 .nonce_r = str_bytes(s->nonce, sizeof(s->nonce)) };
	struct auth_input theirs = { SIDE_I, buf_view(&epdg->peer_init), seed.nonce_r,
				     kept(&epdg->first_auth, PAYLOAD_IDI) };
	struct auth_input ours = { SIDE_R, buf_view(&epdg->own_init), seed.nonce_i,
				   str_bytes(own_id, sizeof(own_id)) };
	struct str msk = str_bytes(epdg->keys.msk, sizeof(epdg->keys.msk));
	struct ike_writer w;

	if (!keys_check_auth(ike_find(request, PAYLOAD_AUTH), &s->sa.keys, &theirs, msk))
		return refuse(epdg, request, N_AUTHENTICATION_FAILED);
	epdg->keys.msk[0] ^= fault_on(epdg->config.faults, FAULT_EPDG_WRONG_AUTH);
	ike_begin(&w, IKE_AUTH);
	keys_put_auth(&w, &s->sa.keys, &ours, msk);
	return respond(epdg, &w, put_child(epdg, &w, &seed) ? EPDG_UP : EPDG_ENDED);
}
