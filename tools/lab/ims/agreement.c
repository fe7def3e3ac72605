/* The life of SA sets at the P-CSCF (TS 33.203 7.4.2a, TS 24.229 5.2.2.2). */
#include <stdlib.h>

#include "tools/lab/ims/core.h"

#define GRACE_S 30 /* by which a set outlasts its registration */

/* Phones tend to pick SPIs of ten digits, so on a shared address ours stay out of their way. */
#define SPI_FIRST 4096
#define SPI_COUNT (1U << 29)

static void report(const struct ims *ims, const struct agreement *agreement, const char *stage)
{
	sa_set_report(&agreement->set, ims->config.listener, stage);
}

static void destroy(struct agreement *agreement)
{
	crypto_wipe(agreement, sizeof(*agreement));
	free(agreement);
}

static void discard(struct ims *ims, struct alarm *alarm)
{
	struct agreement *agreement = CONTAINER_OF(alarm, struct agreement, expiry);

	sip_sa_gone(&agreement->set, NULL);
	ims->config.ops->remove(ims->config.ctx, &agreement->set);
	destroy(agreement);
}

/* The set takes no new request, but stays until every transaction on it is over. */
void agreement_retire(struct ims *ims, struct user *user, enum stage stage)
{
	struct agreement *agreement = user->sets[stage];

	if (!agreement)
		return;
	user->sets[stage] = NULL;
	agreement->set.owner = NULL;
	alarm_set(ims, &agreement->expiry, sip_timer(&ims->sip, SIP_TIMER_F) + IMS_T1_MS);
	report(ims, agreement, "deleted");
}

static void expire(struct ims *ims, struct alarm *alarm)
{
	struct agreement *agreement = CONTAINER_OF(alarm, struct agreement, expiry);
	struct user *user = agreement->set.owner;

	if (!user) {
		/* A call can ring for longer than any other transaction lasts. */
		if (sip_uses_sa(&agreement->set))
			alarm_set(ims, alarm, sip_timer(&ims->sip, SIP_TIMER_F));
		else
			discard(ims, alarm);
		return;
	}
	for (enum stage stage = 0; stage < STAGES; stage++) {
		if (user->sets[stage] == agreement)
			agreement_retire(ims, user, stage);
	}
	user_collect(ims, user);
}

/*
 * SPIs count up by one, so that a UE can offer the next ones on purpose. The keys are the same in
 * both directions, so an SPI must not be (TS 33.203 7.2).
 */
static uint32_t pick_spi(struct ims *ims, const struct imsue_sa_end *theirs)
{
	uint32_t spi;

	do
		spi = SPI_FIRST + ims->next_spi++ % SPI_COUNT;
	while ((spi == theirs->spi_c || spi == theirs->spi_s) && !ims_fault(ims, FAULT_COPY_SPIS));
	return spi;
}

static bool uses_port(const struct agreement *agreement, uint16_t port_c)
{
	return agreement && agreement->set.ours.port_c == port_c;
}

static uint16_t pick_port(const struct ims *ims, const struct user *user)
{
	const uint16_t *port = ims->config.port_c;

	while (uses_port(user->sets[STAGE_ESTABLISHED], *port) ||
	       uses_port(user->sets[STAGE_OLD], *port))
		port++;
	return *port;
}

imsue_status agreement_propose(struct request *rq, const struct offer *offer,
			       const struct imsue_aka_result *aka, imsue_error *err)
{
	static const struct alarm_ops ops = { expire, discard };
	struct agreement *agreement = calloc(1, sizeof(*agreement));
	struct ims *ims = rq->ims;
	struct sa_set *set;
	imsue_status st;

	if (!agreement)
		return error_nomem(err);
	agreement->expiry.ops = &ops;
	agreement->has_runner_up = offer->suites.count > 1;
	agreement->runner_up = offer->suites.at[1];
	set = &agreement->set;
	set->local = addr_at(rq->flow->local, 0);
	set->remote = addr_at(rq->flow->remote, 0);
	set->theirs = offer->end;
	set->ours.spi_c = pick_spi(ims, &offer->end);
	set->ours.spi_s = pick_spi(ims, &offer->end);
	set->ours.port_c = pick_port(ims, rq->user);
	set->ours.port_s = ims->config.port_s;
	set->suite = offer->suites.at[0];
	set->number = ++rq->user->sets_made;
	set->owner = rq->user;

	st = sa_set_key(set, aka, err);
	if (st == IMSUE_OK && !alarm_set(ims, &agreement->expiry, IMS_AWAIT_AUTH_MS))
		st = error_nomem(err);
	if (st == IMSUE_OK)
		st = ims->config.ops->install(ims->config.ctx, set, err);
	if (st != IMSUE_OK) {
		alarm_cancel(ims, &agreement->expiry);
		destroy(agreement);
		return st;
	}
	rq->user->sets[STAGE_TEMPORARY] = agreement;
	report(ims, agreement, "temporary");
	return IMSUE_OK;
}

static void move(struct ims *ims, struct user *user, enum stage from, enum stage to)
{
	agreement_retire(ims, user, to);
	user->sets[to] = user->sets[from];
	user->sets[from] = NULL;
	if (user->sets[to])
		report(ims, user->sets[to], to == STAGE_OLD ? "old" : "established");
}

static uint64_t time_left(const struct ims *ims, const struct agreement *agreement)
{
	return agreement && agreement->expiry.timer.due > ims->sip.now
		       ? agreement->expiry.timer.due - ims->sip.now
		       : 0;
}

void agreement_establish(struct ims *ims, struct user *user, bool keep_old)
{
	if (keep_old)
		move(ims, user, STAGE_ESTABLISHED, STAGE_OLD);
	else
		agreement_retire(ims, user, STAGE_OLD);
	move(ims, user, STAGE_TEMPORARY, STAGE_ESTABLISHED);
	if (user->sets[STAGE_ESTABLISHED])
		alarm_set(ims, &user->sets[STAGE_ESTABLISHED]->expiry,
			  time_left(ims, user->sets[STAGE_OLD]));
}

void agreement_extend(struct ims *ims, struct user *user, uint32_t expires_s)
{
	struct agreement *agreement = user->sets[STAGE_ESTABLISHED];
	uint64_t needed_ms = ((uint64_t)expires_s + GRACE_S) * 1000;

	if (agreement && time_left(ims, agreement) < needed_ms)
		alarm_set(ims, &agreement->expiry, needed_ms);
}

void agreement_note_use(struct request *rq)
{
	if (request_came_on(rq, STAGE_ESTABLISHED))
		agreement_retire(rq->ims, rq->user, STAGE_OLD);
	/* The UE never saw the 200 that established the newer set. */
	else if (request_came_on(rq, STAGE_OLD) && str_is(rq->msg->method, "REGISTER"))
		move(rq->ims, rq->user, STAGE_OLD, STAGE_ESTABLISHED);
}

/* Until the UE has used the new set, only the old one is known to work. */
struct sa_set *agreement_for_requests(const struct ims *ims, const struct user *user)
{
	bool old_will_do =
		time_left(ims, user->sets[STAGE_OLD]) > sip_timer(&ims->sip, SIP_TIMER_F);
	struct agreement *agreement = user->sets[old_will_do ? STAGE_OLD : STAGE_ESTABLISHED];

	return agreement ? &agreement->set : NULL;
}
