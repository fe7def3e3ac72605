/* The back end that makes and checks ESP packets itself, on raw sockets or inside UDP. */
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/crypto.h"
#include "common/event.h"
#include "common/throttle.h"
#include "ipsec/backend.h"
#include "ipsec/esp_mask.h"
#include "ipsec/inner.h"
#include "ipsec/tun.h"
#include "net/dgram.h"

struct user {
	struct backend base;
	struct backend_config config;
	struct dgram *v4, *v6;
	struct tun *tun;       /* NULL until TCP is used */
	struct table inbound;  /* SAs by SPI */
	struct table outbound; /* the same, to trace ICMP errors */
	struct throttle discards;
};

static struct user *user_of(struct backend *b)
{
	return CONTAINER_OF(b, struct user, base);
}

static struct sa *sa_of(struct table_entry *link)
{
	return CONTAINER_OF(link, struct sa, link);
}

static struct sa_set *set_of_inbound(struct sa *sa)
{
	return CONTAINER_OF(sa - sa->port, struct sa_set, in);
}

static struct sa_set *set_of_outbound(struct sa *sa)
{
	return CONTAINER_OF(sa - sa->port, struct sa_set, out);
}

static struct dgram **socket_for(struct user *u, uint8_t version)
{
	return version == 6 ? &u->v6 : &u->v4;
}

static bool listens_on_carrier(const struct user *u)
{
	return u->config.carrier_bind.version != 0;
}

static void emit_packet(const struct user *u, const struct sa_set *set, bool outgoing,
			const struct dgram_packet *packet)
{
	const struct imsue_listener *listener = u->config.listener;
	struct buf masked = { 0 };

	if (!listener)
		return;
	if (!listener->show_keys)
		esp_mask_keys(set, str_bytes(packet->data, packet->len), &masked);
	if (masked.failed) {
		event_warning(listener, "a packet with keys is not shown: out of memory");
		return;
	}

	char text[96];
	struct imsue_message_event message = {
		.outgoing = outgoing,
		.peer = u->config.peer,
		.transport = IMSUE_TRANSPORT_UDP,
		.local = addr_at(packet->local, 0),
		.remote = addr_at(packet->remote, 0),
		.sa = set->number,
		.data = masked.p ? (const uint8_t *)masked.p : packet->data,
		.len = packet->len,
	};
	struct imsue_event event = { .type = IMSUE_EVENT_ESP, .text = text, .message = &message };

	snprintf(text, sizeof(text), "ESP spi=%u seq=%u%s", esp_spi(packet->data),
		 esp_sequence(packet->data),
		 masked.p ? " (any keys hidden, so the ICV no longer fits)" : "");
	event_emit(listener, &event);
	buf_free(&masked);
}

/* data is a message for UDP, and a whole segment for TCP. */
static imsue_status send_packet(struct user *u, struct sa_set *set, enum sa_port port,
				uint8_t protocol, struct str data, imsue_error *err)
{
	size_t payload_len = data.len + (protocol == IPPROTO_UDP ? INNER_UDP_HEADER_LEN : 0);
	struct dgram *socket = *socket_for(u, set->local.version);
	struct dgram_packet packet = { addr_at(set->local, 0),
				       addr_at(set->remote, set->carrier_port),
				       .len = esp_packet_len(set, payload_len) };
	uint8_t iv[ESP_IV_MAX];
	imsue_status st;

	if (packet.len > ESP_PACKET_MAX)
		return dgram_too_large(packet.len, err);
	if (listens_on_carrier(u) && set->carrier_port == 0)
		return error_set(err, IMSUE_E_UNREACHABLE, NULL,
				 "cannot send ESP in UDP to %s before it has sent any on SA set %u",
				 ADDR_TEXT(&packet.remote), set->number);
	if (!crypto_random(iv, esp_payload_offset(set) - ESP_HEADER_LEN))
		return crypto_error(err);
	packet.data = dgram_reserve(socket, packet.len);
	if (protocol == IPPROTO_UDP)
		inner_udp_put(set, port, data, packet.data + esp_payload_offset(set));
	else
		memcpy(packet.data + esp_payload_offset(set), data.p, data.len);
	st = esp_seal(set, port, protocol, iv, packet.data, payload_len, err);
	if (st == IMSUE_OK)
		st = dgram_send(socket, &packet.local, &packet.remote,
				str_bytes(packet.data, packet.len), err);
	if (st == IMSUE_OK)
		emit_packet(u, set, true, &packet);
	return st;
}

