#include "tools/report/metrics.h"

#include <errno.h>
#include <microhttpd.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/tcp.h"
#include "tools/file_replace.h"

#define CONTENT_TYPE "text/plain; version=0.0.4; charset=utf-8"
#define IDLE_TIMEOUT_S 10
#define CONNECTIONS_MAX 32

struct exporter {
	const char *path;
	struct imsue_addr addr;
	int fd; /* -1 once the daemon has it */
	struct MHD_Daemon *daemon;
	pthread_mutex_t lock;
	struct buf text;
};

void metrics_put_family(struct buf *b, const char *name, const char *type, const char *help)
{
	buf_printf(b, "# HELP imsue_%s %s\n# TYPE imsue_%s %s\n", name, help, name, type);
}

void metrics_put_sample(struct buf *b, const char *name, const char *labels, double value)
{
	buf_printf(b, "imsue_%s", name);
	if (labels)
		buf_printf(b, "{%s}", labels);
	buf_printf(b, " %.15g\n", value);
}

void metrics_put(struct buf *b, const char *name, const char *type, const char *help, double value)
{
	metrics_put_family(b, name, type, help);
	metrics_put_sample(b, name, NULL, value);
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, struct str body)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(body.len, (void *)body.p, MHD_RESPMEM_MUST_COPY);
	enum MHD_Result result;

	if (!response)
		return MHD_NO;
	MHD_add_response_header(response, "Content-Type", CONTENT_TYPE);
	MHD_add_response_header(response, "Allow", "GET, HEAD");
	result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result on_request(void *ctx, struct MHD_Connection *connection, const char *url,
				  const char *method, const char *version UNUSED,
				  const char *data UNUSED, size_t *len UNUSED, void **state UNUSED)
{
	struct exporter *e = ctx;
	enum MHD_Result result;

	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, str_from("use GET\n"));
	if (strcmp(url, "/metrics") != 0)
		return respond(connection, MHD_HTTP_NOT_FOUND, str_from("see /metrics\n"));
	pthread_mutex_lock(&e->lock);
	result = e->text.failed ? MHD_NO : respond(connection, MHD_HTTP_OK, buf_view(&e->text));
	pthread_mutex_unlock(&e->lock);
	return result;
}

static imsue_status take_port(struct exporter *e, const char *address, imsue_error *err)
{
	struct imsue_addr other;

	/* The two defaults differ only if neither is overridden. */
	if (!addr_parse(&e->addr, str_from(address), 0) ||
	    !addr_parse(&other, str_from(address), 1) || other.port != e->addr.port)
		return error_set(err, IMSUE_E_CONFIG, "such as 127.0.0.1:9464",
				 "--metrics expects an IP address and a port, not \"%s\"", address);
	e->fd = tcp_server_socket(&e->addr);
	if (e->fd >= 0)
		return IMSUE_OK;
	return error_set(err, errno == EACCES ? IMSUE_E_PRIVILEGE : IMSUE_E_HOST,
			 "choose an address of this host, and a free port above 1023",
			 "--metrics: cannot listen on %s: %s", address, strerror(errno));
}

imsue_status exporter_new(struct exporter **out, const char *address, const char *path,
			  imsue_error *err)
{
	*out = malloc(sizeof(**out));
	if (!*out)
		return error_nomem(err);
	**out = (struct exporter){ .path = path, .fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER };
	return address ? take_port(*out, address, err) : IMSUE_OK;
}

const struct imsue_addr *exporter_address(const struct exporter *e)
{
	return e->addr.version ? &e->addr : NULL;
}

static imsue_status serve(struct exporter *e, imsue_error *err)
{
	/* clang-format off */
	e->daemon = MHD_start_daemon(
		MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, e,
		MHD_OPTION_LISTEN_SOCKET, e->fd,
		MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S,
		MHD_OPTION_END);
	/* clang-format on */
	if (!e->daemon)
		return error_set(err, IMSUE_E_HOST, "check the limits on threads and open files",
				 "--metrics: the HTTP server did not start");
	e->fd = -1;
	return IMSUE_OK;
}

imsue_status exporter_publish(struct exporter *e, const struct buf *text, imsue_error *err)
{
	if (text->failed)
		return error_nomem(err);
	pthread_mutex_lock(&e->lock);
	buf_free(&e->text);
	buf_str(&e->text, buf_view(text));
	pthread_mutex_unlock(&e->lock);
	if (e->path && !file_replace(e->path, buf_view(text), 0666))
		return error_set(err, IMSUE_E_HOST, NULL, "--metrics-file: cannot write %s: %s",
				 e->path, strerror(errno));
	return e->fd >= 0 ? serve(e, err) : IMSUE_OK;
}

void exporter_free(struct exporter *e)
{
	if (!e)
		return;
	if (e->daemon)
		MHD_stop_daemon(e->daemon);
	if (e->fd >= 0)
		close(e->fd);
	buf_free(&e->text);
	free(e);
}
