#include "swu/certificate.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/crypto.h"

#define REQUESTED_MAX 16 /* authorities that CERTREQ names */
#define KEY_HASH_LEN 20

struct trust {
	X509_STORE *store;
	size_t count;
	uint8_t key_hashes[REQUESTED_MAX][HASH_MAX];
};

static bool add_authority(struct trust *trust, X509 *certificate)
{
	uint8_t *der = NULL;
	int len = i2d_X509_PUBKEY(X509_get_X509_PUBKEY(certificate), &der);
	struct str key = str_bytes(der, len);
	bool ok = len > 0 && X509_STORE_add_cert(trust->store, certificate);

	if (ok && trust->count < REQUESTED_MAX)
		ok = crypto_hash(HASH_SHA1, &key, 1, trust->key_hashes[trust->count++]);
	OPENSSL_free(der);
	return ok;
}

static imsue_status read_authorities(struct trust *trust, const char *path, imsue_error *err)
{
	struct stat info;
	BIO *file;
	bool ok = true;

	if (stat(path, &info) == 0 && !S_ISREG(info.st_mode))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--epdg-ca: %s is not a file", path);
	file = BIO_new_file(path, "r");
	if (!file)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--epdg-ca: cannot read %s: %s", path,
				 strerror(errno));
	for (X509 *next; ok && (next = PEM_read_bio_X509(file, NULL, NULL, (void *)""));) {
		ok = add_authority(trust, next);
		X509_free(next);
	}
	BIO_free(file);
	if (!ok || !trust->count || ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
		return error_set(err, IMSUE_E_CONFIG, "`openssl x509 -inform der` converts one",
				 "--epdg-ca: %s holds no certificate in PEM, or a damaged one",
				 path);
	return IMSUE_OK;
}

imsue_status trust_load(struct trust **out, const char *path, imsue_error *err)
{
	struct trust *trust = calloc(1, sizeof(*trust));
	imsue_status st;

	*out = NULL;
	if (trust)
		trust->store = X509_STORE_new();
	st = trust && trust->store ? read_authorities(trust, path, err) : error_nomem(err);
	ERR_clear_error();
	if (st != IMSUE_OK) {
		trust_free(trust);
		return st;
	}
	X509_STORE_set_flags(trust->store,
			     X509_V_FLAG_PARTIAL_CHAIN); /* any of them is an anchor */
	*out = trust;
	return IMSUE_OK;
}

void trust_free(struct trust *trust)
{
	if (trust)
		X509_STORE_free(trust->store);
	free(trust);
}

void trust_put_request(struct ike_writer *w, const struct trust *trust)
{
	ike_open_payload(w, PAYLOAD_CERTREQ);
	octets_put(&w->b, 1, CERT_X509_SIGNATURE);
	for (size_t i = 0; i < trust->count; i++)
		buf_add(&w->b, trust->key_hashes[i], KEY_HASH_LEN);
}

/* RFC 7296 3.6: the first one has the key of the AUTH payload. */
static STACK_OF(X509) * read_chain(const struct ike_message *m)
{
	STACK_OF(X509) *chain = sk_X509_new_null();

	for (const struct ike_payload *p = m->at; chain && p < m->at + m->count; p++) {
		if (p->type != PAYLOAD_CERT || octets_at(p->body, 0, 1) != CERT_X509_SIGNATURE ||
		    sk_X509_num(chain) == CERTIFICATES_MAX)
			continue;

		const uint8_t *der = (const uint8_t *)p->body.p + 1;
		X509 *certificate = d2i_X509(NULL, &der, (long)p->body.len - 1);

		if (certificate && !sk_X509_push(chain, certificate))
			X509_free(certificate);
	}
	return chain;
}

static imsue_status check_chain(const struct trust *trust, STACK_OF(X509) * chain, imsue_error *err)
{
	X509_STORE_CTX *ctx = X509_STORE_CTX_new();
	X509 *own = sk_X509_value(chain, 0);
	imsue_status st = IMSUE_OK;
	char issuer[256] = "";

	if (!ctx || !X509_STORE_CTX_init(ctx, trust->store, own, chain)) {
		st = error_nomem(err);
	} else if (X509_verify_cert(ctx) <= 0) {
		X509_NAME_oneline(X509_get_issuer_name(own), issuer, sizeof(issuer));
		st = error_set(err, IMSUE_E_CERTIFICATE,
			       "--epdg-ca must hold the certificate of that issuer",
			       "the ePDG's certificate, issued by %s, is not trusted: %s", issuer,
			       X509_verify_cert_error_string(X509_STORE_CTX_get_error(ctx)));
	}
	X509_STORE_CTX_free(ctx);
	return st;
}

static imsue_status check_name(X509 *own, const char *const *names, imsue_error *err)
{
	char subject[256] = "";

	for (const char *const *name = names; *name; name++) {
		if (X509_check_host(own, *name, 0, 0, NULL) > 0 ||
		    X509_check_ip_asc(own, *name, 0) > 0)
			return IMSUE_OK;
	}
	X509_NAME_oneline(X509_get_subject_name(own), subject, sizeof(subject));
	return error_set(err, IMSUE_E_CERTIFICATE,
			 "give --epdg a name in it, with --resolve NAME:500:ADDR if need be",
			 "the ePDG's certificate, for %s, names neither %s nor the APN", subject,
			 names[0]);
}

