#include "swu/keys.h"

#define SEED_PARTS_MAX 4
#define AUTH_HEADER_LEN 4

/* The output of prf+, taken piece by piece. */
struct key_stream {
	const struct transform *prf;
	struct str key, seed[SEED_PARTS_MAX];
	uint8_t block[IKE_KEY_MAX], round;
	size_t left;
	bool failed;
};

static void next_block(struct key_stream *s)
{
	struct str parts[1 + SEED_PARTS_MAX + 1] = {
		str_bytes(s->block, s->round ? s->prf->len : 0),
	};

	memcpy(parts + 1, s->seed, sizeof(s->seed));
	s->round++;
	parts[1 + SEED_PARTS_MAX] = str_bytes(&s->round, 1);
	s->failed |= !crypto_hmac(s->prf->hash, s->key, parts, COUNT_OF(parts), s->block);
	s->left = s->prf->len;
}

static void take_key(struct key_stream *s, uint8_t *out, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		if (s->left == 0)
			next_block(s);
		out[i] = s->block[s->prf->len - s->left--];
	}
}

static bool end_stream(struct key_stream *s)
{
	crypto_wipe(s->block, sizeof(s->block));
	return !s->failed;
}

static struct str secret_of(const struct key_seed *seed)
{
	return str_bytes(seed->secret.bytes, seed->secret.len);
}

static struct str d_of(const struct ike_keys *keys)
{
	return str_bytes(keys->d, keys->suite.prf->len);
}

/* RFC 7296 2.14, and 2.18 with the old SA's PRF. */
static bool make_skeyseed(uint8_t out[IKE_KEY_MAX], const struct transform *prf,
			  const struct ike_keys *old, const struct key_seed *seed)
{
	struct str parts[] = { secret_of(seed), seed->nonce_i, seed->nonce_r };
	uint8_t nonces[2 * IKE_NONCE_MAX];

	if (old)
		return crypto_hmac(prf->hash, d_of(old), parts, COUNT_OF(parts), out);
	memcpy(nonces, seed->nonce_i.p, seed->nonce_i.len);
	memcpy(nonces + seed->nonce_i.len, seed->nonce_r.p, seed->nonce_r.len);
	return crypto_hmac(prf->hash, str_bytes(nonces, seed->nonce_i.len + seed->nonce_r.len),
			   parts, 1, out);
}

bool keys_for_ike(struct ike_keys *keys, const struct ike_keys *old, const struct key_seed *seed,
		  uint64_t spi_i, uint64_t spi_r)
{
	const struct ike_suite *suite = &keys->suite;
	const struct transform *seed_prf = old ? old->suite.prf : suite->prf;
	uint8_t skeyseed[IKE_KEY_MAX] = { 0 }, spis[16];
	struct key_stream s = {
		.prf = suite->prf,
		.key = str_bytes(skeyseed, seed_prf->len),
		.seed = { seed->nonce_i, seed->nonce_r, str_bytes(spis, sizeof(spis)) },
	};

	be_store(spis, 8, spi_i);
	be_store(spis + 8, 8, spi_r);
	s.failed = !make_skeyseed(skeyseed, seed_prf, old, seed);
	take_key(&s, keys->d, suite->prf->len);
	take_key(&s, keys->from[SIDE_I].integ, suite->integ->len);
	take_key(&s, keys->from[SIDE_R].integ, suite->integ->len);
	take_key(&s, keys->from[SIDE_I].encr, suite->encr->len);
	take_key(&s, keys->from[SIDE_R].encr, suite->encr->len);
	take_key(&s, keys->p[SIDE_I], suite->prf->len);
	take_key(&s, keys->p[SIDE_R], suite->prf->len);
	crypto_wipe(skeyseed, sizeof(skeyseed));
	return end_stream(&s);
}

bool keys_for_child(struct direction_keys from[2], const struct ike_suite *suite,
		    const struct ike_keys *ike, const struct key_seed *seed)
{
	struct key_stream s = {
		.prf = ike->suite.prf,
		.key = d_of(ike),
		.seed = { secret_of(seed), seed->nonce_i, seed->nonce_r },
	};

	for (enum ike_side side = SIDE_I; side <= SIDE_R; side++) {
		take_key(&s, from[side].encr, suite->encr->len);
		take_key(&s, from[side].integ, suite->integ->len);
	}
	return end_stream(&s);
}

