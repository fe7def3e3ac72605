/* Digest on REGISTER, with AKA (RFC 3310) or a password (TS 24.229 5.1.1.5). */
#ifndef UE_REG_AUTH_H
#define UE_REG_AUTH_H

#include "common/digest.h"
#include "ue/usage.h"

/* Keeps the first challenge of a 401 that the UE supports, for the card. */
imsue_status auth_read_challenge(struct ue *ue, const struct sip_msg *response, imsue_error *err);

/* RAND and AUTN of the challenge that is kept. */
struct aka_challenge auth_aka_challenge(const struct ue *ue);

/* Turns the card's result into credentials. */
imsue_status auth_use_result(struct ue *ue, const struct imsue_aka_result *aka, imsue_error *err);

/* The same with the password. If `answered`, the 401 came for credentials, and may refuse them. */
imsue_status auth_use_password(struct ue *ue, bool answered, imsue_error *err);

/* The Authorization header, for the challenge as it stands. */
void auth_put_header(struct ue *ue, struct buf *b, struct str uri);

/* Checks the rspauth of a 200, if it has one. */
imsue_status auth_check_info(struct ue *ue, const struct sip_msg *ok, struct str uri,
			     imsue_error *err);

/* Forgets the challenge: the next REGISTER has an empty nonce. */
void auth_reset(struct ue *ue);

#endif
