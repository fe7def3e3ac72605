#include "tools/load/rtp_socket.h"

#include <errno.h>
#include <unistd.h>

#include "common/clock.h"
#include "net/dgram.h"

/* A host may serve a whole prefix by a local route, which IPv6 does not count as its addresses. */
static bool set_options(int fd, uint8_t version)
{
	if (version == 6)
		return socket_set(fd, IPPROTO_IPV6, IPV6_FREEBIND, 1) &&
		       socket_set(fd, IPPROTO_IPV6, IPV6_RECVERR, 1);
	return socket_set(fd, IPPROTO_IP, IP_RECVERR, 1); /* or a full device queue is not told */
}

bool rtp_socket_open(struct rtp_socket *s, const struct imsue_addr *host, const char *interface)
{
	*s = (struct rtp_socket){
		.fd = socket(addr_family(host), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
	};
	return s->fd >= 0 && set_options(s->fd, host->version) &&
	       socket_set(s->fd, SOL_SOCKET, SO_TIMESTAMP, 1) &&
	       (!interface ||
		!setsockopt(s->fd, SOL_SOCKET, SO_BINDTODEVICE, interface, strlen(interface)));
}

bool rtp_socket_bind(struct rtp_socket *s, const struct imsue_addr *local)
{
	struct sockaddr_storage name;
	socklen_t len = addr_to_sockaddr(local, &name);

	return !bind(s->fd, (struct sockaddr *)&name, len);
}

void rtp_socket_close(struct rtp_socket *s)
{
	if (s->fd >= 0)
		close(s->fd);
	s->fd = -1;
}

void rtp_socket_set_remote(struct rtp_socket *s, const struct imsue_addr *remote)
{
	if (s->connected && !addr_equal(remote, &s->remote))
		s->connected = connect(s->fd, &(struct sockaddr){ AF_UNSPEC },
				       sizeof(struct sockaddr)) != 0;
	s->remote = *remote;
}

void rtp_socket_connect(struct rtp_socket *s)
{
	struct sockaddr_storage name;
	socklen_t len = addr_to_sockaddr(&s->remote, &name);

	s->connected = !connect(s->fd, (struct sockaddr *)&name, len);
}

/* An ICMP error about an earlier packet fails one call, and takes up room until it is read. */
static void discard_errors(const struct rtp_socket *s)
{
	while (recv(s->fd, NULL, 0, MSG_ERRQUEUE) >= 0)
		;
}

static bool send_once(const struct rtp_socket *s, struct str packet)
{
	struct sockaddr_storage name;
	socklen_t len = s->connected ? 0 : addr_to_sockaddr(&s->remote, &name);

	return sendto(s->fd, packet.p, packet.len, 0, len ? (struct sockaddr *)&name : NULL, len) >=
	       0;
}

bool rtp_socket_send(struct rtp_socket *s, struct str packet)
{
	if (send_once(s, packet))
		return true;
	discard_errors(s);
	return send_once(s, packet) || (errno != EAGAIN && errno != ENOBUFS && errno != ENOMEM);
}

void rtp_batch_init(struct rtp_batch *batch)
{
	for (size_t i = 0; i < RTP_BATCH; i++) {
		struct rtp_slot *slot = &batch->slots[i];

		slot->iov = (struct iovec){ slot->data, sizeof(slot->data) };
		batch->msgs[i].msg_hdr = (struct msghdr){ .msg_iov = &slot->iov,
							  .msg_iovlen = 1,
							  .msg_control = slot->control };
	}
}

size_t rtp_socket_read(struct rtp_socket *s, struct rtp_batch *batch)
{
	for (size_t i = 0; i < RTP_BATCH; i++) {
		struct msghdr *msg = &batch->msgs[i].msg_hdr;

		msg->msg_name = s->connected ? NULL : &batch->slots[i].name;
		msg->msg_namelen = sizeof(batch->slots[i].name);
		msg->msg_controllen = sizeof(batch->slots[i].control);
	}

	int count = recvmmsg(s->fd, batch->msgs, RTP_BATCH, 0, NULL);

	if (count < 0 && errno != EAGAIN) {
		discard_errors(s);
		count = recvmmsg(s->fd, batch->msgs, RTP_BATCH, 0, NULL);
	}
	return MAX(count, 0);
}

struct imsue_addr rtp_batch_source(const struct rtp_batch *batch, size_t index)
{
	struct imsue_addr source = { 0 };

	addr_from_sockaddr(&source, (const struct sockaddr *)&batch->slots[index].name);
	return source;
}

uint64_t rtp_batch_arrival(const struct rtp_batch *batch, size_t index)
{
	const struct cmsghdr *c = CMSG_FIRSTHDR(&batch->msgs[index].msg_hdr);
	struct timeval time;

	if (!c)
		return clock_us(CLOCK_REALTIME);
	memcpy(&time, CMSG_DATA(c), sizeof(time));
	return (uint64_t)time.tv_sec * 1000000 + (uint64_t)time.tv_usec;
}
