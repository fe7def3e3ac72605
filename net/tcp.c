#include "net/tcp.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/dgram.h"

#define ACCEPTS_PER_TURN 64
#define PAUSE_MS 100

struct tcp_listener {
	struct tcp_watch watch;
	tcp_accept_fn *on_accept;
	void *ctx;
};

static void close_keeping_errno(int fd)
{
	int errnum = errno;

	close(fd);
	errno = errnum;
}

int tcp_socket(uint8_t version, const char *interface)
{
	int type = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
	int fd = socket(version == 6 ? AF_INET6 : AF_INET, type, 0);

	if (fd < 0)
		return -1;
	if ((version == 4 || socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
	    (!interface || setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, interface,
				      (socklen_t)strlen(interface)) == 0))
		return fd;
	close_keeping_errno(fd);
	return -1;
}

int tcp_server_socket(struct imsue_addr *addr)
{
	struct sockaddr_storage storage;
	struct sockaddr *name = (struct sockaddr *)&storage;
	socklen_t len = addr_to_sockaddr(addr, &storage);
	int fd = socket(addr_family(addr), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -1;
	if (socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) && bind(fd, name, len) == 0 &&
	    listen(fd, SOMAXCONN) == 0 && getsockname(fd, name, &len) == 0 &&
	    addr_from_sockaddr(addr, name))
		return fd;
	close_keeping_errno(fd);
	return -1;
}

static bool bind_shared(int fd, const struct imsue_addr *addr)
{
	struct sockaddr_storage name;
	socklen_t len = addr_to_sockaddr(addr, &name);

	return socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
	       socket_set(fd, SOL_SOCKET, SO_REUSEPORT, 1) &&
	       bind(fd, (struct sockaddr *)&name, len) == 0;
}

bool tcp_connect(int fd, const struct imsue_addr *local, const struct imsue_addr *remote)
{
	struct sockaddr_storage name;
	socklen_t len = addr_to_sockaddr(remote, &name);

	return bind_shared(fd, local) &&
	       (connect(fd, (struct sockaddr *)&name, len) == 0 || errno == EINPROGRESS);
}

void tcp_abort(int fd)
{
	setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){ 1, 0 }, sizeof(struct linger));
	close_keeping_errno(fd);
}

bool tcp_watch_init(struct tcp_watch *w, uv_loop_t *loop, int fd, void (*release)(void *watch))
{
	int result = uv_poll_init(loop, &w->poll, fd);

	if (result < 0) {
		errno = -result;
		return false;
	}
	uv_timer_init(loop, &w->timer);
	w->poll.data = w->timer.data = w;
	w->fd = fd;
	w->release = release;
	return true;
}

static void on_handle_closed(uv_handle_t *handle)
{
	struct tcp_watch *w = handle->data;

	handle->data = NULL;
	if (!w->poll.data && !w->timer.data)
		w->release(w);
}

int tcp_watch_end(struct tcp_watch *w)
{
	int fd = w->fd;

	uv_close((uv_handle_t *)&w->poll, on_handle_closed);
	uv_close((uv_handle_t *)&w->timer, on_handle_closed);
	w->fd = -1;
	return fd;
}

/* False, with errno, if there was no connection to take. */
static bool accept_one(const struct tcp_listener *l)
{
	struct sockaddr_storage ours = { 0 }, theirs = { 0 };
	struct imsue_addr local, remote;
	int fd = accept4(l->watch.fd, (struct sockaddr *)&theirs, &(socklen_t){ sizeof(theirs) },
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return false;
	if (getsockname(fd, (struct sockaddr *)&ours, &(socklen_t){ sizeof(ours) }) == 0 &&
	    addr_from_sockaddr(&local, (struct sockaddr *)&ours) &&
	    addr_from_sockaddr(&remote, (struct sockaddr *)&theirs))
		l->on_accept(l->ctx, fd, &local, &remote);
	else
		tcp_abort(fd);
	return true;
}

void tcp_listener_discard(struct tcp_listener *l)
{
	for (int fd; (fd = accept4(l->watch.fd, NULL, NULL, SOCK_CLOEXEC)) >= 0;)
		tcp_abort(fd);
}

static void on_ready(uv_poll_t *poll, int status, int events);

static void resume(uv_timer_t *timer)
{
	struct tcp_watch *w = timer->data;

	uv_poll_start(&w->poll, UV_READABLE, on_ready);
}

static void on_ready(uv_poll_t *poll, UNUSED int status, UNUSED int events)
{
	struct tcp_listener *l = poll->data;

	for (int i = 0; i < ACCEPTS_PER_TURN && l->watch.fd >= 0; i++) {
		if (accept_one(l))
			continue;
		/* Out of descriptors, the socket stays readable and the loop would spin. */
		if (errno != EAGAIN) {
			uv_poll_stop(&l->watch.poll);
			uv_timer_start(&l->watch.timer, resume, PAUSE_MS, 0);
		}
		return;
	}
}

struct tcp_listener *tcp_listen(uv_loop_t *loop, int fd, const struct imsue_addr *addr,
				tcp_accept_fn *on_accept, void *ctx)
{
	if (fd < 0)
		return NULL;

	struct tcp_listener *l = malloc(sizeof(*l));

	if (!l || !bind_shared(fd, addr) || listen(fd, SOMAXCONN) != 0 ||
	    !tcp_watch_init(&l->watch, loop, fd, free)) {
		close_keeping_errno(fd);
		free(l);
		return NULL;
	}
	l->on_accept = on_accept;
	l->ctx = ctx;
	resume(&l->watch.timer);
	return l;
}

void tcp_listener_close(struct tcp_listener *l)
{
	if (l)
		close(tcp_watch_end(&l->watch));
}
