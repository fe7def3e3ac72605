#include "ipsec/tun.h"

#include <errno.h>
#include <netinet/ip.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#include "ipsec/inner.h"
#include "net/netns.h"
#include "net/tcp.h"

/* With IPv6 and the largest ESP overhead, a packet stays within 1280 bytes (RFC 8200 5). */
#define MTU 1200
#define QUEUE_PACKETS 500 /* the device's */
#define FIRST_PORT 1024	  /* both ends of an SA have this number plus its sa_port */

struct tun {
	struct tcp_watch watch;
	struct tun_config config;
	struct netns ns;
	struct tcp_listener *listener;
	struct table sets; /* by address */
	uint32_t last_address;
};

static struct imsue_addr inside(uint64_t address, enum sa_port port)
{
	struct imsue_addr addr = { .version = 4, .port = FIRST_PORT + port };

	be_store(addr.ip, 4, address);
	return addr;
}

static struct sa_set *set_at(const struct tun *tun, uint64_t address)
{
	struct table_entry *link = table_find(&tun->sets, address);

	return link ? CONTAINER_OF(link, struct sa_set, tun_link) : NULL;
}

/* Addresses are taken in turn, so that a new set meets nothing that an old one left. */
static bool give_address(struct tun *tun, struct sa_set *set)
{
	if (set->tun_link.key)
		return true;
	do {
		if (++tun->last_address == (NETNS_ADDRESS | ~NETNS_MASK))
			tun->last_address = NETNS_ADDRESS + 1;
	} while (set_at(tun, tun->last_address));
	if (table_add(&tun->sets, &set->tun_link, tun->last_address))
		return true;
	set->tun_link.key = 0;
	return false;
}

static void pass_out(const struct tun *tun, uint8_t *packet, size_t len)
{
	struct iphdr ip;

	if (len < sizeof(ip) + INNER_TCP_HEADER_LEN)
		return;
	memcpy(&ip, packet, sizeof(ip));
	if (ip.version != 4 || ip.ihl != sizeof(ip) / 4 || ip.protocol != IPPROTO_TCP)
		return;

	uint8_t *segment = packet + sizeof(ip);
	struct sa_set *set = set_at(tun, ntohl(ip.daddr));
	uint64_t port = be_load(segment, 2) - FIRST_PORT;

	if (!set || port >= SA_PORTS)
		return;
	len -= sizeof(ip);
	inner_tcp_address(sa_local(set, port), sa_remote(set, port), segment, len);
	tun->config.on_segment(tun->config.ctx, set, port, str_bytes(segment, len));
}

void tun_flush(struct tun *tun)
{
	uint8_t packet[MTU];

	for (int i = 0; i < QUEUE_PACKETS; i++) {
		ssize_t len = read(tun->ns.tun, packet, sizeof(packet));

		if (len < 0)
			return;
		pass_out(tun, packet, (size_t)len);
	}
}

void tun_put(struct tun *tun, struct sa_set *set, enum sa_port port, struct esp_payload *segment)
{
	if (segment->len > IP_MAXPACKET - sizeof(struct iphdr) || !give_address(tun, set))
		return;

	struct iphdr ip = {
		.version = 4,
		.ihl = sizeof(ip) / 4,
		.tot_len = htons(sizeof(ip) + segment->len),
		.ttl = IPDEFTTL,
		.protocol = IPPROTO_TCP,
		.saddr = htonl(set->tun_link.key),
		.daddr = htonl(NETNS_ADDRESS),
	};
	struct iovec parts[] = { { &ip, sizeof(ip) }, { segment->data, segment->len } };

	ip.check = htons(inner_ip_checksum(&ip, sizeof(ip)));
	inner_tcp_address(inside(set->tun_link.key, port), inside(NETNS_ADDRESS, port),
			  segment->data, segment->len);
	/* The kernel answers within the call. The peer repeats a segment that is lost here. */
	if (writev(tun->ns.tun, parts, COUNT_OF(parts)) > 0)
		tun_flush(tun);
}

int tun_connect(struct tun *tun, struct sa_set *set)
{
	int fd = give_address(tun, set) ? netns_tcp_socket(&tun->ns) : -1;
	struct imsue_addr local = inside(NETNS_ADDRESS, SA_CLIENT);
	struct imsue_addr remote = inside(set->tun_link.key, SA_CLIENT);

	if (fd < 0 || tcp_connect(fd, &local, &remote))
		return fd;
	tcp_abort(fd);
	return -1;
}

void tun_forget(struct tun *tun, struct sa_set *set)
{
	if (!set->tun_link.key)
		return;
	tun_flush(tun);
	table_remove(&tun->sets, &set->tun_link);
	set->tun_link.key = 0;
}

static void on_accept(void *ctx, int fd, UNUSED const struct imsue_addr *local,
		      const struct imsue_addr *remote)
{
	const struct tun *tun = ctx;
	struct sa_set *set = set_at(tun, be_load(remote->ip, 4));

	if (set)
		tun->config.on_connection(tun->config.ctx, set, fd);
	else
		tcp_abort(fd);
}

static void on_ready(uv_poll_t *poll, UNUSED int status, UNUSED int events)
{
	tun_flush(poll->data);
}

static imsue_status join_loop(struct tun *tun, imsue_error *err)
{
	struct imsue_addr addr = inside(NETNS_ADDRESS, SA_SERVER);

	tun->listener =
		tcp_listen(tun->config.loop, netns_tcp_socket(&tun->ns), &addr, on_accept, tun);
	if (tun->listener && tcp_watch_init(&tun->watch, tun->config.loop, tun->ns.tun, free)) {
		uv_poll_start(&tun->watch.poll, UV_READABLE, on_ready);
		return IMSUE_OK;
	}
	error_fill(err, IMSUE_E_HOST, NULL, "cannot listen for TCP under ESP: %s", strerror(errno));
	tcp_listener_close(tun->listener);
	netns_close(&tun->ns);
	return IMSUE_E_HOST;
}

imsue_status tun_new(struct tun **out, const struct tun_config *config, imsue_error *err)
{
	struct tun *tun = malloc(sizeof(*tun));
	imsue_status st;

	*out = NULL;
	if (!tun)
		return error_nomem(err);
	*tun = (struct tun){ .config = *config, .last_address = NETNS_ADDRESS };
	st = netns_open(&tun->ns, MTU, err);
	if (st == IMSUE_OK)
		st = join_loop(tun, err);
	if (st == IMSUE_OK)
		*out = tun;
	else
		free(tun);
	return st;
}

void tun_free(struct tun *tun)
{
	if (!tun)
		return;
	tcp_listener_close(tun->listener);
	tcp_watch_end(&tun->watch);
	netns_close(&tun->ns);
	table_free(&tun->sets, NULL);
}
