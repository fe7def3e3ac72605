#include "tools/cli/probe_round.h"

#include <net/if.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/field.h"
#include "tools/cli/identity.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"
#include "ue/host/public.h"

typedef imsue_status step_fn(struct probe_plan *plan, imsue_error *err);

static imsue_status open_session(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	imsue_status st;

	imsue_card_free(s->card);
	s->card = NULL;
	st = session_open(s, err);
	plan->opened = st == IMSUE_OK;
	return st;
}

static void read_steps(bool wanted[STEPS], const struct session *s)
{
	const struct options *o = s->options;
	struct str rest = str_from(option_text(o, OPT_STEPS));

	for (struct str name; field_next(&rest, ',', &name);)
		for (enum step i = 0; i < STEPS; i++)
			wanted[i] |= str_is_nocase(name, step_names[i]);
	/* As for `imsue xcap`, a registration tells whose document it is. */
	wanted[STEP_REGISTER] |=
		wanted[STEP_CALL] || wanted[STEP_SMS] ||
		(!option_given(o, OPT_XUI) && (s->uses_lab || option_given(o, OPT_PCSCF)));
	wanted[STEP_DEREGISTER] = wanted[STEP_REGISTER];
}

imsue_status probe_plan_init(struct probe_plan *plan, struct session *s, imsue_error *err)
{
	imsue_status st;

	*plan = (struct probe_plan){ s };
	read_steps(plan->wanted, s);
	st = open_session(plan, err);
	if (st == IMSUE_E_CONFIG || st == IMSUE_E_PIN || st == IMSUE_E_INTERRUPTED || s->uses_lab)
		return st;
	return IMSUE_OK;
}

static imsue_status register_afresh(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	const char *device = option_text(s->options, OPT_INTERFACE);
	imsue_status st = plan->opened ? IMSUE_OK : open_session(plan, err);

	/* To the library that is a wrong option, but a modem comes and goes. */
	if (st == IMSUE_OK && device && !if_nametoindex(device))
		return error_set(err, IMSUE_E_HOST, "`ip link` lists the devices",
				 "--interface: this host has no device \"%s\"", device);
	if (st == IMSUE_OK)
		st = session_ue(s, err);
	if (st != IMSUE_OK)
		return st;
	signals_interrupt(s->ue);
	return imsue_ue_register(s->ue, err);
}

static imsue_status fetch_document(struct session *s, const char *default_impu, void *ctx UNUSED,
				   imsue_error *err)
{
	struct imsue_gba_config gba = session_gba_config(s);
	const char *xui = option_text(s->options, OPT_XUI);
	imsue_status st;

	if (!xui)
		xui = default_impu ? default_impu : imsue_card_identity(s->card)->impus[0];
	gba.state_dir = NULL; /* a stored session would hide a dead BSF */
	st = imsue_gba_new(&s->gba, &gba, err);
	if (st == IMSUE_OK)
		st = session_xcap(s, xui, err);
	if (st == IMSUE_OK)
		st = imsue_xcap_get(s->xcap, NULL, err);
	imsue_xcap_free(s->xcap);
	imsue_gba_free(s->gba);
	s->xcap = NULL;
	s->gba = NULL;
	return st;
}

static imsue_status read_document(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	imsue_status st = plan->opened ? IMSUE_OK : open_session(plan, err);
	char *stored = NULL;

	if (s->ue)
		return registration_serve_during(s, fetch_document, NULL, err);
	if (st == IMSUE_OK)
		st = identity_load(s->state_dir, imsue_card_identity(s->card)->impi, &stored, err);
	if (st == IMSUE_OK)
		st = fetch_document(s, stored, NULL, err);
	free(stored);
	return st;
}

static imsue_status deregister(struct probe_plan *plan, imsue_error *err)
{
	return registration_end(plan->session, IMSUE_OK, err);
}

static step_fn *const step_table[STEPS] = {
	[STEP_REGISTER] = register_afresh,
	[STEP_XCAP] = read_document,
	[STEP_DEREGISTER] = deregister,
};

static void run_step(struct probe_plan *plan, struct round *round, enum step step)
{
	struct step_outcome *outcome = &round->steps[step];
	uint64_t began = clock_us(CLOCK_MONOTONIC);
	imsue_error err;

	if (signals_stop && step != STEP_DEREGISTER)
		outcome->status = error_set(&err, IMSUE_E_INTERRUPTED, NULL, "interrupted");
	else
		outcome->status = step_table[step](plan, &err);
	outcome->duration_us = clock_us(CLOCK_MONOTONIC) - began;
	outcome->ran = outcome->status != IMSUE_E_INTERRUPTED;
	/* These two say more than any failure before them. */
	if (outcome->status == IMSUE_E_PIN || (step == STEP_DEREGISTER && !outcome->ran) ||
	    (outcome->status != IMSUE_OK && round_ok(round))) {
		round->error = err;
		round->failed_step = step;
	}
}

static void free_ue(struct session *s, struct round *round)
{
	signals_interrupt(NULL);
	if (s->ue)
		memcpy(round->counts, ue_status(s->ue->driver.core).counts, sizeof(round->counts));
	imsue_ue_free(s->ue);
	s->ue = NULL;
}

void probe_round_run(struct probe_plan *plan, struct round *round)
{
	const struct step_outcome *registration = &round->steps[STEP_REGISTER];
	uint64_t began = clock_us(CLOCK_MONOTONIC);

	for (enum step step = 0; step < STEPS; step++) {
		/* An interrupted registration may yet make a binding. */
		bool possible = registration->status == IMSUE_OK ||
				(step == STEP_DEREGISTER && !registration->ran);

		round->steps[step].wanted = plan->wanted[step];
		if (plan->wanted[step] && possible)
			run_step(plan, round, step);
	}
	round->duration_us = clock_us(CLOCK_MONOTONIC) - began;
	free_ue(plan->session, round);
}
