/* What the cases of `imsue check` are given, and how they give their verdict. */
#ifndef TOOLS_CHECK_CHECK_H
#define TOOLS_CHECK_CHECK_H

#include <imsue/ue.h>
#include <imsue/xcap.h>

#include "common/error.h"
#include "tools/check/transcript.h"
#include "tools/policy.h"

/* The network under test, and the subscriber. All borrowed. A case makes its own clients. */
struct check_target {
	imsue_card *card;
	const struct imsue_soft_card_config *soft; /* NULL for a card in a reader */
	struct imsue_ue_config ue;
	struct imsue_gba_config gba;
	struct imsue_xcap_config xcap;		/* without its gba; xui may be NULL */
	const volatile sig_atomic_t *abandoned; /* ends the clean-up too */
	struct policy policy;
};

struct check {
	const struct check_target *target;
	const struct imsue_listener *listener;
	struct transcript transcript; /* of this case */

	/* A case that gives no verdict is inconclusive. */
	enum verdict verdict;
	char reason[1536];
	imsue_error fatal; /* of the card, the host or a signal: it ends the whole run */
};

/* Each replaces the verdict, and returns false so that a step can `return check_fail(...)`. */
bool check_pass(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);
bool check_fail(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);
bool check_inconclusive(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);

/* For a case with several parts: adds a sentence, and keeps the worst verdict. */
void check_add(struct check *c, enum verdict verdict, const char *format, ...) PRINTF_LIKE(3, 4);

/* Adds a sentence to the reason. */
void check_remark(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);

/*
 * A step that should have worked did not. check_unmet() is for a precondition: inconclusive.
 * check_refuted() is for the step under test: a failure if the network refused or broke the
 * protocol, else inconclusive. Both quote the error, set `fatal` if it is one, and return false.
 */
bool check_unmet(struct check *c, const char *step, const imsue_error *err);
bool check_refuted(struct check *c, const char *step, const imsue_error *err);

/* A card with the soft card's keys whose SQN is ahead of the challenge's, kept in memory only. */
imsue_status check_card_ahead(const struct check *c, struct str nonce, imsue_card **out,
			      imsue_error *err);

enum check_need {
	NEEDS_SIP = 1 << 0,
	NEEDS_IPSEC = 1 << 1,
	NEEDS_BSF = 1 << 2,
	NEEDS_XCAP = 1 << 3,
	NEEDS_ORDER = 1 << 4,	   /* the policy's order of preference */
	NEEDS_ENCRYPTION = 1 << 5, /* a policy that demands encryption */
};

typedef void check_fn(struct check *c);

struct check_case {
	const char *id, *clause, *purpose;
	unsigned needs;
	check_fn *run;
};

/* Each list ends with a NULL id. */
extern const struct check_case sip_cases[], web_cases[];

#endif
