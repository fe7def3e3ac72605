#include "swu/proposal.h"

#define PROPOSAL_HEADER_LEN 8
#define TRANSFORM_HEADER_LEN 8
#define MORE_PROPOSALS 2
#define MORE_TRANSFORMS 3
#define KEY_LENGTH 0x800e /* attribute 14, in the short form */

#define TYPE_BIT(type) (1U << (type))

/* A proposal of the peer's. */
struct received {
	uint8_t number, protocol;
	struct str spi;
	struct proposal known;
	size_t count;	   /* of its transforms, known or not */
	unsigned types;	   /* those that it has; bit 0 stands for any that we do not know */
	unsigned declined; /* those of which it offers NONE */
};

static size_t spi_len_of(enum ike_protocol protocol)
{
	return protocol == PROTOCOL_IKE ? 8 : 4;
}

static void put_transform(struct buf *b, const struct transform *t, bool last)
{
	octets_put(b, 1, last ? 0 : MORE_TRANSFORMS);
	octets_put(b, 3, TRANSFORM_HEADER_LEN + (t->key_bits ? 4 : 0));
	octets_put(b, 1, t->type);
	octets_put(b, 3, t->id);
	if (t->key_bits) {
		octets_put(b, 2, KEY_LENGTH);
		octets_put(b, 2, t->key_bits);
	}
}

static void put_proposal(struct buf *b, const struct choice_of_sa *head,
			 const struct proposal *proposal, bool last)
{
	static const struct transform no_esn = { .type = TRANSFORM_ESN };
	size_t start = b->len, spi_len = head->spi ? spi_len_of(head->protocol) : 0;
	size_t count = proposal->count + (head->protocol == PROTOCOL_ESP), left = count;

	octets_put(b, 1, last ? 0 : MORE_PROPOSALS);
	octets_put_zeros(b, 3);
	octets_put(b, 1, head->number);
	octets_put(b, 1, head->protocol);
	octets_put(b, 1, spi_len);
	octets_put(b, 1, count);
	octets_put(b, spi_len, head->spi);
	for (enum transform_type type = TRANSFORM_ENCR; type <= TRANSFORM_DH; type++) {
		for (size_t i = 0; i < proposal->count; i++) {
			if (proposal->at[i]->type == type)
				put_transform(b, proposal->at[i], --left == 0);
		}
	}
	if (head->protocol == PROTOCOL_ESP)
		put_transform(b, &no_esn, true);
	octets_set(b, start + 2, 2, b->len - start);
}

void proposal_put_offer(struct ike_writer *w, const struct offer *offer, uint64_t spi)
{
	ike_open_payload(w, PAYLOAD_SA);
	for (size_t i = 0; i < offer->count; i++)
		put_proposal(&w->b, &(struct choice_of_sa){ offer->protocol, i + 1, spi },
			     &offer->at[i], i + 1 == offer->count);
}

void proposal_put_choice(struct ike_writer *w, const struct choice_of_sa *choice, uint64_t spi)
{
	const struct ike_suite *suite = &choice->suite;
	struct proposal proposal = { { suite->encr, suite->integ }, 2 };

	if (suite->prf)
		proposal_add(&proposal, suite->prf);
	if (suite->dh)
		proposal_add(&proposal, suite->dh);
	ike_open_payload(w, PAYLOAD_SA);
	put_proposal(&w->b, &(struct choice_of_sa){ choice->protocol, choice->number, spi },
		     &proposal, true);
}

/* RFC 7296 3.3.6: a transform with an attribute that we do not know is not ours to choose. */
static void note_transform(struct received *r, struct str transform)
{
	struct str attributes = str_skip(transform, TRANSFORM_HEADER_LEN);
	unsigned type = octets_at(transform, 4, 1), id = octets_at(transform, 6, 2);
	unsigned bit = TYPE_BIT(type <= TRANSFORM_ESN ? type : 0);
	const struct transform *known = NULL;

	if (attributes.len == 0 ||
	    (attributes.len == 4 && octets_at(attributes, 0, 2) == KEY_LENGTH))
		known = transform_find(type, id, octets_at(attributes, 2, 2));
	if (known)
		proposal_add(&r->known, known);
	r->count++;
	r->types |= bit;
	if (id == 0)
		r->declined |= bit;
}

