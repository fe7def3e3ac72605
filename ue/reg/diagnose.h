/* Wording what the network says to a REGISTER: the step, the likely cause, and what to try. */
#ifndef UE_REG_DIAGNOSE_H
#define UE_REG_DIAGNOSE_H

#include "ue/usage.h"

void diagnose_refusal(const struct ue *ue, const struct sip_msg *response, imsue_error *err);
imsue_status diagnose_nothing_in_common(const struct ue *ue, const struct sip_msg *response,
					imsue_error *err);
void diagnose_endless_challenges(const struct ue *ue, imsue_error *err);
imsue_status diagnose_unauthenticated_grant(const struct ue *ue, imsue_error *err);

/* Puts the root cause in place of err's, if the card had refused the last challenge's MAC. */
void diagnose_failure(const struct ue *ue, imsue_error *err);

/* Words the last challenge, which the card has refused. */
void diagnose_challenge(const struct ue *ue, enum imsue_aka_outcome outcome, imsue_error *err);

#endif
