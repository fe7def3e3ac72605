/* `imsue xcap apply` and `imsue xcap verify`. */
#ifndef TOOLS_CLI_XCAP_LIST_H
#define TOOLS_CLI_XCAP_LIST_H

#include "tools/cli/session.h"

/* The whole command, from opening the session on. */
imsue_status xcap_list_run(struct session *s, const char *path, bool applies, imsue_error *err);

#endif
