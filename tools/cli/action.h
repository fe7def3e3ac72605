/*
 * One piece of work on a registered UE, such as a call or a message. It never blocks, so that a
 * command, a probe's step and a line of a case file can all be made of it.
 */
#ifndef TOOLS_CLI_ACTION_H
#define TOOLS_CLI_ACTION_H

#include "tools/cli/session.h"

struct action;

enum action_phase {
	ACTION_RUNNING,
	ACTION_READY, /* still running, and what follows it in a case file may begin */
	ACTION_DONE,
};

struct action_ops {
	size_t size;	      /* of the struct that starts with struct action; it begins as zeros */
	const char *features; /* that the UE must announce for it, as in --features; or NULL */
	/* Checks the arguments and options, and reads files. The card is open; nothing is sent. */
	imsue_status (*prepare)(struct action *action, imsue_error *err);
	imsue_status (*start)(struct action *action, imsue_error *err);
	/* Called after each turn of the UE, and at `due`. It may call the library. */
	enum action_phase (*advance)(struct action *action, uint64_t now_ms);
	/* Ends it early, as for a signal. It goes on advancing until it is done. May be NULL. */
	void (*stop)(struct action *action);
	/* Gives the rows and fields, and judges. After a second signal it may not be done. */
	imsue_status (*finish)(struct action *action, imsue_error *err);
	/* Called before the UE is freed, also after a failure. May be NULL. */
	void (*free)(struct action *action);
};

/* Take options and the result from here, never from the session: in a case file they differ. */
struct action {
	const struct action_ops *ops;
	struct session *session;
	const struct options *options; /* with its arguments */
	struct result *result;
	uint64_t due; /* on clock_monotonic_ms(); NEVER before each advance */
};

extern const struct action_ops send_action;

/* Makes and prepares it. Free *out after a failure too. */
imsue_status action_new(struct action **out, const struct action_ops *ops, struct session *s,
			const struct options *options, struct result *result, imsue_error *err);
void action_free(struct action *action);

enum action_phase action_advance(struct action *action);

/* From its start to its verdict, while serving the session's UE. */
imsue_status action_perform(struct action *action, imsue_error *err);

/* A whole command: it registers, performs the action and de-registers. */
imsue_status action_run(struct session *s, const struct action_ops *ops, imsue_error *err);

#endif
