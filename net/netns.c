#include "net/netns.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/nsfs.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "net/tcp.h"

#define TUN_PATH "/dev/net/tun"
#define DEVICE "esp"
#define CHILD_STACK_BYTES (64 << 10)

/*
 * ThreadSanitizer takes clone() for a fork, and from then on misses the locks of the calling
 * thread, whose state the child shares. It leaves glibc's other name for the function alone.
 */
#ifdef __GLIBC__
extern __typeof__(clone) __clone;
#define clone __clone
#endif

/* What a child is to do, and what came of it. */
struct child_task {
	bool (*run)(struct child_task *e);
	struct netns ns;
	int mtu, socket;
	const char *need; /* what the step under way takes */
	int errnum;
};

static int child_main(void *child_task)
{
	struct child_task *e = child_task;

	e->errnum = e->run(e) ? 0 : errno;
	return 0;
}

/*
 * A process with threads cannot enter a user namespace, and none can leave one. So a child goes
 * in, sharing our memory and descriptors, while this thread waits as it would in vfork().
 */
static bool run_in_child(struct child_task *e)
{
	_Alignas(16) char stack[CHILD_STACK_BYTES];
	sigset_t all, before;

	e->errnum = ECHILD;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	pid_t pid =
		clone(child_main, stack + sizeof(stack), CLONE_VM | CLONE_VFORK | CLONE_FILES, e);

	if (pid < 0)
		e->errnum = errno;
	else
		waitpid(pid, NULL, __WALL);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	errno = e->errnum;
	return e->errnum == 0;
}

static bool set_address(int fd, unsigned long request, uint32_t address)
{
	struct sockaddr_in name = { .sin_family = AF_INET, .sin_addr.s_addr = htonl(address) };
	struct ifreq device = { .ifr_name = DEVICE };

	memcpy(&device.ifr_addr, &name, sizeof(name));
	return ioctl(fd, request, &device) == 0;
}

static bool configure_device(const struct child_task *e)
{
	struct ifreq kind = { .ifr_name = DEVICE, .ifr_flags = IFF_TUN | IFF_NO_PI };
	struct ifreq mtu = { .ifr_name = DEVICE, .ifr_mtu = e->mtu };
	struct ifreq up = { .ifr_name = DEVICE, .ifr_flags = IFF_UP };

	return ioctl(e->ns.tun, TUNSETIFF, &kind) == 0 && ioctl(e->socket, SIOCSIFMTU, &mtu) == 0 &&
	       set_address(e->socket, SIOCSIFADDR, NETNS_ADDRESS) &&
	       set_address(e->socket, SIOCSIFNETMASK, NETNS_MASK) &&
	       ioctl(e->socket, SIOCSIFFLAGS, &up) == 0;
}

static bool make_socket(struct child_task *e)
{
	e->socket = tcp_socket(4, NULL);
	return e->socket >= 0;
}

static bool build(struct child_task *e)
{
	bool privileged = unshare(CLONE_NEWNET) == 0;

	if (!privileged && unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0)
		return false;
	if (!make_socket(e))
		return false;
	e->ns.net = ioctl(e->socket, SIOCGSKNS);
	if (e->ns.net < 0)
		return false;
	if (!privileged) {
		e->ns.user = ioctl(e->ns.net, NS_GET_USERNS);
		if (e->ns.user < 0)
			return false;
	}
	e->need = "access to " TUN_PATH;
	e->ns.tun = open(TUN_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	return e->ns.tun >= 0 && configure_device(e);
}

static void close_if_open(int fd)
{
	if (fd >= 0)
		close(fd);
}

imsue_status netns_open(struct netns *ns, int mtu, imsue_error *err)
{
	struct child_task e = { build, { -1, -1, -1 }, mtu, -1, "a network namespace" };
	bool built = run_in_child(&e);

	close_if_open(e.socket);
	if (built) {
		*ns = e.ns;
		return IMSUE_OK;
	}
	netns_close(&e.ns);
	if (e.errnum == EMFILE || e.errnum == ENFILE || e.errnum == ENOMEM || e.errnum == EAGAIN)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot prepare TCP under ESP: %s",
				 strerror(e.errnum));
	return error_set(err, IMSUE_E_PRIVILEGE,
			 e.errnum == ENOENT || e.errnum == ENODEV
				 ? "for TCP, load the module tun or give the container that device"
				 : "for TCP, run as root",
			 "TCP under ESP needs %s", e.need);
}

void netns_close(const struct netns *ns)
{
	close_if_open(ns->tun);
	close_if_open(ns->net);
	close_if_open(ns->user);
}

static bool enter_for_socket(struct child_task *e)
{
	return (e->ns.user < 0 || setns(e->ns.user, CLONE_NEWUSER) == 0) &&
	       setns(e->ns.net, CLONE_NEWNET) == 0 && make_socket(e);
}

int netns_tcp_socket(const struct netns *ns)
{
	struct child_task e = { enter_for_socket, *ns };

	return run_in_child(&e) ? e.socket : -1;
}
