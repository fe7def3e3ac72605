#include "sip/transport/tls.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

#include "common/addr.h"

#define RECORD_MAX 16384

struct tls {
	SSL *ssl;
	struct buf waiting;
	const char *failure;
};

imsue_status tls_trust_new(struct tls_trust **out, const char *ca_file, imsue_error *err)
{
	SSL_CTX *ctx = SSL_CTX_new(TLS_client_method());

	*out = NULL;
	if (!ctx)
		return error_nomem(err);
	SSL_CTX_set_min_proto_version(ctx, TLS1_2_VERSION); /* TS 33.310 6.2 */
	SSL_CTX_set_verify(ctx, SSL_VERIFY_PEER, NULL);
	SSL_CTX_set_mode(ctx, SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
	if (ca_file ? SSL_CTX_load_verify_file(ctx, ca_file)
		    : SSL_CTX_set_default_verify_paths(ctx)) {
		*out = (struct tls_trust *)ctx;
		return IMSUE_OK;
	}
	SSL_CTX_free(ctx);
	ERR_clear_error();
	return error_set(err, IMSUE_E_CONFIG, "--cacert takes a file of PEM certificates",
			 "cannot read certificates from %s", ca_file ? ca_file : "the system");
}

void tls_trust_free(struct tls_trust *trust)
{
	SSL_CTX_free((SSL_CTX *)trust);
}

/* RFC 6066 3: an address is never sent as the server's name. */
static bool expect_host(SSL *ssl, const char *host)
{
	struct imsue_addr addr;

	if (addr_parse(&addr, str_from(host), 0))
		return X509_VERIFY_PARAM_set1_ip(SSL_get0_param(ssl), addr.ip, addr_ip_len(&addr));
	return SSL_set_tlsext_host_name(ssl, host) && SSL_set1_host(ssl, host);
}

struct tls *tls_new(struct tls_trust *trust, const char *host)
{
	struct tls *tls = calloc(1, sizeof(*tls));

	if (tls)
		tls->ssl = SSL_new((SSL_CTX *)trust);
	if (tls && tls->ssl) {
		SSL_set_bio(tls->ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
		SSL_set_connect_state(tls->ssl);
		if (SSL_get_rbio(tls->ssl) && SSL_get_wbio(tls->ssl) && expect_host(tls->ssl, host))
			return tls;
	}
	tls_free(tls);
	return NULL;
}

void tls_free(struct tls *tls)
{
	if (!tls)
		return;
	SSL_free(tls->ssl);
	buf_free(&tls->waiting);
	free(tls);
}

bool tls_write(struct tls *tls, struct str text)
{
	buf_str(&tls->waiting, text);
	return !tls->waiting.failed;
}

size_t tls_waiting(const struct tls *tls)
{
	return tls->waiting.len;
}

const char *tls_failure(const struct tls *tls)
{
	return tls->failure;
}

static int errnum_of_certificate(long verdict)
{
	if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH)
		return ENOKEY;
	if (verdict == X509_V_ERR_CERT_HAS_EXPIRED || verdict == X509_V_ERR_CERT_NOT_YET_VALID)
		return EKEYEXPIRED;
	return EKEYREJECTED;
}

/* For a call that has not succeeded. 0 if it only waits for the peer. */
static int errnum_of(struct tls *tls, int result)
{
	int kind = SSL_get_error(tls->ssl, result);
	long verdict = SSL_get_verify_result(tls->ssl);

	if (kind == SSL_ERROR_WANT_READ)
		return 0;
	if (kind == SSL_ERROR_ZERO_RETURN)
		return ECONNRESET;
	tls->failure = verdict != X509_V_OK ? X509_verify_cert_error_string(verdict)
					    : ERR_reason_error_string(ERR_peek_error());
	ERR_clear_error();
	return verdict != X509_V_OK ? errnum_of_certificate(verdict) : EPROTO;
}

/* Reading also moves the handshake on. */
static int read_text(struct tls *tls, struct buf *text)
{
	char data[RECORD_MAX];
	int len;

	while ((len = SSL_read(tls->ssl, data, sizeof(data))) > 0)
		buf_add(text, data, len);
	return errnum_of(tls, len);
}

static int write_text(struct tls *tls)
{
	if (!tls->waiting.len || !SSL_is_init_finished(tls->ssl))
		return 0;

	int len = SSL_write(tls->ssl, tls->waiting.p, (int)tls->waiting.len);

	if (len <= 0)
		return errnum_of(tls, len);
	buf_free(&tls->waiting);
	return 0;
}

int tls_run(struct tls *tls, struct str from_wire, struct buf *text, struct buf *to_wire)
{
	char data[RECORD_MAX];
	int errnum = 0;

	ERR_clear_error();
	if (from_wire.len &&
	    BIO_write(SSL_get_rbio(tls->ssl), from_wire.p, (int)from_wire.len) <= 0)
		return ENOMEM;
	if (from_wire.len || SSL_in_before(tls->ssl))
		errnum = read_text(tls, text);
	if (!errnum)
		errnum = write_text(tls);
	for (int len; (len = BIO_read(SSL_get_wbio(tls->ssl), data, sizeof(data))) > 0;)
		buf_add(to_wire, data, len);
	return to_wire->failed ? ENOMEM : errnum;
}
