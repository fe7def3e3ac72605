/* The end of a load run: its rows, its JSON, its warnings and its verdict. */
#ifndef TOOLS_LOAD_SUMMARY_H
#define TOOLS_LOAD_SUMMARY_H

#include "tools/load/limits.h"
#include "tools/load/record.h"
#include "tools/report/result.h"

/* Count and rate are this shard's. */
struct run_facts {
	size_t count;
	double rate; /* 0: as fast as answers come */
	unsigned threads;
	unsigned shard, shards; /* from 0; 0 of 1 for a run that is not divided */
	bool interrupted;
	struct load_limits limits;
};

/*
 * After collector_end(). The fanout takes the warnings, and the figures for --html, so the
 * collector may then be freed. Fails with STATUS_FAILED if a UE failed; or else as the limits say.
 */
imsue_status summary_show(struct collector *collector, const struct run_facts *facts,
			  struct result *result, struct fanout *fanout, imsue_error *err);

/* The same for figures that were read back. */
imsue_status summary_show_record(struct record *record, const struct load_limits *limits,
				 struct result *result, struct fanout *fanout, imsue_error *err);

#endif
