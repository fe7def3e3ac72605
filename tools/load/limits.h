/* --max-failed and --max-p99: what a load run must meet, each as a test case. */
#ifndef TOOLS_LOAD_LIMITS_H
#define TOOLS_LOAD_LIMITS_H

#include "tools/load/stats.h"
#include "tools/report/result.h"

/* All zeros for a run without limits. One limit alone still allows no UE to fail. */
struct load_limits {
	bool given;
	uint64_t failed; /* UEs; with `share`, thousandths of a percent of those attempted */
	bool share;
	uint64_t p99_us; /* 0 for any */
	bool partial;	 /* the figures lack a shard, so they can meet no limit */
};

/* Shows the verdicts. Fails with STATUS_FAILED or STATUS_INCONCLUSIVE unless all pass. */
imsue_status limits_judge(const struct load_limits *limits, const struct stats *s,
			  struct result *result, struct fanout *fanout, imsue_error *err);

#endif
