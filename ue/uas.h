/* Requests from the network (RFC 3261 8.2): who serves each, and the answer if nobody does. */
#ifndef UE_UAS_H
#define UE_UAS_H

#include "ue/usage.h"

/* The usage whose dialog the request is in, or NULL. */
struct usage *uas_find_usage(const struct ue *ue, const struct sip_msg *request,
			     struct sip_dialog **dialog);

/* These two are the endpoint's `request` and `put_reply`. */
void uas_request(struct sip_endpoint *ep, const struct sip_request *request);
void uas_put_reply(struct sip_endpoint *ep, const struct sip_request *request, unsigned status,
		   struct buf *b);

#endif
