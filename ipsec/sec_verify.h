/*
 * Security-Verify mirrors Security-Server byte for byte (RFC 3329 2.3.1). A P-CSCF's lists differ
 * only in their SPIs and ports, so with those cut out, one pattern serves all its UEs.
 */
#ifndef IPSEC_SEC_VERIFY_H
#define IPSEC_SEC_VERIFY_H

#include "ipsec/sec_agree.h"

/* `list` is a header's value, and so has no line feed. */
void sec_verify_make_pattern(struct buf *pattern, struct str list, const struct imsue_sa_end *end);

/* Gives the list back, from its pattern and the same end. */
void sec_verify_put(struct buf *b, struct str pattern, const struct imsue_sa_end *end);

#endif
