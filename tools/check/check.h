/* What the cases of `imsue check` are given, and how they give their verdict. */
#ifndef TOOLS_CHECK_CHECK_H
#define TOOLS_CHECK_CHECK_H

#include <imsue/ue.h>
#include <imsue/xcap.h>

#include "common/error.h"
#include "tools/check/transcript.h"
#include "tools/policy.h"
#include "ue/settings.h"

#define VARIANTS_MAX 48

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
	struct fanout *fanout;
	const struct imsue_listener *listener;
	const struct check_case *test;
	struct transcript transcript; /* of this case */

	/* A case that gives no verdict is inconclusive. */
	enum verdict verdict;
	bool judged;
	char reason[1536];
	struct case_variant variants[VARIANTS_MAX];
	size_t variant_count;

	/* Of the whole run. */
	unsigned working; /* the needs whose ordinary procedure has succeeded */
	struct imsue_registration *registration; /* the first; NULL before it */
	struct pcscf pcscf; /* of that registration: the later cases test the same one */
	imsue_error fatal;  /* it ends the run */
};

/* Around a case. The second makes the verdict and the reason whole. */
void check_begin(struct check *c, const struct check_case *test);
void check_conclude(struct check *c);

/* Each replaces the verdict, and returns false so that a step can `return check_fail(...)`. */
bool check_pass(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);
bool check_fail(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);
bool check_inconclusive(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);

/* For a case with several parts: adds a sentence, and keeps the worst verdict. */
void check_add(struct check *c, enum verdict verdict, const char *format, ...) PRINTF_LIKE(3, 4);

/*
 * For a case that tries several things: starts a row of the reports, and a section of the ladder.
 * The row is inconclusive until it is judged. The worst row gives the verdict and the reason.
 * `got` starts with the label of the response that was judged, if there is one.
 */
struct case_variant *check_variant(struct check *c, const char *expected, const char *what, ...)
	PRINTF_LIKE(3, 4);
void variant_judge(struct case_variant *variant, enum verdict verdict, const char *got, ...)
	PRINTF_LIKE(3, 4);

/* Adds a sentence to the reason. */
void check_remark(struct check *c, const char *format, ...) PRINTF_LIKE(2, 3);

/*
 * A step that should have worked did not. check_unmet() is for a precondition: inconclusive.
 * check_refuted() is for the step under test: a failure if the network refused or broke the
 * protocol, else inconclusive. Both quote the error, set `fatal` if it is one, and return false.
 */
bool check_unmet(struct check *c, const char *step, const imsue_error *err);
bool check_refuted(struct check *c, const char *step, const imsue_error *err);

/* Something may be left changed. It fails the case, whose reason follows. */
void check_alarm(struct check *c, const imsue_error *err);

/* How long one procedure of such a UE may take. */
uint32_t check_step_ms(const struct imsue_ue_config *config);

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

/*
 * An ordinary procedure failed. Unless it has worked in this run, the network is down or an option
 * is wrong, and the run ends with that error. Returns false.
 */
bool check_end_unless_working(struct check *c, enum check_need need, const imsue_error *err);

typedef void check_fn(struct check *c);

struct check_case {
	const char *id, *clause, *purpose;
	unsigned needs;
	check_fn *run; /* finds its case in c->test */
	/* For one that is loaded at run time; each may be NULL. */
	const char *path; /* what names it on a command line, in place of its id */
	const char *lack; /* a reason of its own why it cannot run with these options */
};

/* Each list ends with a NULL id. */
extern const struct check_case sip_cases[], web_cases[];

#endif
