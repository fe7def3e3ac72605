/* Joins the site to libmicrohttpd. One thread runs every callback, so the site needs no lock. */
#include "tools/lab/web/web.h"

#include <errno.h>
#include <libxml/parser.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/addr.h"
#include "common/event.h"
#include "net/tcp.h"
#include "tools/lab/web/site.h"

#define IDLE_TIMEOUT_S 120U

struct web {
	struct MHD_Daemon *daemon;
	struct imsue_addr addr;
	const struct imsue_listener *listener;
	struct site site;
};

/* A request, while it arrives. */
struct upload {
	struct buf body;
	bool started, too_large;
	char target[];
};

/* Only here is the target still as it was sent, which Digest and XCAP both need. */
static void *on_request_line(UNUSED void *ctx, const char *target,
			     UNUSED struct MHD_Connection *connection)
{
	size_t size = target ? strlen(target) + 1 : 0;
	struct upload *upload = size ? calloc(1, sizeof(*upload) + size) : NULL;

	if (upload)
		memcpy(upload->target, target, size);
	return upload;
}

static void on_completed(UNUSED void *ctx, UNUSED struct MHD_Connection *connection, void **state,
			 UNUSED enum MHD_RequestTerminationCode why)
{
	struct upload *upload = *state;

	if (upload)
		buf_free(&upload->body);
	free(upload);
	*state = NULL;
}

static struct str header(struct MHD_Connection *connection, const char *name)
{
	return str_from(MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name));
}

static struct web_request read_request(struct MHD_Connection *connection, const char *method,
				       const struct upload *upload)
{
	struct web_request req = {
		.method = method,
		.target = str_from(upload->target),
		.authorization = header(connection, "Authorization"),
		.intended_identity = header(connection, "X-3GPP-Intended-Identity"),
		.content_type = header(connection, "Content-Type"),
		.if_match = header(connection, "If-Match"),
		.if_none_match = header(connection, "If-None-Match"),
		.body = buf_view(&upload->body),
		.now = time(NULL),
	};
	struct str host;
	uint16_t port;

	if (addr_split(header(connection, "Host"), &host, &port))
		req.host = host;
	return req;
}

/* NULL without memory. */
static struct MHD_Response *make_response(const struct web_response *res)
{
	const char *const headers[][2] = {
		{ "Server", res->server },
		{ "WWW-Authenticate", res->www_authenticate.p },
		{ "Authentication-Info", res->authentication_info.p },
		{ "Allow", res->allow },
		{ "ETag", res->etag },
		{ "Content-Type", res->content_type },
	};
	struct MHD_Response *response =
		MHD_create_response_from_buffer(res->body.len, res->body.p, MHD_RESPMEM_MUST_COPY);

	for (size_t i = 0; response && i < COUNT_OF(headers); i++) {
		const char *name = headers[i][0], *value = headers[i][1];

		if (value && *value && MHD_add_response_header(response, name, value) != MHD_YES) {
			MHD_destroy_response(response);
			return NULL;
		}
	}
	return response;
}

static enum MHD_Result put_header(void *text, UNUSED enum MHD_ValueKind kind, const char *name,
				  const char *value)
{
	buf_printf(text, "%s: %s\r\n", name, value ? value : "");
	return MHD_YES;
}

/* Ends the head in `text` with the body, reports the message, and frees the text. */
static void report_message(const struct web *web, struct MHD_Connection *connection, bool outgoing,
			   struct buf *text, struct str body)
{
	const union MHD_ConnectionInfo *info =
		MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);

	buf_text(text, "\r\n");
	buf_str(text, body);

	struct imsue_message_event message = {
		.outgoing = outgoing,
		.peer = "UE",
		.transport = IMSUE_TRANSPORT_TCP,
		.local = web->addr,
		.data = (const uint8_t *)text->p,
		.len = text->len,
	};

	if (info && addr_from_sockaddr(&message.remote, info->client_addr) && !text->failed)
		event_message(web->listener, IMSUE_EVENT_HTTP, &message);
	buf_free(text);
}

/* The messages are rebuilt, without the Date that libmicrohttpd adds. */
static void report(const struct web *web, struct MHD_Connection *connection,
		   const struct web_request *req, const struct web_response *res,
		   struct MHD_Response *response)
{
	struct buf text = { 0 };

