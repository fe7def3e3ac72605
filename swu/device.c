#include "swu/device.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "swu/child.h"

#define TUN_PATH "/dev/net/tun"
#define READ_MAX 64

static imsue_status cannot_open(int errnum, imsue_error *err)
{
	if (errnum == ENOENT || errnum == ENODEV)
		return error_set(err, IMSUE_E_PRIVILEGE,
				 "load the module tun, or give the container that device",
				 "VoWiFi needs " TUN_PATH ", which this host lacks");
	if (errnum == EACCES || errnum == EPERM)
		return error_set(err, IMSUE_E_PRIVILEGE,
				 "grant it with `sudo chmod 666 " TUN_PATH "`, or run as root",
				 "VoWiFi needs access to " TUN_PATH);
	return error_set(err, IMSUE_E_HOST, NULL, "cannot make the tunnel's device: %s",
			 strerror(errnum));
}

imsue_status device_open(struct device *device, const char *name, imsue_error *err)
{
	struct ifreq request = { .ifr_flags = IFF_TUN | IFF_NO_PI };
	int errnum;

	*device = (struct device){ .fd = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC) };
	str_copy(request.ifr_name, sizeof(request.ifr_name), str_from(name));
	if (device->fd < 0 || ioctl(device->fd, TUNSETIFF, &request) != 0)
		return cannot_open(errno, err);
	device->index = (int)if_nametoindex(name);
	errnum = device->index ? netlink_open(&device->netlink, NETLINK_ROUTE) : errno;
	return errnum ? cannot_open(errnum, err) : IMSUE_OK;
}

void device_close(struct device *device)
{
	if (device->fd >= 0)
		close(device->fd);
	device->fd = -1;
	netlink_close(&device->netlink);
}

/* These return 0 or an errno value. */

static int set_link(struct device *device, bool up)
{
	struct ifinfomsg link = { .ifi_index = device->index,
				  .ifi_flags = up ? IFF_UP : 0,
				  .ifi_change = IFF_UP };

	mnl_attr_put_u32(netlink_begin(&device->netlink, RTM_NEWLINK, 0, &link, sizeof(link)),
			 IFLA_MTU, TUNNEL_MTU);
	return netlink_finish(&device->netlink, NULL, NULL);
}

static int change_address(struct device *device, uint16_t type, const struct imsue_addr *addr)
{
	struct ifaddrmsg address = { addr_family(addr), 8 * addr_ip_len(addr), IFA_F_NODAD,
				     RT_SCOPE_UNIVERSE, device->index };
	uint16_t flags = type == RTM_NEWADDR ? NLM_F_CREATE | NLM_F_REPLACE : 0;

	mnl_attr_put(netlink_begin(&device->netlink, type, flags, &address, sizeof(address)),
		     IFA_LOCAL, addr_ip_len(addr), addr->ip);
	return netlink_finish(&device->netlink, NULL, NULL);
}

static int add_default_route(struct device *device, const struct imsue_addr *addr)
{
	struct rtmsg route = { .rtm_family = addr_family(addr),
			       .rtm_table = RT_TABLE_MAIN,
			       .rtm_protocol = RTPROT_STATIC,
			       .rtm_scope = RT_SCOPE_LINK,
			       .rtm_type = RTN_UNICAST };

	mnl_attr_put_u32(netlink_begin(&device->netlink, RTM_NEWROUTE, NLM_F_CREATE | NLM_F_REPLACE,
				       &route, sizeof(route)),
			 RTA_OIF, device->index);
	return netlink_finish(&device->netlink, NULL, NULL);
}

imsue_status device_set_addresses(struct device *device, const struct addresses *addresses,
				  imsue_error *err)
{
	int errnum;

	for (size_t i = 0; i < device->addresses.count; i++)
		change_address(device, RTM_DELADDR, &device->addresses.at[i]);
	device->addresses = *addresses;
	errnum = set_link(device, addresses->count > 0);
	if (errnum)
		return cannot_open(errnum, err);
	for (const struct imsue_addr *a = addresses->at; a < addresses->at + addresses->count;
	     a++) {
		errnum = change_address(device, RTM_NEWADDR, a);
		if (!errnum)
			errnum = add_default_route(device, a);
		if (errnum)
			return error_set(err, IMSUE_E_HOST, "try the other --family",
					 "cannot give the tunnel's device the address %s: %s",
					 ADDR_TEXT(a), strerror(errnum));
	}
	return IMSUE_OK;
}

void device_read(const struct device *device, void (*take)(void *ctx, struct str packet), void *ctx)
{
	uint8_t packet[TUNNEL_MTU];

	for (int i = 0; i < READ_MAX; i++) {
		ssize_t len = read(device->fd, packet, sizeof(packet));

		if (len < 0)
			return;
		take(ctx, str_bytes(packet, (size_t)len));
	}
}

bool device_write(const struct device *device, struct str packet)
{
	return write(device->fd, packet.p, packet.len) > 0;
}
