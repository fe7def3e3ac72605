#include "common/addr.h"

#include <arpa/inet.h>
#include <errno.h>
#include <unistd.h>

#include "common/codec.h"

#define V6_GROUPS 8

/* *port is absent if there is no colon for it. */
static bool split_text(struct str text, struct str *host, struct str *port)
{
	if (text.len > 0 && text.p[0] == '[') {
		*port = str_skip(text, 1);
		*host = str_cut(port, ']');
		return port->p && str_cut(port, ':').len == 0;
	}
	*port = text;
	*host = str_cut(port, ':');
	if (port->len > 0 && memchr(port->p, ':', port->len)) {
		*host = text;
		*port = (struct str){ 0 };
	}
	return true;
}

static bool split(struct str text, struct str *host, uint16_t *port, uint16_t default_port)
{
	uint64_t number = default_port;
	struct str digits;

	if (!split_text(text, host, &digits) || host->len == 0 ||
	    memchr(host->p, '\0', host->len) ||
	    (digits.p && !str_to_number(digits, UINT16_MAX, &number)))
		return false;
	*port = (uint16_t)number;
	return true;
}

bool addr_split(struct str text, struct str *host, uint16_t *port)
{
	return split(text, host, port, 0);
}

bool addr_parse(struct imsue_addr *out, struct str text, uint16_t default_port)
{
	struct imsue_addr addr = { 0 };
	char name[INET6_ADDRSTRLEN];
	struct str host;

	if (!split(text, &host, &addr.port, default_port) || !str_copy(name, sizeof(name), host))
		return false;
	addr.version = text.p[0] == '[' || strchr(name, ':') ? 6 : 4;
	if (inet_pton(addr_family(&addr), name, addr.ip) != 1)
		return false;
	*out = addr;
	return true;
}

bool addr_is_resolve_entry(struct str entry)
{
	struct str host = str_cut(&entry, ':');
	struct imsue_addr addr;
	uint64_t port;

	if (!host.len || !str_to_number(str_cut(&entry, ':'), UINT16_MAX, &port) || !port)
		return false;
	do {
		if (!addr_parse(&addr, str_cut(&entry, ','), 0) || addr.port)
			return false;
	} while (entry.len);
	return true;
}

bool addr_from_sockaddr(struct imsue_addr *out, const struct sockaddr *sa)
{
	*out = (struct imsue_addr){ 0 };
	if (sa->sa_family == AF_INET) {
		const struct sockaddr_in *in = (const void *)sa;

		*out = (struct imsue_addr){ .version = 4, .port = ntohs(in->sin_port) };
		memcpy(out->ip, &in->sin_addr, sizeof(in->sin_addr));
	} else if (sa->sa_family == AF_INET6) {
		const struct sockaddr_in6 *in6 = (const void *)sa;

		*out = (struct imsue_addr){ .version = 6, .port = ntohs(in6->sin6_port) };
		memcpy(out->ip, &in6->sin6_addr, sizeof(in6->sin6_addr));
	}
	return out->version != 0;
}

socklen_t addr_to_sockaddr(const struct imsue_addr *addr, struct sockaddr_storage *out)
{
	if (addr->version == 6) {
		struct sockaddr_in6 in6 = { .sin6_family = AF_INET6,
					    .sin6_port = htons(addr->port) };

		memcpy(&in6.sin6_addr, addr->ip, sizeof(in6.sin6_addr));
		memcpy(out, &in6, sizeof(in6));
		return sizeof(in6);
	}

	struct sockaddr_in in = { .sin_family = AF_INET, .sin_port = htons(addr->port) };

	memcpy(&in.sin_addr, addr->ip, sizeof(in.sin_addr));
	memcpy(out, &in, sizeof(in));
	return sizeof(in);
}

bool addr_same_host(const struct imsue_addr *a, const struct imsue_addr *b)
{
	return a->version == b->version && memcmp(a->ip, b->ip, addr_ip_len(a)) == 0;
}

bool addr_equal(const struct imsue_addr *a, const struct imsue_addr *b)
{
	return a->port == b->port && addr_same_host(a, b);
}

/* inet_ntop() calls sprintf(), and every SIP message has several addresses. */
static void put_v4(struct buf *b, const uint8_t *ip)
{
	for (size_t i = 0; i < 4; i++) {
		if (i > 0)
			buf_text(b, ".");
		buf_number(b, ip[i]);
	}
}

