#include "ue/host/rediscover.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/field.h"
#include "ue/host/discover.h"

/* The try waits for the look-up, and has the old addresses to fall back on. */
#define TIMEOUT_MS 5000

struct rediscovery {
	uv_work_t work;
	struct imsue_ue_config config;
	unsigned version;
	bool busy, incomplete;
	volatile sig_atomic_t freed;
	rediscovered_fn *done;
	void *ctx;
	struct pcscfs found;
	imsue_error error;
	size_t copy_count;
	char *copies[]; /* config.resolve, and then its other strings */
};

static bool has_name(const struct imsue_ue_config *config)
{
	const struct imsue_identity *identity = imsue_card_identity(config->card);
	struct str rest = str_from(config->pcscf);
	struct imsue_addr addr;

	for (struct str entry; field_next(&rest, ',', &entry);)
		if (!addr_parse(&addr, entry, 0))
			return true;
	for (size_t i = 0; !config->pcscf && i < identity->pcscf_count; i++)
		if (!addr_parse(&addr, str_from(identity->pcscfs[i]), 0))
			return true;
	return false;
}

static const char *keep(struct rediscovery *r, const char *text)
{
	char *copy = text ? strdup(text) : NULL;

	r->incomplete |= text && !copy;
	r->copies[r->copy_count++] = copy;
	return copy;
}

imsue_status rediscovery_new(struct rediscovery **out, const struct imsue_ue_config *config,
			     unsigned version, imsue_error *err)
{
	struct rediscovery *r;

	*out = NULL;
	if (!has_name(config))
		return IMSUE_OK;
	r = calloc(1, sizeof(*r) + (config->resolve_count + 3) * sizeof(char *));
	if (!r)
		return error_nomem(err);
	for (size_t i = 0; i < config->resolve_count; i++)
		keep(r, config->resolve[i]);
	r->version = version;
	r->config = (struct imsue_ue_config){
		.card = config->card,
		.transport = config->transport,
		.timeout_ms = config->timeout_ms ? MIN(config->timeout_ms, TIMEOUT_MS) : TIMEOUT_MS,
		.resolve = (const char *const *)r->copies,
		.resolve_count = config->resolve_count,
		.interrupted = &r->freed,
	};
	r->config.pcscf = keep(r, config->pcscf);
	r->config.dns = keep(r, config->dns);
	r->config.interface = keep(r, config->interface);
	*out = r;
	return r->incomplete ? error_nomem(err) : IMSUE_OK;
}

static void look_up(uv_work_t *work)
{
	struct rediscovery *r = CONTAINER_OF(work, struct rediscovery, work);

	r->error.status = discover_pcscfs(
		&r->found, &r->config, imsue_card_identity(r->config.card), r->version, &r->error);
}

static void on_done(uv_work_t *work, int status UNUSED)
{
	struct rediscovery *r = CONTAINER_OF(work, struct rediscovery, work);

	r->busy = false;
	if (r->freed)
		rediscovery_free(r);
	else
		r->done(r->ctx, r->error.status == IMSUE_OK ? &r->found : NULL, &r->error);
}

bool rediscovery_start(struct rediscovery *r, uv_loop_t *loop, rediscovered_fn *done, void *ctx)
{
	r->done = done;
	r->ctx = ctx;
	if (!r->busy)
		r->busy = uv_queue_work(loop, &r->work, look_up, on_done) == 0;
	return r->busy;
}

void rediscovery_free(struct rediscovery *r)
{
	if (!r)
		return;
	r->freed = 1;
	if (r->busy)
		return;
	while (r->copy_count)
		free(r->copies[--r->copy_count]);
	free(r);
}
