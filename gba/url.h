/* Where a BSF or an XCAP server is: a URL from the user, or one derived from the card. */
#ifndef GBA_URL_H
#define GBA_URL_H

#include <imsue/card.h>

#include "common/error.h"
#include "common/str.h"
#include "gba/keys.h"

#define URL_SIZE 1024
#define HOST_SIZE (GBA_FQDN_MAX + 1)

struct url {
	char text[URL_SIZE];  /* scheme://host[:port]/path, with scheme and host in lower case */
	char host[HOST_SIZE]; /* an IPv6 address keeps its brackets */
	size_t path_at;
	unsigned port;
	const struct imsue_identity *derived_from; /* borrowed; NULL for a URL from the user */
};

static inline const char *url_path(const struct url *url)
{
	return url->text + url->path_at;
}

static inline struct str url_origin(const struct url *url)
{
	return str_bytes(url->text, url->path_at);
}

static inline bool url_is_https(const struct url *url)
{
	return str_starts_nocase(str_from(url->text), "https:");
}

/* Takes http and https, without user, query or fragment. `option` is named in the error. */
imsue_status url_parse(struct url *url, const char *text, const char *option, imsue_error *err);

/* Letters, digits, hyphens, underscores and dots, and short enough for DNS. */
bool url_is_host_name(struct str name);

/* TS 23.003 16.2 and 13.9. Both fail with IMSUE_E_CONFIG if the IMPI has no usable domain. */
imsue_status url_derive_bsf(struct url *url, const struct imsue_identity *id, imsue_error *err);
imsue_status url_derive_xcap(struct url *url, const struct imsue_identity *id, imsue_error *err);

#endif
