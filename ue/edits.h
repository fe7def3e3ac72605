/* The user's changes to the UE's messages. */
#ifndef UE_EDITS_H
#define UE_EDITS_H

#include <imsue/ue.h>

#include "sip/edit.h"

/* `given` may be NULL. After a failure there is nothing to free. */
imsue_status ue_edits_read(struct edits *out, const struct imsue_edits *given,
			   const struct imsue_identity *card, imsue_error *err);

/* A To or Refer-To is a target too, so the rule on short numbers holds for it. */
imsue_status ue_edits_check_parties(const struct edits *edits, const char *allow_short,
				    const struct imsue_identity *card, imsue_error *err);

#endif
