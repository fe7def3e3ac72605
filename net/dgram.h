/*
 * A UDP or raw ESP socket on the loop. Unlike libuv's own, it knows the local address of each
 * packet in both directions, and which packet an ICMP error is about.
 */
#ifndef NET_DGRAM_H
#define NET_DGRAM_H

#include <uv.h>

#include "common/addr.h"

#define DGRAM_READ_MAX 32 /* packets from one socket in one turn of the loop */

struct dgram;

/* What the sockets of one transport share: the buffers, the send queue and the count of losses. */
struct dgram_hub;

/* With `batch`, packets wait to leave together, at the latest before the loop waits. */
struct dgram_hub *dgram_hub_new(uv_loop_t *loop, bool batch);
/* Close its sockets first. The memory is free after the loop's next turn. Accepts NULL. */
void dgram_hub_free(struct dgram_hub *hub);
/* Sends what waits. Handlers hear of failures later, from the loop. */
void dgram_hub_flush(struct dgram_hub *hub);
/* The packets lost in the receive and send queues of its sockets, closed ones included. */
uint64_t dgram_hub_dropped(const struct dgram_hub *hub);

/* Valid only while its handler runs. */
struct dgram_packet {
	struct imsue_addr local, remote; /* a raw socket has no ports */
	uint8_t *data;			 /* after the IP and UDP headers; one spare byte follows */
	size_t len;
};

/* Handlers may close any socket, their own included. */
struct dgram_config {
	struct dgram_hub *hub;
	const char *interface; /* may be NULL */
	const struct imsue_listener *listener;
	uint32_t spi_first, spi_count; /* a raw socket takes only these SPIs; all, with count 0 */
	void *ctx;
	void (*on_packet)(void *ctx, const struct dgram_packet *packet);
	/* A packet that we sent did not arrive. Its data is only the start. */
	void (*on_error)(void *ctx, const struct dgram_packet *packet, int errnum);
};

/* If addr->port is 0, the kernel picks a port, which is stored there. */
imsue_status dgram_open_udp(struct dgram **out, const struct dgram_config *config,
			    struct imsue_addr *addr, imsue_error *err);

/* Receives the ESP of one IP version that reaches this host. */
imsue_status dgram_open_esp(struct dgram **out, const struct dgram_config *config, uint8_t version,
			    imsue_error *err);

/* False where the kernel has no IPv6. */
bool dgram_has_version(uint8_t version);

/*
 * Sends what waits. The port is free at once, and the memory after the loop's next turn.
 * Accepts NULL.
 */
void dgram_close(struct dgram *d);

/* Throws away the packets that wait to be read. */
void dgram_discard(struct dgram *d);

/* Room to build the next packet in, which spares dgram_send() a copy. len is at most 65535. */
uint8_t *dgram_reserve(struct dgram *d, size_t len);

/* Never blocks: a full queue loses the packet, as the network might, and gives a warning. */
imsue_status dgram_send(struct dgram *d, const struct imsue_addr *local,
			const struct imsue_addr *remote, struct str data, imsue_error *err);

/* The error for a message that no IP packet can hold. */
imsue_status dgram_too_large(size_t len, imsue_error *err);

/* For sockets of any kind: sets an integer option, and words the errno of a failed `verb`. */
bool socket_set(int fd, int level, int name, int value);
imsue_status socket_failed(const char *verb, const struct imsue_addr *local,
			   const struct imsue_addr *remote, imsue_error *err);

/* The packets lost so far in a socket's receive queue. */
uint32_t socket_drops(int fd);

#endif