/* TCP repeats a segment that cannot be sent, and gives up in the end. */
static void send_segment(void *ctx, struct sa_set *set, enum sa_port port, struct str segment)
{
	(void)send_packet(ctx, set, port, IPPROTO_TCP, segment, NULL);
}

static void on_connection(void *ctx, struct sa_set *set, int fd)
{
	const struct user *u = ctx;

	u->config.on_connection(u->config.ctx, set, fd);
}

/* Made at the first need, which never comes where UDP is enough. */
static imsue_status need_tun(struct user *u, imsue_error *err)
{
	struct tun_config config = { u->config.loop, u, send_segment, on_connection };

	return u->tun ? IMSUE_OK : tun_new(&u->tun, &config, err);
}

/* Where TCP cannot be had, a reset lets the peer turn to UDP at once (RFC 3261 18.1.1). */
static void take_segment(struct user *u, struct sa_set *set, enum sa_port port,
			 struct esp_payload *segment)
{
	uint8_t reset[INNER_TCP_HEADER_LEN];
	imsue_error err;

	if (inner_tcp_opens(segment->data) && need_tun(u, &err) != IMSUE_OK) {
		event_note(u->config.listener, "declined a connection from the %s: %s",
			   u->config.peer, err.message);
		inner_tcp_refuse(set, port, segment->data, reset);
		send_segment(u, set, port, str_bytes(reset, sizeof(reset)));
	} else if (u->tun) {
		tun_put(u->tun, set, port, segment);
		u->config.on_readable(u->config.ctx, set, port);
	}
}

/* The SA that a packet is meant for, if any, and whether the packet is authentic. */
struct match {
	struct sa *sa;
	bool authentic;
	enum sa_drop why;
};

/*
 * A raw socket also gets the packets of other programs and, on loopback, our own, so the address
 * counts as much as the SPI. Where sets share both, as they do in a P-CSCF that reuses its SPIs
 * with new keys, the ICV decides.
 */
static struct match match_inbound(const struct user *u, const struct dgram_packet *packet)
{
	struct table_entry *link = table_find(&u->inbound, esp_spi(packet->data));
	struct match match = { .why = SA_DROP_WRONG_SA };

	for (; link && !match.authentic; link = table_find_next(link)) {
		const struct sa_set *set = set_of_inbound(sa_of(link));

		if (!addr_same_host(&set->local, &packet->local))
			continue;
		if (addr_same_host(&set->remote, &packet->remote)) {
			match.sa = sa_of(link);
			match.authentic = esp_verify(set, packet->data, packet->len, &match.why);
		} else if (!match.sa) {
			match.sa = sa_of(link);
		}
	}
	return match;
}

/* False if the packet is to be reported as dropped. A handler may have freed the set if true. */
static bool deliver(struct user *u, struct sa_set *set, enum sa_port port,
		    const struct dgram_packet *packet, enum sa_drop *why)
{
	struct esp_payload payload;

	if (!esp_open(set, port, packet->data, packet->len, &payload, why))
		return false;
	if (listens_on_carrier(u))
		set->carrier_port = packet->remote.port;

	switch (payload.protocol) {
	case IPPROTO_UDP:
		if (!inner_udp_take(set, port, &payload, why))
			return false;
		u->config.on_datagram(u->config.ctx, set, port, (char *)payload.data, payload.len);
		return true;
	case IPPROTO_TCP:
		if (!inner_tcp_check(set, port, &payload, why))
			return false;
		take_segment(u, set, port, &payload);
		return true;
	case IPPROTO_NONE: /* a dummy packet is no error (RFC 4303 2.6) */
		return true;
	default:
		*why = SA_DROP_WRONG_SA;
		return false;
	}
}

