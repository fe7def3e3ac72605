/* What notifications mean, in words (RFC 7296 3.10.1; TS 24.302 8.1.2). */
#ifndef SWU_NOTIFY_H
#define SWU_NOTIFY_H

#include "common/error.h"
#include "swu/message.h"

/* NULL for a type that is not known. */
const char *notify_name(unsigned type);

/* Words an error that came in a response. `step` says what was asked. */
imsue_status notify_explain(unsigned type, const char *step, imsue_error *err);

/* How long a refusal tells the UE to stay away: 0 if it does not say, or NEVER. */
uint64_t notify_backoff_ms(const struct ike_message *m);

/* Writes DEVICE_IDENTITY (TS 24.302 8.2.9.2), for an IMEI of 14 or 15 digits or an IMEISV of 16. */
void notify_put_device_identity(struct ike_writer *w, const char *imei);

#endif