static bool next_proposal(struct str *rest, struct received *r)
{
	struct str body, head, transform;

	if (!octets_take(rest, octets_at(*rest, 2, 2), &body) ||
	    !octets_take(&body, PROPOSAL_HEADER_LEN, &head))
		return false;
	*r = (struct received){ octets_at(head, 4, 1), octets_at(head, 5, 1) };
	if (!octets_take(&body, octets_at(head, 6, 1), &r->spi))
		return false;
	while (body.len > 0) {
		if (!octets_take(&body, octets_at(body, 2, 2), &transform) ||
		    transform.len < TRANSFORM_HEADER_LEN)
			return false;
		note_transform(r, transform);
	}
	return r->count == octets_at(head, 7, 1);
}

static const struct transform *common(const struct proposal *ours, const struct received *theirs,
				      enum transform_type type)
{
	for (size_t i = 0; i < ours->count; i++) {
		if (ours->at[i]->type == type && proposal_has(&theirs->known, ours->at[i]))
			return ours->at[i];
	}
	return NULL;
}

static bool does_without(const struct received *r, enum transform_type type)
{
	return !(r->types & TYPE_BIT(type)) || (r->declined & TYPE_BIT(type));
}

static bool match(struct ike_suite *suite, const struct proposal *ours,
		  const struct received *theirs, const struct transform *favoured)
{
	*suite = (struct ike_suite){
		.encr = common(ours, theirs, TRANSFORM_ENCR),
		.prf = common(ours, theirs, TRANSFORM_PRF),
		.integ = common(ours, theirs, TRANSFORM_INTEG),
		.dh = common(ours, theirs, TRANSFORM_DH),
	};
	if (proposal_has(ours, favoured) && proposal_has(&theirs->known, favoured))
		suite->dh = favoured;
	if (!suite->encr || !suite->integ || (theirs->types & TYPE_BIT(0)) ||
	    !does_without(theirs, TRANSFORM_ESN))
		return false;
	if (theirs->protocol == PROTOCOL_IKE)
		return suite->prf && suite->dh;
	return suite->dh ||
	       (!proposal_first(ours, TRANSFORM_DH) && does_without(theirs, TRANSFORM_DH));
}

static bool take(struct choice_of_sa *out, const struct offer *ours, const struct received *theirs,
		 const struct ike_message *m)
{
	const struct transform *favoured =
		transform_find(TRANSFORM_DH, octets_at(ike_find(m, PAYLOAD_KE), 0, 2), 0);
	size_t spi_len = m->exchange == IKE_SA_INIT ? 0 : spi_len_of(ours->protocol);

	*out = (struct choice_of_sa){ ours->protocol, theirs->number,
				      octets_at(theirs->spi, 0, spi_len) };
	if (theirs->protocol != ours->protocol ||
	    (spi_len > 0 && (theirs->spi.len != spi_len || out->spi == 0)))
		return false;
	for (size_t i = 0; i < ours->count; i++) {
		if (match(&out->suite, &ours->at[i], theirs, favoured))
			return true;
	}
	return false;
}

bool proposal_choose(struct choice_of_sa *out, const struct offer *ours,
		     const struct ike_message *request)
{
	struct str rest = ike_find(request, PAYLOAD_SA);
	struct received theirs;

	while (next_proposal(&rest, &theirs)) {
		if (take(out, ours, &theirs, request))
			return true;
	}
	return false;
}

bool proposal_accept(struct choice_of_sa *out, const struct offer *ours,
		     const struct ike_message *response)
{
	struct str rest = ike_find(response, PAYLOAD_SA);
	struct received theirs;

	return next_proposal(&rest, &theirs) && rest.len == 0 &&
	       theirs.count == (size_t)__builtin_popcount(theirs.types) &&
	       take(out, ours, &theirs, response);
}

void proposal_describe(struct buf *b, struct str body)
{
	struct received r;

	for (const char *separator = " "; next_proposal(&body, &r); separator = "; ") {
		buf_printf(b, "%s%s", separator, r.protocol == PROTOCOL_IKE ? "IKE" : "ESP");
		if (r.spi.len > 0) {
			buf_text(b, " SPI ");
			buf_hex(b, r.spi.p, r.spi.len);
		}
		for (size_t i = 0; i < r.known.count; i++)
			buf_printf(b, " %s", r.known.at[i]->name);
	}
}