static void put_groups(struct buf *b, const uint8_t *ip, size_t from, size_t to)
{
	for (size_t i = from; i < to; i++) {
		char hex[HEX_SIZE(2)];
		size_t zeros = strspn(hex_encode(hex, ip + 2 * i, 2), "0");

		if (i > from)
			buf_text(b, ":");
		buf_text(b, hex + MIN(zeros, 3));
	}
}

/* RFC 5952 4.2: "::" stands for the first of the longest runs of two or more zero groups. */
static void put_v6(struct buf *b, const uint8_t *ip)
{
	size_t gap = V6_GROUPS, gap_len = 0, run = 0;

	for (size_t i = 0; i < V6_GROUPS; i++) {
		run = be_load(ip + 2 * i, 2) == 0 ? run + 1 : 0;
		if (run >= 2 && run > gap_len) {
			gap = i + 1 - run;
			gap_len = run;
		}
	}
	put_groups(b, ip, 0, gap);
	if (gap_len > 0)
		buf_text(b, "::");
	put_groups(b, ip, gap + gap_len, V6_GROUPS);
}

void addr_put_ip(struct buf *b, const struct imsue_addr *addr)
{
	(addr->version == 6 ? put_v6 : put_v4)(b, addr->ip);
}

void addr_put(struct buf *b, const struct imsue_addr *addr)
{
	if (addr->version == 6)
		buf_text(b, "[");
	addr_put_ip(b, addr);
	if (addr->version == 6)
		buf_text(b, "]");
	if (addr->port != 0) {
		buf_text(b, ":");
		buf_number(b, addr->port);
	}
}

const char *addr_text(const struct imsue_addr *addr, char out[ADDR_TEXT_SIZE])
{
	struct buf b = buf_over(out, ADDR_TEXT_SIZE);

	addr_put(&b, addr);
	return out;
}

static imsue_status bind_interface(int fd, const char *interface, imsue_error *err)
{
	if (setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, interface, strlen(interface)) == 0)
		return IMSUE_OK;
	if (errno == EPERM)
		return error_set(err, IMSUE_E_PRIVILEGE,
				 "--interface needs CAP_NET_RAW here: grant it with "
				 "`sudo setcap cap_net_raw+ep \"$(command -v imsue)\"`",
				 "cannot use interface %s: %s", interface, strerror(EPERM));
	return error_set(err, IMSUE_E_CONFIG, "check --interface against `ip link`",
			 "cannot use interface %s: %s", interface, strerror(errno));
}

/* Connecting a UDP socket picks the route and sends nothing. */
static imsue_status find_source(int fd, struct imsue_addr *local, const struct imsue_addr *remote,
				imsue_error *err)
{
	struct sockaddr_storage storage;
	struct sockaddr *sa = (struct sockaddr *)&storage;
	socklen_t len = addr_to_sockaddr(remote, &storage);

	if (connect(fd, sa, len) != 0 || getsockname(fd, sa, &len) != 0)
		return error_set(err, IMSUE_E_UNREACHABLE,
				 "check the address, and that the link to that network is up",
				 "no route to %s: %s", ADDR_TEXT(remote), strerror(errno));
	addr_from_sockaddr(local, sa);
	local->port = 0;
	return IMSUE_OK;
}

/* IPv4 sends through a device that it is bound to even without a route. */
static void hint_at_route(const struct imsue_addr *remote, const char *interface, imsue_error *err)
{
	char host[INET6_ADDRSTRLEN];

	if (inet_ntop(AF_INET6, remote->ip, host, sizeof(host)))
		error_hint(err,
			   "IPv6 needs a route even with --interface: `sudo ip -6 route add %s dev "
			   "%s`",
			   host, interface);
}

imsue_status addr_route(struct imsue_addr *local, const struct imsue_addr *remote,
			const char *interface, imsue_error *err)
{
	int fd = socket(addr_family(remote), SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot open an IPv%d socket: %s",
				 remote->version, strerror(errno));

	imsue_status st = interface ? bind_interface(fd, interface, err) : IMSUE_OK;

	if (st == IMSUE_OK)
		st = find_source(fd, local, remote, err);
	if (st == IMSUE_E_UNREACHABLE && interface && remote->version == 6)
		hint_at_route(remote, interface, err);
	close(fd);
	return st;
}
