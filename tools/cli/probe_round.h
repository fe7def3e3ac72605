/* One round of a probe: its steps, with a UE and a GBA session that nothing else has used. */
#ifndef TOOLS_CLI_PROBE_ROUND_H
#define TOOLS_CLI_PROBE_ROUND_H

#include "tools/cli/action.h"
#include "tools/probe/figures.h"

struct probe_plan {
	struct session *session;
	bool wanted[STEPS];
	bool opened; /* the session is; until then each round tries to open it */
	const char *sms_args[2];
	struct options sms_options; /* the session's, with those arguments */

	/* Of the round that runs. */
	struct action *actions[STEPS];
	struct result findings; /* what they would print */
};

/* Checks --steps and --to, and opens the session unless a fault of the card or host prevents it. */
imsue_status probe_plan_init(struct probe_plan *plan, struct session *s, imsue_error *err);

/* Fills a zeroed round. */
void probe_round_run(struct probe_plan *plan, struct round *round);

#endif
