/* The cases on the Gm interface. */
#ifndef TOOLS_CHECK_SIP_CASES_H
#define TOOLS_CHECK_SIP_CASES_H

#include "tools/check/test_ue.h"

/* procedures.c */
check_fn case_register, case_refresh, case_reg_event, case_deregister;

/* authentication.c */
check_fn case_no_dereg_auth_fail, case_unprotected_register, case_sync_failure, case_key_leak;

/* agreement.c */
check_fn case_algorithm_priority, case_bidding_down, case_bidding_down_confidentiality,
	case_signalling_protection, case_different_spis;

/* packets.c */
check_fn case_esp_replay, case_esp_bad_icv;

/* A proper refusal: a 5xx says that the network broke, not that it said no. */
static inline bool is_4xx(const struct entry *response)
{
	return response && response->status / 100 == 4;
}

#endif
