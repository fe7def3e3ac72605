#include "swu/rekey.h"

#include "swu/proposal.h"

static void add_groups(struct proposal *proposal, const struct offer *from)
{
	for (const struct proposal *p = from->at; p < from->at + from->count; p++) {
		for (size_t i = 0; i < p->count; i++) {
			if (p->at[i]->type == TRANSFORM_DH)
				proposal_add(proposal, p->at[i]);
		}
	}
}

/* An IKE SA keeps its suite: where the PRF changes, strongSwan and RFC 7296 2.18 differ in keys. */
static void make_ike_offer(struct offer *out, const struct ike_suite *suite)
{
	*out = (struct offer){ PROTOCOL_IKE, .count = 1 };
	out->at[0] = (struct proposal){ { suite->encr, suite->prf, suite->integ, suite->dh }, 4 };
}

/*
 * The first child SA does not show whether the peer wants a Diffie-Hellman exchange for the next.
 * So unless the user has named groups, its suite is offered with those of IKE, and then as it is.
 */
static void make_child_offer(struct offer *out, const struct ike_session *s)
{
	const struct proposal plain = { { s->child.suite.encr, s->child.suite.integ }, 2 };

	*out = *s->esp_offer;
	for (size_t i = 0; i < out->count; i++) {
		if (proposal_first(&out->at[i], TRANSFORM_DH))
			return;
	}
	*out = (struct offer){ PROTOCOL_ESP, { plain, plain }, 2 };
	add_groups(&out->at[0], s->ike_offer);
}

static void make_offer(struct offer *out, const struct ike_session *s, enum rekeyed what)
{
	if (what == REKEYED_IKE)
		make_ike_offer(out, &s->sa.keys.suite);
	else
		make_child_offer(out, s);
}

bool rekey_offers(const struct ike_session *s, enum rekeyed what, const struct transform *group)
{
	struct offer offer;

	make_offer(&offer, s, what);
	return offer_has(&offer, group);
}

static bool new_spi(uint64_t *spi, enum rekeyed what)
{
	uint32_t child;

	if (what == REKEYED_IKE) {
		if (!crypto_random(spi, sizeof(*spi)))
			return false;
		*spi += *spi == 0;
		return true;
	}
	if (!child_new_spi(&child))
		return false;
	*spi = child;
	return true;
}

bool rekey_request(struct ike_session *s, uint64_t now, enum rekeyed what,
		   const struct transform *group)
{
	struct proposal groups = { 0 };
	struct ike_writer w;
	struct offer offer;

	make_offer(&offer, s, what);
	add_groups(&groups, &offer);
	if (!dh_generate(&s->dh, proposal_has(&groups, group) ? group : groups.at[0]) ||
	    !crypto_random(s->nonce, sizeof(s->nonce)) || !new_spi(&s->new_spi, what))
		return false;
	ike_begin(&w, IKE_CREATE_CHILD_SA);
	if (what == REKEYED_CHILD)
		ike_put_child_notify(&w, N_REKEY_SA, s->child.spi_in);
	proposal_put_offer(&w, &offer, s->new_spi);
	ike_put(&w, PAYLOAD_NONCE, str_bytes(s->nonce, sizeof(s->nonce)));
	dh_put(&w, &s->dh);
	if (what == REKEYED_CHILD) {
		selectors_put(&w, PAYLOAD_TSI, &s->child.local);
		selectors_put(&w, PAYLOAD_TSR, &s->child.remote);
	}
	return ike_sa_request(&s->sa, now, &w);
}

/* An exchange that both sides have spoken in. Wipe it after use. */
struct agreement {
	enum rekeyed what;
	enum ike_side side; /* ours */
	uint64_t own_spi;
	struct choice_of_sa choice;
	struct key_seed seed;
	struct child_sa child;
};

/* Takes the nonce, the secret and the selectors from the peer's message. */
static bool agree(struct agreement *a, const struct ike_message *m, const struct dh *dh,
		  struct str own_nonce)
{
	bool ours = a->side == SIDE_I;
	struct str nonce = ike_find_nonce(m);
	struct child_sa *child = &a->child;

	a->seed.nonce_i = ours ? own_nonce : nonce;
	a->seed.nonce_r = ours ? nonce : own_nonce;
	if (!nonce.p || (a->choice.suite.dh &&
			 (a->choice.suite.dh != dh->group || !dh_derive(dh, m, &a->seed.secret))))
		return false;
	return a->what == REKEYED_IKE ||
	       (selectors_parse(ours ? &child->local : &child->remote, ike_find(m, PAYLOAD_TSI)) &&
		selectors_parse(ours ? &child->remote : &child->local, ike_find(m, PAYLOAD_TSR)));
}

/* RFC 7296 2.18: whoever rekeys the IKE SA is the new one's initiator. */
static bool install(struct ike_session *s, uint64_t now, struct agreement *a)
{
	if (a->what == REKEYED_IKE) {
		ike_session_retire_sa(s, now);
		s->sa.side = a->side;
		s->sa.spi_i = a->side == SIDE_I ? a->own_spi : a->choice.spi;
		s->sa.spi_r = a->side == SIDE_I ? a->choice.spi : a->own_spi;
		return ike_sa_key(&s->sa, &a->choice.suite, &a->seed, &s->old_sa);
	}
	a->child.spi_in = a->own_spi;
	a->child.spi_out = a->choice.spi;
	a->child.suite = a->choice.suite;
	if (!child_key(&a->child, a->side, &s->sa.keys, &a->seed))
		return false;
	ike_session_retire_child(s, now, a->side == SIDE_R);
	s->child = a->child;
	return true;
}

