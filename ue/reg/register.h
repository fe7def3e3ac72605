/* The registration state machine (TS 24.229 5.1.1). */
#ifndef UE_REG_REGISTER_H
#define UE_REG_REGISTER_H

#include "ue/usage.h"

enum reg_event {
	EV_START,
	EV_STOP,
	EV_TIMER,
	EV_REFRESH,
	EV_2XX, /* these five come with .msg */
	EV_401,
	EV_420,
	EV_423,
	EV_REFUSAL,
	EV_FAILURE,   /* .error: of the transaction or the card */
	EV_RES,	      /* .aka: the card accepted the challenge */
	EV_INVALID,   /* .aka: it did not */
	EV_SHORTENED, /* .seconds: the binding's new lifetime */
	EV_ENDED,     /* .error, .seconds: the network ended the binding; wait that long */
	EV_REJECTED,  /* .error: the network ended it for good */
	EV_CUT_OFF,   /* .error, .for_good: the bearer has gone, and the binding with it */
	EV_UNUSED,    /* no usage is busy any more */
	REG_NEVENTS,
};

struct reg_input {
	enum reg_event event;
	const struct sip_msg *msg;
	const struct imsue_aka_result *aka;
	const imsue_error *error;
	uint32_t seconds;
	bool for_good;
};

void reg_step(struct ue *ue, const struct reg_input *in);

#endif
