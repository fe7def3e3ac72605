/* The UE that a case drives: the real core on real sockets, one procedure at a time. */
#ifndef TOOLS_CHECK_TEST_UE_H
#define TOOLS_CHECK_TEST_UE_H

#include "tools/check/check.h"
#include "ue/deviation.h"
#include "ue/host/driver.h"
#include "ue/regevent/subscription.h"

/* All zeros is the user's UE. */
struct test_ue_setup {
	imsue_card *card;
	const struct sec_suites *offer;
	bool udp;
};

struct test_ue {
	struct check *check;
	struct driver driver;
	uv_loop_t loop;
	uv_timer_t poll_timer;
	const struct deviation *deviation;
	struct sec_suites usual_offer;
	unsigned reports;  /* a bit for each enum ue_report since the step began */
	size_t mark;	   /* where in the transcript the step began */
	imsue_error error; /* of the step */
	bool bound, leaving;
};

/* For any UE of a case. The run's first registration chooses the P-CSCF for the later ones. */
void test_ue_note_registration(struct check *c, const struct driver *driver);
void test_ue_keep_pcscf(const struct check *c, struct driver *driver);

/* Close it after a failure too, which has given the verdict. */
bool test_ue_open(struct test_ue *s, struct check *c, struct test_ue_setup setup);

/* Leaves the subscriber de-registered, or adds to the reason that it could not. */
void test_ue_close(struct test_ue *s);

/*
 * One step: an entry point of the core, such as reg_start or regevent_subscribe, and the wait for
 * its end. deviation may be NULL. With CARD_NEVER the step ends, and succeeds, at the challenge.
 */
bool test_ue_step(struct test_ue *s, void (*entry)(struct ue *ue, uint64_t now),
		  const struct deviation *deviation);

/* The parts of a step, for a case that acts in between. The wait is true if the step has ended. */
void test_ue_begin(struct test_ue *s, void (*entry)(struct ue *ue, uint64_t now),
		   const struct deviation *deviation);
bool test_ue_wait(struct test_ue *s, uint64_t ms);
bool test_ue_finish(struct test_ue *s);

/* Opens and registers. A failure is an unmet precondition. */
bool test_ue_register(struct test_ue *s, struct check *c, struct test_ue_setup setup);

/* For a case that makes no ordinary registration: makes one, unless an earlier case has. */
bool test_ue_can_register(struct check *c);

/* Of the last step: the last final response to a method, and the first with a status. */
const struct entry *test_ue_response(const struct test_ue *s, const char *method);
const struct entry *test_ue_status(const struct test_ue *s, unsigned status);

/* Runs a case's body with a registered UE, and closes that. */
void test_ue_while_registered(struct check *c, struct test_ue_setup setup,
			      void (*body)(struct check *c, struct test_ue *s));

/* The 401 to an initial REGISTER, left unanswered; else NULL, with the error in *err. */
const struct entry *test_ue_probe(struct check *c, struct test_ue_setup setup,
				  struct deviation deviation, imsue_error *err);

#endif
