/* The TUN device at an end of a tunnel, in a private network: all of that network's routes lead to
 * it. */
#ifndef SWU_DEVICE_H
#define SWU_DEVICE_H

#include "ipsec/xfrm_netlink.h"
#include "swu/configuration.h"

/* It stays in the network that it was opened in, whichever thread uses it. */
struct device {
	int fd; /* one IP packet for each read or write; -1 once closed */
	int index;
	struct netlink netlink;
	struct addresses addresses;
};

/* Close it even after a failure. IMSUE_E_PRIVILEGE names the remedy. */
imsue_status device_open(struct device *device, const char *name, imsue_error *err);
void device_close(struct device *device);

/* Replaces its addresses, each with a default route. With none, it is down. */
imsue_status device_set_addresses(struct device *device, const struct addresses *addresses,
				  imsue_error *err);

/* Hands on the packets that wait, up to a number that leaves time for other work. */
void device_read(const struct device *device, void (*take)(void *ctx, struct str packet),
		 void *ctx);
/* A full queue loses the packet, as the network might. */
bool device_write(const struct device *device, struct str packet);

#endif
