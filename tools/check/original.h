/*
 * A simservs document as a case found it. It is in the state directory from before the first change
 * until it is back on the server, so that a run that is killed leaves it for the next.
 */
#ifndef TOOLS_CHECK_ORIGINAL_H
#define TOOLS_CHECK_ORIGINAL_H

#include "common/state.h"
#include "tools/check/web_client.h"

/* The caller sets the first three, and zeroes the rest. The calls block. */
struct original {
	struct web_client *client; /* whose config names the document in full */
	const char *state_dir;	   /* NULL keeps it in memory only */
	const char *impi;

	json_t *record; /* NULL while nothing is changed */
	struct state_file
		*file; /* locked meanwhile, so that no other run takes it for a leftover */
};

/* Before each change: to one service, or with NULL to anything. Write only if this succeeds. */
imsue_status original_keep(struct original *original, const char *service, imsue_error *err);

/*
 * Undoes the changes, and keeps what others have changed elsewhere in the document. It succeeds
 * only once it has read that back. Otherwise the message says what may be left changed.
 */
imsue_status original_restore(struct original *original, imsue_error *err);

/* The same for what an earlier run has left, if anything. */
imsue_status original_recover(struct original *original, imsue_error *err);

/* Whether there is any such leftover in the directory, which may be NULL. */
bool originals_exist(const char *state_dir);

/* A warning for each. */
void originals_warn(const char *state_dir, const struct imsue_listener *listener);

#endif
