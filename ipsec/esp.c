/*
 *   SPI | sequence | IV | payload | padding | pad length | next header | ICV
 *                        \______________ encrypted ___________________/
 *
 * An HMAC and aes-gmac cover all that precedes the ICV. aes-gcm covers the same but for the IV.
 */
#include "ipsec/esp.h"

#include "ipsec/suite.h"

#define WINDOW_SIZE 64
#define AEAD_KEY_LEN 16
#define AEAD_IV_LEN 8

static const struct suite_auth *auth_of(const struct sa_set *set)
{
	return &suite_auths[set->suite.alg];
}

static const struct suite_cipher *cipher_of(const struct sa_set *set)
{
	return &suite_ciphers[set->suite.ealg];
}

static size_t padded_len(const struct sa_set *set, size_t payload_len)
{
	size_t block = cipher_of(set)->block;

	return (payload_len + ESP_TRAILER_LEN + block - 1) / block * block;
}

size_t esp_payload_offset(const struct sa_set *set)
{
	return ESP_HEADER_LEN + cipher_of(set)->iv_len + auth_of(set)->iv_len;
}

size_t esp_packet_len(const struct sa_set *set, size_t payload_len)
{
	return esp_payload_offset(set) + padded_len(set, payload_len) + auth_of(set)->icv_len;
}

static bool compute_mac(const struct sa_set *set, const uint8_t *packet, size_t len,
			uint8_t mac[HASH_MAX])
{
	const struct suite_auth *auth = auth_of(set);
	struct str covered = str_bytes(packet, len);

	return crypto_hmac(auth->hash, str_bytes(set->auth_key, auth->key_len), &covered, 1, mac);
}

/* What GCM takes from a packet (RFC 4106 4 and 5; RFC 4543 3.2 and 3.3). */
struct aead_input {
	uint8_t nonce[GCM_NONCE_LEN];
	struct str aad;
	size_t secret_len; /* of the encrypted part, which starts with the payload */
};

static struct aead_input aead_input(const struct sa_set *set, const uint8_t *packet,
				    size_t body_len)
{
	bool encrypts = set->suite.ealg == SEC_EALG_GCM;
	struct aead_input in = {
		.aad = str_bytes(packet,
				 encrypts ? ESP_HEADER_LEN : esp_payload_offset(set) + body_len),
		.secret_len = encrypts ? body_len : 0,
	};

	memcpy(in.nonce, sa_aead_key(set) + AEAD_KEY_LEN, SUITE_SALT_LEN);
	memcpy(in.nonce + SUITE_SALT_LEN, packet + ESP_HEADER_LEN, AEAD_IV_LEN);
	return in;
}

/*
 * The four SAs share key and salt, so an IV must be unique among them all. One counter serves both
 * outbound SAs, and its top bit, from the order of the SPIs, tells the two ends apart. The random
 * start keeps it away from a peer with another scheme, and from an earlier set with the same keys
 * and SPIs. Bit 62 starts clear, so that no carry reaches the top.
 */
static uint64_t take_aead_iv(struct sa_set *set, const uint8_t random[AEAD_IV_LEN])
{
	uint64_t side = set->ours.spi_c < set->theirs.spi_c;

	if (set->next_iv == 0)
		set->next_iv = side << 63 | (be_load(random, AEAD_IV_LEN) & UINT64_MAX >> 2);
	return set->next_iv++;
}

/* Both add the IV and the ICV to a packet that has the rest, and encrypt its body. */
static bool protect_aead(struct sa_set *set, const uint8_t *random, uint8_t *packet,
			 size_t body_len)
{
	uint8_t *body = packet + esp_payload_offset(set);

	be_store(packet + ESP_HEADER_LEN, AEAD_IV_LEN, take_aead_iv(set, random));

	struct aead_input in = aead_input(set, packet, body_len);

	return crypto_gcm_seal(sa_aead_key(set), in.nonce, in.aad, body, in.secret_len,
			       body + body_len);
}

static bool protect_hmac(const struct sa_set *set, const uint8_t *random, uint8_t *packet,
			 size_t body_len)
{
	const struct suite_cipher *cipher = cipher_of(set);
	size_t offset = esp_payload_offset(set);
	uint8_t mac[HASH_MAX];

	memcpy(packet + ESP_HEADER_LEN, random, cipher->iv_len);
	if (cipher->key_len > 0 &&
	    !crypto_encrypt(cipher->cipher, set->enc_key, random, packet + offset, body_len))
		return false;
	if (!compute_mac(set, packet, offset + body_len, mac))
		return false;
	memcpy(packet + offset + body_len, mac, auth_of(set)->icv_len);
	return true;
}

static bool verify_aead(const struct sa_set *set, const uint8_t *packet, size_t body_len)
{
	const uint8_t *body = packet + esp_payload_offset(set);
	struct aead_input in = aead_input(set, packet, body_len);

	return crypto_gcm_verify(sa_aead_key(set), in.nonce, in.aad, body, in.secret_len,
				 body + body_len);
}

