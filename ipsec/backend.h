/*
 * What protects messages under a set of SAs. A back end either carries them itself, or has the
 * kernel protect the transport's ordinary sockets.
 */
#ifndef IPSEC_BACKEND_H
#define IPSEC_BACKEND_H

#include <imsue/ue.h>
#include <uv.h>

#include "ipsec/sa.h"
#include "net/dgram.h"

/* Pointers are borrowed. Handlers run from the loop, and may install, remove and send. */
struct backend_config {
	uv_loop_t *loop;
	const struct imsue_listener *listener;
	const char *interface; /* may be NULL */
	const char *peer;      /* names the other end in events */
	const struct sec_suites
		*suites; /* what sets may use, to be tried at the start; may be NULL */

	struct dgram_hub *hub;	       /* for the back end's own sockets */
	uint32_t spi_first, spi_count; /* every inbound SPI is in this range, unless it is empty */

	/* ESP in UDP, instead of raw sockets: where the network listens, and where a UE sends. */
	struct imsue_addr carrier_bind;
	uint16_t carrier_port;

	void *ctx;
	/* A UDP payload that passed every check. One spare byte follows it. */
	void (*on_datagram)(void *ctx, struct sa_set *set, enum sa_port port, char *data,
			    size_t len);
	void (*on_failure)(void *ctx, struct sa_set *set, enum sa_port port, int errnum);
	void (*on_drop)(void *ctx, struct sa_set *set, enum sa_drop why);
	/* The peer has connected to the set's port-s. The handler owns fd. */
	void (*on_connection)(void *ctx, struct sa_set *set, int fd);
	/* A segment has arrived. Reading its socket now keeps TCP and UDP in the order sent. */
	void (*on_readable)(void *ctx, struct sa_set *set, enum sa_port port);
};

struct backend {
	const struct backend_ops *ops;
	uint16_t carrier_port; /* the one that carrier_bind was given; else 0 */
};

struct backend_ops {
	const char *name;
	/*
	 * The kernel protects UDP and TCP between the ports of an installed set, in both
	 * directions, and discards clear text between them. The transport then uses ordinary
	 * sockets, and tells sets apart by their ports; the newest wins a tie. It resets a set's
	 * connections before it removes the set. send_datagram and connect are NULL.
	 */
	bool protects_sockets;
	imsue_status (*install)(struct backend *b, struct sa_set *set, imsue_error *err);
	void (*remove)(struct backend *b, struct sa_set *set);
	imsue_status (*send_datagram)(struct backend *b, struct sa_set *set, enum sa_port port,
				      struct str message, imsue_error *err);
	/* Starts TCP from port-c. Where only the socket fails, *fd is -1 and errno says why. */
	imsue_status (*connect)(struct backend *b, struct sa_set *set, int *fd, imsue_error *err);
	void (*free)(struct backend *b);
};

/* *out is NULL after a failure, and for IMSUE_IPSEC_OFF. */
imsue_status backend_new(struct backend **out, enum imsue_ipsec kind,
			 const struct backend_config *config, imsue_error *err);
/* Accepts NULL. */
void backend_free(struct backend *b);

/* The set is borrowed until it is removed. Removing one that is not installed does nothing. */
imsue_status backend_install(struct backend *b, struct sa_set *set, imsue_error *err);
void backend_remove(struct backend *b, struct sa_set *set);

/* ESP in this process. */
imsue_status backend_user_new(struct backend **out, const struct backend_config *config,
			      imsue_error *err);
/* ESP in the kernel, through XFRM. */
imsue_status backend_kernel_new(struct backend **out, const struct backend_config *config,
				imsue_error *err);

#endif
