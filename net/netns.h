/* A private network namespace with one TUN device. No thread of this process ever enters it. */
#ifndef NET_NETNS_H
#define NET_NETNS_H

#include "common/addr.h"

/* The device has the address 10.0.0.1, and the rest of 10/8 lies behind it. */
#define NETNS_ADDRESS 0x0a000001U
#define NETNS_MASK 0xff000000U

struct netns {
	int tun, net; /* descriptors of the device and the namespace */
	int user;     /* of the user namespace that had to be made for it, or -1 */
};

/* Fails with IMSUE_E_PRIVILEGE, naming the remedy, where this host allows no such thing. */
imsue_status netns_open(struct netns *ns, int mtu, imsue_error *err);
void netns_close(const struct netns *ns);

/* An IPv4 socket as from tcp_socket(), inside the namespace. */
int netns_tcp_socket(const struct netns *ns);

#endif
