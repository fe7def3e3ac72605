/* One request of the user's choice, outside a dialog (RFC 3261 8.1). */
#ifndef UE_SEND_SEND_H
#define UE_SEND_SEND_H

#include "ue/usage.h"

struct send;

struct send_request {
	const char *method;
	struct target target;
	struct sip_body body;
	uint32_t timeout_ms; /* 0 leaves it to timer F */
	/* Called once, with the final response or else the cause. The send is then gone. */
	void (*done)(void *ctx, const struct sip_msg *response, const imsue_error *err);
	void *ctx;
};

/* What needs no UE. Fails with IMSUE_E_CONFIG. `card` may be NULL. */
imsue_status send_check(const struct send_request *request, const struct imsue_identity *card,
			imsue_error *err);

imsue_status send_start(struct send **out, struct ue *ue, const struct send_request *request,
			imsue_error *err);

/* Stops waiting. `done` is not called. */
void send_abandon(struct send *send);

#endif
