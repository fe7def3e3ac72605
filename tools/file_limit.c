#include "tools/file_limit.h"

#include <inttypes.h>
#include <sys/resource.h>

#define USUAL_FILES 32 /* of the reports, the metrics and a built-in lab */
#define FILES_PER_THREAD 8

imsue_status file_limit_reserve(uint64_t sockets, unsigned threads, const char *purpose,
				imsue_error *err)
{
	uint64_t needed = sockets + USUAL_FILES + (uint64_t)threads * FILES_PER_THREAD;
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return IMSUE_OK;
	if (!setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max }))
		limit.rlim_cur = limit.rlim_max;
	if (needed <= limit.rlim_cur)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST,
			 "raise `ulimit -n`, or LimitNOFILE in systemd; or do less at a time",
			 "the run needs %" PRIu64 " open files, for %s, and the limit is %" PRIu64,
			 needed, purpose, (uint64_t)limit.rlim_cur);
}
