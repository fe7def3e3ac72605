/* One UE of a load run: the host of its core, and its way from start to end. */
#include "tools/load/stats.h"
#include "tools/load/worker.h"
#include "ue/host/services.h"
#include "uicc/card.h"

#include <stdlib.h>

static struct imsue_addr local_of(const struct load_ue *u)
{
	return addr_pool_at(&u->worker->run->pool, u->index);
}

static imsue_status attach(void *ctx, const struct imsue_addr *pcscf UNUSED,
			   struct imsue_addr *local, imsue_error *err UNUSED)
{
	struct load_ue *u = ctx;

	*local = local_of(u);
	u->first_port = local->port;
	local->port = u->worker->clear.port;
	return IMSUE_OK;
}

/*
 * A protected port is only a number inside ESP, with no socket. With all of the UE's in use, the
 * last one given is that of the offer which this one replaces.
 */
static imsue_status open_port(void *ctx, struct imsue_addr *addr, imsue_error *err UNUSED)
{
	struct load_ue *u = ctx;
	unsigned nth = u->last_port;

	do
		nth = (nth + 1) % PORTS_PER_UE;
	while (u->ports_open & 1U << nth && nth != u->last_port);
	u->ports_open |= 1U << nth;
	u->last_port = nth;
	addr->port = u->first_port + nth;
	return IMSUE_OK;
}

static void close_port(void *ctx, const struct imsue_addr *addr)
{
	struct load_ue *u = ctx;

	u->ports_open &= ~(1U << (addr->port - u->first_port));
}

static uint32_t new_spi(void *ctx)
{
	struct worker *worker = ((struct load_ue *)ctx)->worker;

	return worker->first_spi + worker->spis_taken++ % WORKER_SPIS;
}

static struct transport *transport_of(void *ctx)
{
	return ((struct load_ue *)ctx)->worker->transport;
}

static imsue_status install(void *ctx, struct sa_set *set, imsue_error *err)
{
	return transport_install(transport_of(ctx), set, err);
}

static void remove_set(void *ctx, struct sa_set *set)
{
	transport_remove(transport_of(ctx), set);
}

static imsue_status send_message(void *ctx, const struct flow *flow, struct str message,
				 imsue_error *err)
{
	return transport_send(transport_of(ctx), flow, message, err);
}

static bool fill_random(void *ctx UNUSED, void *out, size_t len)
{
	return crypto_random(out, len);
}

static void report(void *ctx, enum ue_report what, const imsue_error *err)
{
	struct load_ue *u = ctx;

	u->reports |= 1U << what | (err ? 1U << UE_FAILED : 0);
	if (err)
		u->worker->error = *err;
}

static imsue_card *card_of(void *ctx)
{
	return ((struct load_ue *)ctx)->card;
}

static const struct ue_host host = {
	.attach = attach,
	.open_port = open_port,
	.close_port = close_port,
	.new_spi = new_spi,
	.install = install,
	.remove = remove_set,
	.send = send_message,
	.random = fill_random,
	.report = report,
	.card = card_of,
};

static bool is_in_flight(enum load_ue_phase phase)
{
	return phase != LOAD_UE_HOLDING && phase != LOAD_UE_QUEUED;
}

/* A UE that is holding is on no list. */
static struct load_ue_list *list_of(struct load_ue *u)
{
	return u->phase == LOAD_UE_QUEUED ? &u->worker->queued : &u->worker->busy;
}

static uint64_t after(const struct load_ue *u, uint64_t ms)
{
	return ms && ms != IMSUE_FOREVER ? u->worker->now + ms : NEVER;
}

static void enter(struct load_ue *u, enum load_ue_phase phase)
{
	struct worker *worker = u->worker;

	if (u->phase != LOAD_UE_HOLDING)
		TAILQ_REMOVE(list_of(u), u, link);
	worker->in_flight -= is_in_flight(u->phase);
	u->phase = phase;
	if (u->phase != LOAD_UE_HOLDING)
		TAILQ_INSERT_TAIL(list_of(u), u, link);
	worker->in_flight += is_in_flight(u->phase);
	if (phase == LOAD_UE_HOLDING)
		u->until = after(u, worker->plan->hold_ms);
	else
		u->until = phase == LOAD_UE_QUEUED ? NEVER : after(u, worker->plan->ue.timeout_ms);
}

static void count(struct load_ue *u)
{
	const uint32_t *counts = ue_status(u->core).counts;
	uint64_t *counters = u->worker->counters;

	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++)
		if (stats_counters[c].of_ue)
			counters[c] += counts[stats_counters[c].of_ue - ue_counters];
	counters[LOAD_ABANDONED] += !u->registered && !u->failed;
}

static imsue_status open_card(struct load_ue *u, imsue_error *err)
{
	return u->card ? IMSUE_OK : cards_open(u->worker->plan->cards, u->index, &u->card, err);
}

static void close_card(struct load_ue *u)
{
	cards_close(u->worker->plan->cards, u->index, u->card);
	u->card = NULL;
}

static void end(struct load_ue *u)
{
	struct worker *worker = u->worker;

	enter(u, LOAD_UE_HOLDING); /* which is in no list */
	timers_set(&worker->timers, &u->timer, NEVER);
	if (u->core)
		count(u);
	ue_free(u->core);
	close_card(u);
	free(u->identity);
	*worker_slot(worker, u->index) = NULL;
	worker->alive--;
	free(u);
}

