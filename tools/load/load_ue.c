/* One UE of a load run: the host of its core, and its way from start to end. */
#include "tools/load/stats.h"
#include "tools/load/traffic.h"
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
		u->until = worker->plan->hold_ms ? after(u, worker->plan->hold_ms) : worker->now;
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

static void begin_outage(struct load_ue *u)
{
	struct worker *worker = u->worker;

	u->in_outage = true;
	if (u->registered)
		u->since_us = collector_now(worker->plan->collector);
	worker->counters[LOAD_OUTAGES]++;
	collector_outage_begins(worker->plan->collector);
}

/* One that is not back has failed, for the last cause. */
static void end_outage(struct load_ue *u)
{
	struct worker *worker = u->worker;

	if (!u->in_outage)
		return;
	u->in_outage = false;
	collector_outage_ends(worker->plan->collector);
	if (u->up) {
		collector_elapsed(worker->plan->collector, MEASURE_OUTAGE, u->since_us);
		worker->counters[LOAD_RECOVERED] += !u->recovered;
		u->recovered = true;
	} else if (!u->failed) {
		collector_give_up(worker->plan->collector, u->setback, load_ue_impi(u));
		u->failed = true;
	}
}

/* It has nothing more to do but leave. */
static void retire(struct load_ue *u)
{
	end_outage(u);
	if (u->worker->traffic)
		traffic_release(u->worker->traffic, u);
}

static void end(struct load_ue *u)
{
	struct worker *worker = u->worker;
	size_t slot = worker_slot_of(worker, u->index);

	retire(u);
	enter(u, LOAD_UE_HOLDING); /* which is in no list */
	if (u->core)
		count(u);
	ue_free(u->core);
	timers_set(&worker->timers, &u->timer, NEVER);
	close_card(u);
	free(u->identity);
	if (worker->directory.users.count)
		directory_remove_user(&worker->directory, &worker->users[slot]);
	worker->ues[slot] = NULL;
	worker->alive--;
	free(u);
}

static const char *step_of(const struct load_ue *u)
{
	if (u->phase == LOAD_UE_LEAVING && u->registered)
		return "deregister";
	return u->registered && !u->in_outage ? "refresh" : "register";
}

static unsigned status_of(const struct load_ue *u, const imsue_error *err)
{
	return err->status == IMSUE_E_REFUSED ? u->last_status : 0;
}

static void record_failure(struct load_ue *u, const imsue_error *err)
{
	if (!u->failed)
		collector_failure(u->worker->plan->collector, step_of(u), status_of(u, err),
				  load_ue_impi(u), err);
	u->failed = true;
}

static bool may_recover(const struct load_ue *u)
{
	return u->worker->plan->recover && !u->failed && u->phase <= LOAD_UE_HOLDING;
}

/* A UE that waits to try again gives up its place under the cap. */
static void record_setback(struct load_ue *u, const imsue_error *err)
{
	struct worker *worker = u->worker;

	u->setback = collector_retry(worker->plan->collector, step_of(u), status_of(u, err),
				     load_ue_impi(u), err);
	if (!u->in_outage && !ue_registered(u->core, worker->now))
		begin_outage(u);
	if (u->phase != LOAD_UE_STARTING || !reg_resting(u->core, worker->now))
		return;
	enter(u, LOAD_UE_HOLDING);
	if (!worker->plan->hold_ms && worker->plan->wait_ms)
		u->until = after(u, worker->plan->wait_ms);
}

