#include "swu/dh.h"

#include <openssl/core_names.h>
#include <openssl/dh.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>

#define GENERATOR 2
#define KE_HEADER_LEN 4
#define UNCOMPRESSED 4 /* OpenSSL writes it before a point, and IKE does not */

static const struct group {
	uint16_t id;
	BIGNUM *(*prime)(BIGNUM *);
	const char *curve;
} groups[] = {
	{ 1, BN_get_rfc2409_prime_768 },
	{ 2, BN_get_rfc2409_prime_1024 },
	{ 5, BN_get_rfc3526_prime_1536 },
	{ 14, BN_get_rfc3526_prime_2048 },
	{ 15, BN_get_rfc3526_prime_3072 },
	{ 16, BN_get_rfc3526_prime_4096 },
	{ 19, NULL, "P-256" },
	{ 20, NULL, "P-384" },
	{ 21, NULL, "P-521" },
};

static const struct group *group_of(const struct transform *transform)
{
	const struct group *group = groups;

	while (group->id != transform->id)
		group++;
	return group;
}

static EVP_PKEY *modp_parameters(const struct group *group)
{
	BIGNUM *prime = group->prime(NULL);
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_name(NULL, "DH", NULL);
	OSSL_PARAM *params = NULL;
	EVP_PKEY *out = NULL;

	if (prime && builder && OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_FFC_P, prime) &&
	    OSSL_PARAM_BLD_push_uint(builder, OSSL_PKEY_PARAM_FFC_G, GENERATOR))
		params = OSSL_PARAM_BLD_to_param(builder);
	if (params && ctx && EVP_PKEY_fromdata_init(ctx) > 0)
		EVP_PKEY_fromdata(ctx, &out, EVP_PKEY_KEY_PARAMETERS, params);
	OSSL_PARAM_free(params);
	EVP_PKEY_CTX_free(ctx);
	OSSL_PARAM_BLD_free(builder);
	BN_free(prime);
	return out;
}

static EVP_PKEY *modp_key(const struct group *group)
{
	EVP_PKEY *parameters = modp_parameters(group), *key = NULL;
	EVP_PKEY_CTX *ctx = parameters ? EVP_PKEY_CTX_new_from_pkey(NULL, parameters, NULL) : NULL;

	if (ctx && EVP_PKEY_keygen_init(ctx) > 0)
		EVP_PKEY_generate(ctx, &key);
	EVP_PKEY_CTX_free(ctx);
	EVP_PKEY_free(parameters);
	return key;
}

bool dh_generate(struct dh *dh, const struct transform *group)
{
	const struct group *g = group_of(group);

	dh_free(dh);
	dh->group = group;
	dh->key = g->curve ? EVP_PKEY_Q_keygen(NULL, NULL, "EC", g->curve) : modp_key(g);
	return dh->key != NULL;
}

void dh_free(struct dh *dh)
{
	EVP_PKEY_free(dh->key);
	*dh = (struct dh){ 0 };
}

void dh_put(struct ike_writer *w, const struct dh *dh)
{
	uint8_t *value = NULL;
	size_t len = EVP_PKEY_get1_encoded_public_key(dh->key, &value);

	ike_open_payload(w, PAYLOAD_KE);
	octets_put(&w->b, 2, dh->group->id);
	octets_put_zeros(&w->b, 2);
	if (len >= dh->group->len)
		buf_add(&w->b, value + len - dh->group->len, dh->group->len);
	else
		w->b.failed = true;
	OPENSSL_free(value);
}

static EVP_PKEY *peer_key(const struct dh *dh, struct str value)
{
	uint8_t encoded[1 + DH_VALUE_MAX] = { UNCOMPRESSED };
	size_t at = group_of(dh->group)->curve ? 1 : 0;
	EVP_PKEY *peer = EVP_PKEY_new();

	memcpy(encoded + at, value.p, value.len);
	if (peer && EVP_PKEY_copy_parameters(peer, dh->key) > 0 &&
	    EVP_PKEY_set1_encoded_public_key(peer, encoded, at + value.len) > 0)
		return peer;
	EVP_PKEY_free(peer);
	return NULL;
}

/*
 * RFC 6989 2: setting the value checks its range, or that it is on the curve. With safe primes that
 * is all, and OpenSSL's further test would refuse some sound values.
 */
bool dh_derive(const struct dh *dh, const struct ike_message *m, struct dh_secret *out)
{
	struct str ke = ike_find(m, PAYLOAD_KE), value = str_skip(ke, KE_HEADER_LEN);

	if (!dh->key || octets_at(ke, 0, 2) != dh->group->id || value.len != dh->group->len)
		return false;

	EVP_PKEY *peer = peer_key(dh, value);
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new_from_pkey(NULL, dh->key, NULL);
	bool ok;

	out->len = sizeof(out->bytes);
	ok = peer && ctx && EVP_PKEY_derive_init(ctx) > 0 &&
	     (group_of(dh->group)->curve || EVP_PKEY_CTX_set_dh_pad(ctx, 1) > 0) &&
	     EVP_PKEY_derive_set_peer_ex(ctx, peer, 0) > 0 &&
	     EVP_PKEY_derive(ctx, out->bytes, &out->len) > 0;
	EVP_PKEY_CTX_free(ctx);
	EVP_PKEY_free(peer);
	ERR_clear_error();
	return ok;
}
