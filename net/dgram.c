#include "net/dgram_private.h"

#include <errno.h>
#include <linux/filter.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <unistd.h>

#define BUFFER_BYTES (8 << 20)

/* Without path MTU discovery, routers too may fragment a large message. */
static const struct {
	int family, level, name, value;
} ip_options[] = {
	{ AF_INET, IPPROTO_IP, IP_RECVERR, 1 },
	{ AF_INET, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT },
	{ AF_INET6, IPPROTO_IPV6, IPV6_RECVERR, 1 },
};

bool socket_set(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value)) == 0;
}

/* Only CAP_NET_ADMIN may pass the host's limit; others get as much as it allows. */
static bool grow_buffer(int fd, int forced_name, int name)
{
	return socket_set(fd, SOL_SOCKET, forced_name, BUFFER_BYTES) ||
	       socket_set(fd, SOL_SOCKET, name, BUFFER_BYTES);
}

/* Only a socket on the wildcard address has to be told where each packet went. */
static bool ask_for_destinations(const struct dgram *d)
{
	if (!addr_same_host(&d->bound, &(struct imsue_addr){ .version = d->bound.version }))
		return true;
	return d->bound.version == 6 ? socket_set(d->fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1)
				     : socket_set(d->fd, IPPROTO_IP, IP_PKTINFO, 1);
}

/* Every raw socket gets a copy of every ESP packet, with its IP header in IPv4 only. */
static bool filter_spis(const struct dgram *d)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0), /* X = the length of the IPv4 header */
		BPF_STMT(BPF_LD | BPF_W | BPF_IND, 0),	/* A = the SPI */
		BPF_STMT(BPF_ALU | BPF_SUB, d->config.spi_first),
		BPF_JUMP(BPF_JMP | BPF_JGE, d->config.spi_count, 0, 1),
		BPF_STMT(BPF_RET, 0),
		BPF_STMT(BPF_RET, UINT32_MAX),
	};
	struct sock_fprog program = { COUNT_OF(code), code };

	if (d->bound.version == 6)
		code[0] = (struct sock_filter)BPF_STMT(BPF_LDX | BPF_IMM, 0);
	return setsockopt(d->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) == 0;
}

static bool set_options(const struct dgram *d)
{
	int family = addr_family(&d->bound);

	for (size_t i = 0; i < COUNT_OF(ip_options); i++) {
		if (ip_options[i].family == family &&
		    !socket_set(d->fd, ip_options[i].level, ip_options[i].name,
				ip_options[i].value))
			return false;
	}
	if (family == AF_INET6 && !d->raw && !socket_set(d->fd, IPPROTO_IPV6, IPV6_V6ONLY, 1))
		return false;
	if (d->raw && d->config.spi_count > 0 && !filter_spis(d))
		return false;
	return ask_for_destinations(d) && grow_buffer(d->fd, SO_RCVBUFFORCE, SO_RCVBUF) &&
	       grow_buffer(d->fd, SO_SNDBUFFORCE, SO_SNDBUF);
}

