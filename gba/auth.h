/* The client's side of HTTP Digest, which Ub and Ua share (RFC 7616). */
#ifndef GBA_AUTH_H
#define GBA_AUTH_H

#include "common/digest.h"
#include "gba/http.h"

/* The answers to one challenge. All zeros is none. It points into itself: do not copy it. */
struct auth {
	struct digest digest;	   /* the credentials last sent */
	char ha1[DIGEST_HEX_SIZE]; /* the owner sets it before auth_exchange() */
	uint32_t count;		   /* of requests with this nonce */
	char nc[9], cnonce[HEX_SIZE(16)];
	char *kept; /* what digest borrows from the challenge, and the username */
};

/* Walks over the Digest challenges in all WWW-Authenticate fields. Start it with the head. */
struct auth_challenges {
	struct str head, field;
};

bool auth_next_challenge(struct auth_challenges *walk, struct digest *challenge);

/* Whether the challenge says that only the nonce was wrong. */
bool auth_is_stale(const struct digest *challenge);

/* Copies what an answer needs. The challenge may point into *auth. */
imsue_status auth_accept(struct auth *auth, const struct digest *challenge, const char *username,
			 imsue_error *err);

/* As http_exchange(), with the next credentials. The request must outlive auth_verify(). */
imsue_status auth_exchange(struct auth *auth, struct http *http, const struct http_request *request,
			   struct http_response *response, imsue_error *err);

/* The parameters of Authentication-Info; all absent without it. */
struct digest auth_info(const struct http_response *response);

struct auth_policy {
	const struct imsue_listener *listener;
	bool rspauth_warn;
};

/* Checks the rspauth that answers the last request. A missing one fails too. */
imsue_status auth_verify(const struct auth *auth, const struct http_response *response,
			 const struct http_peer *peer, const struct auth_policy *policy,
			 imsue_error *err);

void auth_clear(struct auth *auth);

#endif
