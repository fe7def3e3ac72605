/* Asks the P-CSCF at intervals whether it is there, which also keeps a NAT's binding open. */
#ifndef UE_KEEPALIVE_KEEPALIVE_H
#define UE_KEEPALIVE_KEEPALIVE_H

#include "ue/usage.h"

/* Does nothing unless the settings give an interval, or the UE finds itself behind a NAT. */
extern const struct ue_service keepalive_service;

#endif