static imsue_status create_socket(struct dgram *d, imsue_error *err)
{
	int type = (d->raw ? SOCK_RAW : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC;

	d->fd = socket(addr_family(&d->bound), type, d->raw ? IPPROTO_ESP : IPPROTO_UDP);
	if (d->fd >= 0 && set_options(d))
		return IMSUE_OK;

	int errnum = errno;

	if (d->fd < 0 && d->raw && (errnum == EPERM || errnum == EACCES))
		return error_set(
			err, IMSUE_E_PRIVILEGE,
			"grant it with `sudo setcap cap_net_raw+ep \"$(command -v imsue)\"`, "
			"or register without IPsec: --ipsec off",
			"IPsec needs a raw socket, and this process lacks CAP_NET_RAW");
	return error_set(err, IMSUE_E_HOST,
			 errnum == EMFILE ? "raise the limit on open files: ulimit -n" : NULL,
			 "cannot open an IPv%u socket for %s: %s", d->bound.version,
			 d->raw ? "ESP" : "UDP", strerror(errnum));
}

static imsue_status bind_device(const struct dgram *d, imsue_error *err)
{
	const char *name = d->config.interface;

	if (!name)
		return IMSUE_OK;

	/* The kernel would cut a long name short, and take an empty one as any device. */
	size_t len = strlen(name);
	int errnum = ENODEV;

	if (len > 0 && len < IF_NAMESIZE) {
		if (setsockopt(d->fd, SOL_SOCKET, SO_BINDTODEVICE, name, (socklen_t)len) == 0)
			return IMSUE_OK;
		errnum = errno;
	}
	if (errnum == ENODEV)
		return error_set(err, IMSUE_E_CONFIG, "`ip link` lists the devices",
				 "--interface: this host has no device \"%s\"", name);
	return error_set(err, errnum == EPERM ? IMSUE_E_PRIVILEGE : IMSUE_E_HOST,
			 "choose the source address with --local instead",
			 "--interface: cannot bind to %s: %s", name, strerror(errnum));
}

static imsue_status bind_port(struct dgram *d, imsue_error *err)
{
	struct sockaddr_storage storage;
	struct sockaddr *name = (struct sockaddr *)&storage;
	socklen_t len = addr_to_sockaddr(&d->bound, &storage);

	if (bind(d->fd, name, len) == 0 && getsockname(d->fd, name, &len) == 0 &&
	    addr_from_sockaddr(&d->bound, name))
		return IMSUE_OK;

	int errnum = errno;
	const char *hint = "choose another port";

	if (errnum == EADDRNOTAVAIL)
		hint = "choose an address of this host: `ip address` lists them";
	else if (errnum == EINVAL)
		hint = "a link-local address needs --interface";
	else if (errnum == EACCES)
		hint = "choose a port above 1023, or grant lower ones with "
		       "`sudo setcap cap_net_bind_service+ep \"$(command -v imsue)\"`";
	return error_set(err, errnum == EACCES ? IMSUE_E_PRIVILEGE : IMSUE_E_HOST, hint,
			 "cannot bind UDP to %s: %s", ADDR_TEXT(&d->bound), strerror(errnum));
}

static imsue_status join_loop(struct dgram *d, imsue_error *err)
{
	int result = uv_poll_init(d->config.hub->idle.loop, &d->poll, d->fd);

	if (result < 0)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot watch a socket: %s",
				 uv_strerror(result));
	LIST_INSERT_HEAD(&d->config.hub->sockets, d, link);
	dgram_watch(d);
	return IMSUE_OK;
}

static imsue_status open_socket(struct dgram **out, const struct dgram_config *config,
				struct imsue_addr *addr, bool raw, imsue_error *err)
{
	struct dgram *d = malloc(sizeof(*d));
	imsue_status st;

	*out = NULL;
	if (!d)
		return error_nomem(err);
	*d = (struct dgram){ .raw = raw, .bound = *addr, .config = *config };
	st = create_socket(d, err);
	if (st == IMSUE_OK)
		st = bind_device(d, err);
	if (st == IMSUE_OK && !raw)
		st = bind_port(d, err);
	if (st == IMSUE_OK)
		st = join_loop(d, err);
	if (st != IMSUE_OK) {
		if (d->fd >= 0)
			close(d->fd);
		free(d);
		return st;
	}
	/* A kernel that lacks the option would send a whole run as one datagram. */
	if (!raw && socket_set(d->fd, IPPROTO_UDP, UDP_SEGMENT, 0))
		d->segment_max = UINT16_MAX;
	*addr = d->bound;
	*out = d;
	return IMSUE_OK;
}

imsue_status dgram_open_udp(struct dgram **out, const struct dgram_config *config,
			    struct imsue_addr *addr, imsue_error *err)
{
	return open_socket(out, config, addr, false, err);
}

imsue_status dgram_open_esp(struct dgram **out, const struct dgram_config *config, uint8_t version,
			    imsue_error *err)
{
	return open_socket(out, config, &(struct imsue_addr){ .version = version }, true, err);
}

bool dgram_has_version(uint8_t version)
{
	int fd = socket(version == 6 ? AF_INET6 : AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return errno != EAFNOSUPPORT;
	close(fd);
	return true;
}

static void release(uv_handle_t *handle)
{
	free(CONTAINER_OF(handle, struct dgram, poll));
}

void dgram_close(struct dgram *d)
{
	if (!d)
		return;
	dgram_hub_leave(d);
	uv_close((uv_handle_t *)&d->poll, release);
	close(d->fd);
	d->fd = -1;
}
