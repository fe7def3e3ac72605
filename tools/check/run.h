/* The built-in cases, and running a case. */
#ifndef TOOLS_CHECK_RUN_H
#define TOOLS_CHECK_RUN_H

#include "tools/check/check.h"

/* Those that are written in C, in the order in which they run; NULL past the end. */
const struct check_case *check_case_at(size_t index);

/* Why the case cannot run with the needs that are met; NULL if it can. */
const char *check_lack(const struct check_case *test, unsigned met);

/* It listens for as long as the fanout lasts, also after check_close(). */
void check_init(struct check *c, const struct check_target *target, struct fanout *fanout);
void check_close(struct check *c);

/*
 * With a lack, the case is inconclusive. The report lasts until the next run. The caller completes
 * it, and gives it to fanout_end_case().
 */
struct case_report check_run(struct check *c, const struct check_case *test, const char *lack);

#endif
