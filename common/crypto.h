/*
 * Primitives over OpenSSL. Algorithms are fetched once and each thread reuses its contexts, so
 * callers keep nothing but keys. False means that OpenSSL lacks the algorithm, or memory.
 */
#ifndef COMMON_CRYPTO_H
#define COMMON_CRYPTO_H

#include "common/error.h"
#include "common/str.h"

enum hash {
	HASH_MD5,
	HASH_SHA1,
	HASH_SHA256,
	HASH_SHA512_256,
	HASH_SHA384,
	HASH_SHA512,
};

#define HASH_MAX 32 /* of all but the last two */
#define HASH_SHA512_LEN 64

size_t crypto_hash_len(enum hash hash);

/* Both work on the concatenation of the parts. */
bool crypto_hash(enum hash hash, const struct str *parts, size_t count, uint8_t *out);
bool crypto_hmac(enum hash hash, struct str key, const struct str *parts, size_t count,
		 uint8_t *out);

/* TS 33.220 B.2: HMAC-SHA-256 over FC, then each parameter and its length. */
bool crypto_kdf(struct str key, uint8_t fc, const struct str *params, size_t count,
		uint8_t out[32]);

enum cipher {
	CIPHER_AES128_ECB,
	CIPHER_AES128_CBC,
	CIPHER_3DES_CBC,
	CIPHER_AES128_GCM,
	CIPHER_AES192_CBC,
	CIPHER_AES256_CBC,
};

/* In place, whole blocks, no padding. iv is NULL for ECB. GCM makes and checks no tag here. */
bool crypto_encrypt(enum cipher cipher, const uint8_t *key, const uint8_t *iv, uint8_t *data,
		    size_t len);
bool crypto_decrypt(enum cipher cipher, const uint8_t *key, const uint8_t *iv, uint8_t *data,
		    size_t len);

#define GCM_NONCE_LEN 12
#define GCM_TAG_LEN 16

/* AES-128-GCM, which with no data is GMAC. Sealing encrypts in place; verifying changes nothing. */
bool crypto_gcm_seal(const uint8_t *key, const uint8_t nonce[GCM_NONCE_LEN], struct str aad,
		     uint8_t *data, size_t len, uint8_t tag[GCM_TAG_LEN]);
bool crypto_gcm_verify(const uint8_t *key, const uint8_t nonce[GCM_NONCE_LEN], struct str aad,
		       const uint8_t *data, size_t len, const uint8_t tag[GCM_TAG_LEN]);

/* Unpredictable bytes. Cheap for small amounts. */
bool crypto_random(void *out, size_t len);

/* In constant time. */
bool crypto_equal(const void *a, const void *b, size_t len);
void crypto_wipe(void *data, size_t len);

/* The error for a primitive that returned false. */
#define crypto_error(err)                                                                       \
	error_set(err, IMSUE_E_HOST, "IMS needs MD5, SHA-1 and AES: check OpenSSL's providers", \
		  "OpenSSL refused an algorithm")

/* Wipes what this thread's contexts and its unused stack still hold of keys. */
void crypto_forget(void);

#endif
