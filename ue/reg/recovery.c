/* The rules are those of TS 24.229 5.1.1.2.1 and 5.1.1.4.1, TS 33.203 7.4.0 and IR.92 2.2.1. */
#include "ue/reg/recovery.h"

#include <stdlib.h>

#include "common/addr.h"
#include "ue/reg/state.h"

struct bar {
	uint64_t until;
	bool firm; /* the P-CSCF itself asked for it, so it holds even if there is no other */
};

static struct plan register_at(struct ue *ue, uint64_t at)
{
	if (at > ue_now(ue))
		event_note(ue->listener, "registering again in %.1f s",
			   (double)(at - ue_now(ue)) / 1000);
	return (struct plan){ PLAN_REGISTER, at };
}

static void bar_current(struct ue *ue, uint64_t duration, bool firm)
{
	struct recovery *recovery = &ue->reg->recovery;

	if (!recovery->bars)
		recovery->bars = calloc(ue->settings->pcscfs.count, sizeof(*recovery->bars));
	if (recovery->bars)
		recovery->bars[ue->pcscf] = (struct bar){ ue_now(ue) + duration, firm };
}

/* Each P-CSCF has one turn between two back-offs, however long the others took to fail. */
static bool move_to_next_pcscf(struct ue *ue, const char *why)
{
	struct recovery *recovery = &ue->reg->recovery;
	size_t count = ue->settings->pcscfs.count;

	for (size_t step = 1; recovery->bars && recovery->moves + step < count; step++) {
		size_t next = (ue->pcscf + step) % count;

		if (recovery->bars[next].until > ue_now(ue))
			continue;
		event_warning(ue->listener, "the P-CSCF %s is passed over: %s",
			      ADDR_TEXT(&ue_pcscf(ue)->addr), why);
		ue_count(ue, UE_FAILOVERS);
		ue->pcscf = next;
		recovery->moves += step;
		event_note(ue->listener, "trying the next P-CSCF, %s",
			   ADDR_TEXT(&ue_pcscf(ue)->addr));
		return true;
	}
	return false;
}

/* Takes the P-CSCF that can be tried first, and among equals the one that failed longest ago. */
static struct plan wait_for_pcscf(struct ue *ue, uint64_t earliest)
{
	struct recovery *recovery = &ue->reg->recovery;
	uint64_t best_at = NEVER, best_until = NEVER;

	recovery->moves = 0;
	if (!recovery->bars)
		return register_at(ue, earliest);
	for (size_t i = 0; i < ue->settings->pcscfs.count; i++) {
		const struct bar *bar = &recovery->bars[i];
		uint64_t at = bar->firm ? MAX(earliest, bar->until) : earliest;

		if (at < best_at || (at == best_at && bar->until < best_until)) {
			ue->pcscf = i;
			best_at = at;
			best_until = bar->until;
		}
	}
	return register_at(ue, best_at);
}

/*
 * A refused PIN must not be tried again. What has worked once can work again, as when a device
 * or an address of this host comes back.
 */
static bool is_fatal(const struct ue *ue, imsue_status status)
{
	bool has_worked = ue->binding.expires_s != 0;

	return status == IMSUE_E_PIN ||
	       (!has_worked && (status == IMSUE_E_CONFIG || status == IMSUE_E_CARD ||
				status == IMSUE_E_PRIVILEGE));
}

struct failure {
	const char *message;
	bool silence;
	unsigned status;      /* of the refusal; 0 for none */
	uint64_t retry_after; /* 0 for none */
};

/* An overload that names no time; to a refresh, a 500 says the same. */
static bool sends_elsewhere(const struct ue *ue, const struct failure *failure)
{
	bool overload = failure->status == 503 ||
			(failure->status == 500 && ue->reg->purpose == REG_REFRESH);

	return failure->status == 305 || (overload && !failure->retry_after);
}

/* Bars the P-CSCF if the failure is its own, rather than the home network's. */
static bool blame_pcscf(struct ue *ue, const struct failure *failure)
{
	if (failure->status == 503 && failure->retry_after > sip_timer(&ue->sip, SIP_TIMER_F))
		bar_current(ue, MIN(failure->retry_after, ue_timer(ue, UE_TIMER_ASKED_WAIT)), true);
	else if (failure->silence || sends_elsewhere(ue, failure))
		bar_current(ue,
			    backoff_after(ue, ue->reg->recovery.failures + 1U) +
				    ue_timer(ue, UE_TIMER_SILENT_PCSCF),
			    false);
	else
		return false;
	return true;
}

