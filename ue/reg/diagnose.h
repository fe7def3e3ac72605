/* Wording failures: the step, what was seen, the likely cause, and the option to try. */
#ifndef UE_REG_DIAGNOSE_H
#define UE_REG_DIAGNOSE_H

#include "ue/transaction.h"

/* Of any request. */
void diagnose_silence(const struct ue *ue, const struct transaction *t, imsue_error *err);
void diagnose_unreachable(const struct ue *ue, const struct transaction *t, int errnum,
			  imsue_error *err);

/* Of the registration procedure under way. */
void diagnose_refusal(const struct ue *ue, const struct sip_msg *response, imsue_error *err);
imsue_status diagnose_nothing_in_common(const struct ue *ue, const struct sip_msg *response,
					imsue_error *err);
void diagnose_endless_challenges(const struct ue *ue, imsue_error *err);
imsue_status diagnose_unauthenticated_grant(const struct ue *ue, imsue_error *err);

/* Puts the root cause in place of err's, if the card had refused the last challenge's MAC. */
void diagnose_failure(const struct ue *ue, imsue_error *err);

#endif
