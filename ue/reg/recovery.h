/* What a UE does after a failure: when to try again, and with which P-CSCF. */
#ifndef UE_REG_RECOVERY_H
#define UE_REG_RECOVERY_H

#include "ue/usage.h"

struct plan {
	enum {
		PLAN_GIVE_UP,
		PLAN_REGISTER, /* an initial registration, as ue->reg->recovery now directs */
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

/* The list is another, so what was known of its entries goes. */
void recovery_new_pcscfs(struct ue *ue, size_t next);

#endif
