#include "common/crypto.h"

#include <limits.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <pthread.h>

#define DEAD_STACK_SIZE (64 * 1024)

static const struct {
	const char *name;
	size_t len;
} hashes[] = {
	[HASH_MD5] = { "MD5", 16 },	    [HASH_SHA1] = { "SHA1", 20 },
	[HASH_SHA256] = { "SHA2-256", 32 }, [HASH_SHA512_256] = { "SHA2-512/256", 32 },
	[HASH_SHA384] = { "SHA2-384", 48 }, [HASH_SHA512] = { "SHA2-512", 64 },
};

static const struct {
	const char *name;
	size_t key_len, block_len;
} ciphers[] = {
	[CIPHER_AES128_ECB] = { "AES-128-ECB", 16, 16 },
	[CIPHER_AES128_CBC] = { "AES-128-CBC", 16, 16 },
	[CIPHER_3DES_CBC] = { "DES-EDE3-CBC", 24, 8 },
	[CIPHER_AES128_GCM] = { "AES-128-GCM", 16, 1 },
	[CIPHER_AES192_CBC] = { "AES-192-CBC", 24, 16 },
	[CIPHER_AES256_CBC] = { "AES-256-CBC", 32, 16 },
};

/* The key that a context holds. Setting it again costs more than a short message does. */
struct loaded_key {
	uint8_t bytes[32];
	size_t len; /* 0 for unknown */
};

struct cipher_context {
	EVP_CIPHER_CTX *evp;
	struct loaded_key key;
};

struct hmac_context {
	EVP_MAC_CTX *evp;
	struct loaded_key key;
};

/* What one thread keeps. Each context is made on first use, and holds on to its algorithm. */
struct contexts {
	EVP_MD_CTX *hash[COUNT_OF(hashes)];
	struct hmac_context hmac[COUNT_OF(hashes)];
	struct cipher_context cipher[COUNT_OF(ciphers)][2]; /* to decrypt, to encrypt */
	uint8_t pool[8192];
	size_t pool_left;
};

static _Thread_local struct contexts *current;
static pthread_key_t cleanup_key;
static bool ready;

static void free_contexts(void *arg)
{
	struct contexts *c = arg;

	for (size_t i = 0; i < COUNT_OF(hashes); i++) {
		EVP_MD_CTX_free(c->hash[i]);
		EVP_MAC_CTX_free(c->hmac[i].evp);
	}
	for (size_t i = 0; i < COUNT_OF(ciphers); i++) {
		EVP_CIPHER_CTX_free(c->cipher[i][0].evp);
		EVP_CIPHER_CTX_free(c->cipher[i][1].evp);
	}
	OPENSSL_clear_free(c, sizeof(*c));
	current = NULL;
}

/* Compilers and the dynamic linker save registers on the stack, where no variable names them. */
__attribute__((noinline)) static void wipe_dead_stack(void)
{
	uint8_t stack[DEAD_STACK_SIZE];

	crypto_wipe(stack, sizeof(stack));
}

void crypto_forget(void)
{
	if (current) {
		pthread_setspecific(cleanup_key, NULL);
		free_contexts(current);
	}
	wipe_dead_stack();
}

/* A child must not hand out the bytes that its parent will. */
static void drop_pool(void)
{
	if (!current)
		return;
	crypto_wipe(current->pool, sizeof(current->pool));
	current->pool_left = 0;
}

static void set_up(void)
{
	ready = pthread_atfork(NULL, NULL, drop_pool) == 0 &&
		pthread_key_create(&cleanup_key, free_contexts) == 0;
}

/* After dlclose(), a thread that ends must not call into this library. */
__attribute__((destructor)) static void tear_down(void)
{
	if (ready)
		pthread_key_delete(cleanup_key);
}

static struct contexts *contexts(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	if (current)
		return current;
	if (pthread_once(&once, set_up) != 0 || !ready)
		return NULL;
	current = OPENSSL_zalloc(sizeof(*current));
	if (current && pthread_setspecific(cleanup_key, current) != 0)
		free_contexts(current);
	return current;
}

static bool key_is_loaded(const struct loaded_key *loaded, struct str key)
{
	return key.len > 0 && key.len == loaded->len && crypto_equal(loaded->bytes, key.p, key.len);
}

static void key_remember(struct loaded_key *loaded, struct str key)
{
	loaded->len = key.len <= sizeof(loaded->bytes) ? key.len : 0;
	if (loaded->len > 0)
		memcpy(loaded->bytes, key.p, key.len);
}

size_t crypto_hash_len(enum hash hash)
{
	return hashes[hash].len;
}

