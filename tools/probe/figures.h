/* What a probe has seen: one round, and all of them. Neither grows. */
#ifndef TOOLS_PROBE_FIGURES_H
#define TOOLS_PROBE_FIGURES_H

#include <jansson.h>

#include "common/buf.h"
#include "tools/report/status.h"
#include "ue/counters.h"

/* In the order that they run. */
enum step {
	STEP_REGISTER,
	STEP_XCAP,
	STEP_CALL,
	STEP_SMS,
	STEP_DEREGISTER,
	STEPS,
};

extern const char *const step_names[STEPS];

#define STATUS_LIMIT (STATUS_INCONCLUSIVE + 1)

struct step_outcome {
	bool wanted, ran;
	imsue_status status;
	uint64_t duration_us;
};

struct round {
	uint64_t number, duration_us;
	struct step_outcome steps[STEPS];
	imsue_error error; /* of the first step that failed; else its status is IMSUE_OK */
	enum step failed_step;
	double call_setup_ms, call_mos; /* NAN if unknown */
	uint32_t counts[UE_COUNTERS];
};

struct figures {
	uint64_t rounds, failed;
	uint64_t failures[STEPS][STATUS_LIMIT];
	uint64_t counts[UE_COUNTERS];
	uint64_t last_round_us, last_success_us; /* since 1970 */
	struct round last;
};

static inline bool round_ok(const struct round *round)
{
	return round->error.status == IMSUE_OK;
}

/* For the events, and as one line for a person. */
json_t *round_to_json(const struct round *round);
void round_put(struct buf *b, const struct round *round);

void figures_add(struct figures *f, const struct round *round);
void figures_put_metrics(struct buf *b, const struct figures *f);

#endif
