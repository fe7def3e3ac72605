/* The subscription to the UE's own registration state (TS 24.229 5.1.1.3, RFC 6665). */
#ifndef UE_REGEVENT_SUBSCRIPTION_H
#define UE_REGEVENT_SUBSCRIPTION_H

#include "ue/usage.h"

/* It subscribes after each initial registration. */
extern const struct ue_service regevent_service;

/* A new subscription in place of the one that there is. SUBSCRIBE leaves at the next tick. */
void regevent_subscribe(struct ue *ue, uint64_t now);

#endif
