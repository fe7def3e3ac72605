#include "sip/transport/stream.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "net/dgram.h"

#define READ_BYTES 16384
#define READS_PER_TURN 16
#define QUEUE_MAX (256 << 10)
/* Later requests get a new connection, rather than wait behind data that nobody acknowledges. */
#define UNACKNOWLEDGED_MS 30000

static void on_ready(uv_poll_t *poll, int status, int events);

static bool is_open(const struct stream *s)
{
	return s->watch.fd >= 0;
}

static void watch(struct stream *s)
{
	bool writing = s->connecting || s->out.len > 0;

	uv_poll_start(&s->watch.poll, UV_READABLE | (writing ? UV_WRITABLE : 0), on_ready);
}

static void flush(struct stream *s)
{
	if (!s->connecting && s->out.len > 0) {
		ssize_t sent = send(s->watch.fd, s->out.p, s->out.len, MSG_NOSIGNAL);

		if (sent >= 0)
			buf_consume(&s->out, (size_t)sent);
		else if (errno != EAGAIN)
			s->send_errnum = errno;
		if (s->out.len == 0)
			buf_free(&s->out);
	}
	watch(s);
}

size_t stream_waiting(const struct stream *s)
{
	return s->out.len + (s->tls ? tls_waiting(s->tls) : 0);
}

static bool queue(struct stream *s, struct str data)
{
	if (s->tls)
		return tls_write(s->tls, data) &&
		       tls_run(s->tls, (struct str){ 0 }, &s->in, &s->out) == 0;
	buf_str(&s->out, data);
	return !s->out.failed;
}

bool stream_send(struct stream *s, struct str data)
{
	if (stream_waiting(s) + data.len > QUEUE_MAX || !queue(s, data))
		return false;
	flush(s);
	return true;
}

static void deliver(struct stream *s, char *data, size_t len)
{
	char next = data[len];

	s->ops->on_message(s, data, len);
	data[len] = next;
}

static void take_frames(struct stream *s)
{
	size_t taken = 0;

	while (is_open(s)) {
		struct frame frame = framing_next(&s->framing, str_skip(buf_view(&s->in), taken));

		if (frame.kind == FRAME_PARTIAL)
			break;
		if (frame.kind == FRAME_MESSAGE)
			deliver(s, s->in.p + taken, frame.len);
		else if (frame.kind == FRAME_PING)
			stream_send(s, str_from("\r\n"));
		else if (frame.kind == FRAME_BROKEN)
			s->ops->on_end(s, EBADMSG, frame.flaw);
		taken += frame.len;
	}
	buf_consume(&s->in, taken);
	if (s->in.len == 0)
		buf_free(&s->in);
}

/* What came before the end of TLS is still delivered. */
static void take(struct stream *s, struct str data)
{
	int errnum = 0;

	if (s->tls) {
		errnum = tls_run(s->tls, data, &s->in, &s->out);
		flush(s);
	} else {
		buf_str(&s->in, data);
	}
	if (s->in.failed)
		errnum = ENOMEM;
	else
		take_frames(s);
	if (errnum && is_open(s))
		s->ops->on_end(s, errnum, s->tls ? tls_failure(s->tls) : NULL);
}

/* False once there is no more to read for now. */
static bool read_some(struct stream *s)
{
	char data[READ_BYTES];
	ssize_t len = recv(s->watch.fd, data, sizeof(data), 0);

	if (len <= 0) {
		int errnum = len == 0 ? ECONNRESET : errno;

		if (s->send_errnum || errnum != EAGAIN)
			s->ops->on_end(s, s->send_errnum ? s->send_errnum : errnum, NULL);
		return false;
	}
	take(s, str_bytes(data, len));
	return is_open(s);
}

void stream_read(struct stream *s)
{
	for (int i = 0; i < READS_PER_TURN && !s->connecting && read_some(s); i++)
		continue;
}

static void set_user_timeout(const struct stream *s, int ms)
{
	socket_set(s->watch.fd, IPPROTO_TCP, TCP_USER_TIMEOUT, ms);
}

static void finish_connecting(struct stream *s)
{
	int errnum = 0;

	getsockopt(s->watch.fd, SOL_SOCKET, SO_ERROR, &errnum, &(socklen_t){ sizeof(errnum) });
	if (errnum) {
		s->ops->on_end(s, errnum, NULL);
		return;
	}
	s->connecting = false;
	uv_timer_stop(&s->watch.timer);
	set_user_timeout(s, UNACKNOWLEDGED_MS);
}

/* After an error too, the calls themselves tell what it was. */
static void on_ready(uv_poll_t *poll, UNUSED int status, UNUSED int events)
{
	struct stream *s = poll->data;

	if (s->connecting)
		finish_connecting(s);
	if (is_open(s)) {
		flush(s);
		stream_read(s);
	}
}

static void on_timeout(uv_timer_t *timer)
{
	struct stream *s = timer->data;

	s->ops->on_end(s, ETIMEDOUT, NULL);
}

void stream_await_connection(struct stream *s, uint32_t timeout_ms)
{
	s->connecting = true;
	set_user_timeout(s, 0);
	if (timeout_ms)
		uv_timer_start(&s->watch.timer, on_timeout, timeout_ms, 0);
	watch(s);
}

static void release(void *stream)
{
	struct stream *s = stream;

	buf_free(&s->in);
	buf_free(&s->out);
	tls_free(s->tls);
	free(s);
}

struct stream *stream_new(uv_loop_t *loop, int fd, const struct stream_ops *ops)
{
	struct stream *s = calloc(1, sizeof(*s));

	if (!s || !tcp_watch_init(&s->watch, loop, fd, release)) {
		tcp_abort(fd);
		free(s);
		return NULL;
	}
	s->ops = ops;
	socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	socket_set(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_user_timeout(s, UNACKNOWLEDGED_MS);
	watch(s);
	return s;
}

void stream_close(struct stream *s, bool reset)
{
	int fd = tcp_watch_end(&s->watch);

	if (reset)
		tcp_abort(fd);
	else
		close(fd);
}