static EVP_MD_CTX *hash_new(enum hash hash)
{
	EVP_MD *algorithm = EVP_MD_fetch(NULL, hashes[hash].name, NULL);
	EVP_MD_CTX *evp = algorithm ? EVP_MD_CTX_new() : NULL;

	if (evp && !EVP_DigestInit_ex2(evp, algorithm, NULL)) {
		EVP_MD_CTX_free(evp);
		evp = NULL;
	}
	EVP_MD_free(algorithm);
	return evp;
}

static EVP_MD_CTX *hash_start(enum hash hash)
{
	struct contexts *c = contexts();

	if (!c)
		return NULL;
	if (!c->hash[hash])
		c->hash[hash] = hash_new(hash);
	return c->hash[hash] && EVP_DigestInit_ex2(c->hash[hash], NULL, NULL) ? c->hash[hash]
									      : NULL;
}

bool crypto_hash(enum hash hash, const struct str *parts, size_t count, uint8_t *out)
{
	EVP_MD_CTX *evp = hash_start(hash);
	bool ok = evp != NULL;

	for (size_t i = 0; ok && i < count; i++)
		ok = EVP_DigestUpdate(evp, parts[i].p, parts[i].len);
	return ok && EVP_DigestFinal_ex(evp, out, NULL);
}

static EVP_MAC_CTX *hmac_new(enum hash hash)
{
	const OSSL_PARAM params[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, (char *)hashes[hash].name,
						 0),
		OSSL_PARAM_END,
	};
	EVP_MAC *algorithm = EVP_MAC_fetch(NULL, OSSL_MAC_NAME_HMAC, NULL);
	EVP_MAC_CTX *evp = algorithm ? EVP_MAC_CTX_new(algorithm) : NULL;

	if (evp && !EVP_MAC_CTX_set_params(evp, params)) {
		EVP_MAC_CTX_free(evp);
		evp = NULL;
	}
	EVP_MAC_free(algorithm);
	return evp;
}

/* Before 3.0.3, OpenSSL goes on from the last message unless it gets the key again. */
static bool can_reuse_hmac_key(void)
{
	return OpenSSL_version_num() >= 0x30000030;
}

/* To OpenSSL a NULL key means the last one, so an empty key needs an address. */
static bool hmac_load(struct hmac_context *c, struct str key)
{
	if (can_reuse_hmac_key() && key_is_loaded(&c->key, key))
		return EVP_MAC_init(c->evp, NULL, 0, NULL);
	c->key.len = 0;
	if (!EVP_MAC_init(c->evp, (const uint8_t *)(key.len ? key.p : ""), key.len, NULL))
		return false;
	key_remember(&c->key, key);
	return true;
}

static EVP_MAC_CTX *hmac_start(enum hash hash, struct str key)
{
	struct contexts *all = contexts();

	if (!all)
		return NULL;

	struct hmac_context *c = &all->hmac[hash];

	if (!c->evp)
		c->evp = hmac_new(hash);
	return c->evp && hmac_load(c, key) ? c->evp : NULL;
}

static bool hmac_add(EVP_MAC_CTX *evp, const void *data, size_t len)
{
	return EVP_MAC_update(evp, data, len);
}

static bool hmac_finish(EVP_MAC_CTX *evp, enum hash hash, uint8_t *out)
{
	return EVP_MAC_final(evp, out, NULL, hashes[hash].len);
}

bool crypto_hmac(enum hash hash, struct str key, const struct str *parts, size_t count,
		 uint8_t *out)
{
	EVP_MAC_CTX *evp = hmac_start(hash, key);
	bool ok = evp != NULL;

	for (size_t i = 0; ok && i < count; i++)
		ok = hmac_add(evp, parts[i].p, parts[i].len);
	return ok && hmac_finish(evp, hash, out);
}

bool crypto_kdf(struct str key, uint8_t fc, const struct str *params, size_t count, uint8_t out[32])
{
	EVP_MAC_CTX *evp = hmac_start(HASH_SHA256, key);
	bool ok = evp && hmac_add(evp, &fc, 1);

	for (size_t i = 0; ok && i < count; i++) {
		uint8_t len[2];

		be_store(len, sizeof(len), params[i].len);
		ok = params[i].len <= UINT16_MAX && hmac_add(evp, params[i].p, params[i].len) &&
		     hmac_add(evp, len, sizeof(len));
	}
	return ok && hmac_finish(evp, HASH_SHA256, out);
}

static EVP_CIPHER_CTX *cipher_new(enum cipher cipher, bool encrypt)
{
	EVP_CIPHER *algorithm = EVP_CIPHER_fetch(NULL, ciphers[cipher].name, NULL);
	EVP_CIPHER_CTX *evp = algorithm ? EVP_CIPHER_CTX_new() : NULL;

	if (evp && !EVP_CipherInit_ex2(evp, algorithm, NULL, NULL, encrypt, NULL)) {
		EVP_CIPHER_CTX_free(evp);
		evp = NULL;
	}
	EVP_CIPHER_free(algorithm);
	return evp;
}

