#include "gba/http.h"

#include <openssl/ssl.h>
#include <pthread.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/config.h"
#include "common/field.h"
#include "gba/http_edit.h"
#include "gba/http_options.h"
#include "gba/http_route.h"
#include "gba/http_trace.h"
#include "uicc/identity.h"

#define DEFAULT_TIMEOUT_MS 30000
#define INTERRUPT_POLL_MS 50

struct http {
	CURLM *multi; /* holds the connection between exchanges */
	CURL *easy;
	struct http_route route;
	struct edits edits;
	struct url url;
	const struct http_peer *peer;
	uint32_t timeout_ms;
	const volatile sig_atomic_t *interrupted;
	struct http_trace trace;

	/* The exchange under way. */
	struct http_response *response;
	size_t head_bytes; /* 1xx responses count too */
	bool too_large;
	char detail[CURL_ERROR_SIZE];
};

uint64_t http_deadline(const struct http *http)
{
	return clock_monotonic_ms() + http->timeout_ms;
}

struct str http_field(const struct http_response *response, const char *name)
{
	struct str rest = buf_view(&response->head), value = { 0 };

	field_next_header(&rest, name, &value);
	return value;
}

void http_response_clear(struct http_response *response)
{
	buf_free(&response->head);
	buf_free(&response->body);
	*response = (struct http_response){ 0 };
}

/* libcurl shows the TLS session only while the transfer runs. */
static uint16_t tls_suite(CURL *easy)
{
	struct curl_tlssessioninfo *tls = NULL;
	const SSL_CIPHER *cipher;

	curl_easy_getinfo(easy, CURLINFO_TLS_SSL_PTR, &tls);
	if (!tls || tls->backend != CURLSSLBACKEND_OPENSSL || !tls->internals)
		return 0;
	cipher = SSL_get_current_cipher(tls->internals);
	return cipher ? SSL_CIPHER_get_protocol_id(cipher) : 0;
}

imsue_status http_unknown_suite(const struct http_peer *peer, imsue_error *err)
{
	const char *library = curl_version_info(CURLVERSION_NOW)->ssl_version;

	return error_set(err, IMSUE_E_HOST,
			 "use a libcurl that is built on OpenSSL, or reach the server by http",
			 "the GBA key for %s depends on the TLS cipher suite, which this libcurl "
			 "does not tell: it is built on %s",
			 peer->title, library ? library : "another TLS library");
}

static void start_response(struct http *http, struct str status_line)
{
	struct http_response *response = http->response;
	long status = 0;

	http_response_clear(response);
	curl_easy_getinfo(http->easy, CURLINFO_RESPONSE_CODE, &status);
	response->status = (unsigned)status;
	response->tls_suite = tls_suite(http->easy);
	str_cut(&status_line, ' ');
	status_line.len = MIN(status_line.len, sizeof(response->summary) - 1);
	str_copy(response->summary, sizeof(response->summary), str_trim(status_line));
}

static size_t on_head_line(char *data, UNUSED size_t size, size_t len, void *ctx)
{
	struct http *http = ctx;
	struct buf *head = &http->response->head;
	struct str line = str_bytes(data, len);

	http->head_bytes += len;
	http->too_large = http->head_bytes > HTTP_HEAD_MAX;
	if (http->too_large)
		return 0;
	if (http->response->status < 200 && str_starts_nocase(line, "HTTP/")) {
		start_response(http, line);
	} else if (len > 0) {
		buf_text(head, data[0] == ' ' || data[0] == '\t' ? " " : "\n");
		buf_str(head, str_trim(line));
	}
	return head->failed ? 0 : len;
}

static size_t on_body(char *data, UNUSED size_t size, size_t len, void *ctx)
{
	struct http *http = ctx;
	struct buf *body = &http->response->body;

	http->too_large = len > HTTP_BODY_MAX - body->len;
	if (http->too_large)
		return 0;
	buf_add(body, data, len);
	return body->failed ? 0 : len;
}

/* False without memory. */
static bool configure(struct http *http)
{
	CURL *easy = http->easy;

	curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
	curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
#if CURL_AT_LEAST_VERSION(7, 87, 0)
	curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L); /* never wait for a stuck name look-up */
#endif
	curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, http->detail);
	curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_head_line);
	curl_easy_setopt(easy, CURLOPT_HEADERDATA, http);
	curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_body);
	curl_easy_setopt(easy, CURLOPT_WRITEDATA, http);
	http_trace_attach(&http->trace, easy);
	return !curl_easy_setopt(easy, CURLOPT_URL,
				 http->url.text); /* http or https, and never a redirect */
}

static void start_libcurl(void)
{
	curl_global_init(CURL_GLOBAL_DEFAULT); /* a failure shows in curl_easy_init() */
}

