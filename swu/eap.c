/* OpenSSL 3 offers SHA-1's bare compression function only under its old name. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "swu/eap.h"

#include <openssl/sha.h>

#include "common/crypto.h"

#define HEADER_LEN 4
#define AKA_HEADER_LEN 8
#define WORD 4
#define K_ENCR_LEN 16

struct str eap_find(const struct eap_packet *packet, enum eap_attribute_type type)
{
	for (size_t i = 0; i < packet->count; i++) {
		if (packet->at[i].type == type)
			return packet->at[i].value;
	}
	return (struct str){ 0 };
}

const uint8_t *eap_find_value(const struct eap_packet *packet, enum eap_attribute_type type)
{
	struct str value = eap_find(packet, type);

	return value.len == 2 + EAP_VALUE_LEN ? (const uint8_t *)value.p + 2 : NULL;
}

static bool parse_attributes(struct eap_packet *packet)
{
	struct str rest = str_skip(packet->whole, AKA_HEADER_LEN), bytes;

	while (rest.len > 0) {
		uint8_t type = octets_at(rest, 0, 1);

		if (packet->count == EAP_ATTRIBUTES_MAX || eap_find(packet, type).p ||
		    !octets_take(&rest, WORD * octets_at(rest, 1, 1), &bytes) || bytes.len == 0)
			return false;
		packet->at[packet->count++] = (struct eap_attribute){ type, str_skip(bytes, 2) };
	}
	return packet->whole.len >= AKA_HEADER_LEN;
}

/* RFC 3748 4.1: what follows the packet's own length is padding. */
bool eap_parse(struct eap_packet *out, struct str data)
{
	*out = (struct eap_packet){ .code = octets_at(data, 0, 1), .id = octets_at(data, 1, 1) };
	if (!octets_take(&data, octets_at(data, 2, 2), &out->whole) ||
	    out->whole.len < HEADER_LEN || out->whole.len > EAP_PACKET_MAX)
		return false;
	if (out->code == EAP_SUCCESS || out->code == EAP_FAILURE)
		return true;
	out->type = octets_at(out->whole, HEADER_LEN, 1);
	if (out->type == EAP_TYPE_AKA) {
		out->subtype = octets_at(out->whole, HEADER_LEN + 1, 1);
		out->malformed = !parse_attributes(out);
	}
	return (out->code == EAP_REQUEST || out->code == EAP_RESPONSE) && out->type != 0;
}

void eap_begin(struct buf *b, enum eap_code code, uint8_t id, enum eap_type type)
{
	octets_put(b, 1, code);
	octets_put(b, 1, id);
	octets_put_zeros(b, 2);
	if (type)
		octets_put(b, 1, type);
}

void eap_begin_aka(struct buf *b, enum eap_code code, uint8_t id, enum eap_subtype subtype)
{
	eap_begin(b, code, id, EAP_TYPE_AKA);
	octets_put(b, 1, subtype);
	octets_put_zeros(b, 2);
}

void eap_put(struct buf *b, enum eap_attribute_type type, uint16_t first, struct str data)
{
	size_t words = (data.len + WORD - 1) / WORD;

	octets_put(b, 1, type);
	octets_put(b, 1, 1 + words);
	octets_put(b, 2, first);
	buf_str(b, data);
	octets_put_zeros(b, words * WORD - data.len);
}

void eap_end(struct buf *b)
{
	octets_set(b, 2, 2, b->len);
}

/* FIPS 186-2, change notice 1: w = G(x), and then x = x + w + 1. */
static void next_output(uint8_t x[SHA_CBLOCK], uint8_t w[SHA_DIGEST_LENGTH])
{
	unsigned carry = 1;
	SHA_CTX sha;

	SHA1_Init(&sha);
	SHA1_Transform(&sha, x);
	be_store(w, WORD, sha.h0);
	be_store(w + 4, WORD, sha.h1);
	be_store(w + 8, WORD, sha.h2);
	be_store(w + 12, WORD, sha.h3);
	be_store(w + 16, WORD, sha.h4);
	crypto_wipe(&sha, sizeof(sha));
	for (size_t i = SHA_DIGEST_LENGTH; i-- > 0; carry >>= 8) {
		carry += x[i] + w[i];
		x[i] = (uint8_t)carry;
	}
}

bool eap_derive(struct eap_keys *out, struct str identity, const struct imsue_aka_result *aka)
{
	struct str parts[] = { identity, str_bytes(aka->ik, aka->ik_len),
			       str_bytes(aka->ck, aka->ck_len) };
	uint8_t x[SHA_CBLOCK] = { 0 }, stream[5 * SHA_DIGEST_LENGTH];
	bool ok = crypto_hash(HASH_SHA1, parts, COUNT_OF(parts), x);

	for (size_t at = 0; at < sizeof(stream); at += SHA_DIGEST_LENGTH)
		next_output(x, stream + at);
	memcpy(out->aut, stream + K_ENCR_LEN, sizeof(out->aut));
	memcpy(out->msk, stream + K_ENCR_LEN + sizeof(out->aut), sizeof(out->msk));
	crypto_wipe(x, sizeof(x));
	crypto_wipe(stream, sizeof(stream));
	return ok;
}

/* RFC 4187 10.15: over the packet, with zeros in the place of the MAC. */
static bool compute_mac(struct str packet, size_t mac_at, const struct eap_keys *keys,
			uint8_t mac[HASH_MAX])
{
	static const uint8_t zeros[EAP_VALUE_LEN];
	struct str parts[] = { str_bytes(packet.p, mac_at), str_bytes(zeros, sizeof(zeros)),
			       str_skip(packet, mac_at + EAP_VALUE_LEN) };

	return crypto_hmac(HASH_SHA1, str_bytes(keys->aut, sizeof(keys->aut)), parts,
			   COUNT_OF(parts), mac);
}

void eap_end_with_mac(struct buf *b, const struct eap_keys *keys)
{
	uint8_t mac[HASH_MAX] = { 0 };

	eap_put(b, EAP_AT_MAC, 0, str_bytes(mac, EAP_VALUE_LEN));
	eap_end(b);
	if (!b->failed && compute_mac(buf_view(b), b->len - EAP_VALUE_LEN, keys, mac))
		memcpy(b->p + b->len - EAP_VALUE_LEN, mac, EAP_VALUE_LEN);
	else
		b->failed = true;
}

bool eap_verify_mac(const struct eap_packet *packet, const struct eap_keys *keys)
{
	const uint8_t *given = eap_find_value(packet, EAP_AT_MAC);
	uint8_t mac[HASH_MAX];

	return given &&
	       compute_mac(packet->whole, given - (const uint8_t *)packet->whole.p, keys, mac) &&
	       crypto_equal(mac, given, EAP_VALUE_LEN);
}
