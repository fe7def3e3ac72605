/*
 * The registration (TS 24.229 5.1.1), as a host drives it. It is the UE's first usage, and the only
 * one that sees the UE's state, since it makes the binding and the SAs.
 */
#ifndef UE_REG_REG_H
#define UE_REG_REG_H

#include "common/digest.h"
#include "ue/core.h"

extern const struct ue_service reg_service;

void reg_start(struct ue *ue, uint64_t now);

/* A re-REGISTER ahead of its time. */
void reg_refresh(struct ue *ue, uint64_t now);

/* De-registers, once the procedure under way and the busy usages have ended. */
void reg_stop(struct ue *ue, uint64_t now);

/*
 * Hands out, once, a challenge that waits for the card: ask after every call into the core. The
 * host answers with the card's result, or with its error and a NULL result.
 */
bool reg_take_challenge(struct ue *ue, struct aka_challenge *challenge);
void reg_card_answered(struct ue *ue, uint64_t now, const struct aka_challenge *challenge,
		       const struct imsue_aka_result *result, const imsue_error *err);

/* Whether no procedure is under way or planned. */
bool reg_idle(const struct ue *ue);

/* Whether it is idle, or waits for a later try at registering. */
bool reg_resting(const struct ue *ue, uint64_t now);

/* The bearer has gone. With `persist`, unless it is for good, the UE rests until reg_start(). */
void reg_cut_off(struct ue *ue, uint64_t now, const imsue_error *why, bool for_good);

/* Whether the next tick begins such a try. Only then, or once cut off, may the next two be called.
 */
bool reg_retry_due(const struct ue *ue, uint64_t now);

/* Gives back all SAs and protected ports, since the way to the P-CSCF is another. */
void reg_detach(struct ue *ue, uint64_t now);

/* The settings have other P-CSCFs, of which this one is the next to try. */
void reg_new_pcscfs(struct ue *ue, size_t next);

#endif
