#include "tools/cli/action.h"

#include <poll.h>
#include <stdlib.h>

#include "common/clock.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"

imsue_status action_new(struct action **out, const struct action_ops *ops, struct session *s,
			const struct options *options, struct result *result, imsue_error *err)
{
	*out = calloc(1, ops->size);
	if (!*out)
		return error_nomem(err);
	**out = (struct action){ ops, s, options, result, NEVER };
	return ops->prepare(*out, err);
}

void action_free(struct action *action)
{
	if (action && action->ops->free)
		action->ops->free(action);
	free(action);
}

enum action_phase action_advance(struct action *action)
{
	action->due = NEVER;
	return action->ops->advance(action, clock_monotonic_ms());
}

/* A signal wakes it through the UE. */
static void serve_until(imsue_ue *ue, uint64_t due)
{
	uint64_t now = clock_monotonic_ms(), wait = due > now ? due - now : 0;
	unsigned timeout = imsue_ue_timeout(ue); /* none is the largest */

	poll(&(struct pollfd){ imsue_ue_fd(ue), POLLIN }, 1, (int)MIN(MIN(wait, timeout), INT_MAX));
	imsue_ue_process(ue);
}

imsue_status action_perform(struct action *action, imsue_error *err)
{
	imsue_status st = action->ops->start(action, err);
	bool stopped = false;

	if (st != IMSUE_OK)
		return st;
	while (action_advance(action) != ACTION_DONE && !signals_abandon) {
		if (!signals_stop || stopped) {
			serve_until(action->session->ue, action->due);
			continue;
		}
		if (!action->ops->stop)
			break;
		stopped = true;
		action->ops->stop(action);
	}
	return action->ops->finish(action, err);
}

static imsue_status register_and_perform(struct action *action, imsue_error *err)
{
	struct session *s = action->session;
	imsue_status st;

	signals_interrupt(s->ue);
	st = imsue_ue_register(s->ue, err);
	registration_describe(s);
	if (st == IMSUE_OK)
		st = registration_remember(s, err);
	if (st == IMSUE_OK && signals_stop)
		st = error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted after registering");
	if (st == IMSUE_OK)
		st = action_perform(action, err);
	return registration_end(s, st, err);
}

imsue_status action_run(struct session *s, const struct action_ops *ops, imsue_error *err)
{
	struct action *action = NULL;
	imsue_status st = session_open(s, err);

	session_need_features(s, ops->features);
	if (st == IMSUE_OK)
		st = action_new(&action, ops, s, s->options, s->result, err);
	if (st == IMSUE_OK)
		st = session_ue(s, err);
	if (st == IMSUE_OK)
		st = register_and_perform(action, err);
	action_free(action);
	return st;
}
