/* One TCP connection that carries SIP messages. */
#ifndef SIP_TRANSPORT_STREAM_H
#define SIP_TRANSPORT_STREAM_H

#include "common/buf.h"
#include "ipsec/flow.h"
#include "net/tcp.h"
#include "sip/framing.h"
#include "sip/transport/tls.h"

struct stream;

/* Handlers may send on any stream and close any. */
struct stream_ops {
	/* data[len] may be overwritten. */
	void (*on_message)(struct stream *s, char *data, size_t len);
	/* Must close the stream. flaw is NULL unless TLS failed or the data cannot be framed. */
	void (*on_end)(struct stream *s, int errnum, const char *flaw);
};

struct stream {
	struct tcp_watch watch;
	const struct stream_ops *ops;
	struct framing framing;
	struct buf in, out;
	struct tls *tls; /* the owner may set it before the first send; the stream frees it */
	bool connecting;
	int send_errnum; /* kept for the loop to report */

	/* The owner's. */
	void *ctx;
	struct table_entry link;
	struct flow flow;
	bool accepted, carried_request;
};

/* Takes over a connected socket, or resets it and returns NULL with errno. */
struct stream *stream_new(uv_loop_t *loop, int fd, const struct stream_ops *ops);
/* Says that the socket is still connecting. A timeout of 0 leaves the limit to the kernel. */
void stream_await_connection(struct stream *s, uint32_t timeout_ms);

/* Sends or queues all of it, or nothing if too much waits already. Calls no handler. */
bool stream_send(struct stream *s, struct str data);

/* The bytes that have yet to leave. */
size_t stream_waiting(const struct stream *s);

/* Delivers what has arrived, without waiting for the loop. */
void stream_read(struct stream *s);

/* The memory lasts until the loop's next turn. */
void stream_close(struct stream *s, bool reset);

#endif
