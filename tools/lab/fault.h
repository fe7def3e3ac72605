/* Mistakes that the lab makes on request, to show that a check or a diagnosis notices them. */
#ifndef TOOLS_LAB_FAULT_H
#define TOOLS_LAB_FAULT_H

#include "common/buf.h"

enum fault {
	FAULT_DEREG_ON_AUTH_FAIL,
	FAULT_TRUST_UNPROTECTED,
	FAULT_IGNORE_AUTS,
	FAULT_FOLLOW_UE_ORDER,
	FAULT_SKIP_VERIFY,
	FAULT_ALLOW_NULL,
	FAULT_ALLOW_FORBIDDEN,
	FAULT_COPY_SPIS,
	FAULT_LEAK_KEYS,
	FAULT_ACCEPT_REPLAY,
	FAULT_ACCEPT_BAD_ICV,
	FAULT_NO_SERVICE_ROUTE,
	FAULT_REFUSE_REFRESH,
	FAULT_NO_NOTIFY,
	FAULT_KEEP_BINDING,
	FAULT_UNKNOWN_USER,
	FAULT_REFUSE_ANSWER,
	FAULT_DROP_ESP,
	FAULT_WRONG_IK,
	FAULT_BSF_BAD_RSPAUTH,
	FAULT_BSF_ANY_RESPONSE,
	FAULT_BSF_IGNORE_AUTS,
	FAULT_XCAP_ANY_KEY,
	FAULT_XCAP_LOSE_WRITES,
	FAULT_REFUSE_CALLS,
	FAULT_ONE_WAY_AUDIO,
	FAULT_BUSY_AS_ERROR,
	FAULT_LOSE_CANCEL,
	FAULT_REFUSE_HOLD,
	FAULT_NO_PRECONDITIONS,
	FAULT_NO_SESSION_TIMER,
	FAULT_LOSE_SMS,
	FAULT_LOSE_SMS_PART,
	FAULT_IGNORE_OIP,
	FAULT_IGNORE_OIR,
	FAULT_IGNORE_TIP,
	FAULT_IGNORE_TIR,
	FAULT_IGNORE_CW,
	FAULT_IGNORE_CFU,
	FAULT_IGNORE_CFB,
	FAULT_IGNORE_CFNR,
	FAULT_IGNORE_CFNRC,
	FAULT_IGNORE_CFNL,
	FAULT_IGNORE_BAIC,
	FAULT_IGNORE_BAOC,
	FAULT_IGNORE_BOIC,
	FAULT_EPDG_NO_VOWIFI,
	FAULT_EPDG_REFUSE_DEVICE,
	FAULT_EPDG_BUSY,
	FAULT_EPDG_WRONG_AUTH,
	FAULT_EPDG_WITHDRAW,
	FAULT_COUNT,
};

struct fault_info {
	const char *name, *description;
};

extern const struct fault_info fault_table[FAULT_COUNT];

/* A bit for each fault; 0 is a sound lab. */
typedef uint64_t fault_set;

#define FAULT_BIT(fault) ((fault_set)1 << (fault))

static inline bool fault_on(fault_set faults, enum fault fault)
{
	return faults & FAULT_BIT(fault);
}

/* Names with commas between them. On failure, says in `expected` what would be right. */
bool faults_parse(fault_set *out, struct str list, struct buf *expected);

#endif
