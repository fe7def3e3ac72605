/*
 * A received SIP message. Its lines are indexed in place, because sec-agree, Digest and responses
 * need their text exactly as it came.
 */
#ifndef SIP_MESSAGE_H
#define SIP_MESSAGE_H

#include <imsue/event.h>

#include "common/buf.h"
#include "common/error.h"
#include "sip/uri.h"

#define SIP_MESSAGE_MAX 65535
#define SIP_HEADERS_MAX 256
#define SIP_PORT 5060
#define SIPS_PORT 5061

/* Neither may be a protected port (TS 33.203 7.1). */
static inline bool sip_is_standard_port(uint16_t port)
{
	return port == SIP_PORT || port == SIPS_PORT;
}

struct sip_header {
	struct str name; /* a compact form is given as its long name */
	struct str value;
};

struct sip_via {
	struct str host; /* an IPv6 address has no brackets */
	struct str branch;
	uint16_t port; /* 0 for none */
	bool rport;
};

/* The strs point into the parsed data; there is nothing to free. */
struct sip_msg {
	struct str text;	/* the whole message */
	unsigned status;	/* 0 for a request */
	struct str reason, uri; /* of a response, and of a request */
	struct str method;	/* a response has its CSeq's */
	uint32_t cseq;
	struct str call_id, from_tag, to_tag;
	struct sip_via via; /* the topmost */
	struct str body;
	/* The first fault that was tolerated, such as "it has two To headers". NULL for none. */
	const char *departure;
	size_t header_count;
	struct sip_header headers[SIP_HEADERS_MAX];
};

/* Unfolds lines in place. Fails with IMSUE_E_PROTOCOL. */
imsue_status sip_parse(struct sip_msg *msg, char *data, size_t len, imsue_error *err);

/* As a method and a header's name must be (RFC 3261 25.1). */
bool sip_is_token(struct str text);

/* The long name for a compact one, which is static; any other name as it is. */
struct str sip_long_name(struct str name);

/* One item of a Via header (RFC 3261 20.42). */
bool sip_via_parse(struct sip_via *via, struct str item);

/* Where a response over UDP goes (RFC 3261 18.2.2, RFC 3581 4). */
uint16_t sip_via_reply_port(const struct sip_via *via, uint16_t source_port);

/* The value of the first line with that name, in any case. Absent: p is NULL. */
struct str sip_header(const struct sip_msg *msg, const char *name);

/* Walks the lines with one name; start as { msg, "Name" }. */
struct sip_cursor {
	const struct sip_msg *msg;
	const char *name;
	size_t next;
	struct str rest;
};

/* One whole line's value at a time, or one comma-separated item at a time. */
bool sip_next_line(struct sip_cursor *cursor, struct str *value);
bool sip_next_item(struct sip_cursor *cursor, struct str *item);

/* All lines with that name, joined by commas. */
void sip_join(struct buf *b, const struct sip_msg *msg, const char *name);

bool sip_has_token(const struct sip_msg *msg, const char *name, const char *token);

/* The number that starts a value, as in Expires or Retry-After; a huge one is UINT32_MAX. */
bool sip_seconds(struct str value, uint32_t *out);

/* The URI of `"Name" <uri>;params` or of `uri;params`, and in *params (may be NULL) the rest. */
struct str sip_address(struct str item, struct str *params);

#endif
