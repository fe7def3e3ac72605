/* --user-agent, --header, --contact-param and --http-header, as the library takes them. */
#ifndef TOOLS_CLI_EDITS_H
#define TOOLS_CLI_EDITS_H

#include <imsue/ue.h>

#include "tools/cli/options.h"

/* It borrows from the options. */
struct option_edits {
	struct imsue_edits sip;
	const char *const *http_headers;
	size_t http_header_count;
	const char **texts;
};

/* Checks them all, so that none fails after the first packet. `card` may be NULL. Always free it.
 */
imsue_status option_edits_read(struct option_edits *out, const struct options *o, imsue_card *card,
			       imsue_error *err);
void option_edits_free(struct option_edits *edits);

/* For a command with a target: as ue_edits_check_parties(), but before the first packet. */
imsue_status option_edits_check_parties(const struct option_edits *edits, const char *allow_short,
					const struct imsue_identity *card, imsue_error *err);

#endif