static struct plan after_retry_after(struct ue *ue, const struct failure *failure)
{
	uint64_t wait =
		backoff_as_asked(ue, failure->retry_after, count_up(&ue->reg->recovery.failures));
	uint64_t at = ue_now(ue) + wait;

	if (ue->reg->purpose != REG_REFRESH || at >= ue->binding.expiry)
		return register_at(ue, at);
	event_note(ue->listener, "refreshing again in %.1f s", (double)wait / 1000);
	return (struct plan){ PLAN_REFRESH, at };
}

static struct plan plan_for(struct ue *ue, const struct failure *failure)
{
	struct recovery *recovery = &ue->reg->recovery;
	bool refresh = ue->reg->purpose == REG_REFRESH;

	/* The P-CSCF may be well, and only have lost the SAs. */
	if (!refresh && ue->security.began_protected && failure->silence) {
		event_note(ue->listener, "no answer over the old SAs; registering unprotected");
		return register_at(ue, ue_now(ue));
	}

	bool blamed = blame_pcscf(ue, failure);

	if (blamed && move_to_next_pcscf(ue, failure->message))
		return register_at(ue, ue_now(ue));
	if (!ue->settings->persist)
		return (struct plan){ PLAN_GIVE_UP };
	if (failure->retry_after && failure->status != 305)
		return blamed ? wait_for_pcscf(ue, ue_now(ue)) : after_retry_after(ue, failure);
	if (refresh && failure->status != 503 && failure->status != 305) {
		recovery->keep_sas = true;
		return register_at(ue, ue_now(ue));
	}
	return wait_for_pcscf(ue, ue_now(ue) + backoff_after(ue, count_up(&recovery->failures)));
}

struct plan recovery_after_failure(struct ue *ue, const imsue_error *err,
				   const struct sip_msg *refusal)
{
	struct failure failure = {
		.message = err->message,
		.silence = err->status == IMSUE_E_TIMEOUT || err->status == IMSUE_E_UNREACHABLE,
		.status = refusal ? refusal->status : 0,
	};
	uint32_t seconds;

	if (refusal && sip_seconds(sip_header(refusal, "Retry-After"), &seconds))
		failure.retry_after = SECONDS(seconds);
	ue->reg->recovery.keep_sas = false;
	if (is_fatal(ue, err->status) || ue->reg->stopping ||
	    (!ue->settings->persist && ue->reg->purpose == REG_REFRESH))
		return (struct plan){ PLAN_GIVE_UP };
	return plan_for(ue, &failure);
}

struct plan recovery_after_loss(struct ue *ue, uint32_t wait_s)
{
	struct recovery *recovery = &ue->reg->recovery;
	uint64_t wait = wait_s == AFTER_BACK_OFF ? backoff_after(ue, 1) : SECONDS(wait_s);

	recovery->keep_sas = false;
	if (!ue->settings->persist)
		return (struct plan){ PLAN_GIVE_UP };
	/* A network that ends each registration as it begins must not set the pace. */
	if (ue_now(ue) - recovery->registered_at > ue_timer(ue, UE_TIMER_STEADY))
		recovery->losses = 0;
	return register_at(ue,
			   ue_now(ue) + backoff_as_asked(ue, wait, count_up(&recovery->losses)));
}

void recovery_succeeded(struct ue *ue)
{
	struct recovery *recovery = &ue->reg->recovery;

	recovery->failures = recovery->moves = 0;
	recovery->keep_sas = false;
	if (recovery->bars)
		recovery->bars[ue->pcscf] = (struct bar){ 0 };
	if (ue->reg->purpose == REG_INITIAL)
		recovery->registered_at = ue_now(ue);
}

void recovery_new_pcscfs(struct ue *ue, size_t next)
{
	struct recovery *recovery = &ue->reg->recovery;

	free(recovery->bars);
	recovery->bars = NULL;
	ue->pcscf = next;
}
