/* The statuses that the program adds to the library's. The tens digit is the exit status. */
#ifndef TOOLS_REPORT_STATUS_H
#define TOOLS_REPORT_STATUS_H

#include <imsue/error.h>

#define STATUS_FAILED ((imsue_status)19)       /* a case of `check` failed, or a UE of `load` */
#define STATUS_INCONCLUSIVE ((imsue_status)70) /* no case failed, but not all passed */
/* Another program has failed, and its exit status becomes ours. */
#define STATUS_OF_COMMAND(code) ((imsue_status)(10 * (code) + 8))

static inline const char *status_name(imsue_status status)
{
	if (status == STATUS_OF_COMMAND(status / 10))
		return "command-failed";
	if (status == STATUS_FAILED)
		return "failed";
	return status == STATUS_INCONCLUSIVE ? "inconclusive" : imsue_status_name(status);
}

#endif
