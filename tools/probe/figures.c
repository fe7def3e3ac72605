#include "tools/probe/figures.h"

#include <inttypes.h>
#include <math.h>

#include "common/clock.h"
#include "tools/report/metrics.h"
#include "tools/report/result.h"

const char *const step_names[STEPS] = { "register", "xcap", "call", "sms", "deregister" };

static bool step_ok(const struct step_outcome *step)
{
	return step->ran && step->status == IMSUE_OK;
}

json_t *round_to_json(const struct round *round)
{
	json_t *steps = json_object(), *error = NULL;

	for (enum step i = 0; i < STEPS; i++)
		if (round->steps[i].ran)
			json_object_set_new(steps, step_names[i],
					    json_pack("{sb sf}", "ok", step_ok(&round->steps[i]),
						      "ms",
						      (double)round->steps[i].duration_us / 1e3));
	if (!round_ok(round)) {
		error = json_from_error(&round->error);
		json_object_set_new(error, "step", json_string(step_names[round->failed_step]));
	}
	return json_pack("{sb sI sf so so*}", "ok", round_ok(round), "round",
			 (json_int_t)round->number, "ms", (double)round->duration_us / 1e3, "steps",
			 steps, "error", error);
}

void round_put(struct buf *b, const struct round *round)
{
	const char *separator = ": ";

	buf_printf(b, "round %" PRIu64, round->number);
	if (!round_ok(round)) {
		buf_printf(b, " failed at %s: %s", step_names[round->failed_step],
			   round->error.message);
		return;
	}
	buf_text(b, " passed");
	for (enum step i = 0; i < STEPS; i++) {
		if (!round->steps[i].ran)
			continue;
		buf_printf(b, "%s%s %.1f ms", separator, step_names[i],
			   (double)round->steps[i].duration_us / 1e3);
		separator = ", ";
	}
}

void figures_add(struct figures *f, const struct round *round)
{
	f->last = *round;
	f->last_round_us = clock_us(CLOCK_REALTIME);
	f->rounds++;
	if (round_ok(round))
		f->last_success_us = f->last_round_us;
	else
		f->failed++;
	for (enum step i = 0; i < STEPS; i++)
		if (round->steps[i].status != IMSUE_OK && round->steps[i].status < STATUS_LIMIT)
			f->failures[i][round->steps[i].status]++;
	for (enum ue_counter c = 0; c < UE_COUNTERS; c++)
		f->counts[c] += round->counts[c];
}

static void put_of_step(struct buf *b, const char *name, enum step step, double value)
{
	char labels[32];

	snprintf(labels, sizeof(labels), "step=\"%s\"", step_names[step]);
	metrics_put_sample(b, name, labels, value);
}

static void put_last_round(struct buf *b, const struct figures *f)
{
	const struct step_outcome *steps = f->last.steps;

	metrics_put(b, "probe_success", "gauge", "Whether every step of the last round passed.",
		    round_ok(&f->last));
	metrics_put(b, "probe_duration_seconds", "gauge", "How long the last round took.",
		    (double)f->last.duration_us / 1e6);
	metrics_put(b, "probe_last_round_timestamp_seconds", "gauge", "When the last round ended.",
		    (double)f->last_round_us / 1e6);
	metrics_put_family(b, "probe_step_success", "gauge",
			   "Whether the step ran and passed in the last round.");
	for (enum step i = 0; i < STEPS; i++)
		if (steps[i].wanted)
			put_of_step(b, "probe_step_success", i, step_ok(&steps[i]));
	metrics_put_family(b, "probe_step_duration_seconds", "gauge",
			   "How long the step took in the last round, if it ran.");
	for (enum step i = 0; i < STEPS; i++)
		if (steps[i].ran)
			put_of_step(b, "probe_step_duration_seconds", i,
				    (double)steps[i].duration_us / 1e6);
	if (!isnan(f->last.call_setup_ms))
		metrics_put(b, "probe_call_setup_seconds", "gauge",
			    "How long the last round's call took to be answered.",
			    f->last.call_setup_ms / 1e3);
	if (!isnan(f->last.call_mos))
		metrics_put(b, "probe_call_mos", "gauge",
			    "The estimate of MOS for the last round's call.", f->last.call_mos);
}

static void put_failures(struct buf *b, const struct figures *f)
{
	char labels[80];

	metrics_put_family(b, "probe_failures_total", "counter", "Steps that failed, by cause.");
	for (enum step i = 0; i < STEPS; i++) {
		for (unsigned status = 0; status < STATUS_LIMIT; status++) {
			if (!f->failures[i][status])
				continue;
			snprintf(labels, sizeof(labels), "step=\"%s\",cause=\"%s\"", step_names[i],
				 status_name(status));
			metrics_put_sample(b, "probe_failures_total", labels,
					   (double)f->failures[i][status]);
		}
	}
}

void figures_put_metrics(struct buf *b, const struct figures *f)
{
	char name[64];

	/* Until then, success is not known. */
	if (f->rounds)
		put_last_round(b, f);
	metrics_put(b, "probe_last_success_timestamp_seconds", "gauge",
		    "When a round last passed; 0 if none has.", (double)f->last_success_us / 1e6);
	metrics_put(b, "probe_rounds_total", "counter", "Rounds that have ended.",
		    (double)f->rounds);
	metrics_put(b, "probe_failed_rounds_total", "counter", "Rounds in which a step failed.",
		    (double)f->failed);
	put_failures(b, f);
	for (enum ue_counter c = 0; c < UE_COUNTERS; c++) {
		snprintf(name, sizeof(name), "ue_%s_total", ue_counters[c].name);
		metrics_put(b, name, "counter", ue_counters[c].purpose, (double)f->counts[c]);
	}
}