/* A binding can also lapse while its refresh is under way, which no report tells of. */
static void watch_binding(struct load_ue *u)
{
	imsue_error err;

	if (ue_registered(u->core, u->worker->now) == u->up)
		return;
	u->up = !u->up;
	collector_registered(u->worker->plan->collector, u->up);
	if (u->up) {
		end_outage(u);
	} else if (may_recover(u) && !u->in_outage) {
		error_fill(&err, IMSUE_E_TIMEOUT, NULL,
			   "the binding expired before its refresh was answered");
		record_setback(u, &err);
	}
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

static void take_registration(struct load_ue *u)
{
	struct worker *worker = u->worker;
	struct ue_status status = ue_status(u->core);
	struct listing *listing = &worker->users[worker_slot_of(worker, u->index)];

	if (!u->registered)
		collector_success(worker->plan->collector, u->since_us);
	u->registered = true;
	if (!u->settled && u->phase == LOAD_UE_HOLDING)
		enter(u, LOAD_UE_STARTING);
	/* Without memory for that, requests outside its dialogs go unanswered. */
	if (!status.suite)
		directory_add_user(&worker->directory, listing, u, str_from(status.impu));
}

/* Returns whether the UE has nothing more to do in its phase. */
static bool take_reports(struct load_ue *u)
{
	struct worker *worker = u->worker;
	unsigned reports = u->reports;

	u->reports = 0;
	if (reports & (1U << UE_REGISTERED | 1U << UE_REFRESHED))
		close_card(u);
	if (reports & 1U << UE_REGISTERED)
		take_registration(u);
	worker->counters[LOAD_REFRESHES] += (reports & 1U << UE_REFRESHED) != 0;
	/* A UE that is not idle goes on to the next P-CSCF, or tries again. */
	if (reports & 1U << UE_FAILED && reg_idle(u->core)) {
		record_failure(u, &worker->error);
		return u->phase != LOAD_UE_LEAVING || reports & 1U << UE_STOPPED;
	}
	if (reports & 1U << UE_FAILED && may_recover(u))
		record_setback(u, &worker->error);
	if (reports & 1U << UE_STOPPED) {
		worker->counters[LOAD_DEREGISTERED] += u->registered && !u->failed;
		return true;
	}
	if (!(reports & 1U << UE_SETTLED) || u->phase != LOAD_UE_STARTING)
		return false;
	u->settled = true;
	worker->counters[LOAD_UNNOTIFIED] +=
		worker->run->settings.subscribe && !ue_status(u->core).counts[UE_CONFIRMATIONS];
	return true;
}

/* Returns false if that was the UE's end. */
static bool next_phase(struct load_ue *u)
{
	const struct worker *worker = u->worker;

	if (u->phase == LOAD_UE_STARTING && !u->failed && !worker->ending &&
	    (worker->plan->hold_ms || worker->traffic)) {
		enter(u, LOAD_UE_HOLDING);
		return true;
	}
	retire(u);
	if (u->phase == LOAD_UE_LEAVING || worker->plan->keep || (u->failed && !u->registered)) {
		end(u);
		return false;
	}
	if (u->phase != LOAD_UE_QUEUED)
		enter(u, LOAD_UE_QUEUED);
	return true;
}

/* A hold lasts at least as long as the UE's calls or texts. */
static uint64_t end_of_phase(const struct load_ue *u)
{
	const struct traffic *traffic = u->worker->traffic;
	uint64_t needed = traffic && u->phase == LOAD_UE_HOLDING ? traffic_needs(traffic, u) : 0;

	return MAX(u->until, needed);
}

static void set_timer(struct load_ue *u)
{
	imsue_error err;
	uint64_t deadline = ue_deadline(u->core), until = end_of_phase(u);

	if (timers_set(&u->worker->timers, &u->timer, MIN(deadline, until)))
		return;
	(void)error_nomem(&err);
	record_failure(u, &err);
	end(u);
}

void load_ue_follow_up(struct load_ue *u)
{
	run_card(u);

	bool done = u->reports && take_reports(u);

	watch_binding(u);
	if (!done || next_phase(u))
		set_timer(u);
}

static void end_phase(struct load_ue *u)
{
	if (next_phase(u))
		set_timer(u);
}

void load_ue_interrupt(struct load_ue *u)
{
	if (u->phase == LOAD_UE_STARTING) {
		end_phase(u);
	} else if (u->phase == LOAD_UE_HOLDING) {
		u->until = u->worker->now;
		set_timer(u);
	}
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

	if (end_of_phase(u) > now) {
		ue_tick(u->core, now);
	} else if (u->phase == LOAD_UE_HOLDING) {
		end_phase(u);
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
		if (worker->traffic)
			traffic_release(worker->traffic, &(struct load_ue){ .index = index });
		return;
	}
	*u = (struct load_ue){ .worker = worker,
			       .since_us = planned_us,
			       .index = index,
			       .last_port = PORTS_PER_UE - 1,
			       .phase = LOAD_UE_HOLDING };
	worker->ues[worker_slot_of(worker, index)] = u;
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
	imsue_status st = u->identity ? ue_new(&u->core, &setup, &err) : err.status;

	if (st == IMSUE_OK && worker->traffic && !traffic_join(worker->traffic, u))
		st = error_nomem(&err);
	if (st != IMSUE_OK) {
		record_failure(u, &err);
		end(u);
		return;
	}
	reg_start(u->core, worker->now);
	load_ue_follow_up(u);
}
