/* What reaches the registration from the host and the core, as events of its state machine. */
#include "ue/reg/reg.h"

#include <stdlib.h>

#include "ue/deviation.h"
#include "ue/reg/auth.h"
#include "ue/reg/recovery.h"
#include "ue/reg/register.h"
#include "ue/reg/security.h"
#include "ue/reg/state.h"

static void on_timer(struct usage *usage)
{
	struct ue *ue = usage->ue;

	if (ue->reg->state == REG_WAITING && ue->host->defers_retry &&
	    ue->host->defers_retry(ue->ctx))
		usage->due = ue_now(ue);
	else
		reg_step(ue, &(struct reg_input){ EV_TIMER });
}

static void on_time_out(struct usage *usage)
{
	struct reg *reg = usage->ue->reg;

	if (reg->state == REG_CARD || reg->state == REG_DRAINING)
		on_timer(usage);
	else
		sip_client_time_out(reg->txn);
}

static void on_news(struct usage *usage, const struct binding_news *news)
{
	static const enum reg_event events[] = {
		[BINDING_SHORTENED] = EV_SHORTENED,
		[BINDING_ENDED] = EV_ENDED,
		[BINDING_REJECTED] = EV_REJECTED,
		[BINDING_UNUSED] = EV_UNUSED,
	};

	reg_step(usage->ue, &(struct reg_input){ events[news->kind], .error = news->error,
						 .seconds = news->seconds });
}

static void on_free(struct usage *usage)
{
	struct ue *ue = usage->ue;

	sip_txn_abort(&ue->reg->txn);
	security_close(ue);
	auth_reset(ue);
	free(ue->reg->recovery.bars);
	free(ue->reg);
	ue->reg = NULL;
}

static bool on_open(struct ue *ue)
{
	static const struct usage_ops ops = {
		.timer = on_timer,
		.time_out = on_time_out,
		.news = on_news,
		.free = on_free,
	};

	ue->reg = calloc(1, sizeof(*ue->reg));
	if (!ue->reg)
		return false;
	usage_add(ue, &ue->reg->usage, &ops);
	ue->reg->expires_s = ue->settings->expires_s;
	security_init(ue);
	return true;
}

const struct ue_service reg_service = { .option_tags = "path, gruu", .open = on_open };

static void step_at(struct ue *ue, uint64_t now, enum reg_event event)
{
	ue_enter(ue, now);
	reg_step(ue, &(struct reg_input){ event });
}

void reg_start(struct ue *ue, uint64_t now)
{
	step_at(ue, now, EV_START);
}

void reg_stop(struct ue *ue, uint64_t now)
{
	step_at(ue, now, EV_STOP);
}

void reg_refresh(struct ue *ue, uint64_t now)
{
	step_at(ue, now, EV_REFRESH);
}

bool reg_take_challenge(struct ue *ue, struct aka_challenge *challenge)
{
	struct auth *auth = &ue->reg->auth;

	if (ue->reg->state != REG_CARD || auth->stage != AUTH_FOR_CARD ||
	    deviation_withholds_challenge(ue))
		return false;
	auth->card_runs++;
	auth->stage = AUTH_AT_CARD;
	*challenge = auth_aka_challenge(ue);
	return true;
}

static bool is_kept(const struct ue *ue, const struct aka_challenge *challenge)
{
	struct aka_challenge kept = auth_aka_challenge(ue);

	return memcmp(challenge, &kept, sizeof(kept)) == 0;
}

void reg_card_answered(struct ue *ue, uint64_t now, const struct aka_challenge *challenge,
		       const struct imsue_aka_result *result, const imsue_error *err)
{
	struct reg_input in = { EV_FAILURE, .aka = result, .error = err };
	struct auth *auth = &ue->reg->auth;

	/* The procedure that asked may be over. */
	if (auth->stage != AUTH_AT_CARD || !is_kept(ue, challenge))
		return;
	if (result)
		in.event = result->outcome == IMSUE_AKA_OK ? EV_RES : EV_INVALID;
	/* A card that keeps no SQN accepts again, so the second result always stands. */
	if (in.event == EV_RES && ue->reg->challenges == 1 && auth->card_runs == 1 &&
	    deviation_repeats_challenge(ue)) {
		auth->stage = AUTH_FOR_CARD;
		return;
	}
	ue_enter(ue, now);
	reg_step(ue, &in);
}

bool reg_idle(const struct ue *ue)
{
	return ue->reg->state == REG_IDLE;
}

bool reg_resting(const struct ue *ue, uint64_t now)
{
	return reg_idle(ue) || (ue->reg->state == REG_WAITING && ue->reg->usage.due > now);
}

bool reg_retry_due(const struct ue *ue, uint64_t now)
{
	return ue->reg->state == REG_WAITING && ue->reg->usage.due <= now;
}

void reg_detach(struct ue *ue, uint64_t now)
{
	ue_enter(ue, now);
	security_close(ue);
}

void reg_cut_off(struct ue *ue, uint64_t now, const imsue_error *why, bool for_good)
{
	ue_enter(ue, now);
	if (!reg_idle(ue))
		reg_step(ue, &(struct reg_input){ EV_CUT_OFF, .error = why, .for_good = for_good });
}

void reg_new_pcscfs(struct ue *ue, size_t next)
{
	recovery_new_pcscfs(ue, next);
}
