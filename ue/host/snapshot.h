/* A copy of what the network granted, in the shape of the public interface. */
#ifndef UE_HOST_SNAPSHOT_H
#define UE_HOST_SNAPSHOT_H

#include "ue/core.h"

/* One block, for free(); NULL without memory. backend must be a static string. */
struct imsue_registration *snapshot_take(const struct ue *ue, const char *backend);

#endif
