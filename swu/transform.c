#include "swu/transform.h"

/* clang-format off */
static const struct transform transforms[] = {
	{ "aes128", TRANSFORM_ENCR, 12, 128, 16, 16, .cipher = CIPHER_AES128_CBC },
	{ "aes192", TRANSFORM_ENCR, 12, 192, 24, 16, .cipher = CIPHER_AES192_CBC },
	{ "aes256", TRANSFORM_ENCR, 12, 256, 32, 16, .cipher = CIPHER_AES256_CBC },
	{ "3des", TRANSFORM_ENCR, 3, 0, 24, 8, .weak = true, .cipher = CIPHER_3DES_CBC },
	{ "md5", TRANSFORM_INTEG, 1, 0, 16, 12, .weak = true, .hash = HASH_MD5 },
	{ "sha1", TRANSFORM_INTEG, 2, 0, 20, 12, .hash = HASH_SHA1 },
	{ "sha256", TRANSFORM_INTEG, 12, 0, 32, 16, .hash = HASH_SHA256 },
	{ "sha384", TRANSFORM_INTEG, 13, 0, 48, 24, .hash = HASH_SHA384 },
	{ "sha512", TRANSFORM_INTEG, 14, 0, 64, 32, .hash = HASH_SHA512 },
	{ "prfmd5", TRANSFORM_PRF, 1, 0, 16, .weak = true, .hash = HASH_MD5 },
	{ "prfsha1", TRANSFORM_PRF, 2, 0, 20, .hash = HASH_SHA1 },
	{ "prfsha256", TRANSFORM_PRF, 5, 0, 32, .hash = HASH_SHA256 },
	{ "prfsha384", TRANSFORM_PRF, 6, 0, 48, .hash = HASH_SHA384 },
	{ "prfsha512", TRANSFORM_PRF, 7, 0, 64, .hash = HASH_SHA512 },
	{ "modp768", TRANSFORM_DH, 1, 0, 96, .weak = true },
	{ "modp1024", TRANSFORM_DH, 2, 0, 128, .weak = true },
	{ "modp1536", TRANSFORM_DH, 5, 0, 192, .weak = true },
	{ "modp2048", TRANSFORM_DH, 14, 0, 256 },
	{ "modp3072", TRANSFORM_DH, 15, 0, 384 },
	{ "modp4096", TRANSFORM_DH, 16, 0, 512 },
	{ "ecp256", TRANSFORM_DH, 19, 0, 64 },
	{ "ecp384", TRANSFORM_DH, 20, 0, 96 },
	{ "ecp521", TRANSFORM_DH, 21, 0, 132 },
};
/* clang-format on */

_Static_assert(COUNT_OF(transforms) <= PROPOSAL_TRANSFORMS_MAX, "a proposal can hold them all");

/* Many operators take nothing but group 2 with SHA-1, and some refuse a long offer. */
static const char *const defaults[] = {
	"aes256", "aes128", "sha256", "sha384", "sha512", "sha1", "modp2048", "ecp256", "modp1024",
};

const struct transform *transform_find(unsigned type, unsigned id, unsigned key_bits)
{
	for (const struct transform *t = transforms; t < transforms + COUNT_OF(transforms); t++) {
		if (t->type == type && t->id == id && t->key_bits == key_bits)
			return t;
	}
	return NULL;
}

static const struct transform *named(struct str name)
{
	for (const struct transform *t = transforms; t < transforms + COUNT_OF(transforms); t++) {
		if (str_is_nocase(name, t->name))
			return t;
	}
	return NULL;
}

static const struct transform *prf_beside(const struct transform *integ)
{
	const struct transform *t = transforms;

	while (t->type != TRANSFORM_PRF || t->hash != integ->hash)
		t++;
	return t;
}

const char *ike_suite_text(const struct ike_suite *suite, char out[SUITE_TEXT_SIZE])
{
	struct buf b = buf_over(out, SUITE_TEXT_SIZE);

	buf_printf(&b, "%s-%s", suite->encr->name, suite->integ->name);
	if (suite->prf && suite->prf->hash != suite->integ->hash)
		buf_printf(&b, "-%s", suite->prf->name);
	if (suite->dh)
		buf_printf(&b, "-%s", suite->dh->name);
	return out;
}

