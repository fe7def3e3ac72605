/* The file of `xcap apply` and `xcap verify`: how each subscriber's services should be set. */
#ifndef TOOLS_SUBSCRIBERS_SETTINGS_H
#define TOOLS_SUBSCRIBERS_SETTINGS_H

#include <imsue/xcap.h>

#include "common/buf.h"
#include "tools/subscribers/subscribers.h"

struct wanted_service {
	const struct imsue_service_info *info;
	bool active;
	char *target; /* a URI or +NUMBER; NULL for any */
};

struct settings_row {
	size_t subscriber; /* its index in the list of subscribers */
	char *xui;	   /* NULL if the row has none */
	unsigned line;
	size_t count;
	struct wanted_service services[];
};

struct settings {
	struct settings_row **rows; /* with room for every subscriber */
	size_t count;
};

/*
 * settings starts out as zeros; free it after a failure too. Each row must be of one of the
 * subscribers. Fails with IMSUE_E_CONFIG, naming the line and the cause, or with IMSUE_E_NOMEM.
 */
imsue_status settings_read(struct settings *settings, const char *path,
			   const struct subscribers *subscribers, imsue_error *err);
void settings_free(struct settings *settings);

#endif
