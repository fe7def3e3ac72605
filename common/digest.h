/* Digest authentication for SIP and HTTP: RFC 7616, with AKA from RFC 3310 and RFC 4169. */
#ifndef COMMON_DIGEST_H
#define COMMON_DIGEST_H

#include <imsue/card.h>

#include "common/buf.h"
#include "common/crypto.h"

/*
 * The parameters of a challenge, of credentials or of Authentication-Info, as they stand between
 * their quotes: escapes stay, and are undone for hashing. An absent one has a NULL p.
 */
struct digest {
	struct str username, realm, nonce, uri, response, algorithm, opaque;
	struct str qop, nc, cnonce, auts;
	struct str stale, rspauth, nextnonce;
	struct str ck, ik; /* for the P-CSCF alone (TS 24.229 7.2A.1) */
	bool damaged;	   /* a badly quoted parameter was left out */
};

/* Takes the next Digest challenge or credentials from a header value, passing other schemes. */
bool digest_next(struct str *rest, struct digest *out);

/* Reads a bare list of parameters, as in Authentication-Info. */
void digest_parse_params(struct str list, struct digest *out);

/* Each writes a header's value on one line, with the parameters that are present. */
void digest_put_credentials(struct buf *b, const struct digest *d);
void digest_put_challenge(struct buf *b, const struct digest *d);

/* Text from a card or a user, with the escapes that make it a member of struct digest. */
void digest_escape(struct buf *b, struct str text);

struct digest_algorithm {
	const char *name;
	enum hash hash;
	unsigned aka_version; /* 0 for a plain password */
};

/* NULL for one that is not supported. An absent name is MD5. */
const struct digest_algorithm *digest_algorithm(struct str name);

/* The preferred qop if offered, else the other of auth and auth-int; absent if neither is. */
struct str digest_choose_qop(struct str offered, const char *preferred);

/* Whether its algorithm and qop are supported, and it is for AKA or else for a password. */
bool digest_can_answer(const struct digest *challenge, bool aka);

#define DIGEST_HEX_SIZE (2 * HASH_MAX + 1)

/* H(A1) in hex, from d's username, realm and algorithm. It is as secret as the password. */
bool digest_ha1(const struct digest *d, struct str password, char ha1[DIGEST_HEX_SIZE]);

/* The response for d. With method "" and the response's body, it is rspauth. */
bool digest_response(const struct digest *d, const char *ha1, const char *method, struct str body,
		     char response[DIGEST_HEX_SIZE]);

/* Compares a received hash with the right one, in constant time and in any letter case. */
bool digest_matches(struct str received, const char *expected);

struct aka_challenge {
	uint8_t rand[16], autn[16];
};

/* RFC 3310 3.2: the nonce is base64 of RAND, AUTN and any server data. */
bool digest_aka_challenge(struct str nonce, struct aka_challenge *out);

/* H(A1) for an AKA outcome: from RES (and the keys, in AKAv2), or no password after a failure. */
bool digest_aka_ha1(const struct digest *d, const struct imsue_aka_result *aka,
		    char ha1[DIGEST_HEX_SIZE]);

#endif
