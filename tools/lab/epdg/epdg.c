#include "tools/lab/epdg/epdg.h"

#include "swu/rekey.h"
#include "tools/lab/epdg/setup.h"

void epdg_init(struct epdg *epdg, const struct epdg_config *config)
{
	*epdg = (struct epdg){ .config = *config };
	offer_parse(&epdg->ike, PROTOCOL_IKE, NULL, NULL);
	offer_parse(&epdg->esp, PROTOCOL_ESP, NULL, NULL);
	epdg_reset(epdg);
}

void epdg_reset(struct epdg *epdg)
{
	struct ike_session *s = &epdg->session;

	ike_session_clear(s);
	buf_free(&epdg->own_init);
	buf_free(&epdg->peer_init);
	buf_free(&epdg->first_auth);
	crypto_wipe(&epdg->vector, sizeof(epdg->vector));
	crypto_wipe(&epdg->keys, sizeof(epdg->keys));
	epdg->state = EPDG_SA_INIT;
	s->path = (struct ike_path){ .send = epdg->config.send, .ctx = epdg->config.ctx };
	s->ike_offer = &epdg->ike;
	s->esp_offer = &epdg->esp;
}

static void withdraw(struct epdg *epdg, uint64_t now)
{
	struct ike_writer w;

	ike_begin(&w, IKE_INFORMATIONAL);
	ike_put_notify(&w, N_NO_NON_3GPP_ACCESS);
	ike_put_delete(&w, PROTOCOL_IKE, 0);
	ike_sa_request(&epdg->session.sa, now, &w);
	epdg->state = EPDG_ENDED;
}

static void answer_informational(struct epdg *epdg, uint64_t now, struct ike_sa *sa,
				 const struct ike_message *m)
{
	struct ike_writer w;

	ike_begin(&w, IKE_INFORMATIONAL);
	ike_session_answer_deletes(&epdg->session, m, &w);
	ike_sa_respond(sa, &w);
	if (sa == &epdg->session.sa && ike_deletes(m, PROTOCOL_IKE, 0))
		epdg->state = EPDG_ENDED;
	else if (m->count == 0 && fault_on(epdg->config.faults, FAULT_EPDG_WITHDRAW))
		withdraw(epdg, now);
}

static void answer(struct epdg *epdg, uint64_t now, struct ike_sa *sa, const struct ike_message *m)
{
	static setup_fn *const setup[EPDG_ENDED + 1] = {
		[EPDG_IDENTITY] = setup_identity,
		[EPDG_EAP] = setup_eap,
		[EPDG_AUTH] = setup_auth,
	};

	if (m->exchange == IKE_SA_INIT && epdg->state == EPDG_SA_INIT)
		epdg->state = setup_sa_init(epdg, m);
	else if (m->exchange == IKE_AUTH && setup[epdg->state])
		epdg->state = setup[epdg->state](epdg, m);
	else if (m->exchange == IKE_INFORMATIONAL)
		answer_informational(epdg, now, sa, m);
	else if (m->exchange == IKE_CREATE_CHILD_SA && epdg->state == EPDG_UP &&
		 sa == &epdg->session.sa)
		rekey_answer(&epdg->session, now, m);
	else
		rekey_refuse(sa, m, N_INVALID_SYNTAX);
}

/* False for a repeat, which it answers. Any other IKE_SA_INIT ends the tunnel before it. */
static bool begin_anew(struct epdg *epdg, const struct ike_path *path, const struct ike_message *m)
{
	if (str_equal(m->whole, buf_view(&epdg->peer_init))) {
		path->send(path->ctx, path, buf_view(&epdg->own_init));
		return false;
	}
	epdg_reset(epdg);
	epdg->session.sa = (struct ike_sa){ &epdg->session.path, SIDE_R, m->spi_i };
	return true;
}

static void receive_ike(struct epdg *epdg, uint64_t now, const struct ike_path *path,
			struct str datagram)
{
	struct ike_session *s = &epdg->session;
	struct ike_message wire, m;
	struct buf clear = { 0 };
	struct ike_sa *sa;

	if (!ike_read_datagram(&wire, path, datagram) ||
	    (wire.exchange == IKE_SA_INIT && !begin_anew(epdg, path, &wire)))
		return;
	sa = ike_session_find(s, &wire);
	if (!sa)
		return;
	s->path.local = path->local;
	s->path.remote = path->remote;
	if (ike_sa_receive(sa, &wire, &clear, &m) && !(m.flags & IKE_FLAG_RESPONSE))
		answer(epdg, now, sa, &m);
	buf_free(&clear);
}

void epdg_receive(struct epdg *epdg, uint64_t now, const struct imsue_addr *local,
		  const struct imsue_addr *remote, uint8_t *data, size_t len)
{
	struct ike_path path = epdg->session.path;
	struct str packet;
	enum sa_drop why;

	path.local = *local;
	path.remote = *remote;
	if (!ike_path_carries_esp(&path, str_bytes(data, len)))
		receive_ike(epdg, now, &path, str_bytes(data, len));
	else if (epdg->state == EPDG_UP &&
		 ike_session_open_packet(&epdg->session, data, len, &packet, &why) &&
		 packet.len > 0)
		epdg->config.deliver(epdg->config.ctx, packet);
}

void epdg_send_packet(struct epdg *epdg, struct str packet)
{
	if (epdg->state == EPDG_UP)
		ike_session_send_packet(&epdg->session, packet);
}
