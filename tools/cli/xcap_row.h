/* One subscriber's part of `xcap apply` or `xcap verify`. Any number of threads may do one each. */
#ifndef TOOLS_CLI_XCAP_ROW_H
#define TOOLS_CLI_XCAP_ROW_H

#include "tools/cli/session.h"
#include "tools/subscribers/settings.h"

/* What all rows share. It borrows from the session. */
struct xcap_plan {
	const struct subscribers *subscribers;
	struct imsue_gba_config gba;
	struct imsue_xcap_config xcap;
	enum imsue_write write;
	enum {
		XCAP_VERIFY,
		XCAP_DRY_RUN,
		XCAP_APPLY
	} mode;
	const struct imsue_listener *watcher; /* gets each event but the warnings; may be NULL */
};

struct xcap_outcome {
	char imsi[IMSI_SIZE];
	struct buf xui;
	json_t *differences; /* as found: [{ "service", "found", "wanted" }] */
	json_t *warnings;
	unsigned writes;     /* that the server took */
	imsue_error failure; /* zeros for none */
	double ms;
};

void xcap_row_run(const struct xcap_plan *plan, const struct settings_row *row,
		  struct xcap_outcome *out);
void xcap_outcome_free(struct xcap_outcome *outcome);

/* Each as "cw: <found><joint><wanted>". */
void xcap_put_differences(struct buf *b, const json_t *differences, const char *joint);

#endif