	buf_printf(&text, "%s %.*s HTTP/1.1\r\n", req->method, STR_ARG(req->target));
	MHD_get_connection_values(connection, MHD_HEADER_KIND, put_header, &text);
	report_message(web, connection, false, &text, req->body);

	if (*res->reason)
		event_note(web->listener, "%s", res->reason);
	buf_printf(&text, "HTTP/1.1 %u %s\r\n", res->status,
		   MHD_get_reason_phrase_for(res->status));
	MHD_get_response_headers(response, put_header, &text);
	buf_printf(&text, "Content-Length: %zu\r\n", res->body.len);
	report_message(web, connection, true, &text, web_body_sent(req, res));
}

static enum MHD_Result answer(struct web *web, struct MHD_Connection *connection,
			      const char *method, const struct upload *upload)
{
	struct web_request req = read_request(connection, method, upload);
	struct web_response res = { 0 };
	enum MHD_Result result = MHD_NO;

	if (upload->too_large)
		web_refuse(&res, 413, "a body may have up to %zu bytes", WEB_BODY_MAX);
	else if (upload->body.failed)
		web_fail(&res);
	else
		site_serve(&web->site, &req, &res);

	struct MHD_Response *response = make_response(&res);

	if (response) {
		if (web->listener)
			report(web, connection, &req, &res, response);
		result = MHD_queue_response(connection, res.status, response);
		MHD_destroy_response(response);
	}
	web_response_free(&res);
	return result;
}

/* Called after the head, then for each piece of the body, then with no data at its end. */
static enum MHD_Result on_request(void *web, struct MHD_Connection *connection,
				  UNUSED const char *url, const char *method,
				  UNUSED const char *version, const char *data, size_t *len,
				  void **state)
{
	struct upload *upload = *state;

	if (!upload)
		return MHD_NO;
	if (upload->started && *len == 0)
		return answer(web, connection, method, upload);
	upload->started = true;
	upload->too_large |= *len > WEB_BODY_MAX - upload->body.len;
	if (*len && !upload->too_large)
		buf_add(&upload->body, data, *len);
	*len = 0;
	return MHD_YES;
}

/* Our own socket, so that a failure has its cause. Fills in the port. */
static imsue_status listen_on(int *out, struct imsue_addr *addr, imsue_error *err)
{
	*out = tcp_server_socket(addr);
	if (*out >= 0)
		return IMSUE_OK;

	int cause = errno;

	return error_set(err, cause == EACCES ? IMSUE_E_PRIVILEGE : IMSUE_E_HOST,
			 cause == EACCES ? "a port below 1024 needs CAP_NET_BIND_SERVICE"
					 : "stop what holds the port, or try another --listen",
			 "the lab cannot serve HTTP on %s: %s", ADDR_TEXT(addr), strerror(cause));
}

static imsue_status run_daemon(struct web *web, imsue_error *err)
{
	int fd;
	imsue_status st = listen_on(&fd, &web->addr, err);

	if (st != IMSUE_OK)
		return st;
	xmlInitParser(); /* before a second thread uses libxml2 */
	/* clang-format off */
	web->daemon = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, web,
		MHD_OPTION_LISTEN_SOCKET, fd,
		MHD_OPTION_URI_LOG_CALLBACK, on_request_line, NULL,
		MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S,
		MHD_OPTION_END);
	/* clang-format on */
	if (web->daemon)
		return IMSUE_OK;
	close(fd);
	return error_set(err, IMSUE_E_HOST, "check the limits on threads and open files",
			 "the lab's HTTP server did not start");
}

imsue_status web_start(struct web **out, const struct web_config *config, imsue_error *err)
{
	struct web *web = calloc(1, sizeof(*web));

	*out = NULL;
	if (!web)
		return error_nomem(err);
	web->addr = config->addr;
	web->listener = config->listener;
	site_init(&web->site, config);

	imsue_status st = run_daemon(web, err);

	if (st == IMSUE_OK)
		*out = web;
	else
		web_stop(web);
	return st;
}

struct imsue_addr web_addr(const struct web *web)
{
	return web->addr;
}

void web_stop(struct web *web)
{
	if (!web)
		return;
	if (web->daemon)
		MHD_stop_daemon(web->daemon);
	site_free(&web->site);
	free(web);
}
