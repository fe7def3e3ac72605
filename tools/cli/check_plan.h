/* Which cases a run of `imsue check` has, from its arguments, --cases, --skip and --expect-fail. */
#ifndef TOOLS_CLI_CHECK_PLAN_H
#define TOOLS_CLI_CHECK_PLAN_H

#include "tools/check/check.h"
#include "tools/cli/options.h"

struct planned_case {
	const struct check_case *test;
	bool named; /* by itself, not by a glob: so if it cannot run, it is inconclusive */
	bool skipped, expected_failure;
};

struct planned_cases {
	struct planned_case *at;
	size_t count;
};

struct check_plan {
	struct planned_cases known, chosen; /* each in the order in which they would run */
};

/* Knows the built-in cases. Always free it. */
imsue_status check_plan_init(struct check_plan *plan, imsue_error *err);
void check_plan_free(struct check_plan *plan);

/* Fills `chosen`, and reads the case files. A name or a glob that fits no case is an error, or else
 * a warning. */
imsue_status check_plan_choose(struct check_plan *plan, const struct options *o,
			       const struct imsue_listener *listener, imsue_error *err);

#endif
