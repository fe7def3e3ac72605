/* What a UE does after a failure: when to try again, and with which P-CSCF. */
#ifndef UE_REG_RECOVERY_H
#define UE_REG_RECOVERY_H

#include "ue/core.h"

struct plan {
	enum {
		PLAN_GIVE_UP,
		PLAN_REGISTER, /* an initial registration, as ue->recovery now directs */
		PLAN_REFRESH,  /* the binding stands: try the refresh again */
	} action;
	uint64_t at;
};

/* A registration or a refresh failed. refusal may be NULL. */
struct plan recovery_after_failure(struct ue *ue, const imsue_error *err,
				   const struct sip_msg *refusal);

/* The network ended the binding, and asks to wait that long, or AFTER_BACK_OFF. */
struct plan recovery_after_loss(struct ue *ue, uint32_t wait_s);

void recovery_succeeded(struct ue *ue);

/* RFC 5626 4.5: the wait after so many failures in a row, from 1. */
uint64_t recovery_back_off(struct ue *ue, unsigned failures);

/*
 * How long to wait when the network asks for asked_ms, for the given time in a row. It can neither
 * set the UE's pace nor silence it for good.
 */
uint64_t recovery_wait(struct ue *ue, uint64_t asked_ms, unsigned in_a_row);

/* Counts without wrapping round. */
static inline uint8_t count_up(uint8_t *count)
{
	return *count += *count < UINT8_MAX;
}

#endif