const struct transform *ike_suite_weakness(const struct ike_suite *suite)
{
	const struct transform *all[] = { suite->encr, suite->integ, suite->prf, suite->dh };

	for (size_t i = 0; i < COUNT_OF(all); i++) {
		if (all[i] && all[i]->weak)
			return all[i];
	}
	return NULL;
}

bool proposal_has(const struct proposal *proposal, const struct transform *transform)
{
	for (size_t i = 0; i < proposal->count; i++) {
		if (proposal->at[i] == transform)
			return true;
	}
	return false;
}

void proposal_add(struct proposal *proposal, const struct transform *transform)
{
	if (!proposal_has(proposal, transform))
		proposal->at[proposal->count++] = transform;
}

const struct transform *proposal_first(const struct proposal *proposal, enum transform_type type)
{
	for (size_t i = 0; i < proposal->count; i++) {
		if (proposal->at[i]->type == type)
			return proposal->at[i];
	}
	return NULL;
}

static void add_defaults(struct proposal *proposal, enum ike_protocol protocol)
{
	const struct proposal given = *proposal;

	for (size_t i = 0; i < COUNT_OF(defaults); i++) {
		const struct transform *t = named(str_from(defaults[i]));

		if (!proposal_first(&given, t->type) &&
		    (t->type != TRANSFORM_DH || protocol == PROTOCOL_IKE))
			proposal_add(proposal, t);
	}
	if (protocol != PROTOCOL_IKE || proposal_first(&given, TRANSFORM_PRF))
		return;
	for (size_t i = 0; i < proposal->count; i++) {
		if (proposal->at[i]->type == TRANSFORM_INTEG)
			proposal_add(proposal, prf_beside(proposal->at[i]));
	}
}

static bool belongs(const struct transform *t, enum ike_protocol protocol)
{
	return t && (t->type != TRANSFORM_PRF || protocol == PROTOCOL_IKE);
}

static const char *option_of(enum ike_protocol protocol)
{
	return protocol == PROTOCOL_IKE ? "--ike" : "--esp";
}

static imsue_status refuse_name(struct str name, enum ike_protocol protocol, imsue_error *err)
{
	error_fill(err, IMSUE_E_CONFIG, "it takes", "%s: \"%.*s\" is no algorithm that imsue has",
		   option_of(protocol), STR_ARG(name));
	for (const struct transform *t = transforms; t < transforms + COUNT_OF(transforms); t++) {
		if (belongs(t, protocol))
			error_extend_hint(err, "%s %s", t == transforms ? "" : ",", t->name);
	}
	return IMSUE_E_CONFIG;
}

static imsue_status add_proposal(struct offer *offer, struct str names, char separator,
				 imsue_error *err)
{
	if (offer->count == OFFER_PROPOSALS_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s takes at most %d proposals",
				 option_of(offer->protocol), OFFER_PROPOSALS_MAX);

	struct proposal *proposal = &offer->at[offer->count++];

	while (names.p) {
		struct str name = str_trim(str_cut(&names, separator));
		const struct transform *t = named(name);

		if (!belongs(t, offer->protocol))
			return refuse_name(name, offer->protocol, err);
		proposal_add(proposal, t);
	}
	add_defaults(proposal, offer->protocol);
	return IMSUE_OK;
}

imsue_status offer_parse(struct offer *out, enum ike_protocol protocol, const char *text,
			 imsue_error *err)
{
	struct str rest = str_from(text);
	imsue_status st = IMSUE_OK;

	*out = (struct offer){ .protocol = protocol };
	if (!text || !strchr(text, '-'))
		return add_proposal(out, rest, ',', err);
	while (rest.p && st == IMSUE_OK)
		st = add_proposal(out, str_cut(&rest, ','), '-', err);
	return st;
}

bool offer_has(const struct offer *offer, const struct transform *transform)
{
	for (size_t i = 0; i < offer->count; i++) {
		if (proposal_has(&offer->at[i], transform))
			return true;
	}
	return false;
}

void offer_put_text(struct buf *b, const struct offer *offer)
{
	for (const struct proposal *p = offer->at; p < offer->at + offer->count; p++) {
		const char *separator = p == offer->at ? "" : ",";

		for (size_t i = 0; i < p->count; i++) {
			if (p->at[i]->type == TRANSFORM_PRF)
				continue;
			buf_printf(b, "%s%s", separator, p->at[i]->name);
			separator = "-";
		}
	}
}
