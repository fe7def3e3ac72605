/* What `call` and `answer` say of a call, and what the user expects of it. */
#ifndef TOOLS_CLI_CALL_RESULT_H
#define TOOLS_CLI_CALL_RESULT_H

#include <imsue/call.h>

#include "tools/cli/options.h"
#include "tools/report/result.h"

/* The rows and the fields. */
void call_result_show(struct result *result, const struct imsue_call_info *info);

/* The fields alone, as they are before there is a call. */
void call_result_clear(struct result *result);

/* Applies the expectations to a call that has ended with `outcome`, which is in err. */
imsue_status call_result_judge(const struct options *o, const struct imsue_call_info *info,
			       imsue_status outcome, imsue_error *err);

#endif
