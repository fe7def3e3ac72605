/*
 * Answering a 401 or 407 with the password (RFC 3261 22.2 and 22.3), for every usage alike. The
 * transaction starts over, so its owner sees only the response to the request with credentials.
 */
#ifndef UE_CHALLENGE_H
#define UE_CHALLENGE_H

#include "ue/usage.h"

/* The endpoint's `challenged`. */
bool challenge_answer(struct sip_endpoint *ep, const struct sip_txn *txn,
		      const struct sip_msg *response, struct buf *again);

#endif
