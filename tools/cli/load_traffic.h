/* The options of `load --scenario call` and `sms`. */
#ifndef TOOLS_CLI_LOAD_TRAFFIC_H
#define TOOLS_CLI_LOAD_TRAFFIC_H

#include "tools/cli/session.h"
#include "tools/load/plan.h"

/* Refuses a flag that the scenario has no use for. */
imsue_status load_check_flags(const struct options *o, imsue_error *err);

/* Fills plan->traffic, but for its kind, rate and first, and checks every target, and that the
 * UEs announce the feature. */
imsue_status load_plan_traffic(struct load_plan *plan, struct session *s, const char *feature,
			       imsue_error *err);

#endif
