/* `imsue xcap`, for a line of a case file. */
#ifndef TOOLS_CLI_CMD_XCAP_H
#define TOOLS_CLI_CMD_XCAP_H

#include "tools/cli/session.h"

struct xcap_intent {
	bool writes;
	const char *service; /* the one that it switches; NULL if it may change anything */
};

/* Checks the arguments and options, and sends nothing. */
imsue_status xcap_line_check(struct xcap_intent *out, struct session *s, imsue_error *err);

/* It follows session_gba(), and blocks. */
imsue_status xcap_line_perform(struct session *s, const char *xui, imsue_error *err);

#endif
