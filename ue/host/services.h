/* The features of a UE. A new one is added here, and to no other. */
#ifndef UE_HOST_SERVICES_H
#define UE_HOST_SERVICES_H

#include "ue/core.h"

/* For struct ue_setup. */
extern const struct ue_service *const ue_services[];

#endif
