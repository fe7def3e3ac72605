/* Makes the simservs document on a server what it was. */
#ifndef TOOLS_CHECK_REVERT_H
#define TOOLS_CHECK_REVERT_H

#include "common/str.h"
#include "xcap/catalog.h"

/* What may have been changed. All zeros is nothing. */
struct revert_scope {
	bool whole;
	const char *elements[16]; /* children of the root */
	size_t count;
};

void revert_scope_add(struct revert_scope *scope, const struct service *service);

/* The text is absent if the user has no document, and lasts until the client's next call. */
imsue_status revert_fetch(imsue_xcap *xcap, struct str *text, imsue_error *err);

/* `original` is absent if there was no document. It succeeds only once it has read it back. */
imsue_status revert(imsue_xcap *xcap, struct str original, const struct revert_scope *scope,
		    imsue_error *err);

#endif
