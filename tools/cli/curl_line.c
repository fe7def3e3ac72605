#include "tools/cli/curl_line.h"

#include <openssl/ssl.h>
#include <stdio.h>

#include "common/crypto.h"
#include "tools/cli/command_line.h"

static bool is_called(const SSL_CIPHER *cipher, struct str name)
{
	char code[sizeof("0x1301")];

	snprintf(code, sizeof(code), "0x%04x", SSL_CIPHER_get_protocol_id(cipher));
	return str_is_nocase(name, code) || str_is_nocase(name, SSL_CIPHER_get_name(cipher)) ||
	       str_is_nocase(name, SSL_CIPHER_standard_name(cipher));
}

imsue_status tls_suite_find(struct tls_suite *out, const char *text, imsue_error *err)
{
	SSL_CTX *tls = SSL_CTX_new(TLS_client_method());
	const STACK_OF(SSL_CIPHER) * ciphers;

	if (!tls)
		return crypto_error(err);
	*out = (struct tls_suite){ 0 };
	SSL_CTX_set_cipher_list(tls, "ALL");
	ciphers = SSL_CTX_get_ciphers(tls);
	for (int i = 0; i < sk_SSL_CIPHER_num(ciphers) && !out->code; i++) {
		const SSL_CIPHER *cipher = sk_SSL_CIPHER_value(ciphers, i);

		if (is_called(cipher, str_from(text)))
			*out = (struct tls_suite){
				.code = SSL_CIPHER_get_protocol_id(cipher),
				.name = SSL_CIPHER_get_name(cipher), /* a constant */
				.tls13 = SSL_CIPHER_get_kx_nid(cipher) == NID_kx_any,
			};
	}
	SSL_CTX_free(tls);
	if (!out->code)
		return error_set(err, IMSUE_E_CONFIG,
				 "try TLS_AES_128_GCM_SHA256; openssl ciphers -stdname lists them",
				 "--naf-tls expects a cipher suite, not \"%s\"", text);
	return IMSUE_OK;
}

static void put_option(struct buf *b, const char *name, const char *value)
{
	if (!value)
		return;
	buf_printf(b, " --%s '", name);
	command_line_put_escaped(b, value);
	buf_text(b, "'");
}

/* Passes on the first --resolve entry for the NAF, and returns its port; absent if none. */
static struct str put_resolve(struct buf *b, const struct curl_login *login)
{
	for (size_t i = 0; i < login->http->resolve_count; i++) {
		struct str entry = str_from(login->http->resolve[i]);

		if (str_is_nocase(str_cut(&entry, ':'), login->naf)) {
			put_option(b, "resolve", login->http->resolve[i]);
			return str_cut(&entry, ':');
		}
	}
	return (struct str){ 0 };
}

void curl_line_put(struct buf *b, const struct curl_login *login)
{
	const struct tls_suite *suite = &login->suite;
	struct str port;

	buf_text(b, "curl --digest --user '");
	command_line_put_escaped(b, login->btid);
	buf_printf(b, ":%s' --user-agent 3gpp-gba", login->password);
	if (suite->code) { /* the key is good for this suite alone */
		buf_printf(b, " %s %s",
			   suite->tls13 ? "--tlsv1.3 --tls13-ciphers" : "--tls-max 1.2 --ciphers",
			   suite->name);
		put_option(b, "cacert", login->http->cacert);
	}
	put_option(b, "interface", login->http->interface);
	put_option(b, "proxy", login->http->proxy);
	port = put_resolve(b, login);
	buf_printf(b, " %s://%s%s%.*s/", suite->code ? "https" : "http", login->naf,
		   port.p ? ":" : "", STR_ARG(port));
}