static bool verify_hmac(const struct sa_set *set, const uint8_t *packet, size_t body_len)
{
	size_t covered = esp_payload_offset(set) + body_len;
	uint8_t mac[HASH_MAX];

	return compute_mac(set, packet, covered, mac) &&
	       crypto_equal(mac, packet + covered, auth_of(set)->icv_len);
}

static bool decrypt_body(const struct sa_set *set, uint8_t *packet, size_t body_len)
{
	const struct suite_cipher *cipher = cipher_of(set);
	const uint8_t *iv = packet + ESP_HEADER_LEN;
	struct aead_input in;

	if (cipher->key_len == 0)
		return true;
	if (suite_is_aead(set->suite)) {
		in = aead_input(set, packet, body_len);
		iv = in.nonce;
	}
	return crypto_decrypt(cipher->cipher, set->enc_key, iv, packet + esp_payload_offset(set),
			      body_len);
}

static size_t body_len_of(const struct sa_set *set, size_t packet_len)
{
	return packet_len - esp_payload_offset(set) - auth_of(set)->icv_len;
}

void esp_put_trailer(uint8_t *p, size_t pad_len, uint8_t protocol)
{
	for (size_t i = 0; i < pad_len; i++)
		p[i] = (uint8_t)(i + 1);
	p[pad_len] = (uint8_t)pad_len;
	p[pad_len + 1] = protocol;
}

imsue_status esp_seal(struct sa_set *set, enum sa_port port, uint8_t protocol,
		      const uint8_t random[ESP_IV_MAX], uint8_t *packet, size_t payload_len,
		      imsue_error *err)
{
	struct sa *sa = &set->out[port];
	size_t offset = esp_payload_offset(set), body_len = padded_len(set, payload_len);
	bool ok;

	if (sa->sequence == UINT32_MAX) /* RFC 4303 3.3.3: the counter must not cycle */
		return error_set(err, IMSUE_E_SEC_AGREE, "authenticate again to get new SAs",
				 "the SA with SPI %u has used all its sequence numbers",
				 sa_spi_out(set, port));
	be_store(packet, 4, sa_spi_out(set, port));
	be_store(packet + 4, 4, ++sa->sequence);
	esp_put_trailer(packet + offset + payload_len, body_len - ESP_TRAILER_LEN - payload_len,
			protocol);
	ok = suite_is_aead(set->suite) ? protect_aead(set, random, packet, body_len)
				       : protect_hmac(set, random, packet, body_len);
	return ok ? IMSUE_OK : crypto_error(err);
}

bool esp_verify(const struct sa_set *set, const uint8_t *packet, size_t len, enum sa_drop *why)
{
	*why = SA_DROP_MALFORMED;
	if (len < esp_packet_len(set, 0))
		return false;
	*why = SA_DROP_ICV;
	return suite_is_aead(set->suite) ? verify_aead(set, packet, body_len_of(set, len))
					 : verify_hmac(set, packet, body_len_of(set, len));
}

bool esp_admit_sequence(struct sa *sa, uint32_t sequence)
{
	if (sequence > sa->sequence) {
		uint32_t ahead = sequence - sa->sequence;

		sa->window = ahead < WINDOW_SIZE ? sa->window << ahead | 1 : 1;
		sa->sequence = sequence;
		return true;
	}

	uint32_t behind = sa->sequence - sequence;

	if (sequence == 0 || behind >= WINDOW_SIZE || (sa->window >> behind & 1))
		return false;
	sa->window |= UINT64_C(1) << behind;
	return true;
}

bool esp_take_trailer(uint8_t *body, size_t len, struct esp_payload *out)
{
	size_t pad_len = body[len - ESP_TRAILER_LEN];

	if (pad_len > len - ESP_TRAILER_LEN)
		return false;
	*out = (struct esp_payload){ body[len - 1], body, len - ESP_TRAILER_LEN - pad_len };
	for (size_t i = 0; i < pad_len; i++) {
		if (body[out->len + i] != i + 1)
			return false;
	}
	return true;
}

bool esp_open(struct sa_set *set, enum sa_port port, uint8_t *packet, size_t len,
	      struct esp_payload *out, enum sa_drop *why)
{
	size_t offset = esp_payload_offset(set);
	size_t body_len = body_len_of(set, len);

	*why = SA_DROP_REPLAY;
	if (!esp_admit_sequence(&set->in[port], esp_sequence(packet)))
		return false;
	*why = SA_DROP_MALFORMED;
	return body_len % cipher_of(set)->block == 0 && decrypt_body(set, packet, body_len) &&
	       esp_take_trailer(packet + offset, body_len, out);
}

bool esp_peek(const struct sa_set *set, struct str packet, struct esp_payload *out)
{
	return cipher_of(set)->key_len == 0 && packet.len >= esp_packet_len(set, 0) &&
	       esp_take_trailer((uint8_t *)packet.p + esp_payload_offset(set),
				body_len_of(set, packet.len), out);
}