static void record_failure(struct load_ue *u, const imsue_error *err)
{
	const char *step = u->registered ? "refresh" : "register";

	if (u->phase == LOAD_UE_LEAVING && u->registered)
		step = "deregister";
	if (!u->failed)
		collector_failure(u->worker->plan->collector, step,
				  err->status == IMSUE_E_REFUSED ? u->last_status : 0,
				  u->identity ? u->identity->impi : "", err);
	u->failed = true;
}

static void run_card(struct load_ue *u)
{
	struct aka_challenge challenge;
	struct imsue_aka_result result;
	imsue_error err;

	if (!reg_take_challenge(u->core, &challenge))
		return;

	imsue_status st = open_card(u, &err);

	if (st == IMSUE_OK)
		st = imsue_card_authenticate(u->card, challenge.rand, challenge.autn,
					     sizeof(challenge.autn), &result, &err);
	reg_card_answered(u->core, u->worker->now, &challenge, st == IMSUE_OK ? &result : NULL,
			  &err);
	crypto_wipe(&result, sizeof(result));
}

/* Returns whether the UE has nothing more to do in its phase. */
static bool take_reports(struct load_ue *u)
{
	struct worker *worker = u->worker;
	unsigned reports = u->reports;

	u->reports = 0;
	if (reports & (1U << UE_REGISTERED | 1U << UE_REFRESHED))
		close_card(u);
	if (reports & 1U << UE_REGISTERED && !u->registered) {
		u->registered = true;
		collector_success(worker->plan->collector, u->planned_us);
	}
	worker->counters[LOAD_REFRESHES] += (reports & 1U << UE_REFRESHED) != 0;
	/* A UE that is not idle goes on to the next P-CSCF. */
	if (reports & 1U << UE_FAILED && reg_idle(u->core)) {
		record_failure(u, &worker->error);
		return u->phase != LOAD_UE_LEAVING || reports & 1U << UE_STOPPED;
	}
	if (reports & 1U << UE_STOPPED) {
		worker->counters[LOAD_DEREGISTERED] += u->registered && !u->failed;
		return true;
	}
	if (!(reports & 1U << UE_SETTLED) || u->phase != LOAD_UE_STARTING)
		return false;
	worker->counters[LOAD_UNNOTIFIED] +=
		worker->run->settings.subscribe && !ue_status(u->core).counts[UE_CONFIRMATIONS];
	return true;
}

/* Returns false if that was the UE's end. */
static bool next_phase(struct load_ue *u)
{
	const struct load_plan *plan = u->worker->plan;

	if (u->phase == LOAD_UE_STARTING && !u->failed && plan->hold_ms && !u->worker->ending) {
		enter(u, LOAD_UE_HOLDING);
	} else if (u->phase == LOAD_UE_LEAVING || plan->keep || (u->failed && !u->registered)) {
		end(u);
		return false;
	} else if (u->phase != LOAD_UE_QUEUED) {
		enter(u, LOAD_UE_QUEUED);
	}
	return true;
}

static void set_timer(struct load_ue *u)
{
	imsue_error err;
	uint64_t deadline = ue_deadline(u->core);

	if (timers_set(&u->worker->timers, &u->timer, MIN(deadline, u->until)))
		return;
	(void)error_nomem(&err);
	record_failure(u, &err);
	end(u);
}

void load_ue_follow_up(struct load_ue *u)
{
	run_card(u);
	if (!u->reports || !take_reports(u) || next_phase(u))
		set_timer(u);
}

void load_ue_end_phase(struct load_ue *u)
{
	if (next_phase(u))
		set_timer(u);
}

void load_ue_leave(struct load_ue *u)
{
	enter(u, LOAD_UE_LEAVING);
	reg_stop(u->core, u->worker->now);
	load_ue_follow_up(u);
}

void load_ue_abandon(struct load_ue *u)
{
	u->worker->counters[LOAD_LEFT_REGISTERED] += u->registered && !u->failed;
	end(u);
}

void load_ue_tick(struct load_ue *u)
{
	uint64_t now = u->worker->now;

	if (u->until > now) {
		ue_tick(u->core, now);
	} else if (u->phase == LOAD_UE_HOLDING) {
		load_ue_end_phase(u);
		return;
	} else {
		u->until = after(u, u->worker->plan->ue.timeout_ms);
		ue_time_out(u->core, now);
	}
	load_ue_follow_up(u);
}

void load_ue_start(struct worker *worker, size_t index, uint64_t planned_us)
{
	const struct load_plan *plan = worker->plan;
	struct load_ue *u = malloc(sizeof(*u));
	imsue_error err;

	collector_attempt(plan->collector);
	if (!u) {
		(void)error_nomem(&err);
		collector_failure(plan->collector, "register", 0, "", &err);
		return;
	}
	*u = (struct load_ue){ .worker = worker,
			       .planned_us = planned_us,
			       .index = index,
			       .last_port = PORTS_PER_UE - 1,
			       .phase = LOAD_UE_HOLDING };
	*worker_slot(worker, index) = u;
	worker->alive++;
	enter(u, LOAD_UE_STARTING);
	if (open_card(u, &err) == IMSUE_OK)
		u->identity = card_take_identity(u->card);

	struct ue_setup setup = {
		.settings = &worker->run->settings,
		.services = ue_services,
		.host = &host,
		.ctx = u,
		.identity = u->identity,
		.listener = plan->ue.listener,
		.number = index,
		.texts = &worker->texts,
	};

	if (!u->identity || ue_new(&u->core, &setup, &err) != IMSUE_OK) {
		record_failure(u, &err);
		end(u);
		return;
	}
	reg_start(u->core, worker->now);
	load_ue_follow_up(u);
}
