/* The encrypted payload (RFC 7296 3.14), whole or in fragments (RFC 7383). */
#ifndef SWU_ENCRYPTED_H
#define SWU_ENCRYPTED_H

#include "swu/keys.h"

#define IKE_FRAGMENTS_MAX 64

/*
 * Adds to `wire` what carries a message: one IKE message, or fragments of up to fragment_max bytes
 * each, one after the other. With fragment_max 0 it is never divided.
 */
void encrypted_put(struct buf *wire, struct str clear, const struct ike_keys *keys,
		   enum ike_side sender, size_t fragment_max);

/* The fragments of one message so far. Starts as zeros. */
struct reassembly {
	uint32_t id;
	uint16_t total, count;
	uint8_t first_type;
	size_t len;
	uint64_t present; /* a bit for each */
	struct buf parts[IKE_FRAGMENTS_MAX];
};

void reassembly_reset(struct reassembly *r);

/* Whether the message is one encrypted payload, made with the sender's keys. */
bool encrypted_verify(const struct ike_message *m, const struct ike_keys *keys,
		      enum ike_side sender);

/* 1 for a message that is not in fragments. */
unsigned encrypted_fragment_number(const struct ike_message *m);

/* For a verified message. True once it is complete: the empty buffer `clear` then has it. */
bool encrypted_open(struct reassembly *r, const struct ike_message *m, const struct ike_keys *keys,
		    enum ike_side sender, struct buf *clear);

#endif
