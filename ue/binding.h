/* What the network has granted: expiry, identities, routes and GRUUs (TS 24.229 5.1.1.2.1). */
#ifndef UE_BINDING_H
#define UE_BINDING_H

#include "sip/message.h"

struct ue;

/* What the last 200 granted. The lists are header values, NULL if empty. */
struct binding {
	char *associated;
	const char *service_route, *path; /* from text_pool_take(): many UEs have the same */
	char *pub_gruu, *temp_gruu;
	uint32_t expires_s;
	uint64_t expiry; /* 0 once the binding is gone */
};

/* Each identity in a NOTIFY is looked up among those that are kept, so their number is bounded. */
#define BINDING_IMPUS_MAX 256

/* Drops the associated identities beyond that number, and says whether there were any. */
bool binding_limit_impus(struct binding *binding);

/* The first associated identity. The registered one may be barred. */
struct str binding_default_impu(const struct ue *ue);

/* The first of them that is a SIP URI, as the reg event needs; else the default one. */
struct str binding_sip_impu(const struct ue *ue);

/* Each says whether the identity was associated before. */
bool binding_add_impu(struct binding *binding, struct str impu);
bool binding_remove_impu(struct binding *binding, struct str impu);

/* Keeps each GRUU, unless it is absent or cannot stand in a header. */
void binding_set_gruus(struct ue *ue, struct str pub, struct str temp);

/*
 * TS 24.229 5.1.2A.1.6: with a 504, the S-CSCF can say that it has lost the registration, and ask
 * for a new one. True if this response does, and the registration has been told.
 */
bool binding_restore_if_asked(struct ue *ue, const struct sip_msg *response);

void binding_free(struct binding *binding);

#endif
