/* The subscription to the UE's own registration state (TS 24.229 5.1.1.3, RFC 6665). */
#ifndef UE_REGEVENT_SUBSCRIPTION_H
#define UE_REGEVENT_SUBSCRIPTION_H

#include "ue/core.h"

/* After each initial registration. SUBSCRIBE leaves at the next tick. */
void subscription_start(struct ue *ue);

/* Sends nothing more, but still takes a last NOTIFY. */
void subscription_wind_down(struct ue *ue);

/* Forgets it without a word: it ends with the registration. */
void subscription_end(struct ue *ue);

void subscription_tick(struct ue *ue);
uint64_t subscription_deadline(const struct ue *ue);

/* Stops waiting for the first NOTIFY, with a warning. */
void subscription_time_out(struct ue *ue);

/* A final response to SUBSCRIBE. */
void subscription_response(struct ue *ue, const struct sip_msg *response);

/* The status that a NOTIFY deserves; and, once it has had its 200, what follows from it. */
unsigned subscription_check_notify(const struct ue *ue, const struct sip_msg *notify);
void subscription_notified(struct ue *ue, const struct sip_msg *notify);

#endif
