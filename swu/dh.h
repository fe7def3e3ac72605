/* Diffie-Hellman over OpenSSL, and the KE payload (RFC 7296 3.4; RFC 5903 7). */
#ifndef SWU_DH_H
#define SWU_DH_H

#include "swu/message.h"
#include "swu/transform.h"

#define DH_VALUE_MAX 512

/* Starts as zeros. */
struct dh {
	const struct transform *group;
	struct evp_pkey_st *key;
};

/* g^ir. Wipe it after use. */
struct dh_secret {
	uint8_t bytes[DH_VALUE_MAX];
	size_t len;
};

/* Replaces the key with a new one. */
bool dh_generate(struct dh *dh, const struct transform *group);
void dh_free(struct dh *dh);

void dh_put(struct ike_writer *w, const struct dh *dh);

/* False unless the message has a KE payload with a valid value of the key's group. */
bool dh_derive(const struct dh *dh, const struct ike_message *m, struct dh_secret *out);

#endif
