/* The user's HTTP settings, checked and handed to libcurl. */
#ifndef GBA_HTTP_OPTIONS_H
#define GBA_HTTP_OPTIONS_H

#include <curl/curl.h>
#include <imsue/gba.h>

/* All but those of http_edit.h and http_route.h. */
imsue_status http_options_apply(CURL *easy, const struct imsue_http_config *config,
				imsue_error *err);

/* False without memory, and the list is then as it was. */
bool http_list_add(struct curl_slist **list, const char *text);

#endif
