/* Reading what a 200 to REGISTER grants (TS 24.229 5.1.1.2.1). */
#ifndef UE_REG_GRANT_H
#define UE_REG_GRANT_H

#include "ue/usage.h"

/* Puts it into the binding. */
imsue_status grant_take(struct ue *ue, const struct sip_msg *ok, imsue_error *err);

/* Warns if the 200 to a de-REGISTER shows that the binding stands. */
void grant_check_removal(struct ue *ue, const struct sip_msg *ok);

#endif
