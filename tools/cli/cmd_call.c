#include "tools/cli/cmd_call.h"

#include <stdlib.h>

#include "common/event.h"
#include "media/dtmf.h"
#include "tools/cli/call_result.h"
#include "tools/cli/expect.h"
#include "tools/cli/wav.h"
#include "ue/host/call_config.h"

#define CALLER_TALKS_MS 5000
#define SETTLE_MS 300	     /* for the path to open before the digits, and to carry them after */
#define CALLEE_HOLDS_MS 1000 /* after the answer, where no --duration gives a middle */

/* What this end does in an answered call, in order. Steps that nobody asked for are passed over. */
enum step {
	STEP_SET_UP,
	STEP_DIGITS,
	STEP_HOLD,
	STEP_HOLDING, /* until the far end has agreed */
	STEP_RESUME,
	STEP_RESUMING,
	STEP_HANG_UP,
	STEP_END,
};

struct conversation {
	struct action action;
	const char *target; /* NULL for the callee */
	struct imsue_call_config config;
	struct recorder *recorder;
	imsue_call *call;
	enum step step;
	uint64_t step_at;
	uint64_t talk_ms; /* still to come; NEVER until the far end hangs up */
	bool stopped;
	imsue_error digits_failure;
};

static struct conversation *conversation_of(struct action *action)
{
	return CONTAINER_OF(action, struct conversation, action);
}

/* To the library, 0 is the default. */
static uint32_t time_option(const struct options *o, enum option_id id)
{
	uint64_t ms = option_number(o, id);

	return option_text(o, id) ? (uint32_t)MIN(MAX(ms, 1), UINT32_MAX) : 0;
}

struct imsue_call_config call_config_of(const struct options *o, bool caller)
{
	return (struct imsue_call_config){
		.size = sizeof(struct imsue_call_config),
		.codecs = option_text(o, OPT_CODEC),
		.amr_format = option_number(o, OPT_AMR_FORMAT),
		.privacy = option_number(o, OPT_PRIVACY),
		.no_preconditions = !option_on(o, OPT_PRECONDITIONS),
		.reserved = option_given(o, OPT_RESERVE) && !option_number(o, OPT_RESERVE),
		.instance = option_on(o, OPT_CALL_INSTANCE),
		.no_answer = !caller && option_on(o, OPT_NO_ANSWER),
		.reserve_ms = time_option(o, OPT_RESERVE),
		.session_s = option_number(o, OPT_SESSION_EXPIRES),
		.ring_ms = time_option(o, OPT_RING),
		.wait_ms = caller ? 0 : time_option(o, OPT_WAIT),
		.reject = caller ? 0 : option_number(o, OPT_REJECT),
		.allow_short = option_text(o, OPT_ALLOW_SHORT),
		.audio = { .echo = option_on(o, OPT_ECHO), .tone_hz = option_number(o, OPT_TONE) },
	};
}

static imsue_status open_files(struct conversation *c, imsue_error *err)
{
	const char *play = option_text(c->action.options, OPT_PLAY);
	const char *record = option_text(c->action.options, OPT_RECORD);
	imsue_status st = play ? wav_read(&c->config.audio, play, err) : IMSUE_OK;

	if (st != IMSUE_OK || !record)
		return st;
	st = recorder_new(&c->recorder, record, play, c->action.session->listener, err);
	c->config.audio.on_heard = recorder_add;
	c->config.audio.ctx = c->recorder;
	return st;
}

static imsue_status prepare_answer(struct action *action, imsue_error *err)
{
	struct conversation *c = conversation_of(action);
	const struct options *o = action->options;
	imsue_status st = expect_check(o, err);

	c->config = call_config_of(o, c->target);
	c->talk_ms = c->target ? CALLER_TALKS_MS : NEVER;
	if (option_given(o, OPT_DURATION))
		c->talk_ms = option_number(o, OPT_DURATION);
	if (st == IMSUE_OK && !dtmf_valid(str_from(option_text(o, OPT_DTMF))))
		st = error_set(err, IMSUE_E_CONFIG, NULL,
			       "--dtmf expects up to %d of 0-9, *, # and A-D", DTMF_DIGITS_MAX);
	if (st == IMSUE_OK)
		st = call_settings_from(&(struct call_settings){ 0 }, &c->config, !c->target, err);
	if (st == IMSUE_OK)
		st = open_files(c, err);
	if (st == IMSUE_OK)
		call_result_clear(action->result);
	return st;
}

static imsue_status prepare_call(struct action *action, imsue_error *err)
{
	const struct options *o = action->options;
	struct target target = { o->arg_count ? o->args[0] : option_text(o, OPT_TO),
				 option_text(o, OPT_ALLOW_SHORT) };

	if (!target.text)
		return error_set(err, IMSUE_E_CONFIG, "for example: imsue call +999100 --lab",
				 "call needs a number or a URI");

	const struct imsue_identity *card = imsue_card_identity(action->session->card);
	imsue_status st = target_check(&target, card, err);

	if (st == IMSUE_OK)
		st = option_edits_check_parties(&action->session->edits, target.allow_short, card,
						err);
	conversation_of(action)->target = target.text;
	return st == IMSUE_OK ? prepare_answer(action, err) : st;
}

static imsue_status start(struct action *action, imsue_error *err)
{
	struct conversation *c = conversation_of(action);
	struct session *s = action->session;

	if (c->target)
		return imsue_call_place(&c->call, s->ue, c->target, &c->config, err);

	imsue_status st = imsue_call_await(&c->call, s->ue, &c->config, err);
	const struct imsue_registration *reg = imsue_ue_registration(s->ue);

	if (st == IMSUE_OK && reg)
		event_note(s->listener, "waiting for a call to %s", reg->default_impu);
	return st;
}

