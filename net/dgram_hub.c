#include "net/dgram_private.h"

#include <linux/sock_diag.h>
#include <stdlib.h>
#include <sys/mman.h>

struct dgram_hub *dgram_hub_new(uv_loop_t *loop, bool batch)
{
	struct dgram_hub *hub = calloc(1, sizeof(*hub));

	if (!hub)
		return NULL;
	hub->buffers = mmap(NULL, sizeof(*hub->buffers), PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (hub->buffers == MAP_FAILED) {
		free(hub);
		return NULL;
	}
	/* In a huge page, the first packet would make all the buffers resident. */
	madvise(hub->buffers, sizeof(*hub->buffers), MADV_NOHUGEPAGE);
	hub->batch = batch;
	STAILQ_INIT(&hub->failures);
	uv_idle_init(loop, &hub->idle);
	return hub;
}

/* Handlers may cause new failures, which wait for the next turn. */
static void report_failures(struct dgram_hub *hub)
{
	struct dgram_failure *f;
	size_t count = 0;

	STAILQ_FOREACH(f, &hub->failures, link)
		count++;
	while (count-- > 0) {
		f = STAILQ_FIRST(&hub->failures);
		STAILQ_REMOVE_HEAD(&hub->failures, link);
		if (f->socket)
			f->socket->config.on_error(f->socket->config.ctx, &f->packet, f->errnum);
		free(f);
	}
}

static void release(uv_handle_t *handle)
{
	struct dgram_hub *hub = CONTAINER_OF(handle, struct dgram_hub, idle);

	report_failures(hub); /* only frees them, as their sockets are closed */
	munmap(hub->buffers, sizeof(*hub->buffers));
	free(hub);
}

void dgram_hub_free(struct dgram_hub *hub)
{
	if (hub)
		uv_close((uv_handle_t *)&hub->idle, release);
}

static void on_idle(uv_idle_t *idle)
{
	struct dgram_hub *hub = CONTAINER_OF(idle, struct dgram_hub, idle);

	dgram_hub_flush(hub);
	if (STAILQ_EMPTY(&hub->failures))
		uv_idle_stop(idle);
	else
		report_failures(hub);
}

void dgram_hub_wake(struct dgram_hub *hub)
{
	uv_idle_start(&hub->idle, on_idle);
}

void dgram_hub_fail(const struct dgram_outgoing *packet, int errnum)
{
	struct dgram_hub *hub = packet->socket->config.hub;
	struct dgram_failure *f = malloc(sizeof(*f));

	if (!f) {
		hub->dropped++;
		return;
	}
	*f = (struct dgram_failure){
		.socket = packet->socket,
		.packet = { packet->local, packet->remote, f->start,
			    MIN(packet->data.len, sizeof(f->start)) },
		.errnum = errnum,
	};
	memcpy(f->start, packet->data.p, f->packet.len);
	STAILQ_INSERT_TAIL(&hub->failures, f, link);
}

uint32_t socket_drops(int fd)
{
	uint32_t info[SK_MEMINFO_VARS] = { 0 };

	getsockopt(fd, SOL_SOCKET, SO_MEMINFO, info, &(socklen_t){ sizeof(info) });
	return info[SK_MEMINFO_DROPS];
}

void dgram_hub_leave(struct dgram *d)
{
	struct dgram_hub *hub = d->config.hub;
	struct dgram_failure *f;

	dgram_hub_flush(hub);
	STAILQ_FOREACH(f, &hub->failures, link) {
		if (f->socket == d)
			f->socket = NULL;
	}
	hub->dropped += socket_drops(d->fd);
	LIST_REMOVE(d, link);
}

uint64_t dgram_hub_dropped(const struct dgram_hub *hub)
{
	uint64_t dropped = hub->dropped;
	const struct dgram *d;

	LIST_FOREACH(d, &hub->sockets, link)
		dropped += socket_drops(d->fd);
	return dropped;
}
