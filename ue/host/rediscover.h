/* Looks the P-CSCFs' names up again, on a worker, for a UE that is about to try again. */
#ifndef UE_HOST_REDISCOVER_H
#define UE_HOST_REDISCOVER_H

#include <uv.h>

#include "ue/settings.h"

struct rediscovery;

/* `found` is NULL after a failure. */
typedef void rediscovered_fn(void *ctx, const struct pcscfs *found, const imsue_error *err);

/* Copies from the config what it needs. *out stays NULL if no P-CSCF is given by name. */
imsue_status rediscovery_new(struct rediscovery **out, const struct imsue_ue_config *config,
			     unsigned version, imsue_error *err);

/* Does nothing while a look-up is under way. False if done() will not be called. */
bool rediscovery_start(struct rediscovery *r, uv_loop_t *loop, rediscovered_fn *done, void *ctx);

/* Cuts a look-up short, without a call; the loop must then run until it is empty. Accepts NULL. */
void rediscovery_free(struct rediscovery *r);

#endif