/* Only its header is shown: by now the rest may have been decrypted. */
static void discard(struct user *u, struct sa_set *set, const struct dgram_packet *packet,
		    enum sa_drop why)
{
	char text[48];
	struct imsue_message_event message = {
		.peer = u->config.peer,
		.transport = IMSUE_TRANSPORT_UDP,
		.local = addr_at(packet->local, 0),
		.remote = addr_at(packet->remote, 0),
		.sa = set->number,
		.data = packet->data,
		.len = ESP_HEADER_LEN,
	};

	if (throttle_admit(&u->discards, clock_monotonic_ms(), NULL, NULL)) {
		snprintf(text, sizeof(text), "ESP spi=%u seq=%u", esp_spi(packet->data),
			 esp_sequence(packet->data));
		event_emit(u->config.listener, &(struct imsue_event){ .type = IMSUE_EVENT_DISCARDED,
								      .text = text,
								      .message = &message });
	}
	u->config.on_drop(u->config.ctx, set, why);
}

static void on_packet(void *ctx, const struct dgram_packet *packet)
{
	struct user *u = ctx;

	if (packet->len < ESP_HEADER_LEN)
		return;

	struct match match = match_inbound(u, packet);

	if (!match.sa)
		return;

	struct sa_set *set = set_of_inbound(match.sa);

	emit_packet(u, set, false, packet);
	if (!match.authentic || !deliver(u, set, match.sa->port, packet, &match.why))
		discard(u, set, packet, match.why);
}

/* Of the SAs that can have sent the packet, the one that has sent least since. */
static struct sa *match_outbound(const struct user *u, const struct dgram_packet *packet)
{
	struct table_entry *link = table_find(&u->outbound, esp_spi(packet->data));
	struct sa *best = NULL;

	for (; link; link = table_find_next(link)) {
		struct sa *sa = sa_of(link);
		const struct sa_set *set = set_of_outbound(sa);

		if (addr_same_host(&set->local, &packet->local) &&
		    addr_same_host(&set->remote, &packet->remote) &&
		    sa->sequence >= esp_sequence(packet->data) &&
		    (!best || sa->sequence < best->sequence))
			best = sa;
	}
	return best;
}

static void on_error(void *ctx, const struct dgram_packet *packet, int errnum)
{
	struct user *u = ctx;
	struct sa *sa = packet->len >= ESP_HEADER_LEN ? match_outbound(u, packet) : NULL;

	if (sa)
		u->config.on_failure(u->config.ctx, set_of_outbound(sa), sa->port, errnum);
}

static imsue_status user_send(struct backend *b, struct sa_set *set, enum sa_port port,
			      struct str message, imsue_error *err)
{
	struct user *u = user_of(b);

	if (set->tun_link.key)
		tun_flush(u->tun); /* so that UDP does not overtake TCP */
	return send_packet(u, set, port, IPPROTO_UDP, message, err);
}

static imsue_status user_connect(struct backend *b, struct sa_set *set, int *fd, imsue_error *err)
{
	struct user *u = user_of(b);
	imsue_status st = need_tun(u, err);

	if (st == IMSUE_OK)
		*fd = tun_connect(u->tun, set);
	return st;
}

static bool link_port(struct user *u, struct sa_set *set, enum sa_port port)
{
	set->in[port].port = set->out[port].port = port;
	if (!table_add(&u->inbound, &set->in[port].link, sa_spi_in(set, port)))
		return false;
	if (table_add(&u->outbound, &set->out[port].link, sa_spi_out(set, port)))
		return true;
	table_remove(&u->inbound, &set->in[port].link);
	return false;
}

