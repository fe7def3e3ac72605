#include "ue/host/rtp.h"

#include <errno.h>
#include <stdio.h>

#include "common/crypto.h"
#include "common/event.h"
#include "media/rtp.h"

/* Below the protected ports and the kernel's own choices. */
#define PORT_FIRST 10000
#define PORT_PAIRS 5000
#define PORT_TRIES 100

/* In packets sent. A few fail whenever the peer opens its port late, or closes it before BYE. */
#define NEVER_ARRIVED_AFTER 25
#define STOPPED_AFTER 250
#define FAILURE_HOLDS_FOR 75 /* a host may send only one ICMP error a second */

void rtp_show(const struct imsue_listener *listener, bool outgoing, const struct imsue_addr *local,
	      const struct imsue_addr *remote, struct str packet)
{
	struct imsue_message_event message = {
		.outgoing = outgoing,
		.peer = "far end",
		.transport = IMSUE_TRANSPORT_UDP,
		.local = *local,
		.remote = *remote,
		.data = (const uint8_t *)packet.p,
		.len = packet.len,
	};

	event_emit(listener, &(struct imsue_event){ .type = IMSUE_EVENT_RTP,
						    .text = rtp_is_rtcp(packet) ? "RTCP" : "RTP",
						    .message = &message });
}

/* Until the peer is heard, another address may be its own, behind a NAT or on a second link. */
static void on_packet(void *ctx, const struct dgram_packet *packet)
{
	struct rtp_link *link = ctx;
	struct str data = str_bytes(packet->data, packet->len);
	bool rtcp = rtp_is_rtcp(data);
	bool named = rtcp ? addr_same_host(&packet->remote, &link->remote[0]) ||
				     addr_same_host(&packet->remote, &link->remote[1])
			  : addr_equal(&packet->remote, &link->remote[0]);

	rtp_show(link->listener, false, &packet->local, &packet->remote, data);
	if ((link->heard_remote && !named) || !link->on_packet(link, data) || rtcp)
		return;
	if (named)
		link->heard_remote = true;
	else
		link->stray = packet->remote;
}

static bool is_failing(const struct rtp_link *link)
{
	return link->failure[0] && link->sent - link->last_failure < FAILURE_HOLDS_FOR;
}

enum imsue_audio_path rtp_link_judge(const struct rtp_link *link)
{
	uint32_t failed = is_failing(link) ? link->last_failure - link->first_failure : 0;

	if (link->first_failure < NEVER_ARRIVED_AFTER && failed >= NEVER_ARRIVED_AFTER)
		return IMSUE_AUDIO_NONE;
	return failed >= STOPPED_AFTER ? IMSUE_AUDIO_STOPPED : IMSUE_AUDIO_UNKNOWN;
}

static void note_failure(struct rtp_link *link, const char *why)
{
	if (!is_failing(link))
		link->first_failure = link->sent;
	link->last_failure = link->sent;
	snprintf(link->failure, sizeof(link->failure), "%.*s", (int)sizeof(link->failure) - 1, why);
}

static void on_error(void *ctx, const struct dgram_packet *packet, int errnum)
{
	struct rtp_link *link = ctx;

	if (addr_equal(&packet->remote, &link->remote[0]))
		note_failure(link, errnum == ECONNREFUSED ? "ICMP says that the port is closed"
							  : "ICMP says that it cannot be reached");
}

static imsue_status open_pair(struct rtp_link *link, imsue_error *err)
{
	struct dgram_config config = {
		.hub = link->hub,
		.interface = link->interface,
		.listener = link->listener,
		.ctx = link,
		.on_packet = on_packet,
		.on_error = on_error,
	};
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; i < COUNT_OF(link->sockets) && st == IMSUE_OK; i++) {
		struct imsue_addr addr = addr_at(link->local, link->local.port + i);

		st = dgram_open_udp(&link->sockets[i], &config, &addr, err);
	}
	if (st != IMSUE_OK)
		rtp_link_close(link);
	return st;
}

imsue_status rtp_link_open(struct rtp_link *link, struct imsue_addr *local, imsue_error *err)
{
	imsue_status st = IMSUE_E_HOST;
	imsue_error failure;
	uint16_t first;

	if (!crypto_random(&first, sizeof(first)))
		return crypto_error(err);
	for (unsigned i = 0; i < PORT_TRIES && st != IMSUE_OK; i++) {
		link->local = addr_at(*local, PORT_FIRST + 2 * ((first + 37 * i) % PORT_PAIRS));
		st = open_pair(link, &failure);
	}
	if (st != IMSUE_OK)
		return error_set(err, st, failure.hint, "no port for RTP: %s", failure.message);
	*local = link->local;
	return IMSUE_OK;
}

void rtp_link_close(struct rtp_link *link)
{
	for (size_t i = 0; i < COUNT_OF(link->sockets); i++) {
		dgram_close(link->sockets[i]);
		link->sockets[i] = NULL;
	}
}

void rtp_link_set_remote(struct rtp_link *link, const struct imsue_addr *rtp,
			 const struct imsue_addr *rtcp)
{
	if (!addr_equal(rtp, &link->remote[0])) {
		link->heard_remote = false;
		link->stray = (struct imsue_addr){ 0 };
		link->failure[0] = '\0';
	}
	link->remote[0] = *rtp;
	link->remote[1] = *rtcp;
}

void rtp_link_send(struct rtp_link *link, bool rtcp, struct str packet)
{
	struct imsue_addr local = addr_at(link->local, link->local.port + rtcp);
	const struct imsue_addr *remote = &link->remote[rtcp];
	imsue_error err;

	/* The kernel would take 0.0.0.0, which is RFC 2543's hold, for this host. */
	if (!link->sockets[rtcp] || !remote->port ||
	    addr_same_host(remote, &(struct imsue_addr){ .version = remote->version }))
		return;
	link->sent += !rtcp;
	if (dgram_send(link->sockets[rtcp], &local, remote, packet, &err) == IMSUE_OK)
		rtp_show(link->listener, true, &local, remote, packet);
	else if (!rtcp)
		note_failure(link, err.message);
}