/* The next step comes after so much talk. */
static void talk(struct conversation *c, uint64_t now, uint64_t ms, enum step next)
{
	c->step = next;
	c->step_at = ms == NEVER ? NEVER : now + ms;
	if (c->talk_ms != NEVER)
		c->talk_ms -= MIN(ms, c->talk_ms);
}

/* The call lasts at least until the digits are through. */
static void talk_on(struct conversation *c, uint64_t now, uint64_t at_least_ms)
{
	uint64_t half = c->talk_ms == NEVER ? CALLEE_HOLDS_MS : c->talk_ms / 2;

	if (option_given(c->action.options, OPT_CALL_HOLD))
		talk(c, now, MAX(half, at_least_ms), STEP_HOLD);
	else
		talk(c, now, MAX(c->talk_ms, at_least_ms), STEP_HANG_UP);
}

/* False while it waits for the far end. */
static bool take_step(struct conversation *c, uint64_t now)
{
	const struct options *o = c->action.options;
	const char *digits = option_text(o, OPT_DTMF);

	switch (c->step) {
	case STEP_SET_UP:
		if (digits)
			talk(c, now, SETTLE_MS, STEP_DIGITS);
		else
			talk_on(c, now, 0);
		return true;
	case STEP_DIGITS:
		imsue_call_send_dtmf(c->call, digits, &c->digits_failure);
		talk_on(c, now, str_from(digits).len * DTMF_DIGIT_MS + SETTLE_MS);
		return true;
	case STEP_HOLD:
	case STEP_RESUME:
		imsue_call_hold(c->call, c->step++ == STEP_HOLD);
		return true;
	case STEP_HOLDING:
		if (!imsue_call_info(c->call)->held)
			return false;
		c->step = STEP_RESUME;
		c->step_at = now + option_number(o, OPT_CALL_HOLD);
		return true;
	case STEP_RESUMING:
		if (imsue_call_info(c->call)->held)
			return false;
		talk(c, now, c->talk_ms, STEP_HANG_UP);
		return true;
	default:
		imsue_call_hang_up(c->call);
		talk(c, now, NEVER, STEP_END);
		return true;
	}
}

/* A callee is ready at once, and a caller when the far end rings. */
static enum action_phase advance(struct action *action, uint64_t now)
{
	struct conversation *c = conversation_of(action);
	enum imsue_call_state state = imsue_call_state(c->call);

	if (state == IMSUE_CALL_ENDED)
		return ACTION_DONE;
	if (state != IMSUE_CALL_ANSWERED)
		return c->target && state != IMSUE_CALL_RINGING ? ACTION_RUNNING : ACTION_READY;
	while (!c->stopped && now >= c->step_at && take_step(c, now))
		;
	if (c->step_at > now)
		action->due = c->step_at;
	return ACTION_READY;
}

static void stop(struct action *action)
{
	conversation_of(action)->stopped = true;
	imsue_call_hang_up(conversation_of(action)->call);
}

/* What was asked for and not done is no success, unless the user stopped it. */
static imsue_status judge_steps(const struct conversation *c, const struct imsue_call_info *info,
				imsue_error *err)
{
	const struct options *o = c->action.options;

	if (c->digits_failure.status != IMSUE_OK) {
		*err = c->digits_failure;
		return err->status;
	}
	if (c->stopped || !info->answered)
		return IMSUE_OK;
	if (option_given(o, OPT_DTMF) && (c->step <= STEP_DIGITS || info->media->dtmf_unsent))
		return error_set(err, IMSUE_E_REFUSED, NULL, "not all of --dtmf was sent: %s",
				 info->ending);
	if (option_given(o, OPT_CALL_HOLD) && c->step < STEP_HANG_UP)
		return error_set(err, IMSUE_E_REFUSED, NULL, "the call was not %s: %s",
				 c->step < STEP_RESUME ? "put on hold" : "resumed", info->ending);
	return IMSUE_OK;
}

/* The call knows only that the registration has gone. */
static void add_cause_of_loss(imsue_ue *ue, imsue_error *err)
{
	imsue_error cause;

	if (imsue_ue_state(ue) == IMSUE_UE_REGISTERED ||
	    imsue_ue_last_failure(ue, &cause) == IMSUE_OK)
		return;
	error_prefix(&cause, "%s", err->message);
	cause.status = err->status;
	*err = cause;
}

static imsue_status finish(struct action *action, imsue_error *err)
{
	struct conversation *c = conversation_of(action);
	const struct imsue_call_info *info = imsue_call_info(c->call);
	imsue_status st = imsue_call_result(c->call, err);

	if (st != IMSUE_OK)
		add_cause_of_loss(action->session->ue, err);
	call_result_show(action->result, info);
	if (st == IMSUE_OK)
		st = judge_steps(c, info, err);
	st = call_result_judge(action->options, info, st, err);
	imsue_call_free(c->call);
	c->call = NULL;
	if (c->recorder && st == IMSUE_OK)
		st = recorder_finish(c->recorder, err);
	return st;
}

static void release(struct action *action)
{
	struct conversation *c = conversation_of(action);

	imsue_call_free(c->call);
	recorder_free(c->recorder);
	free((void *)c->config.audio.samples);
}

const struct action_ops call_action = {
	sizeof(struct conversation), "mtsi", prepare_call, start, advance, stop, finish, release,
};

const struct action_ops answer_action = {
	sizeof(struct conversation), "mtsi", prepare_answer, start, advance, stop, finish, release,
};

imsue_status cmd_call(struct session *s, imsue_error *err)
{
	return action_run(s, &call_action, err);
}

imsue_status cmd_answer(struct session *s, imsue_error *err)
{
	return action_run(s, &answer_action, err);
}
