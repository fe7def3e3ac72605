/* The UE that a case drives: the real core on real sockets, one procedure at a time. */
#ifndef TOOLS_CHECK_SUBJECT_H
#define TOOLS_CHECK_SUBJECT_H

#include "tools/check/check.h"
#include "ue/deviation.h"
#include "ue/host/driver.h"

/* All zeros is the user's UE. */
struct subject_setup {
	imsue_card *card;
	const struct sec_suites *offer;
	bool udp;
};

struct subject {
	struct check *check;
	struct driver driver;
	uv_loop_t loop;
	uv_timer_t pulse;
	const struct deviation *deviation;
	struct sec_suites usual_offer;
	unsigned reports;  /* a bit for each enum ue_report since the step began */
	size_t mark;	   /* where in the transcript the step began */
	imsue_error error; /* of the step */
	bool bound, leaving;
};

/* Close it after a failure too, which has given the verdict. */
bool subject_open(struct subject *s, struct check *c, struct subject_setup setup);

/* Leaves the subscriber de-registered, or adds to the reason that it could not. */
void subject_close(struct subject *s);

/*
 * One step: an entry point of the core, such as ue_start or ue_subscribe, and the wait for its end.
 * deviation may be NULL. With CARD_NEVER the step ends, and succeeds, at the challenge.
 */
bool subject_step(struct subject *s, void (*entry)(struct ue *ue, uint64_t now),
		  const struct deviation *deviation);

/* The parts of a step, for a case that acts in between. The wait is true if the step has ended. */
void subject_begin(struct subject *s, void (*entry)(struct ue *ue, uint64_t now),
		   const struct deviation *deviation);
bool subject_wait(struct subject *s, uint64_t ms);
bool subject_finish(struct subject *s);

/* Opens and registers. A failure is an unmet precondition. */
bool subject_register(struct subject *s, struct check *c, struct subject_setup setup);

/* Of the last step: the last final response to a method, and the first with a status. */
const struct entry *subject_response(const struct subject *s, const char *method);
const struct entry *subject_status(const struct subject *s, unsigned status);

/* Runs a case's body with a registered subject, and closes that. */
void subject_while_registered(struct check *c, struct subject_setup setup,
			      void (*body)(struct check *c, struct subject *s));

/* The 401 to an initial REGISTER, left unanswered; else NULL, with the error in *err. */
const struct entry *subject_probe(struct check *c, struct subject_setup setup,
				  struct deviation deviation, imsue_error *err);

#endif
