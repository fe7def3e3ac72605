/* The UE's side of the security agreement (TS 33.203 7.2): its offer, ports and SA sets. */
#ifndef UE_REG_SECURITY_H
#define UE_REG_SECURITY_H

#include "ue/usage.h"

/* Without sec-agree, all of these do nothing and succeed. */

void security_init(struct ue *ue);

/* New SPIs and a new client port; the server port stays. Drops the temporary set. */
imsue_status security_new_offer(struct ue *ue, imsue_error *err);

/* Chooses from a 401's Security-Server. Fails with IMSUE_E_PROTOCOL if that is not all there. */
imsue_status security_choose(struct ue *ue, const struct sip_msg *challenge, imsue_error *err);

/* Keys the choice, and installs it as the temporary set. */
imsue_status security_make_temporary(struct ue *ue, const struct imsue_aka_result *aka,
				     imsue_error *err);

/* The registration has its 200. */
void security_confirm(struct ue *ue);

/* The authentication under way has failed. */
void security_abandon(struct ue *ue);

/*
 * Deletes every set, and gives back the client ports. The server port stays, and with it the
 * contact: the next registration then replaces a binding that the network may still hold.
 */
void security_reset(struct ue *ue);

/* Gives back the server port too. */
void security_close(struct ue *ue);

void security_put_client(const struct ue *ue, struct buf *b);

#endif
