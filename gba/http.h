/* Blocking HTTP/1.1 exchanges with one server, over a connection that is kept. */
#ifndef GBA_HTTP_H
#define GBA_HTTP_H

#include <imsue/gba.h>
#include <imsue/version.h>

#include "common/buf.h"
#include "gba/url.h"

#define HTTP_HEAD_MAX ((size_t)64 * 1024)
#define HTTP_BODY_MAX ((size_t)1024 * 1024)
#define HTTP_PRODUCT "imsue/" IMSUE_VERSION

struct http;

/* Fixed texts that say who the server is. */
struct http_peer {
	const char *name;   /* in events */
	const char *title;  /* in messages */
	const char *option; /* the one that gives its URL */
	const char *user_agent;
};

struct http_field {
	const char *name;
	const char *value; /* NULL leaves the field out */
};

struct http_request {
	const char *method;
	const char *target; /* path and query, sent as they are */
	const char *authorization;
	const struct http_field *fields;
	size_t field_count;
	struct str body;   /* absent for none */
	uint64_t deadline; /* from http_deadline() */
};

/* All zeros is an empty response. */
struct http_response {
	unsigned status;
	char summary[80];   /* such as "404 Not Found" */
	uint16_t tls_suite; /* the IANA code; 0 without TLS, or if libcurl does not tell */
	struct buf head;    /* the fields, unfolded, one a line */
	struct buf body;    /* without any chunking */
};

/* config may be NULL. peer and listener are borrowed. */
imsue_status http_new(struct http **out, const struct url *url, const struct http_peer *peer,
		      const struct imsue_http_config *config, const struct imsue_listener *listener,
		      imsue_error *err);
void http_free(struct http *http);

/* When an operation that starts now must have ended. */
uint64_t http_deadline(const struct http *http);

/* Any status is a success. Replaces what *response held; after a failure it is empty. */
imsue_status http_exchange(struct http *http, const struct http_request *request,
			   struct http_response *response, imsue_error *err);

/* The error for a job that needs the cipher suite of a response that has none. */
imsue_status http_unknown_suite(const struct http_peer *peer, imsue_error *err);

/* The first field of that name. Absent: p is NULL. */
struct str http_field(const struct http_response *response, const char *name);

void http_response_clear(struct http_response *response);

#endif