imsue_status http_new(struct http **out, const struct url *url, const struct http_peer *peer,
		      const struct imsue_http_config *config, const struct imsue_listener *listener,
		      imsue_error *err)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct imsue_http_config options = { 0 };
	imsue_status st = config ? config_copy(&options, sizeof(options), config, err) : IMSUE_OK;
	struct http *http;

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	pthread_once(&once, start_libcurl);
	http = calloc(1, sizeof(*http));
	if (!http)
		return error_nomem(err);
	http->url = *url;
	http->peer = peer;
	http->timeout_ms = options.timeout_ms ? options.timeout_ms : DEFAULT_TIMEOUT_MS;
	http->interrupted = options.interrupted;
	http->trace.listener = listener;
	http->trace.message.peer = peer->name;
	http->trace.message.tls = url_is_https(url);
	http->multi = curl_multi_init();
	http->easy = curl_easy_init();
	if (http->multi && http->easy && configure(http))
		st = http_options_apply(http->easy, &options, err);
	else
		st = error_nomem(err);
	if (st == IMSUE_OK)
		st = http_route_init(&http->route, http->easy, &http->url, &options, err);
	if (st == IMSUE_OK)
		st = http_edits_read(&http->edits, &options, err);
	if (st == IMSUE_OK)
		st = http_set_user_agent(http->easy, peer->user_agent, &options, err);
	if (st == IMSUE_OK)
		*out = http;
	else
		http_free(http);
	return st;
}

void http_free(struct http *http)
{
	if (!http)
		return;
	curl_easy_cleanup(http->easy);
	curl_multi_cleanup(http->multi);
	http_route_free(&http->route);
	edits_free(&http->edits);
	free(http);
}

static imsue_status add_field(struct curl_slist **list, const char *name, const char *value,
			      imsue_error *err)
{
	struct buf line = { 0 };
	bool added;

	if (!value)
		return IMSUE_OK;
	if (!field_is_safe(str_from(value)))
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "the %s header would hold a control character", name);
	buf_printf(&line, "%s: %s", name, value);
	added = !line.failed && http_list_add(list, line.p);
	buf_free(&line);
	return added ? IMSUE_OK : error_nomem(err);
}

/* A proxy that does not tunnel needs the whole URL (RFC 9112 3.2.2). False without memory. */
static bool set_target(struct http *http, const char *path)
{
	struct buf target = { 0 };
	bool set;

	if (http_route_has_proxy(&http->route) && !url_is_https(&http->url))
		buf_str(&target, url_origin(&http->url));
	buf_text(&target, path);
	set = !target.failed && !curl_easy_setopt(http->easy, CURLOPT_REQUEST_TARGET, target.p);
	buf_free(&target);
	return set;
}

static imsue_status prepare(struct http *http, const struct http_request *request,
			    struct curl_slist **fields, imsue_error *err)
{
	CURL *easy = http->easy;
	imsue_status st = add_field(fields, "Authorization", request->authorization, err);

	for (size_t i = 0; st == IMSUE_OK && i < request->field_count; i++)
		st = add_field(fields, request->fields[i].name, request->fields[i].value, err);
	if (st != IMSUE_OK)
		return st;
	if (!http_edit(fields, &http->edits, request->method) ||
	    !http_list_add(fields, "Expect:") || /* a body goes out with its head */
	    curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, request->method) ||
	    !set_target(http, request->target))
		return error_nomem(err);
	curl_easy_setopt(easy, CURLOPT_HTTPHEADER, *fields);
	curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE, (long)request->body.len);
	curl_easy_setopt(easy, CURLOPT_POSTFIELDS, request->body.p);
	if (!request->body.p)
		curl_easy_setopt(easy, CURLOPT_HTTPGET, 1L);
	return IMSUE_OK;
}

/* Drives the transfer until it ends, the time is up, or the caller interrupts. */
static CURLcode await_transfer(struct http *http, uint64_t deadline)
{
	for (uint64_t now = clock_monotonic_ms(); now < deadline; now = clock_monotonic_ms()) {
		const CURLMsg *done;
		int count;

		if (http->interrupted && *http->interrupted)
			return CURLE_ABORTED_BY_CALLBACK;
		if (curl_multi_perform(http->multi, &count) != CURLM_OK)
			return CURLE_OUT_OF_MEMORY;
		done = curl_multi_info_read(http->multi, &count);
		if (done)
			return done->data.result;
		if (curl_multi_poll(http->multi, NULL, 0,
				    (int)MIN(deadline - now, INTERRUPT_POLL_MS), NULL) != CURLM_OK)
			return CURLE_OUT_OF_MEMORY;
	}
	return CURLE_OPERATION_TIMEDOUT;
}

