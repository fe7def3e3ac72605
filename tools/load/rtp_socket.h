/*
 * A UDP socket that no loop watches. The kernel stamps each packet as it arrives, so the owner can
 * read many at once and still knows their jitter.
 */
#ifndef TOOLS_LOAD_RTP_SOCKET_H
#define TOOLS_LOAD_RTP_SOCKET_H

#include <netinet/in.h>
#include <sys/time.h>

#include "common/addr.h"
#include "media/rtp.h"

#define RTP_BATCH 16

struct rtp_socket {
	int fd;
	bool connected; /* it then takes only the peer's packets, and sends without a route lookup
			 */
	struct imsue_addr remote;
};

/* Room for one read, which any number of sockets can share. Start it with rtp_batch_init(). */
struct rtp_batch {
	struct mmsghdr msgs[RTP_BATCH];
	struct rtp_slot {
		struct iovec iov;
		struct sockaddr_in6 name; /* or the shorter one of IPv4 */
		_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timeval))];
		uint8_t data[RTP_PACKET_MAX];
	} slots[RTP_BATCH];
};

/* Each of these two is false, with errno, after a failure. interface may be NULL. */
bool rtp_socket_open(struct rtp_socket *s, const struct imsue_addr *host, const char *interface);
bool rtp_socket_bind(struct rtp_socket *s, const struct imsue_addr *local);
/* Accepts one whose fd is -1. */
void rtp_socket_close(struct rtp_socket *s);

void rtp_socket_set_remote(struct rtp_socket *s, const struct imsue_addr *remote);
void rtp_socket_connect(struct rtp_socket *s);

/* False if this host had no room for the packet. */
bool rtp_socket_send(struct rtp_socket *s, struct str packet);

void rtp_batch_init(struct rtp_batch *batch);
/* Gives the number of packets. Never waits. */
size_t rtp_socket_read(struct rtp_socket *s, struct rtp_batch *batch);

static inline struct str rtp_batch_packet(const struct rtp_batch *batch, size_t index)
{
	return str_bytes(batch->slots[index].data, batch->msgs[index].msg_len);
}

struct imsue_addr rtp_batch_source(const struct rtp_batch *batch, size_t index);
/* In microseconds since 1970. */
uint64_t rtp_batch_arrival(const struct rtp_batch *batch, size_t index);

#endif