void keys_put_signed(struct buf *b, const struct ike_keys *keys, const struct auth_input *in)
{
	const struct transform *prf = keys->suite.prf;
	uint8_t mac[IKE_KEY_MAX];

	buf_str(b, in->init);
	buf_str(b, in->nonce);
	if (crypto_hmac(prf->hash, str_bytes(keys->p[in->side], prf->len), &in->id, 1, mac))
		buf_add(b, mac, prf->len);
	else
		b->failed = true;
}

static bool compute_auth(uint8_t out[IKE_KEY_MAX], const struct ike_keys *keys,
			 const struct auth_input *in, struct str msk)
{
	const struct transform *prf = keys->suite.prf;
	struct str pad = str_from("Key Pad for IKEv2"), covered;
	struct buf octets = { 0 };
	uint8_t key[IKE_KEY_MAX];
	bool ok;

	keys_put_signed(&octets, keys, in);
	covered = buf_view(&octets);
	ok = !octets.failed && crypto_hmac(prf->hash, msk, &pad, 1, key) &&
	     crypto_hmac(prf->hash, str_bytes(key, prf->len), &covered, 1, out);
	crypto_wipe(key, sizeof(key));
	buf_free(&octets);
	return ok;
}

void keys_put_auth(struct ike_writer *w, const struct ike_keys *keys, const struct auth_input *in,
		   struct str msk)
{
	uint8_t auth[IKE_KEY_MAX];

	if (compute_auth(auth, keys, in, msk))
		ike_put_typed(w, PAYLOAD_AUTH, AUTH_SHARED_KEY,
			      str_bytes(auth, keys->suite.prf->len));
	else
		w->b.failed = true;
}

bool keys_check_auth(struct str body, const struct ike_keys *keys, const struct auth_input *in,
		     struct str msk)
{
	struct str given = str_skip(body, AUTH_HEADER_LEN);
	uint8_t auth[IKE_KEY_MAX];

	return octets_at(body, 0, 1) == AUTH_SHARED_KEY && given.len == keys->suite.prf->len &&
	       compute_auth(auth, keys, in, msk) && crypto_equal(auth, given.p, given.len);
}

static bool compute_icv(const struct sealed *s, struct str covered, uint8_t out[IKE_KEY_MAX])
{
	const struct transform *integ = s->suite->integ;

	return crypto_hmac(integ->hash, str_bytes(s->keys->integ, integ->len), &covered, 1, out);
}

bool sealed_make(const struct sealed *s, uint8_t *packet, size_t body_len)
{
	const struct transform *encr = s->suite->encr;
	uint8_t *iv = packet + s->head_len, *body = packet + sealed_body_at(s), icv[IKE_KEY_MAX];

	if (!crypto_random(iv, encr->block) ||
	    !crypto_encrypt(encr->cipher, s->keys->encr, iv, body, body_len) ||
	    !compute_icv(s, str_bytes(packet, sealed_body_at(s) + body_len), icv))
		return false;
	memcpy(body + body_len, icv, s->suite->integ->block);
	return true;
}

size_t sealed_verify(const struct sealed *s, struct str packet)
{
	size_t icv_len = s->suite->integ->block, body_len = packet.len - sealed_len(s, 0);
	uint8_t icv[IKE_KEY_MAX];

	if (packet.len <= sealed_len(s, 0) || body_len % s->suite->encr->block != 0 ||
	    !compute_icv(s, str_bytes(packet.p, packet.len - icv_len), icv) ||
	    !crypto_equal(icv, packet.p + packet.len - icv_len, icv_len))
		return 0;
	return body_len;
}

bool sealed_decrypt(const struct sealed *s, uint8_t *packet, size_t body_len)
{
	return crypto_decrypt(s->suite->encr->cipher, s->keys->encr, packet + s->head_len,
			      packet + sealed_body_at(s), body_len);
}
