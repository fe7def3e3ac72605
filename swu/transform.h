/* The algorithms of IKE and ESP (RFC 7296 3.3.2), and lists of them. */
#ifndef SWU_TRANSFORM_H
#define SWU_TRANSFORM_H

#include "common/buf.h"
#include "common/crypto.h"
#include "swu/codes.h"

enum transform_type {
	TRANSFORM_ENCR = 1,
	TRANSFORM_PRF,
	TRANSFORM_INTEG,
	TRANSFORM_DH,
	TRANSFORM_ESN,
};

struct transform {
	const char *name;
	enum transform_type type;
	uint16_t id, key_bits; /* key_bits is the attribute, or 0 for none */
	uint16_t len;	       /* of the key; for a group, of its public value */
	uint8_t block;	       /* of a cipher; for integrity, the length of the ICV */
	bool weak;	       /* RFC 8247 2 says that it should not or must not be used */
	enum cipher cipher;
	enum hash hash;
};

/* NULL for one that is not known. */
const struct transform *transform_find(unsigned type, unsigned id, unsigned key_bits);

/* What an SA uses, by type. ESP has no PRF, and a group only if its keys came from one. */
struct ike_suite {
	const struct transform *encr, *prf, *integ, *dh;
};

#define SUITE_TEXT_SIZE 64
/* As --ike and --esp take it: aes128-sha1-modp1024. Returns out. */
const char *ike_suite_text(const struct ike_suite *suite, char out[SUITE_TEXT_SIZE]);
#define SUITE_TEXT(suite) ike_suite_text(suite, (char[SUITE_TEXT_SIZE]){ 0 })

/* Its first weak algorithm, or NULL. */
const struct transform *ike_suite_weakness(const struct ike_suite *suite);

#define PROPOSAL_TRANSFORMS_MAX 24 /* room for each known one */
#define OFFER_PROPOSALS_MAX 8

/* The best first. One of each type is chosen. */
struct proposal {
	const struct transform *at[PROPOSAL_TRANSFORMS_MAX];
	size_t count;
};

struct offer {
	enum ike_protocol protocol;
	struct proposal at[OFFER_PROPOSALS_MAX];
	size_t count;
};

/* Leaves out a repeat. */
void proposal_add(struct proposal *proposal, const struct transform *transform);
bool proposal_has(const struct proposal *proposal, const struct transform *transform);
/* NULL if it has none of that type. */
const struct transform *proposal_first(const struct proposal *proposal, enum transform_type type);

/*
 * Names with commas make one proposal; names with hyphens make one each, with commas between. A
 * type that is not named gets its default, as does all with text NULL.
 */
imsue_status offer_parse(struct offer *out, enum ike_protocol protocol, const char *text,
			 imsue_error *err);
bool offer_has(const struct offer *offer, const struct transform *transform);
/* In the form with hyphens. */
void offer_put_text(struct buf *b, const struct offer *offer);

#endif