static const struct failure {
	CURLcode code;
	imsue_status status;
	const char *what; /* the peer's title follows */
	const char *advice;
} failures[] = {
	{ CURLE_COULDNT_CONNECT, IMSUE_E_UNREACHABLE, "cannot connect to",
	  "check the port and the route (--interface)" },
	{ CURLE_OPERATION_TIMEDOUT, IMSUE_E_TIMEOUT, "timed out waiting for",
	  "check the route (--interface), allow more time with --timeout" },
	{ CURLE_ABORTED_BY_CALLBACK, IMSUE_E_INTERRUPTED, "interrupted while waiting for", NULL },
	{ CURLE_GOT_NOTHING, IMSUE_E_UNREACHABLE, "got no answer from",
	  "the port may expect https" },
	{ CURLE_SEND_ERROR, IMSUE_E_UNREACHABLE, "lost the connection to", "try again" },
	{ CURLE_RECV_ERROR, IMSUE_E_UNREACHABLE, "lost the connection to", "try again" },
	{ CURLE_PEER_FAILED_VERIFICATION, IMSUE_E_CERTIFICATE, "cannot trust the certificate of",
	  "give the operator's CA with --cacert; for a certificate of another name, use that name "
	  "with --resolve" },
	{ CURLE_SSL_CACERT_BADFILE, IMSUE_E_CONFIG, "cannot load the certificates (--cacert) for",
	  NULL },
	{ CURLE_SSL_CONNECT_ERROR, IMSUE_E_PROTOCOL, "cannot set up TLS with",
	  "the port may expect plain http" },
	{ CURLE_INTERFACE_FAILED, IMSUE_E_HOST, "cannot use --interface to reach", NULL },
};

static const struct failure *find_failure(CURLcode code)
{
	static const struct failure other = { .status = IMSUE_E_PROTOCOL,
					      .what = "got no valid HTTP response from",
					      .advice = "check the scheme and the port" };

	for (size_t i = 0; i < COUNT_OF(failures); i++) {
		if (failures[i].code == code)
			return &failures[i];
	}
	return &other;
}

/* cause is what the user's DNS servers said; NULL if the system's were asked. */
static imsue_status explain_unresolved(const struct http *http, const char *cause, imsue_error *err)
{
	const struct url *url = http->route.first_hop;
	bool proxy = http_route_has_proxy(&http->route);

	error_fill(err, IMSUE_E_RESOLVE, NULL, "the name of %s does not resolve: %s%s%s%s",
		   proxy ? "the proxy" : http->peer->title, url->host,
		   url->derived_from ? " (derived from the card)" : "", cause ? ": " : "",
		   cause ? cause : "");
	error_hint(
		err,
		"often only the operator's own DNS has the name: %s --dns, give the address with "
		"--resolve %s:%u:ADDR, or another URL with %s",
		cause ? "check" : "ask it with", url->host, url->port,
		proxy ? "--proxy" : http->peer->option);
	if (url->derived_from)
		identity_hint_at_mnc(url->derived_from, err);
	return IMSUE_E_RESOLVE;
}

static imsue_status explain(const struct http *http, CURLcode code, imsue_error *err)
{
	const struct failure *failure = find_failure(code);

	if (code == CURLE_COULDNT_RESOLVE_HOST || code == CURLE_COULDNT_RESOLVE_PROXY)
		return explain_unresolved(http, NULL, err);
	if (http->too_large)
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "%s sent a response that is too large: the limits are %zu KiB of "
				 "headers and %zu KiB of body",
				 http->peer->title, HTTP_HEAD_MAX / 1024, HTTP_BODY_MAX / 1024);
	if (code == CURLE_OUT_OF_MEMORY || http->response->head.failed ||
	    http->response->body.failed)
		return error_nomem(err);
	error_fill(err, failure->status, NULL, "%s %s at %s%s%s", failure->what, http->peer->title,
		   http->url.text, http->detail[0] ? ": " : "", http->detail);
	if (http_route_has_proxy(&http->route))
		error_prefix(err, "through the proxy %s", http->route.proxy.text);
	if (failure->advice)
		error_hint(err, "%s, or give another URL with %s", failure->advice,
			   http->peer->option);
	return failure->status;
}

static imsue_status transfer(struct http *http, const struct http_request *request,
			     imsue_error *err)
{
	imsue_error failure;
	imsue_status st = http_route_find(&http->route, http->easy, request->deadline, &failure);
	CURLcode code;

	if (st != IMSUE_OK)
		return st == IMSUE_E_RESOLVE ? explain_unresolved(http, failure.message, err)
					     : error_pass(err, &failure);
	http->head_bytes = 0;
	http->too_large = false;
	http->detail[0] = '\0';
	http->trace.request_body = request->body;
	if (curl_multi_add_handle(http->multi, http->easy) != CURLM_OK)
		return error_nomem(err);
	code = await_transfer(http, request->deadline);
	curl_multi_remove_handle(http->multi, http->easy);
	http_trace_flush(&http->trace);
	if (code == CURLE_OK && http->response->status < 200)
		code = CURLE_WEIRD_SERVER_REPLY;
	return code == CURLE_OK ? IMSUE_OK : explain(http, code, err);
}

imsue_status http_exchange(struct http *http, const struct http_request *request,
			   struct http_response *response, imsue_error *err)
{
	struct curl_slist *fields = NULL;
	imsue_status st = prepare(http, request, &fields, err);

	http_response_clear(response);
	http->response = response;
	if (st == IMSUE_OK)
		st = transfer(http, request, err);
	if (st != IMSUE_OK)
		http_response_clear(response);
	curl_easy_setopt(http->easy, CURLOPT_HTTPHEADER, NULL);
	curl_slist_free_all(fields);
	return st;
}