static bool delete_old(struct ike_session *s, uint64_t now, enum rekeyed what)
{
	struct ike_writer w;

	ike_begin(&w, IKE_INFORMATIONAL);
	ike_put_delete(&w, what == REKEYED_IKE ? PROTOCOL_IKE : PROTOCOL_ESP, s->old_child.spi_in);
	return ike_sa_request(what == REKEYED_IKE ? &s->old_sa : &s->sa, now, &w);
}

bool rekey_accept(struct ike_session *s, uint64_t now, enum rekeyed what,
		  const struct ike_message *response)
{
	struct agreement a = { what, SIDE_I, s->new_spi };
	struct offer offer;
	bool ok;

	make_offer(&offer, s, what);
	ok = proposal_accept(&a.choice, &offer, response) &&
	     agree(&a, response, &s->dh, str_bytes(s->nonce, sizeof(s->nonce))) &&
	     install(s, now, &a) && delete_old(s, now, what);
	crypto_wipe(&a, sizeof(a));
	dh_free(&s->dh);
	return ok;
}

static void refuse(struct ike_sa *sa, unsigned exchange, enum ike_notify_type why, size_t len,
		   unsigned data)
{
	struct ike_writer w;

	ike_begin(&w, exchange);
	ike_put_notify(&w, why);
	octets_put(&w.b, len, data);
	ike_sa_respond(sa, &w);
}

void rekey_refuse(struct ike_sa *sa, const struct ike_message *request, enum ike_notify_type why)
{
	refuse(sa, request->exchange, why, why == N_UNSUPPORTED_CRITICAL_PAYLOAD,
	       request->unsupported);
}

/* The error that the request earns, or 0. */
static enum ike_notify_type consider(struct agreement *a, const struct ike_session *s,
				     const struct ike_message *request)
{
	const struct transform **group = &a->choice.suite.dh;
	struct ike_notify rekey;
	struct offer offer;

	a->what = ike_find(request, PAYLOAD_TSI).p ? REKEYED_CHILD : REKEYED_IKE;
	if (a->what == REKEYED_CHILD && !ike_find_notify(request, N_REKEY_SA, &rekey))
		return N_NO_ADDITIONAL_SAS;
	if (a->what == REKEYED_CHILD && octets_at(rekey.spi, 0, 4) != s->child.spi_out)
		return N_CHILD_SA_NOT_FOUND;
	make_offer(&offer, s, a->what);
	if (!proposal_choose(&a->choice, &offer, request) &&
	    !(a->what == REKEYED_IKE && proposal_choose(&a->choice, s->ike_offer, request)))
		return N_NO_PROPOSAL_CHOSEN;
	if (*group && (*group)->id != octets_at(ike_find(request, PAYLOAD_KE), 0, 2))
		return N_INVALID_KE_PAYLOAD;
	return 0;
}

static bool respond(struct ike_session *s, const struct agreement *a, const struct dh *dh)
{
	struct ike_writer w;

	ike_begin(&w, IKE_CREATE_CHILD_SA);
	proposal_put_choice(&w, &a->choice, a->own_spi);
	ike_put(&w, PAYLOAD_NONCE, a->seed.nonce_r);
	if (dh->key)
		dh_put(&w, dh);
	if (a->what == REKEYED_CHILD) {
		selectors_put(&w, PAYLOAD_TSI, &a->child.remote);
		selectors_put(&w, PAYLOAD_TSR, &a->child.local);
	}
	return ike_sa_respond(&s->sa, &w);
}

enum rekeyed rekey_answer(struct ike_session *s, uint64_t now, const struct ike_message *request)
{
	struct agreement a = { .side = SIDE_R };
	enum ike_notify_type why = consider(&a, s, request);
	const struct transform *group = a.choice.suite.dh;
	enum rekeyed done = REKEYED_NOTHING;
	uint8_t nonce[IKE_NONCE_LEN];
	struct dh dh = { 0 };

	if (why == N_INVALID_KE_PAYLOAD && group)
		refuse(&s->sa, request->exchange, why, 2, group->id);
	else if (why)
		rekey_refuse(&s->sa, request, why);
	else if ((group && !dh_generate(&dh, group)) || !crypto_random(nonce, sizeof(nonce)) ||
		 !new_spi(&a.own_spi, a.what))
		rekey_refuse(&s->sa, request, N_TEMPORARY_FAILURE);
	else if (!agree(&a, request, &dh, str_bytes(nonce, sizeof(nonce))))
		rekey_refuse(&s->sa, request, N_INVALID_SYNTAX);
	else if (respond(s, &a, &dh) && install(s, now, &a))
		done = a.what;
	crypto_wipe(&a, sizeof(a));
	dh_free(&dh);
	return done;
}
