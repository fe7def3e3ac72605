#include "tools/lab/fault.h"

_Static_assert(FAULT_COUNT <= 8 * sizeof(fault_set), "a fault_set has a bit for each fault");

/* clang-format off */
const struct fault_info fault_table[FAULT_COUNT] = {
	[FAULT_DEREG_ON_AUTH_FAIL] = { "dereg-on-auth-fail",
		"a failed re-authentication removes the registration" },
	[FAULT_TRUST_UNPROTECTED] = { "trust-unprotected",
		"an unprotected REGISTER from a registered UE gets 200" },
	[FAULT_IGNORE_AUTS] = { "ignore-auts",
		"AUTS gets a new challenge, but no resynchronisation" },
	[FAULT_FOLLOW_UE_ORDER] = { "follow-ue-order",
		"the UE's first offer wins over the lab's preference" },
	[FAULT_SKIP_VERIFY] = { "skip-verify",
		"Security-Verify and the repeated Security-Client are not compared" },
	[FAULT_ALLOW_NULL] = { "allow-null",
		"pairs without encryption are taken against the policy" },
	[FAULT_ALLOW_FORBIDDEN] = { "allow-forbidden",
		"pairs that the policy forbids are taken" },
	[FAULT_COPY_SPIS] = { "copy-spis",
		"the lab takes its next SPIs even if they are the UE's" },
	[FAULT_LEAK_KEYS] = { "leak-keys",
		"ck and ik stay in the 401" },
	[FAULT_ACCEPT_REPLAY] = { "accept-replay",
		"ESP with a used sequence number is acted on" },
	[FAULT_ACCEPT_BAD_ICV] = { "accept-bad-icv",
		"ESP with a wrong ICV is acted on" },
	[FAULT_NO_SERVICE_ROUTE] = { "no-service-route",
		"the 200 to a REGISTER lacks Service-Route" },
	[FAULT_REFUSE_REFRESH] = { "refuse-refresh",
		"a refresh gets 403" },
	[FAULT_NO_NOTIFY] = { "no-notify",
		"SUBSCRIBE is accepted, but no NOTIFY follows" },
	[FAULT_KEEP_BINDING] = { "keep-binding",
		"the 200 to a de-REGISTER still lists the contact" },
	[FAULT_UNKNOWN_USER] = { "unknown-user",
		"403 comes before the challenge" },
	[FAULT_REFUSE_ANSWER] = { "refuse-answer",
		"403 follows a right answer" },
	[FAULT_DROP_ESP] = { "drop-esp",
		"nothing that comes under ESP is answered" },
	[FAULT_WRONG_IK] = { "wrong-ik",
		"the lab's ESP packets have wrong ICVs" },
	[FAULT_BSF_BAD_RSPAUTH] = { "bsf-bad-rspauth",
		"the BSF's rspauth is wrong" },
	[FAULT_BSF_ANY_RESPONSE] = { "bsf-any-response",
		"the BSF accepts a wrong response" },
	[FAULT_BSF_IGNORE_AUTS] = { "bsf-ignore-auts",
		"the BSF answers AUTS without resynchronising" },
	[FAULT_XCAP_ANY_KEY] = { "xcap-any-key",
		"the XCAP server accepts a wrong key" },
	[FAULT_XCAP_LOSE_WRITES] = { "xcap-lose-writes",
		"the XCAP server confirms writes, but does not keep them" },
	[FAULT_REFUSE_CALLS] = { "refuse-calls",
		"an INVITE gets 500" },
	[FAULT_ONE_WAY_AUDIO] = { "one-way-audio",
		"the callee's audio goes to a port that drops it" },
	[FAULT_BUSY_AS_ERROR] = { "busy-as-error",
		"the callee's 486 reaches the caller as 500" },
	[FAULT_LOSE_CANCEL] = { "lose-cancel",
		"a CANCEL is not passed on, and its INVITE gets 500" },
	[FAULT_REFUSE_HOLD] = { "refuse-hold",
		"a re-INVITE that holds the call gets 488" },
	[FAULT_NO_PRECONDITIONS] = { "no-preconditions",
		"preconditions are removed from calls" },
	[FAULT_NO_SESSION_TIMER] = { "no-session-timer",
		"Session-Expires is removed, and a refresh gets 481" },
	[FAULT_LOSE_SMS] = { "lose-sms",
		"an SMS of one part is accepted, but never delivered" },
	[FAULT_LOSE_SMS_PART] = { "lose-sms-part",
		"the last part of a long SMS is accepted, but never delivered" },
	[FAULT_IGNORE_OIP] = { "ignore-oip",
		"the setting of oip is stored, but not applied" },
	[FAULT_IGNORE_OIR] = { "ignore-oir",
		"the setting of oir is stored, but not applied" },
	[FAULT_IGNORE_TIP] = { "ignore-tip",
		"the setting of tip is stored, but not applied" },
	[FAULT_IGNORE_TIR] = { "ignore-tir",
		"the setting of tir is stored, but not applied" },
	[FAULT_IGNORE_CW] = { "ignore-cw",
		"the setting of cw is stored, but not applied" },
	[FAULT_IGNORE_CFU] = { "ignore-cfu",
		"the setting of cfu is stored, but not applied" },
	[FAULT_IGNORE_CFB] = { "ignore-cfb",
		"the setting of cfb is stored, but not applied" },
	[FAULT_IGNORE_CFNR] = { "ignore-cfnr",
		"the setting of cfnr is stored, but not applied" },
	[FAULT_IGNORE_CFNRC] = { "ignore-cfnrc",
		"the setting of cfnrc is stored, but not applied" },
	[FAULT_IGNORE_CFNL] = { "ignore-cfnl",
		"the setting of cfnl is stored, but not applied" },
	[FAULT_IGNORE_BAIC] = { "ignore-baic",
		"the setting of baic is stored, but not applied" },
	[FAULT_IGNORE_BAOC] = { "ignore-baoc",
		"the setting of baoc is stored, but not applied" },
	[FAULT_IGNORE_BOIC] = { "ignore-boic",
		"the setting of boic is stored, but not applied" },
	[FAULT_EPDG_NO_VOWIFI] = { "epdg-no-vowifi",
		"the ePDG refuses with 9000: VoWiFi is not provisioned" },
	[FAULT_EPDG_REFUSE_DEVICE] = { "epdg-refuse-device",
		"the ePDG refuses the IMEI with 9006" },
	[FAULT_EPDG_BUSY] = { "epdg-busy",
		"the ePDG refuses with 10500, and asks for a minute's rest" },
	[FAULT_EPDG_WRONG_AUTH] = { "epdg-wrong-auth",
		"the ePDG's AUTH is not made with the MSK" },
	[FAULT_EPDG_WITHDRAW] = { "epdg-withdraw",
		"after a liveness check, the ePDG deletes the tunnel with 9000" },
};
/* clang-format on */

static fault_set named(struct str name)
{
	for (enum fault fault = 0; fault < FAULT_COUNT; fault++) {
		if (str_is(name, fault_table[fault].name))
			return FAULT_BIT(fault);
	}
	return 0;
}

bool faults_parse(fault_set *out, struct str list, struct buf *expected)
{
	fault_set bit;

	*out = 0;
	while ((bit = named(str_trim(str_cut(&list, ','))))) {
		*out |= bit;
		if (!list.p)
			return true;
	}
	for (enum fault fault = 0; fault < FAULT_COUNT; fault++)
		buf_printf(expected, "%s%s", fault ? ", " : "a list, with commas, of ",
			   fault_table[fault].name);
	return false;
}
