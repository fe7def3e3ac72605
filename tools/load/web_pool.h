/* Runs a blocking procedure for each UE of a plan, with a thread for each one in flight. */
#ifndef TOOLS_LOAD_WEB_POOL_H
#define TOOLS_LOAD_WEB_POOL_H

#include "tools/load/plan.h"

/* Records the UE's outcome. It is called on many threads at once. */
typedef void web_ue_fn(const struct load_plan *plan, size_t index, uint64_t planned_us);

/* Records the attempts, the delays and the CPU time. If it fails, no UE has started. */
imsue_status web_pool_run(const struct load_plan *plan, web_ue_fn *run, imsue_error *err);

#endif
