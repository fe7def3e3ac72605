/* The REGISTER request (TS 24.229 5.1.1.2, 5.1.1.4 and 5.1.1.6). */
#ifndef UE_REG_REQUEST_H
#define UE_REG_REQUEST_H

#include "ue/usage.h"

/* The Request-URI, which is also the Digest uri. */
void register_put_uri(const struct ue *ue, struct buf *b);

/* The next REGISTER has a new Call-ID and tag, and starts its CSeq anew. */
void register_new_call_id(struct ue *ue);

/* Sends the next REGISTER of the procedure over sa, or in clear for NULL. False without memory. */
bool register_send(struct ue *ue, struct sa_set *sa, const struct sip_txn_ops *ops);

#endif
