/* The local ports of a transport, each with a UDP socket and a TCP listener. */
#include <errno.h>
#include <stdlib.h>

#include "common/event.h"
#include "net/tcp.h"
#include "sip/message.h"
#include "sip/transport/private.h"

#define PICKS_MAX 16

struct port {
	struct table_entry link;
	struct transport *transport;
	struct imsue_addr addr;
	enum port_kind kind;
	struct dgram *udp;
	struct tcp_listener *tcp;
};

static uint64_t port_key(const struct imsue_addr *addr)
{
	return table_hash(str_bytes(addr->ip, addr_ip_len(addr))) + addr->port;
}

uint64_t transport_flow_key(const struct flow *flow)
{
	return port_key(&flow->local) * 65537 + port_key(&flow->remote);
}

static struct port *find_port(const struct transport *t, const struct imsue_addr *addr)
{
	struct table_entry *link = table_find(&t->ports, port_key(addr));

	for (; link; link = table_find_next(link)) {
		struct port *port = CONTAINER_OF(link, struct port, link);

		if (addr_equal(&port->addr, addr))
			return port;
	}
	return NULL;
}

/* Finds the flow's SA set. False for clear text on a protected port. */
static bool attribute(const struct port *port, struct flow *flow)
{
	if (port->kind == PORT_CLEAR)
		return true;
	flow->sa = kernel_sets_find(port->transport, flow);
	return flow->sa != NULL;
}

/* No SIP event, since the message must count for nothing. Whoever hears of the drop warns of
 * floods. */
static void discard(struct transport *t, const struct dgram_packet *packet)
{
	struct imsue_message_event message = {
		.peer = t->config.peer,
		.transport = IMSUE_TRANSPORT_UDP,
		.local = packet->local,
		.remote = packet->remote,
		.data = packet->data,
		.len = packet->len,
	};

	if (throttle_admit(&t->clear_packets, uv_now(t->config.loop), NULL, NULL))
		event_message(t->config.listener, IMSUE_EVENT_DISCARDED, &message);
	transport_report_drop(t, NULL, SA_DROP_CLEAR);
}

static void on_packet(void *ctx, const struct dgram_packet *packet)
{
	const struct port *port = ctx;
	struct flow flow = { IMSUE_TRANSPORT_UDP, packet->local, packet->remote };

	if (attribute(port, &flow))
		transport_deliver(port->transport, &flow, (char *)packet->data, packet->len);
	else
		discard(port->transport, packet);
}

static void on_error(void *ctx, const struct dgram_packet *packet, int errnum)
{
	const struct port *port = ctx;
	struct flow flow = { IMSUE_TRANSPORT_UDP, packet->local, packet->remote };

	attribute(port, &flow);
	transport_report_failure(port->transport, &flow, errnum);
}

static void on_accept(void *ctx, int fd, const struct imsue_addr *local,
		      const struct imsue_addr *remote)
{
	const struct port *port = ctx;
	struct flow flow = { IMSUE_TRANSPORT_TCP, *local, *remote };

	if (attribute(port, &flow)) {
		transport_tcp_accept(port->transport, &flow, fd);
	} else {
		tcp_abort(fd);
		transport_report_drop(port->transport, NULL, SA_DROP_CLEAR);
	}
}

/* Not for a protected port (TS 33.203 7.1), nor to be taken by chance from a SIP server. */
static imsue_status bind_udp(struct port *port, const struct imsue_addr *wanted, imsue_error *err)
{
	struct transport *t = port->transport;
	struct dgram_config config = {
		.hub = t->hub,
		.interface = t->interface,
		.listener = t->config.listener,
		.ctx = port,
		.on_packet = on_packet,
		.on_error = on_error,
	};
	struct dgram *passed_over[2] = { NULL }; /* held, so that neither is picked twice */
	imsue_status st;

	for (;;) {
		port->addr = *wanted;
		st = dgram_open_udp(&port->udp, &config, &port->addr, err);
		if (st != IMSUE_OK || wanted->port != 0 || !sip_is_standard_port(port->addr.port))
			break;
		passed_over[port->addr.port == SIPS_PORT] = port->udp;
	}
	dgram_close(passed_over[0]);
	dgram_close(passed_over[1]);
	return st;
}