static void unlink_port(struct user *u, struct sa_set *set, enum sa_port port)
{
	table_remove(&u->inbound, &set->in[port].link);
	table_remove(&u->outbound, &set->out[port].link);
}

static bool passes_filter(const struct user *u, uint32_t spi)
{
	return u->config.spi_count == 0 || spi - u->config.spi_first < u->config.spi_count;
}

static imsue_status user_install(struct backend *b, struct sa_set *set, imsue_error *err)
{
	struct user *u = user_of(b);

	if (!*socket_for(u, set->local.version))
		return error_set(err, IMSUE_E_HOST, NULL,
				 "cannot install SA set %u: there is no IPv%u socket for ESP",
				 set->number, set->local.version);
	if (!passes_filter(u, set->ours.spi_c) || !passes_filter(u, set->ours.spi_s))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "cannot install SA set %u: its SPIs are not among the %u from %u",
				 set->number, u->config.spi_count, u->config.spi_first);
	if (!link_port(u, set, SA_CLIENT))
		return error_nomem(err);
	if (!link_port(u, set, SA_SERVER)) {
		unlink_port(u, set, SA_CLIENT);
		return error_nomem(err);
	}
	set->carrier_port = u->config.carrier_port;
	return IMSUE_OK;
}

static void user_remove(struct backend *b, struct sa_set *set)
{
	struct user *u = user_of(b);

	if (u->tun)
		tun_forget(u->tun, set);
	unlink_port(u, set, SA_CLIENT);
	unlink_port(u, set, SA_SERVER);
}

static void user_free(struct backend *b)
{
	struct user *u = user_of(b);

	tun_free(u->tun);
	dgram_close(u->v4);
	dgram_close(u->v6);
	table_free(&u->inbound, NULL);
	table_free(&u->outbound, NULL);
	free(u);
}

static imsue_status open_socket(struct user *u, uint8_t version, imsue_error *err)
{
	struct dgram **out = socket_for(u, version);
	struct imsue_addr addr = u->config.carrier_bind;
	struct dgram_config config = {
		.hub = u->config.hub,
		.interface = u->config.interface,
		.listener = u->config.listener,
		.spi_first = u->config.spi_first,
		.spi_count = u->config.spi_count,
		.ctx = u,
		.on_packet = on_packet,
		.on_error = on_error,
	};

	if (listens_on_carrier(u)) {
		imsue_status st = dgram_open_udp(out, &config, &addr, err);

		u->base.carrier_port = addr.port;
		return st;
	}
	if (!dgram_has_version(version))
		return IMSUE_OK;
	if (u->config.carrier_port)
		return dgram_open_udp(out, &config, &(struct imsue_addr){ .version = version },
				      err);
	return dgram_open_esp(out, &config, version, err);
}

static imsue_status open_sockets(struct user *u, imsue_error *err)
{
	if (listens_on_carrier(u))
		return open_socket(u, u->config.carrier_bind.version, err);

	imsue_status st = open_socket(u, 4, err);

	return st == IMSUE_OK ? open_socket(u, 6, err) : st;
}

imsue_status backend_user_new(struct backend **out, const struct backend_config *config,
			      imsue_error *err)
{
	static const struct backend_ops ops = {
		.name = "user",
		.install = user_install,
		.remove = user_remove,
		.send_datagram = user_send,
		.connect = user_connect,
		.free = user_free,
	};
	struct user *u = calloc(1, sizeof(*u));
	imsue_status st;

	*out = NULL;
	if (!u)
		return error_nomem(err);
	u->base.ops = &ops;
	u->config = *config;
	st = open_sockets(u, err);
	if (st == IMSUE_OK)
		*out = &u->base;
	else
		user_free(&u->base);
	return st;
}
