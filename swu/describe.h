/* IKE messages in clear, for people. The functions take any bytes. */
#ifndef SWU_DESCRIBE_H
#define SWU_DESCRIBE_H

#include "common/buf.h"

const char *ike_exchange_name(unsigned exchange);

#define IKE_LABEL_SIZE 80
/* The exchange, and what stands out in it: "IKE_AUTH AKA-Challenge". Returns out. */
const char *ike_label(struct str message, char out[IKE_LABEL_SIZE]);

/* Whether it has an error that ends the exchange, or EAP-Failure. */
bool ike_is_refusal(struct str message);

/* A line for the header, and one for each payload. Identities are as the sender wrote them. */
void ike_describe(struct buf *b, struct str message);

#endif