static imsue_status bind_tcp(struct port *port, imsue_error *err)
{
	const struct transport *t = port->transport;
	int fd = tcp_socket(port->addr.version, t->interface);

	port->tcp = tcp_listen(t->config.loop, fd, &port->addr, on_accept, port);
	if (port->tcp)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST, "choose another port", "cannot bind TCP to %s: %s",
			 ADDR_TEXT(&port->addr), strerror(errno));
}

/* A port that the kernel picks for UDP may be taken for TCP. */
static imsue_status bind_port(struct port *port, const struct imsue_addr *wanted, imsue_error *err)
{
	for (int picks = 1;; picks++) {
		imsue_status st = bind_udp(port, wanted, err);

		if (st != IMSUE_OK)
			return st;
		st = bind_tcp(port, err);
		if (st == IMSUE_OK || wanted->port != 0 || picks == PICKS_MAX)
			return st;
		dgram_close(port->udp);
	}
}

static void free_port(struct table_entry *link)
{
	struct port *port = CONTAINER_OF(link, struct port, link);

	tcp_listener_close(port->tcp);
	dgram_close(port->udp);
	free(port);
}

imsue_status transport_open(struct transport *t, struct imsue_addr *addr, enum port_kind kind,
			    imsue_error *err)
{
	if (kind == PORT_PROTECTED && sip_is_standard_port(addr->port))
		return error_set(err, IMSUE_E_CONFIG, "choose another port",
				 "%u cannot be a protected port (TS 33.203 7.1)", addr->port);

	struct port *port = malloc(sizeof(*port));
	imsue_status st;

	if (!port)
		return error_nomem(err);
	*port = (struct port){ .transport = t, .kind = kind };
	st = bind_port(port, addr, err);
	if (st == IMSUE_OK && !table_add(&t->ports, &port->link, port_key(&port->addr)))
		st = error_nomem(err);
	if (st == IMSUE_OK)
		*addr = port->addr;
	else
		free_port(&port->link);
	return st;
}

void transport_close(struct transport *t, const struct imsue_addr *addr)
{
	struct port *port = find_port(t, addr);

	if (!port)
		return;
	if (port->kind == PORT_CLEAR)
		transport_tcp_close_port(t, addr);
	table_remove(&t->ports, &port->link);
	free_port(&port->link);
}

void transport_port_discard(struct transport *t, const struct imsue_addr *addr)
{
	struct port *port = find_port(t, addr);

	if (!port)
		return;
	dgram_discard(port->udp);
	tcp_listener_discard(port->tcp);
}

void transport_close_ports(struct transport *t)
{
	table_free(&t->ports, free_port);
}

imsue_status transport_port_send(struct transport *t, const struct flow *flow, struct str message,
				 imsue_error *err)
{
	struct imsue_addr any = { .version = flow->local.version, .port = flow->local.port };
	struct port *port = find_port(t, &flow->local);

	if (!port)
		port = find_port(t, &any);
	if (!port)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "cannot send from %s: the port is not open",
				 ADDR_TEXT(&flow->local));
	if (flow->local.version != flow->remote.version)
		return error_set(err, IMSUE_E_CONFIG, "give --local and --pcscf one IP version",
				 "cannot send from %s to %s", ADDR_TEXT(&flow->local),
				 ADDR_TEXT(&flow->remote));
	if (flow->transport != IMSUE_TRANSPORT_UDP)
		return transport_tcp_send(t, flow, message, err);
	return dgram_send(port->udp, &flow->local, &flow->remote, message, err);
}
