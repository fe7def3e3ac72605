#include "net/dgram_private.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>

#include "common/event.h"

/* An ICMP error about an earlier packet, even one for another peer, fails one call. */
#define SEND_TRIES 4
/* What fits one packet in UDP and either IP version. Longer ones are never queued. */
#define PAYLOAD_MAX (UINT16_MAX - 20 - 8)

/* What the kernel needs besides the data: for one packet, or for a run that it cuts up. */
struct envelope {
	struct sockaddr_storage name;
	struct iovec iov;
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in6_pktinfo)) +
					      CMSG_SPACE(sizeof(uint16_t))];
	size_t packets;
};

static void put_control(struct msghdr *msg, int level, int type, const void *data, size_t len)
{
	struct cmsghdr *c = (void *)((char *)msg->msg_control + msg->msg_controllen);

	*c = (struct cmsghdr){ .cmsg_len = CMSG_LEN(len), .cmsg_level = level, .cmsg_type = type };
	memcpy(CMSG_DATA(c), data, len);
	msg->msg_controllen += CMSG_SPACE(len);
}

static void put_source(struct msghdr *msg, const struct imsue_addr *local)
{
	if (local->version == 6) {
		struct in6_pktinfo info = { 0 };

		memcpy(&info.ipi6_addr, local->ip, sizeof(info.ipi6_addr));
		put_control(msg, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
	} else {
		struct in_pktinfo info = { 0 };

		memcpy(&info.ipi_spec_dst, local->ip, sizeof(info.ipi_spec_dst));
		put_control(msg, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
	}
}

static struct msghdr prepare(const struct dgram_outgoing *first, size_t packets, struct envelope *e)
{
	*e = (struct envelope){ .iov = { (void *)first->data.p, first->data.len * packets },
				.packets = packets };

	struct msghdr msg = {
		.msg_name = &e->name,
		.msg_namelen = addr_to_sockaddr(&first->remote, &e->name),
		.msg_iov = &e->iov,
		.msg_iovlen = 1,
		.msg_control = e->control,
	};
	uint16_t segment = (uint16_t)first->data.len;

	if (!addr_same_host(&first->local, &first->socket->bound))
		put_source(&msg, &first->local);
	if (packets > 1)
		put_control(&msg, IPPROTO_UDP, UDP_SEGMENT, &segment, sizeof(segment));
	return msg;
}

imsue_status dgram_too_large(size_t len, imsue_error *err)
{
	return error_set(err, IMSUE_E_CONFIG, "shorten the message",
			 "%zu bytes are too many for one IP packet", len);
}

imsue_status socket_failed(const char *verb, const struct imsue_addr *local,
			   const struct imsue_addr *remote, imsue_error *err)
{
	int errnum = errno;
	bool no_way = errnum == ENETUNREACH || errnum == EHOSTUNREACH || errnum == ENETDOWN ||
		      errnum == ECONNREFUSED;

	return error_set(
		err, no_way ? IMSUE_E_UNREACHABLE : IMSUE_E_HOST,
		errnum == EMFILE
			? "raise the limit on open files: ulimit -n"
			: "check --local and --interface, and this host's routes and firewall",
		"cannot %s from %s to %s: %s", verb, ADDR_TEXT(local), ADDR_TEXT(remote),
		strerror(errnum));
}

/* False, with errno, after a failure. A full queue is none: it loses the packet. */
static bool send_one(const struct dgram_outgoing *packet)
{
	const struct dgram *d = packet->socket;
	struct envelope envelope;
	struct msghdr msg = prepare(packet, 1, &envelope);

	for (int i = 0; i < SEND_TRIES; i++) {
		if (sendmsg(d->fd, &msg, 0) >= 0)
			return true;
	}
	if (errno != EAGAIN && errno != ENOBUFS)
		return false;
	d->config.hub->dropped++;
	event_warning(d->config.listener, "this host's send queue is full: lost %zu bytes for %s",
		      packet->data.len, ADDR_TEXT(&packet->remote));
	return true;
}

/* How many packets, from the first, the kernel can take as one and cut up itself. */
static size_t run_length(const struct dgram_outgoing *p, size_t count)
{
	size_t len = p->data.len, n = 1;

	if (len == 0 || len > p->socket->segment_max)
		return 1;
	while (n < count && (n + 1) * len <= PAYLOAD_MAX && p[n].socket == p->socket &&
	       p[n].data.len == len && addr_equal(&p[n].remote, &p->remote) &&
	       addr_same_host(&p[n].local, &p->local))
		n++;
	return n;
}

/* After the kernel has refused them with errnum. Each packet gets its own verdict. */
static void send_singly(const struct dgram_outgoing *p, size_t count, int errnum)
{
	if (count > 1 && errnum == EIO) /* the device or an IPsec policy rules segments out */
		p->socket->segment_max = 0;
	else if (count > 1 && (errnum == EINVAL || errnum == EMSGSIZE)) /* over the MTU */
		p->socket->segment_max = p->data.len - 1;
	for (size_t i = 0; i < count; i++) {
		if (!send_one(&p[i]))
			dgram_hub_fail(&p[i], errno);
	}
}

/* Sends from the first packet's socket, in one call. Returns how many packets it dealt with. */
static size_t send_some(const struct dgram_outgoing *p, size_t count)
{
	struct envelope envelopes[DGRAM_QUEUE_MAX];
	struct mmsghdr msgs[DGRAM_QUEUE_MAX];
	unsigned runs = 0;
	size_t at = 0, done = 0;

	do {
		size_t packets = run_length(p + at, count - at);

		msgs[runs].msg_hdr = prepare(p + at, packets, &envelopes[runs]);
		runs++;
		at += packets;
	} while (at < count && p[at].socket == p->socket);

	int sent = sendmmsg(p->socket->fd, msgs, runs, 0);

	if (sent <= 0) {
		send_singly(p, envelopes[0].packets, errno);
		return envelopes[0].packets;
	}
	for (unsigned i = 0; i < MIN((unsigned)sent, runs); i++)
		done += envelopes[i].packets;
	return done;
}

void dgram_hub_flush(struct dgram_hub *hub)
{
	for (size_t at = 0; at < hub->queued;)
		at += send_some(hub->queue + at, hub->queued - at);
	hub->queued = hub->queued_bytes = 0;
}

uint8_t *dgram_reserve(struct dgram *d, size_t len)
{
	struct dgram_hub *hub = d->config.hub;

	if (hub->queued == DGRAM_QUEUE_MAX || len > sizeof(hub->buffers->out) - hub->queued_bytes)
		dgram_hub_flush(hub);
	return hub->buffers->out + hub->queued_bytes;
}

static void enqueue(struct dgram_hub *hub, struct dgram_outgoing packet)
{
	uint8_t *room = dgram_reserve(packet.socket, packet.data.len);

	if (packet.data.len > 0 && packet.data.p != (char *)room)
		memcpy(room, packet.data.p, packet.data.len);
	packet.data.p = (char *)room;
	hub->queue[hub->queued++] = packet;
	hub->queued_bytes += packet.data.len;
	dgram_hub_wake(hub);
}

imsue_status dgram_send(struct dgram *d, const struct imsue_addr *local,
			const struct imsue_addr *remote, struct str data, imsue_error *err)
{
	struct dgram_hub *hub = d->config.hub;
	struct dgram_outgoing packet = { d, *local, *remote, data };

	if (hub->batch && data.len <= PAYLOAD_MAX) {
		enqueue(hub, packet);
		return IMSUE_OK;
	}
	dgram_hub_flush(hub);
	if (send_one(&packet))
		return IMSUE_OK;
	return errno == EMSGSIZE ? dgram_too_large(data.len, err)
				 : socket_failed("send", local, remote, err);
}
