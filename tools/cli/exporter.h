/* --metrics and --metrics-file. */
#ifndef TOOLS_CLI_EXPORTER_H
#define TOOLS_CLI_EXPORTER_H

#include "tools/cli/options.h"
#include "tools/report/metrics.h"

/* Call it before --lab moves the process to another network. Free *out after a failure too. */
imsue_status option_exporter(struct exporter **out, const struct options *o, imsue_error *err);

#endif
