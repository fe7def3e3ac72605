#include "tools/sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/buf.h"

#define RESOLV_CONF "/etc/resolv.conf"
#define NSSWITCH_CONF "/etc/nsswitch.conf"
#define SCRATCH "/dev" /* any folder that neither of those links to */

/* The functions here return 0 or an errno value. */

static int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int cause;

	if (fd < 0)
		return errno;
	cause = write(fd, text, strlen(text)) < 0 ? errno : 0;
	close(fd);
	return cause;
}

/* An id keeps its number, so that files keep their owners. */
static int map_id(const char *path, unsigned id)
{
	char line[32];

	snprintf(line, sizeof(line), "%u %u 1", id, id);
	return write_file(path, line);
}

/* After setcap(8) these files are root's until we say otherwise. The capability is gone by now. */
static int map_ids(uid_t uid, gid_t gid)
{
	bool dumpable = prctl(PR_GET_DUMPABLE) == 1;
	int cause;

	prctl(PR_SET_DUMPABLE, 1L);
	cause = write_file("/proc/self/setgroups", "deny");
	if (!cause)
		cause = map_id("/proc/self/uid_map", uid);
	if (!cause)
		cause = map_id("/proc/self/gid_map", gid);
	prctl(PR_SET_DUMPABLE, (long)dumpable);
	return cause;
}

/* Any socket could carry the request. A raw one also shows that ESP will be allowed. */
static int raise_loopback(void)
{
	struct ifreq request = { .ifr_name = "lo", .ifr_flags = IFF_UP };
	int fd = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_ESP);
	int cause;

	if (fd < 0)
		return errno;
	cause = ioctl(fd, SIOCSIFFLAGS, &request) < 0 ? errno : 0;
	close(fd);
	return cause;
}

static int enter(int namespaces)
{
	uid_t uid = geteuid();
	gid_t gid = getegid();
	int cause = unshare(namespaces) < 0 ? errno : 0;

	if (!cause && (namespaces & CLONE_NEWUSER))
		cause = map_ids(uid, gid);
	return cause || !(namespaces & CLONE_NEWNET) ? cause : raise_loopback();
}

/*
 * There is no way back out of a namespace, and some hosts grant one but no rights in it. So a
 * child goes first.
 */
static int rehearse(int namespaces)
{
	pid_t child = fork();
	int status;

	if (child < 0)
		return errno;
	if (child == 0)
		_exit(enter(namespaces));
	while (waitpid(child, &status, 0) < 0) {
		if (errno != EINTR)
			return errno;
	}
	return WIFEXITED(status) ? WEXITSTATUS(status) : EPERM;
}

static imsue_status enter_or_fail(int namespaces, imsue_error *err)
{
	int cause = enter(namespaces);

	if (cause)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot enter a private namespace: %s",
				 strerror(cause));
	return IMSUE_OK;
}

/* Finds the namespaces that a private network takes here, and enters those that are wanted. */
static imsue_status enter_some(int wanted, imsue_error *err)
{
	static const int ways[] = { CLONE_NEWNET, CLONE_NEWUSER | CLONE_NEWNET };
	int cause = 0;

	for (size_t i = 0; i < COUNT_OF(ways); i++) {
		cause = rehearse(ways[i]);
		if (!cause)
			return enter_or_fail(ways[i] & wanted, err);
	}
	/* unshare(2) reports a limit of zero namespaces as a full disk. */
	return error_set(err, IMSUE_E_PRIVILEGE,
			 "allow user namespaces, or run as root; a container needs the "
			 "capabilities SYS_ADMIN, NET_ADMIN and NET_RAW",
			 "this host forbids a private network namespace (%s)",
			 cause == ENOSPC ? "the limit on namespaces is reached" : strerror(cause));
}

imsue_status sandbox_enter(imsue_error *err)
{
	return enter_some(CLONE_NEWUSER | CLONE_NEWNET, err);
}

imsue_status sandbox_prepare(imsue_error *err)
{
	return enter_some(CLONE_NEWUSER, err);
}

imsue_status sandbox_move_thread(imsue_error *err)
{
	return enter_or_fail(CLONE_NEWNET, err);
}

void sandbox_pass_on_raw_sockets(void)
{
	struct __user_cap_header_struct self = { _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

	if (syscall(SYS_capget, &self, sets) != 0)
		return;
	sets[CAP_TO_INDEX(CAP_NET_RAW)].inheritable |= CAP_TO_MASK(CAP_NET_RAW);
	if (syscall(SYS_capset, &self, sets) == 0)
		prctl(PR_CAP_AMBIENT, (long)PR_CAP_AMBIENT_RAISE, (long)CAP_NET_RAW, 0L, 0L);
}

/* Gives a descriptor of the empty file that now hides `path`, or -1 with errno. */
static int cover(const char *path, const char *scratch_file)
{
	int fd = open(scratch_file, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644), cause;

	if (fd < 0 || mount(scratch_file, path, NULL, MS_BIND, NULL) == 0)
		return fd;
	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

/* Modules such as systemd's would ask the host's resolver, through a socket in the file system. */
static void confine_lookups(void)
{
	FILE *host = fopen(NSSWITCH_CONF, "re");
	int fd = host ? cover(NSSWITCH_CONF, SCRATCH "/nsswitch") : -1;
	char line[1024];

	while (fd >= 0 && fgets(line, sizeof(line), host))
		dprintf(fd, "%s",
			str_starts_nocase(str_trim(str_from(line)), "hosts") ? "hosts: files dns\n"
									     : line);
	if (fd >= 0)
		close(fd);
	if (host)
		fclose(host);
}

/* The files live in a tmpfs that only their mounts hold, so nothing outlasts the process. */
int sandbox_own_resolver(void)
{
	int fd, cause;

	if (unshare(CLONE_NEWNS) || mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) ||
	    mount("none", SCRATCH, "tmpfs", 0, NULL))
		return -1;
	fd = cover(RESOLV_CONF, SCRATCH "/resolv");
	cause = errno;
	confine_lookups();
	umount2(SCRATCH, MNT_DETACH);
	errno = cause;
	return fd;
}
