/*
 * The sockets under SIP, in clear and under ESP. It serves either end of the Gm interface, with
 * any number of local addresses and SA sets, and knows nothing of transactions.
 */
#ifndef SIP_TRANSPORT_TRANSPORT_H
#define SIP_TRANSPORT_TRANSPORT_H

#include <imsue/ue.h>
#include <uv.h>

#include "ipsec/flow.h"

struct transport;

/* Handlers run from the loop, never inside a transport_ call, and may call any but _free(). */
struct transport_config {
	uv_loop_t *loop;
	const struct imsue_listener *listener; /* for ESP packets, notes and warnings */
	const char *interface;		       /* may be NULL */
	enum imsue_ipsec ipsec;
	const struct sec_suites *suites; /* for the back end to try at the start; may be NULL */
	const char *peer; /* names the other end in events, and is borrowed; default "P-CSCF" */

	/*
	 * Where raw sockets are forbidden, ESP can travel as the payload of UDP. The network's end
	 * binds esp_udp_bind and answers to where a set's packets come from; the UE's end sends to
	 * esp_udp_port of its peer.
	 */
	struct imsue_addr esp_udp_bind;
	uint16_t esp_udp_port;

	/*
	 * UDP and ESP may wait in a queue, and leave together and in order: before the loop next
	 * waits, when the queue is full, or on transport_flush(). A late failure goes to
	 * on_failure.
	 */
	bool batch;
	/* The range of inbound SPIs, so that the kernel can keep other ESP away. 0 for any. */
	uint32_t spi_first, spi_count;

	uint32_t connect_timeout_ms; /* for TCP; 0 leaves it to the kernel */
	unsigned accept_max; /* TCP connections that others may have open in clear; default 64 */

	/* For flows over TLS: the name or address that a peer's certificate must have. Else NULL.
	 */
	const char *(*tls_host)(void *ctx, const struct imsue_addr *remote);
	const char *cacert; /* NULL for the system's authorities */

	void *ctx;
	/* One whole message, which the handler may change in place. data[len] is 0. */
	void (*on_message)(void *ctx, const struct flow *flow, char *data, size_t len);
	/*
	 * What was sent on the flow did not arrive, for the reason in errnum; or the peer closed a
	 * connection that has carried a request of ours, which is ECONNRESET. May be NULL.
	 */
	void (*on_failure)(void *ctx, const struct flow *flow, int errnum);
	/* An inbound packet was discarded. sa is NULL if it came in clear. May be NULL. */
	void (*on_drop)(void *ctx, struct sa_set *sa, enum sa_drop why);
};

/* Fails with IMSUE_E_PRIVILEGE, naming the remedy, if the IPsec back end cannot be had. */
imsue_status transport_new(struct transport **out, const struct transport_config *config,
			   imsue_error *err);

/* Remove the SA sets first. The loop must run once more to release everything. Accepts NULL. */
void transport_free(struct transport *t);

/* "user" or "kernel"; NULL with IMSUE_IPSEC_OFF. */
const char *transport_backend(const struct transport *t);

/* The port of esp_udp_bind, which the kernel picks if that says 0. Without one, 0. */
uint16_t transport_esp_udp_port(const struct transport *t);

enum port_kind {
	PORT_CLEAR,
	PORT_PROTECTED, /* clear text that arrives here is dropped, and reported */
};

/* Opens a local port for UDP and TCP. If addr->port is 0, it picks one and stores it there. */
imsue_status transport_open(struct transport *t, struct imsue_addr *addr, enum port_kind kind,
			    imsue_error *err);
void transport_close(struct transport *t, const struct imsue_addr *addr);

/* The set is borrowed until it is removed. Many sets may share local ports. */
imsue_status transport_install(struct transport *t, struct sa_set *set, imsue_error *err);
/* Resets the set's connections first, while the SAs can still tell the peer. */
void transport_remove(struct transport *t, struct sa_set *set);

/*
 * Sends one message. A flow with an SA set leaves under ESP or not at all. TCP takes the flow's
 * connection or makes one; under ESP in user space that can fail with IMSUE_E_PRIVILEGE.
 */
imsue_status transport_send(struct transport *t, const struct flow *flow, struct str message,
			    imsue_error *err);

/* Sends what `batch` has queued. */
void transport_flush(struct transport *t);

/* The packets lost so far in this host's own receive and send queues. */
uint64_t transport_dropped(const struct transport *t);

#endif
