/* Between the files of the transport. */
#ifndef SIP_TRANSPORT_PRIVATE_H
#define SIP_TRANSPORT_PRIVATE_H

#include "common/throttle.h"
#include "ipsec/backend.h"
#include "net/dgram.h"
#include "sip/transport/tls.h"
#include "sip/transport/transport.h"

struct transport {
	struct transport_config config;
	char *interface;	 /* the copy that config points to */
	struct backend *backend; /* NULL without IPsec */
	struct table ports, streams, selectors;
	unsigned clear_accepted; /* of the streams */
	uint64_t last_serial;	 /* of the selectors */
	struct dgram_hub *hub;
	struct tls_trust *trust; /* NULL without TLS */
	struct throttle broken_streams, clear_packets;
};

static inline bool transport_in_kernel(const struct transport *t)
{
	return t->backend && t->backend->ops->protects_sockets;
}

/* A hash of the two ends. */
uint64_t transport_flow_key(const struct flow *flow);

/* Up to the handlers. data has a spare byte after len. */
void transport_deliver(const struct transport *t, const struct flow *flow, char *data, size_t len);
void transport_report_failure(const struct transport *t, const struct flow *flow, int errnum);
void transport_report_drop(const struct transport *t, struct sa_set *set, enum sa_drop why);

/* transport_port.c: sends from an open port, in clear or for the kernel to protect. */
imsue_status transport_port_send(struct transport *t, const struct flow *flow, struct str message,
				 imsue_error *err);
void transport_close_ports(struct transport *t);
/* Throws away what waits at a port, if it is open. */
void transport_port_discard(struct transport *t, const struct imsue_addr *addr);

/* kernel_sets.c: the sets that the kernel holds. Remove a set after a failure too. */
bool kernel_sets_add(struct transport *t, struct sa_set *set);
void kernel_sets_remove(struct transport *t, struct sa_set *set);
/* The newest set that protects the ends of a flow whose sa is NULL; or NULL. */
struct sa_set *kernel_sets_find(const struct transport *t, const struct flow *flow);

/* transport_tcp.c */
imsue_status transport_tcp_send(struct transport *t, const struct flow *flow, struct str message,
				imsue_error *err);
/* Takes over fd. */
void transport_tcp_accept(struct transport *t, const struct flow *flow, int fd);
void transport_tcp_read(struct transport *t, struct sa_set *set, enum sa_port port);
/* Fails the attempt to connect at that port. False if there is none. */
bool transport_tcp_refused(struct transport *t, struct sa_set *set, enum sa_port port, int errnum);
/* Gives a new set in the kernel the connections that older ones have between its ports. */
void transport_tcp_inherit(struct transport *t, struct sa_set *set);
void transport_tcp_close_set(struct transport *t, struct sa_set *set);
void transport_tcp_close_port(struct transport *t, const struct imsue_addr *addr);
void transport_tcp_close_all(struct transport *t);

#endif
