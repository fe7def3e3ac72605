/* `sms send` and `sms receive`, for whatever runs actions. */
#ifndef TOOLS_CLI_CMD_SMS_H
#define TOOLS_CLI_CMD_SMS_H

#include <imsue/sms.h>

#include "tools/cli/action.h"

extern const struct action_ops sms_send_action, sms_receive_action;

/* What the options say of any text to be sent. It borrows from them. */
struct imsue_sms_config sms_config_of(const struct options *o, const char *to, const char *text);

#endif