static bool cipher_load(struct cipher_context *c, struct str key, const uint8_t *iv, bool encrypt)
{
	if (key_is_loaded(&c->key, key))
		return !iv || EVP_CipherInit_ex2(c->evp, NULL, NULL, iv, encrypt, NULL);
	c->key.len = 0;
	if (!EVP_CipherInit_ex2(c->evp, NULL, (const uint8_t *)key.p, iv, encrypt, NULL))
		return false;
	key_remember(&c->key, key);
	return true;
}

static EVP_CIPHER_CTX *cipher_start(enum cipher cipher, bool encrypt, const uint8_t *key,
				    const uint8_t *iv)
{
	struct contexts *all = contexts();

	if (!all)
		return NULL;

	struct cipher_context *c = &all->cipher[cipher][encrypt];

	if (!c->evp)
		c->evp = cipher_new(cipher, encrypt);
	if (!c->evp || !cipher_load(c, str_bytes(key, ciphers[cipher].key_len), iv, encrypt))
		return NULL;
	return c->evp;
}

/* With out NULL, the input is only authenticated. EVP_Cipher() neither pads nor holds back. */
static bool cipher_add(EVP_CIPHER_CTX *evp, uint8_t *out, const void *in, size_t len)
{
	return len == 0 || (len <= INT_MAX && EVP_Cipher(evp, out, in, (unsigned)len) > 0);
}

static bool cipher_run(enum cipher cipher, bool encrypt, const uint8_t *key, const uint8_t *iv,
		       uint8_t *data, size_t len)
{
	EVP_CIPHER_CTX *evp = cipher_start(cipher, encrypt, key, iv);

	return evp && len % ciphers[cipher].block_len == 0 && cipher_add(evp, data, data, len);
}

bool crypto_encrypt(enum cipher cipher, const uint8_t *key, const uint8_t *iv, uint8_t *data,
		    size_t len)
{
	return cipher_run(cipher, true, key, iv, data, len);
}

bool crypto_decrypt(enum cipher cipher, const uint8_t *key, const uint8_t *iv, uint8_t *data,
		    size_t len)
{
	return cipher_run(cipher, false, key, iv, data, len);
}

static EVP_CIPHER_CTX *gcm_start(bool encrypt, const uint8_t *key, const uint8_t *nonce,
				 struct str aad)
{
	EVP_CIPHER_CTX *evp = cipher_start(CIPHER_AES128_GCM, encrypt, key, nonce);

	return evp && cipher_add(evp, NULL, aad.p, aad.len) ? evp : NULL;
}

bool crypto_gcm_seal(const uint8_t *key, const uint8_t nonce[GCM_NONCE_LEN], struct str aad,
		     uint8_t *data, size_t len, uint8_t tag[GCM_TAG_LEN])
{
	EVP_CIPHER_CTX *evp = gcm_start(true, key, nonce, aad);
	int done;

	return evp && cipher_add(evp, data, data, len) && EVP_CipherFinal_ex(evp, tag, &done) &&
	       EVP_CIPHER_CTX_ctrl(evp, EVP_CTRL_AEAD_GET_TAG, GCM_TAG_LEN, tag) > 0;
}

bool crypto_gcm_verify(const uint8_t *key, const uint8_t nonce[GCM_NONCE_LEN], struct str aad,
		       const uint8_t *data, size_t len, const uint8_t tag[GCM_TAG_LEN])
{
	EVP_CIPHER_CTX *evp = gcm_start(false, key, nonce, aad);
	uint8_t scratch[512]; /* OpenSSL cannot check a tag without decrypting */
	bool ok = evp != NULL;
	int done;

	for (size_t at = 0; ok && at < len; at += sizeof(scratch))
		ok = cipher_add(evp, scratch, data + at, MIN(len - at, sizeof(scratch)));
	return ok &&
	       EVP_CIPHER_CTX_ctrl(evp, EVP_CTRL_AEAD_SET_TAG, GCM_TAG_LEN, (void *)tag) > 0 &&
	       EVP_CipherFinal_ex(evp, scratch, &done);
}

bool crypto_random(void *out, size_t len)
{
	struct contexts *c = contexts();

	if (!c || len > sizeof(c->pool))
		return RAND_bytes_ex(NULL, out, len, 0) == 1;
	if (len > c->pool_left) {
		c->pool_left = 0;
		if (RAND_bytes(c->pool, sizeof(c->pool)) != 1)
			return false;
		c->pool_left = sizeof(c->pool);
	}
	c->pool_left -= len;
	memcpy(out, c->pool + c->pool_left, len);
	crypto_wipe(c->pool + c->pool_left, len);
	return true;
}

bool crypto_equal(const void *a, const void *b, size_t len)
{
	return CRYPTO_memcmp(a, b, len) == 0;
}

void crypto_wipe(void *data, size_t len)
{
	explicit_bzero(data, len);
}
