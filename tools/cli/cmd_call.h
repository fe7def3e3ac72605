/* `imsue call` and `imsue answer`, as actions. */
#ifndef TOOLS_CLI_CMD_CALL_H
#define TOOLS_CLI_CMD_CALL_H

#include <imsue/call.h>

#include "tools/cli/action.h"

/* The first calls its one argument, or without one the target of --to. */
extern const struct action_ops call_action, answer_action;

/* It borrows from the options, and has no duration. */
struct imsue_call_config call_config_of(const struct options *o, bool caller);

#endif