struct signature {
	const EVP_MD *hash; /* NULL for EdDSA */
	bool pss;
	struct buf value; /* as OpenSSL takes it */
};

static const EVP_MD *hash_of_pss(const X509_ALGOR *algorithm)
{
	RSA_PSS_PARAMS *params =
		ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(RSA_PSS_PARAMS), algorithm->parameter);
	const EVP_MD *hash = params && params->hashAlgorithm
				     ? EVP_get_digestbyobj(params->hashAlgorithm->algorithm)
				     : NULL;

	RSA_PSS_PARAMS_free(params);
	return hash;
}

/* RFC 7427 3: a length, an AlgorithmIdentifier, and the value. */
static bool read_named_signature(struct signature *s, struct str data)
{
	struct str rest = str_skip(data, 1), identifier;
	int nid, hash = NID_undef;

	if (!octets_take(&rest, octets_at(data, 0, 1), &identifier))
		return false;

	const uint8_t *der = (const uint8_t *)identifier.p;
	X509_ALGOR *algorithm = d2i_X509_ALGOR(NULL, &der, (long)identifier.len);

	if (!algorithm)
		return false;
	nid = OBJ_obj2nid(algorithm->algorithm);
	OBJ_find_sigid_algs(nid, &hash, NULL);
	s->pss = nid == NID_rsassaPss;
	s->hash = s->pss ? hash_of_pss(algorithm) : EVP_get_digestbynid(hash);
	X509_ALGOR_free(algorithm);
	buf_str(&s->value, rest);
	return s->hash ? EVP_MD_get_size(s->hash) >= KEY_HASH_LEN
		       : nid == NID_ED25519 || nid == NID_ED448;
}

/* RFC 4754 7: r and s, side by side. */
static bool read_ecdsa_signature(struct signature *s, struct str data, const EVP_MD *hash)
{
	int half = (int)(data.len / 2), len = 0;
	BIGNUM *r = BN_bin2bn((const uint8_t *)data.p, half, NULL);
	BIGNUM *other = BN_bin2bn((const uint8_t *)data.p + half, half, NULL);
	ECDSA_SIG *pair = ECDSA_SIG_new();
	uint8_t *der = NULL;

	if (pair && ECDSA_SIG_set0(pair, r, other)) {
		len = i2d_ECDSA_SIG(pair, &der);
	} else {
		BN_free(r);
		BN_free(other);
	}
	if (len > 0)
		buf_add(&s->value, der, len);
	OPENSSL_free(der);
	ECDSA_SIG_free(pair);
	s->hash = hash;
	return len > 0;
}

static bool read_signature(struct signature *s, struct str auth)
{
	struct str data = str_skip(auth, 4);

	switch (octets_at(auth, 0, 1)) {
	case AUTH_RSA:
		s->hash = EVP_sha1();
		buf_str(&s->value, data);
		return true;
	case AUTH_ECDSA_256:
		return read_ecdsa_signature(s, data, EVP_sha256());
	case AUTH_ECDSA_384:
		return read_ecdsa_signature(s, data, EVP_sha384());
	case AUTH_ECDSA_521:
		return read_ecdsa_signature(s, data, EVP_sha512());
	case AUTH_SIGNATURE:
		return read_named_signature(s, data);
	default:
		return false;
	}
}

static imsue_status check_signature(X509 *own, struct str auth, struct str octets, imsue_error *err)
{
	EVP_MD_CTX *ctx = EVP_MD_CTX_new();
	EVP_PKEY *key = X509_get0_pubkey(own);
	struct signature s = { 0 };
	EVP_PKEY_CTX *key_ctx;
	bool ok = ctx && key && read_signature(&s, auth) &&
		  EVP_DigestVerifyInit(ctx, &key_ctx, s.hash, NULL, key) > 0 &&
		  (!s.pss || EVP_PKEY_CTX_set_rsa_padding(key_ctx, RSA_PKCS1_PSS_PADDING) > 0) &&
		  EVP_DigestVerify(ctx, (const uint8_t *)s.value.p, s.value.len,
				   (const uint8_t *)octets.p, octets.len) == 1;

	buf_free(&s.value);
	EVP_MD_CTX_free(ctx);
	if (ok)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_CERTIFICATE, "someone may stand between imsue and the ePDG",
			 "the ePDG's signature (method %u) was not made with its certificate's key",
			 (unsigned)octets_at(auth, 0, 1));
}

imsue_status trust_verify(const struct trust *trust, const struct ike_message *m,
			  const char *const *names, struct str octets, imsue_error *err)
{
	STACK_OF(X509) *chain = read_chain(m);
	X509 *own = sk_X509_value(chain, 0);
	imsue_status st;

	if (own)
		st = check_chain(trust, chain, err);
	else
		st = error_set(err, IMSUE_E_CERTIFICATE,
			       "it may have none from that authority; without --epdg-ca, the SIM's "
			       "keys alone authenticate it",
			       "the ePDG sent no certificate to verify against --epdg-ca");
	if (st == IMSUE_OK)
		st = check_name(own, names, err);
	if (st == IMSUE_OK)
		st = check_signature(own, ike_find(m, PAYLOAD_AUTH), octets, err);
	sk_X509_pop_free(chain, X509_free);
	ERR_clear_error();
	return st;
}
