/* The user's changes to the headers of HTTP requests. */
#ifndef GBA_HTTP_EDIT_H
#define GBA_HTTP_EDIT_H

#include <curl/curl.h>
#include <imsue/gba.h>

#include "common/edit.h"

/* Free *edits after a failure too. */
imsue_status http_edits_read(struct edits *edits, const struct imsue_http_config *config,
			     imsue_error *err);

/* `own` is the product and the tokens that follow it. The user's product replaces the first. */
imsue_status http_set_user_agent(CURL *easy, const char *own,
				 const struct imsue_http_config *config, imsue_error *err);

/* Changes the fields of a request, and with them those that libcurl adds. False without memory. */
bool http_edit(struct curl_slist **fields, const struct edits *edits, const char *method);

#endif
