/* Non-blocking TCP sockets, on the host or in the namespace of a TUN device. */
#ifndef NET_TCP_H
#define NET_TCP_H

#include <uv.h>

#include "common/addr.h"

/* Each returns -1 or false, with errno, after a failure. interface may be NULL. */
int tcp_socket(uint8_t version, const char *interface);
/* A connection may share its local port with our listener. */
bool tcp_connect(int fd, const struct imsue_addr *local, const struct imsue_addr *remote);

/* A listening socket that shares its port with none, for an HTTP server. Fills in the port. */
int tcp_server_socket(struct imsue_addr *addr);

/* Closes with a reset, sent at once. Nothing is left to retransmit or to wait in TIME_WAIT. */
void tcp_abort(int fd);

/* A socket and a timer on the loop, at the start of a block from malloc(). */
struct tcp_watch {
	uv_poll_t poll;
	uv_timer_t timer;
	int fd;			      /* -1 once ended */
	void (*release)(void *watch); /* frees the block */
};

bool tcp_watch_init(struct tcp_watch *w, uv_loop_t *loop, int fd, void (*release)(void *watch));
/* Returns the socket, for the caller to close. The block lasts until the loop's next turn. */
int tcp_watch_end(struct tcp_watch *w);

struct tcp_listener;

/* The handler owns fd, and may close the listener. */
typedef void tcp_accept_fn(void *ctx, int fd, const struct imsue_addr *local,
			   const struct imsue_addr *remote);

/* Takes over fd, even if that is -1 or the call fails. NULL, with errno, after a failure. */
struct tcp_listener *tcp_listen(uv_loop_t *loop, int fd, const struct imsue_addr *addr,
				tcp_accept_fn *on_accept, void *ctx);
/* Resets the connections that wait to be accepted. */
void tcp_listener_discard(struct tcp_listener *l);
/* Accepts NULL. */
void tcp_listener_close(struct tcp_listener *l);

#endif
