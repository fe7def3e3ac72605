/* Finding the P-CSCFs (TS 24.229 9.2.1), and their addresses by RFC 3263. */
#ifndef UE_HOST_DISCOVER_H
#define UE_HOST_DISCOVER_H

#include "ue/settings.h"

/*
 * From config->pcscf, or else from the card's EF_PCSCF. Blocks while it asks DNS. Gives only
 * addresses of this IP version, unless it is 0.
 */
imsue_status discover_pcscfs(struct pcscfs *out, const struct imsue_ue_config *config,
			     const struct imsue_identity *identity, unsigned version,
			     imsue_error *err);

#endif
