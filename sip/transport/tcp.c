/* The TCP connections of a transport: at most one for each flow, made when it is needed. */
#include <errno.h>

#include "common/event.h"
#include "sip/transport/private.h"
#include "sip/transport/stream.h"

/* The kernel has one connection for two addresses, however many sets protect them. */
static struct stream *find_stream(const struct transport *t, const struct flow *flow)
{
	struct table_entry *link = table_find(&t->streams, transport_flow_key(flow));

	for (; link; link = table_find_next(link)) {
		struct stream *s = CONTAINER_OF(link, struct stream, link);

		if (flow_same_ends(&s->flow, flow) && s->flow.transport == flow->transport &&
		    (s->flow.sa == flow->sa || (transport_in_kernel(t) && s->flow.sa && flow->sa)))
			return s;
	}
	return NULL;
}

static struct stream *stream_at(const struct transport *t, struct sa_set *set, enum sa_port port)
{
	struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_TCP);

	return find_stream(t, &flow);
}

/* Strangers can open any number of these. Of the other kinds, there are as many as we want. */
static bool is_limited(const struct stream *s)
{
	return s->accepted && !s->flow.sa;
}

/* A FIN could outlive its SAs, and TIME_WAIT would block their only pair of ports. */
static void close_stream(struct stream *s)
{
	struct transport *t = s->ctx;

	t->clear_accepted -= is_limited(s);
	table_remove(&t->streams, &s->link);
	stream_close(s, s->flow.sa != NULL);
}

static void on_message(struct stream *s, char *data, size_t len)
{
	struct flow flow = s->flow;

	transport_deliver(s->ctx, &flow, data, len);
}

static void on_end(struct stream *s, int errnum, const char *flaw)
{
	struct transport *t = s->ctx;

	close_stream(s);
	if (flaw && throttle_admit(&t->broken_streams, uv_now(t->config.loop), t->config.listener,
				   "broken TCP connections"))
		event_warning(t->config.listener, "closed the %s connection with %s: %s",
			      s->tls ? "TLS" : "TCP", ADDR_TEXT(&s->flow.remote), flaw);
	if (s->carried_request || stream_waiting(s) > 0)
		transport_report_failure(t, &s->flow, errnum);
}

/* Takes over fd. NULL, with errno, after a failure. */
static struct stream *add_stream(struct transport *t, const struct flow *flow, int fd)
{
	static const struct stream_ops ops = { on_message, on_end };
	struct stream *s = stream_new(t->config.loop, fd, &ops);

	if (!s)
		return NULL;
	s->ctx = t;
	s->flow = *flow;
	if (table_add(&t->streams, &s->link, transport_flow_key(flow)))
		return s;
	stream_close(s, true);
	errno = ENOMEM;
	return NULL;
}

void transport_tcp_accept(struct transport *t, const struct flow *flow, int fd)
{
	struct stream *s = find_stream(t, flow);

	if (s)
		close_stream(s); /* the kernel has let go of it, or there would be no new one */
	if (!flow->sa && t->clear_accepted >= t->config.accept_max) {
		event_note(t->config.listener, "refused a TCP connection from %s: %u are open",
			   ADDR_TEXT(&flow->remote), t->clear_accepted);
		tcp_abort(fd);
		return;
	}
	s = add_stream(t, flow, fd);
	if (s) {
		s->accepted = true;
		t->clear_accepted += is_limited(s);
	}
}

static int connect_from(const struct transport *t, struct imsue_addr local,
			const struct imsue_addr *remote)
{
	int fd = tcp_socket(local.version, t->interface);

	if (fd < 0 || tcp_connect(fd, &local, remote))
		return fd;
	tcp_abort(fd);
	return -1;
}

static int connect_on_host(const struct transport *t, const struct flow *flow)
{
	int fd = connect_from(t, flow->local, &flow->remote);

	/* The last connection between these ports lingers. In clear, any other port will do. */
	if (fd < 0 && errno == EADDRNOTAVAIL && !flow->sa)
		return connect_from(t, addr_at(flow->local, 0), &flow->remote);
	return fd;
}

static imsue_status connect_stream(struct transport *t, const struct flow *flow,
				   struct stream **out, imsue_error *err)
{
	int fd;

	if (flow->sa && !transport_in_kernel(t)) {
		imsue_status st = t->backend->ops->connect(t->backend, flow->sa, &fd, err);

		if (st != IMSUE_OK)
			return st;
	} else {
		fd = connect_on_host(t, flow);
	}
	*out = fd < 0 ? NULL : add_stream(t, flow, fd);
	if (!*out)
		return socket_failed("connect", &flow->local, &flow->remote, err);
	stream_await_connection(*out, t->config.connect_timeout_ms);
	if (flow->transport != IMSUE_TRANSPORT_TLS)
		return IMSUE_OK;
	(*out)->tls = tls_new(t->trust, t->config.tls_host(t->config.ctx, &flow->remote));
	if ((*out)->tls)
		return IMSUE_OK;
	close_stream(*out);
	*out = NULL;
	return error_nomem(err);
}

imsue_status transport_tcp_send(struct transport *t, const struct flow *flow, struct str message,
				imsue_error *err)
{
	struct flow way = *flow;
	struct stream *s = find_stream(t, &way);

	/* Under SAs a connection opens only from port-c (TS 33.203 7.1), for a response too. */
	if (!s && flow->sa) {
		way = flow_protected(flow->sa, IMSUE_TRANSPORT_TCP);
		s = find_stream(t, &way);
	}
	if (!s) {
		imsue_status st = connect_stream(t, &way, &s, err);

		if (!s)
			return st;
	}
	transport_flush(t); /* so that TCP does not overtake UDP */
	if (!stream_send(s, message))
		return error_set(err, IMSUE_E_UNREACHABLE, NULL,
				 "cannot send to %s over TCP: %zu earlier bytes are still waiting",
				 ADDR_TEXT(&way.remote), stream_waiting(s));
	s->carried_request |= !str_starts_nocase(message, "SIP/");
	return IMSUE_OK;
}

void transport_tcp_read(struct transport *t, struct sa_set *set, enum sa_port port)
{
	struct stream *s = stream_at(t, set, port);

	if (s)
		stream_read(s);
}

bool transport_tcp_refused(struct transport *t, struct sa_set *set, enum sa_port port, int errnum)
{
	struct stream *s = stream_at(t, set, port);

	if (!s || !s->connecting)
		return false;
	on_end(s, errnum, NULL);
	return true;
}

void transport_tcp_inherit(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct stream *s = stream_at(t, set, port);

		if (s)
			s->flow.sa = set;
	}
}

void transport_tcp_close_set(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct stream *s = stream_at(t, set, port);

		if (s && s->flow.sa == set)
			close_stream(s);
	}
}

void transport_tcp_close_port(struct transport *t, const struct imsue_addr *addr)
{
	for (size_t i = 0; i < t->streams.bucket_count; i++) {
		for (struct table_entry *link = t->streams.buckets[i], *next; link; link = next) {
			struct stream *s = CONTAINER_OF(link, struct stream, link);

			next = link->next;
			if (!s->flow.sa && addr_equal(&s->flow.local, addr))
				close_stream(s);
		}
	}
}

static void release_stream(struct table_entry *link)
{
	struct stream *s = CONTAINER_OF(link, struct stream, link);

	stream_close(s, s->flow.sa != NULL);
}

void transport_tcp_close_all(struct transport *t)
{
	table_free(&t->streams, release_stream);
}
