/* Learning the address that a NAT gives the UE (RFC 3581). */
#ifndef UE_REG_NAT_H
#define UE_REG_NAT_H

#include "ue/usage.h"

/*
 * Under Digest the UE advertises the address that the response's Via reports, as a plain registrar
 * has no other way back. A P-CSCF that does AKA sees to that itself (TS 24.229 annex F). True if
 * the address has changed.
 */
bool nat_learn(struct ue *ue, const struct sip_msg *response);

#endif
