/* The keys of IKE and of its child SAs (RFC 7296 2.13 to 2.18), and what they protect. */
#ifndef SWU_KEYS_H
#define SWU_KEYS_H

#include "swu/dh.h"

#define IKE_KEY_MAX HASH_SHA512_LEN
#define IKE_NONCE_LEN 32 /* of ours */

/* The keys of one direction. */
struct direction_keys {
	uint8_t encr[32], integ[IKE_KEY_MAX];
};

/* Whose key it is: the initiator's, or the responder's. */
enum ike_side {
	SIDE_I,
	SIDE_R,
};

struct ike_keys {
	struct ike_suite suite;
	uint8_t d[IKE_KEY_MAX], p[2][IKE_KEY_MAX];
	struct direction_keys from[2];
};

/* What an exchange contributes to new keys. Wipe it after use. */
struct key_seed {
	struct dh_secret secret; /* empty for a child SA without a group */
	struct str nonce_i, nonce_r;
};

/* For a suite that is set. `old` is the IKE SA that is being rekeyed, or NULL. */
bool keys_for_ike(struct ike_keys *keys, const struct ike_keys *old, const struct key_seed *seed,
		  uint64_t spi_i, uint64_t spi_r);
bool keys_for_child(struct direction_keys from[2], const struct ike_suite *suite,
		    const struct ike_keys *ike, const struct key_seed *seed);

/* What a side proves that it has sent (RFC 7296 2.15). */
struct auth_input {
	enum ike_side side;
	struct str init;  /* its IKE_SA_INIT message */
	struct str nonce; /* the other side's */
	struct str id;	  /* the body of its ID payload */
};

/* The octets that a signature covers. */
void keys_put_signed(struct buf *b, const struct ike_keys *keys, const struct auth_input *in);
/* Writes an AUTH payload from the MSK, and checks the body of one. */
void keys_put_auth(struct ike_writer *w, const struct ike_keys *keys, const struct auth_input *in,
		   struct str msk);
bool keys_check_auth(struct str body, const struct ike_keys *keys, const struct auth_input *in,
		     struct str msk);

/*
 * IKE's encrypted payload and ESP have one layout: a head in clear, the IV, whole blocks of body,
 * and an ICV over all that. A `sealed` says where those are in a packet.
 */
struct sealed {
	const struct ike_suite *suite;
	const struct direction_keys *keys;
	size_t head_len;
};

static inline size_t sealed_body_at(const struct sealed *s)
{
	return s->head_len + s->suite->encr->block;
}

static inline size_t sealed_len(const struct sealed *s, size_t body_len)
{
	return sealed_body_at(s) + body_len + s->suite->integ->block;
}

/* In place, for a packet that has its head and its body. */
bool sealed_make(const struct sealed *s, uint8_t *packet, size_t body_len);
/* Gives the body's length, or 0 if the packet was not made with the keys. */
size_t sealed_verify(const struct sealed *s, struct str packet);
bool sealed_decrypt(const struct sealed *s, uint8_t *packet, size_t body_len);

#endif
