/* The subscribers who take part in case files. Each has a session of its own. */
#ifndef TOOLS_CLI_PARTY_H
#define TOOLS_CLI_PARTY_H

#include "tools/check/original.h"
#include "tools/cli/session.h"
#include "ue/target.h"

#define RUN_PARTIES_MAX 32

struct party {
	char name[PARTY_NAME_SIZE];
	bool is_given;		     /* else no case can run that needs it */
	bool is_number;		     /* it is only called, and runs no line */
	char number[TARGET_MAX + 1]; /* a subscriber's is known once it has registered */
	struct parties *all;

	struct options options;
	struct result result; /* nobody reads it */
	struct session session;
	struct imsue_listener listener;

	/* For one case. A line's thread may be using them, and `cut` ends its requests. */
	struct web_client client;
	struct original original;
	char *xui;
	volatile sig_atomic_t cut;
};

struct parties {
	struct session *host;
	struct party *at[RUN_PARTIES_MAX]; /* a is the first */
	size_t count;
};

/* Opens a and those of --party. The host is open. Always free them, before the host closes. */
imsue_status parties_open(struct parties *all, struct session *host, imsue_error *err);
void parties_free(struct parties *all);

/* Finds the party, or adds one that is not given. */
imsue_status parties_find(struct parties *all, const char *name, struct party **out,
			  imsue_error *err);

/* Gives those that are not given the next rows of --subscribers, or the lab's subscribers. */
imsue_status parties_supply(struct parties *all, imsue_error *err);

/* Waits until that time at most, and less if a UE has work or a signal comes. Then runs them. */
void parties_serve(struct parties *all, uint64_t due);

/*
 * Around a case. With `registers` the party gets a UE, and these block for its registration and
 * its de-registration. Leave after a failure too.
 */
imsue_status party_enter(struct party *party, struct check *c, bool registers, imsue_error *err);
imsue_status party_leave(struct party *party, imsue_error *err);

static inline struct party *party_of(struct session *session)
{
	return CONTAINER_OF(session, struct party, session);
}

#endif
