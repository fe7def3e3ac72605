#include "tools/report/spool.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#define UNWRITTEN_MAX ((size_t)4 << 20)
#define POLL_MS 100

void spool_init(struct spool *spool, int fd)
{
	*spool = (struct spool){ .fd = fd,
				 .lock = PTHREAD_MUTEX_INITIALIZER,
				 .changed = PTHREAD_COND_INITIALIZER };
}

/* A pipe that polls as writable has room for PIPE_BUF. Whole lines keep other writers' apart. */
static size_t piece_of(struct str text)
{
	const char *end = text.len > PIPE_BUF ? memrchr(text.p, '\n', PIPE_BUF) : NULL;

	return end ? (size_t)(end + 1 - text.p) : MIN(text.len, PIPE_BUF);
}

/* Advances the text while the reader takes some within that time. Returns 0, or an errno value. */
static int write_while_ready(int fd, struct str *text, int wait_ms)
{
	while (text->len && poll(&(struct pollfd){ fd, POLLOUT }, 1, wait_ms) > 0) {
		ssize_t done = write(fd, text->p, piece_of(*text));

		if (done < 0)
			return errno == EINTR || errno == EAGAIN ? 0 : errno;
		*text = str_skip(*text, (size_t)done);
	}
	return 0;
}

static int write_batch(struct spool *spool, struct str text)
{
	uint64_t waited = 0;
	int error = 0;

	while (text.len && !error) {
		size_t before = text.len;

		error = write_while_ready(spool->fd, &text, POLL_MS);
		waited = spool->closing && text.len == before ? waited + POLL_MS : 0;
		if (waited && waited >= spool->patience_ms)
			return ETIMEDOUT;
	}
	return error;
}

static void *write_queue(void *arg)
{
	struct spool *spool = arg;

	pthread_mutex_lock(&spool->lock);
	while (!spool->error && (spool->queue.len || !spool->closing)) {
		struct buf batch = spool->queue;
		size_t len = batch.len;

		if (!len) {
			pthread_cond_wait(&spool->changed, &spool->lock);
			continue;
		}
		spool->queue = (struct buf){ 0 };
		pthread_mutex_unlock(&spool->lock);

		int error = batch.failed ? ENOMEM : write_batch(spool, buf_view(&batch));

		buf_wipe(&batch);
		pthread_mutex_lock(&spool->lock);
		spool->error = error;
		spool->unwritten -= len;
	}
	pthread_mutex_unlock(&spool->lock);
	return NULL;
}

static void enqueue(struct spool *spool, struct str text)
{
	sigset_t all, previous;

	buf_str(&spool->queue, text);
	spool->unwritten += text.len;
	pthread_cond_signal(&spool->changed);
	if (spool->started)
		return;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &previous);
	spool->error = pthread_create(&spool->thread, NULL, write_queue, spool);
	pthread_sigmask(SIG_SETMASK, &previous, NULL);
	spool->started = !spool->error;
}

bool spool_put(struct spool *spool, struct str text)
{
	bool taken;

	pthread_mutex_lock(&spool->lock);
	/* Once full it must half empty, so that the gaps are few. */
	spool->full = spool->unwritten > (spool->full ? UNWRITTEN_MAX / 2 : UNWRITTEN_MAX);
	taken = !spool->full || spool->ending;
	if (!spool->error && !spool->unwritten)
		spool->error = write_while_ready(spool->fd, &text, 0);
	if (!spool->error && taken && text.len)
		enqueue(spool, text);
	pthread_mutex_unlock(&spool->lock);
	return taken;
}

int spool_close(struct spool *spool, uint64_t patience_ms)
{
	pthread_mutex_lock(&spool->lock);
	spool->patience_ms = patience_ms;
	spool->closing = true;
	pthread_cond_signal(&spool->changed);
	pthread_mutex_unlock(&spool->lock);
	if (spool->started)
		pthread_join(spool->thread, NULL);
	spool->started = false;
	buf_wipe(&spool->queue);
	return spool->error;
}
