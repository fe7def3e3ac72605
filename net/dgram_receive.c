#include "net/dgram_private.h"

#include <errno.h>
#include <linux/errqueue.h>
#include <netinet/in.h>

#include "common/event.h"

/* Errors taken from one socket before timers and other sockets get their turn. */
#define ERRORS_PER_TURN 64
#define QUEUED_MAX 65536 /* more than the receive buffer holds */

/* Room for an address, an error and the error's sender. */
struct control {
	_Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
					    CMSG_SPACE(sizeof(struct sock_extended_err) +
						       sizeof(struct sockaddr_in6))];
};

static bool is_control(const struct cmsghdr *c, int level, int type)
{
	return c->cmsg_level == level && c->cmsg_type == type;
}

static void read_control(struct msghdr *msg, struct imsue_addr *local,
			 struct sock_extended_err *error)
{
	for (struct cmsghdr *c = CMSG_FIRSTHDR(msg); c; c = CMSG_NXTHDR(msg, c)) {
		const uint8_t *data = CMSG_DATA(c);

		if (is_control(c, IPPROTO_IP, IP_PKTINFO))
			memcpy(local->ip, data + offsetof(struct in_pktinfo, ipi_addr), 4);
		else if (is_control(c, IPPROTO_IPV6, IPV6_PKTINFO))
			memcpy(local->ip, data + offsetof(struct in6_pktinfo, ipi6_addr), 16);
		else if (is_control(c, IPPROTO_IP, IP_RECVERR) ||
			 is_control(c, IPPROTO_IPV6, IPV6_RECVERR))
			memcpy(error, data, sizeof(*error));
	}
}

/* What the kernel fills in for one packet, besides its data. */
struct envelope {
	struct sockaddr_in6 name; /* or the shorter one of IPv4 */
	struct iovec iov;
	struct control control;
};

static struct msghdr prepare(const struct dgram *d, size_t slot, struct envelope *e)
{
	e->name.sin6_family = AF_UNSPEC;
	e->iov = (struct iovec){ d->config.hub->buffers->in[slot], UINT16_MAX };
	return (struct msghdr){
		.msg_name = &e->name,
		.msg_namelen = sizeof(e->name),
		.msg_iov = &e->iov,
		.msg_iovlen = 1,
		.msg_control = e->control.bytes,
		.msg_controllen = sizeof(e->control.bytes),
	};
}

static struct dgram_packet unpack(const struct dgram *d, struct msghdr *msg, size_t len,
				  struct sock_extended_err *error)
{
	struct dgram_packet packet = { d->bound, .data = msg->msg_iov->iov_base, .len = len };

	*error = (struct sock_extended_err){ 0 };
	addr_from_sockaddr(&packet.remote, msg->msg_name);
	read_control(msg, &packet.local, error);
	return packet;
}

static void skip_ipv4_header(struct dgram_packet *packet)
{
	size_t header_len = MIN((size_t)(packet->data[0] & 0x0f) * 4, packet->len);

	packet->data += header_len;
	packet->len -= header_len;
}

/* One call for each turn of the loop, which comes back at once if more is waiting. */
static void read_packets(struct dgram *d)
{
	struct envelope envelopes[DGRAM_READ_MAX];
	struct mmsghdr msgs[DGRAM_READ_MAX];

	for (size_t i = 0; i < DGRAM_READ_MAX; i++)
		msgs[i].msg_hdr = prepare(d, i, &envelopes[i]);

	int count = recvmmsg(d->fd, msgs, DGRAM_READ_MAX, 0, NULL);

	d->discarded = false;
	for (int i = 0; i < count && d->fd >= 0 && !d->discarded; i++) {
		struct sock_extended_err error;
		struct dgram_packet packet = unpack(d, &msgs[i].msg_hdr, msgs[i].msg_len, &error);

		if (d->raw && d->bound.version == 4)
			skip_ipv4_header(&packet);
		d->config.on_packet(d->config.ctx, &packet);
	}
}

void dgram_discard(struct dgram *d)
{
	d->discarded = true;
	for (int i = 0; i < QUEUED_MAX && (recv(d->fd, NULL, 0, 0) >= 0 || errno != EAGAIN); i++)
		;
}

static void read_errors(struct dgram *d)
{
	for (int i = 0; i < ERRORS_PER_TURN && d->fd >= 0; i++) {
		struct envelope envelope;
		struct msghdr msg = prepare(d, 0, &envelope);
		ssize_t len = recvmsg(d->fd, &msg, MSG_ERRQUEUE);

		if (len < 0)
			return;

		struct sock_extended_err error;
		struct dgram_packet packet = unpack(d, &msg, (size_t)len, &error);

		if (error.ee_origin != SO_EE_ORIGIN_ICMP && error.ee_origin != SO_EE_ORIGIN_ICMP6)
			continue; /* sending it has already failed */
		if (error.ee_errno == EMSGSIZE)
			event_note(d->config.listener,
				   "the path to %s takes only %u bytes: a retransmission will go "
				   "in fragments",
				   ADDR_TEXT(&packet.remote), error.ee_info);
		else
			d->config.on_error(d->config.ctx, &packet, (int)error.ee_errno);
	}
}

static void on_ready(uv_poll_t *poll, int status, UNUSED int events)
{
	struct dgram *d = CONTAINER_OF(poll, struct dgram, poll);

	/* libuv takes a queued ICMP error for a broken socket, and stops watching it. */
	if (status < 0) {
		dgram_watch(d);
		read_errors(d);
	}
	if (d->fd >= 0)
		read_packets(d);
}

void dgram_watch(struct dgram *d)
{
	uv_poll_start(&d->poll, UV_READABLE, on_ready);
}
