#include "tools/cli/probe_round.h"

#include <math.h>
#include <net/if.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/field.h"
#include "tools/cli/cmd_call.h"
#include "tools/cli/cmd_sms.h"
#include "tools/cli/identity.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"
#include "ue/host/public.h"

#define SMS_TEXT "imsue probe"

typedef imsue_status step_fn(struct probe_plan *plan, imsue_error *err);

static const struct action_ops *const step_actions[STEPS] = {
	[STEP_CALL] = &call_action,
	[STEP_SMS] = &sms_send_action,
};

static imsue_status open_session(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	imsue_status st;

	imsue_card_free(s->card);
	s->card = NULL;
	st = session_open(s, err);
	plan->opened = st == IMSUE_OK || s->vowifi; /* there is no way back from its network */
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
	wanted[STEP_REGISTER] |= wanted[STEP_CALL] || wanted[STEP_SMS] ||
				 (!option_given(o, OPT_XUI) && session_has_pcscf(s));
	wanted[STEP_DEREGISTER] = wanted[STEP_REGISTER];
}

/* It needs no card, since that may come later. Each round checks again, with its card. */
static imsue_status read_target(struct probe_plan *plan, imsue_error *err)
{
	const struct options *o = plan->session->options;
	struct target target = { option_text(o, OPT_TO), option_text(o, OPT_ALLOW_SHORT) };

	if (!plan->wanted[STEP_CALL] && !plan->wanted[STEP_SMS])
		return IMSUE_OK;
	if (!target.text)
		return error_set(err, IMSUE_E_CONFIG, "for example: --lab --to +999100",
				 "the steps call and sms need --to");
	plan->sms_args[0] = target.text;
	plan->sms_args[1] = SMS_TEXT;
	plan->sms_options = *o;
	plan->sms_options.args = plan->sms_args;
	plan->sms_options.arg_count = COUNT_OF(plan->sms_args);
	return target_check(&target, NULL, err);
}

/* An option of a step that is not taken would look as if it were met. A profile may be shared. */
static imsue_status refuse_idle_flags(const struct probe_plan *plan, imsue_error *err)
{
	bool call = plan->wanted[STEP_CALL], sms = plan->wanted[STEP_SMS];
	const struct {
		enum option_id option;
		bool heeded;
		const char *step;
	} flags[] = {
		{ OPT_TO, call || sms, "call or sms" },
		{ OPT_EXPECT_TONE, call, "call" },
		{ OPT_MIN_MOS, call, "call" },
		{ OPT_REPORT, sms, "sms" },
	};

	for (size_t i = 0; i < COUNT_OF(flags); i++)
		if (!flags[i].heeded &&
		    plan->session->options->at[flags[i].option].source == SOURCE_FLAG)
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "--%s needs %s among the --steps",
					 option_table[flags[i].option].name, flags[i].step);
	return IMSUE_OK;
}

imsue_status probe_plan_init(struct probe_plan *plan, struct session *s, imsue_error *err)
{
	imsue_status st;

	*plan = (struct probe_plan){ s };
	read_steps(plan->wanted, s);
	for (enum step i = 0; i < STEPS; i++)
		if (plan->wanted[i] && step_actions[i])
			session_need_features(s, step_actions[i]->features);
	st = refuse_idle_flags(plan, err);
	if (st == IMSUE_OK)
		st = read_target(plan, err);
	if (st != IMSUE_OK)
		return st;
	st = open_session(plan, err);
	if (st == IMSUE_E_CONFIG || st == IMSUE_E_PIN || st == IMSUE_E_INTERRUPTED ||
	    st == IMSUE_E_PRIVILEGE || s->uses_lab)
		return st;
	return IMSUE_OK;
}

/* Before the REGISTER, so that nothing is sent for a target that the card forbids. */
static imsue_status prepare_actions(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	imsue_status st = IMSUE_OK;

	for (enum step i = 0; i < STEPS && st == IMSUE_OK; i++)
		if (plan->wanted[i] && step_actions[i])
			st = action_new(&plan->actions[i], step_actions[i], s,
					i == STEP_SMS ? &plan->sms_options : s->options,
					&plan->findings, err);
	return st;
}

static imsue_status register_afresh(struct probe_plan *plan, imsue_error *err)
{
	struct session *s = plan->session;
	const char *device = option_text(s->options, OPT_INTERFACE);
	imsue_status st = plan->opened ? IMSUE_OK : open_session(plan, err);

	/* To the library that is a wrong option, but a modem comes and goes. */
	if (st == IMSUE_OK && device && !s->vowifi && !if_nametoindex(device))
		return error_set(err, IMSUE_E_HOST, "`ip link` lists the devices",
				 "--interface: this host has no device \"%s\"", device);
	if (st == IMSUE_OK)
		st = prepare_actions(plan, err);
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
		st = session_connect(s, err);
	if (st == IMSUE_OK)
		st = identity_load(s->state_dir, imsue_card_identity(s->card)->impi, &stored, err);
	if (st == IMSUE_OK)
		st = fetch_document(s, stored, NULL, err);
	free(stored);
	return st;
}

/* A call that a signal has cut short has proved nothing, however it ended. */
static imsue_status perform(struct action *action, imsue_error *err)
{
	imsue_status st = action_perform(action, err);

	return signals_stop ? error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted") : st;
}

static imsue_status place_call(struct probe_plan *plan, imsue_error *err)
{
	return perform(plan->actions[STEP_CALL], err);
}

static imsue_status send_sms(struct probe_plan *plan, imsue_error *err)
{
	return perform(plan->actions[STEP_SMS], err);
}

static imsue_status deregister(struct probe_plan *plan, imsue_error *err)
{
	return registration_end(plan->session, IMSUE_OK, err);
}

static step_fn *const step_table[STEPS] = {
	[STEP_REGISTER] = register_afresh, [STEP_XCAP] = read_document,
	[STEP_CALL] = place_call,	   [STEP_SMS] = send_sms,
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

static double figure_of(const json_t *object, const char *name)
{
	const json_t *value = json_object_get(object, name);

	return json_is_number(value) ? json_number_value(value) : NAN;
}

static void free_actions(struct probe_plan *plan, struct round *round)
{
	const json_t *fields = plan->findings.fields;

	round->call_setup_ms = figure_of(fields, "setup_ms");
	round->call_mos = figure_of(json_object_get(fields, "media"), "mos");
	for (enum step i = 0; i < STEPS; i++) {
		action_free(plan->actions[i]);
		plan->actions[i] = NULL;
	}
	result_free(&plan->findings);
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

	result_init(&plan->findings, NULL, true);
	for (enum step step = 0; step < STEPS; step++) {
		/* An interrupted registration may yet make a binding. */
		bool possible = registration->status == IMSUE_OK ||
				(step == STEP_DEREGISTER && !registration->ran);

		round->steps[step].wanted = plan->wanted[step];
		if (plan->wanted[step] && possible)
			run_step(plan, round, step);
	}
	round->duration_us = clock_us(CLOCK_MONOTONIC) - began;
	free_actions(plan, round);
	free_ue(plan->session, round);
}
