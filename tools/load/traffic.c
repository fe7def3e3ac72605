#include "tools/load/traffic.h"

#include <malloc.h>
#include <stdlib.h>

#include "common/field.h"
#include "net/dgram.h"
#include "sip/timers.h"
#include "tools/load/rtp_stream.h"

#define TRIM_MARGIN_MS 500

static bool is_calling(const struct traffic *t)
{
	return t->plan->kind == TRAFFIC_CALLS;
}

/* Of a pair, both text, and the first calls. */
size_t traffic_round_size(const struct traffic_plan *plan, size_t ues)
{
	if (plan->to)
		return ues;
	return plan->kind == TRAFFIC_CALLS ? ues / 2 : ues - ues % 2;
}

struct party *party_partner(const struct party *party)
{
	const struct traffic *t = party->traffic;
	size_t slot = (size_t)(party - t->parties) ^ 1;

	return !t->plan->to && slot < t->worker->slots ? &t->parties[slot] : NULL;
}

imsue_status traffic_new(struct traffic **out, struct worker *worker, imsue_error *err)
{
	struct traffic *t = *out = calloc(1, sizeof(*t));

	if (!t)
		return error_nomem(err);
	t->worker = worker;
	t->plan = &worker->plan->traffic;
	t->trim_at = NEVER;
	TAILQ_INIT(&t->ready);
	t->parties = calloc(worker->slots + 1, sizeof(*t->parties));
	if (!t->parties)
		return error_nomem(err);
	for (size_t slot = 0; slot < worker->slots; slot++) {
		struct party *party = &t->parties[slot];

		party->traffic = t;
		if (t->plan->to || (party_partner(party) && !(is_calling(t) && slot % 2)))
			party->left = t->plan->each;
	}
	return is_calling(t) ? calls_start(t, err) : IMSUE_OK;
}

void traffic_free(struct traffic *t)
{
	if (!t)
		return;
	rtp_streams_free(t->streams);
	free(t->parties);
	free(t);
}

void party_wake(struct party *party)
{
	if (party && party_ue(party))
		load_ue_wake(party_ue(party));
}

/* Ended calls keep their transactions for a while, and malloc keeps what is freed. */
static void plan_trim(struct traffic *t)
{
	struct worker *worker = t->worker;

	t->trim_at = worker->now + TRIM_MARGIN_MS +
		     timer_length(&sip_timers[SIP_TIMER_F], worker->run->settings.t1_ms);
}

/* Each small block that a callee still has would hold a whole page. */
static void trim(struct traffic *t)
{
	const struct worker *worker = t->worker;

	t->trim_at = NEVER;
	for (size_t slot = 0; slot < worker->slots; slot++)
		if (worker->ues[slot])
			sip_replies_trim(ue_endpoint(worker->ues[slot]->core), worker->now);
	malloc_trim(0);
}

static void set_state(struct party *party, int state)
{
	struct traffic *t = party->traffic;

	if (party->state == PARTY_READY)
		TAILQ_REMOVE(&t->ready, party, link);
	t->worker->in_flight -= party->state == PARTY_IN_FLIGHT;
	t->active -= party->state != PARTY_IDLE;
	party->state = state;
	if (party->state == PARTY_READY)
		TAILQ_INSERT_TAIL(&t->ready, party, link);
	t->worker->in_flight += party->state == PARTY_IN_FLIGHT;
	t->active += party->state != PARTY_IDLE;
}

void party_land(struct party *party)
{
	set_state(party, PARTY_BUSY);
}

void party_finish(struct party *party)
{
	struct traffic *t = party->traffic;

	if (party->left && TAILQ_EMPTY(&t->ready))
		t->starved_us = collector_now(t->worker->plan->collector);
	set_state(party, party->left ? PARTY_READY : PARTY_IDLE);
	if (party->left)
		return;
	party_wake(party);
	party_wake(party_partner(party));
	if (!t->active)
		plan_trim(t);
}

static void cancel_attempts(struct party *party)
{
	if (!party || !party->left)
		return;
	party->left = 0;
	if (party->state <= PARTY_READY)
		party_finish(party);
}

void traffic_failure(struct traffic *t, const struct load_ue *u, const char *step, unsigned status,
		     const imsue_error *err)
{
	struct worker *worker = t->worker;

	if (worker->ending && err->status == IMSUE_E_INTERRUPTED) {
		worker->counters[LOAD_UNFINISHED]++;
		return;
	}
	worker->counters[is_calling(t) ? LOAD_CALLS_FAILED : LOAD_SMS_FAILED]++;
	collector_traffic_failure(worker->plan->collector, step, status, u ? load_ue_impi(u) : "",
				  err);
}

/* A worker takes its share of the rate, and starts when its own UEs have had their outcome. */
static void begin(struct traffic *t)
{
	const struct worker *worker = t->worker;
	const struct load_plan *plan = worker->plan;
	size_t share = traffic_round_size(t->plan, worker->slots);

	t->begun = true;
	for (struct party *party = t->parties; party < t->parties + worker->slots; party++)
		if (party->left)
			set_state(party, PARTY_READY);
	t->round_size = t->active;
	if (!t->round_size || plan->traffic.rate == 0)
		return;
	t->spacing_us = 1e6 / plan->traffic.rate *
			(double)traffic_round_size(t->plan, plan->count) / (double)share;
	t->round_us =
		MAX(t->spacing_us * (double)t->round_size, traffic_least_round_s(t->plan) * 1e6);
	t->origin_us = collector_now(plan->collector) +
		       (uint64_t)(t->spacing_us * worker->number / plan->threads);
}

static uint64_t next_attempt_us(const struct traffic *t)
{
	uint64_t round = t->attempts / t->round_size, place = t->attempts % t->round_size;

	return t->origin_us +
	       (uint64_t)((double)round * t->round_us + (double)place * t->spacing_us);
}

/* The number that the network has given the UE, or else its default identity. */
static struct str number_of(const struct load_ue *u)
{
	struct ue_status status = ue_status(u->core);
	struct str rest = str_from(status.binding->associated);

	for (struct str item; field_next(&rest, ',', &item);) {
		struct str uri = sip_address(item, NULL);

		if (str_starts_nocase(uri, "tel:+")) {
			uri = str_skip(uri, strlen("tel:"));
			return str_cut(&uri, ';');
		}
	}
	return status.default_impu;
}

static const char *target_of(const struct party *party, char room[TARGET_MAX + 1])
{
	const struct traffic_plan *plan = party->traffic->plan;

	if (!plan->to)
		str_copy(room, TARGET_MAX + 1, number_of(party_ue(party_partner(party))));
	else if (plan->to_count > 1)
		target_nth(plan->to, (plan->first + party_ue(party)->index) % plan->to_count, room);
	else
		return plan->to;
	return room;
}

/* The core checks each target again, with the emergency numbers of that UE's card. */
static void attempt(struct party *party, uint64_t planned_us)
{
	struct traffic *t = party->traffic;
	struct load_ue *u = party_ue(party);
	char room[TARGET_MAX + 1];
	imsue_error err;
	imsue_status st;

	party->left--;
	party->planned_us = planned_us;
	set_state(party, PARTY_IN_FLIGHT);
	t->worker->counters[is_calling(t) ? LOAD_CALLS_ATTEMPTED : LOAD_SMS_SENT]++;
	collector_traffic_attempt(t->worker->plan->collector);
	if (!ue_registered(u->core, t->worker->now))
		st = error_set(&err, IMSUE_E_UNREACHABLE, NULL,
			       "the UE was not registered when its turn came");
	else
		st = (is_calling(t) ? calls_place : texts_send)(party, target_of(party, room),
								&err);
	if (st == IMSUE_OK) {
		load_ue_tick(u);
		return;
	}
	traffic_failure(t, u, "dial", 0, &err);
	party_finish(party);
}

/* The loop is open: an attempt that comes late keeps its planned time. */
static void attempt_due(struct traffic *t)
{
	struct worker *worker = t->worker;

	for (int i = 0; i < WORKER_BATCH && !TAILQ_EMPTY(&t->ready); i++) {
		uint64_t now_us = collector_now(worker->plan->collector);
		uint64_t planned_us = t->plan->rate > 0 ? next_attempt_us(t) : now_us;

		if (!worker_may_start(worker, planned_us, now_us, t->starved_us))
			return;
		t->attempts++;
		attempt(TAILQ_FIRST(&t->ready), planned_us);
	}
}

/*
 * With more audio than it can play, a worker would leave the signalling one batch for each round
 * of it, and the calls would never end. So a backlog gets as much time as the audio last took.
 */
static void play_audio(struct traffic *t)
{
	const struct worker *worker = t->worker;
	bool backlog =
		worker->received >= DGRAM_READ_MAX || timers_next(&worker->timers) <= worker->now;

	if (backlog && worker->now < t->audio_waits_until)
		return;
	rtp_streams_turn(t->streams);
	t->audio_waits_until = 2 * (collector_now(worker->plan->collector) / 1000) - worker->now;
}

void traffic_turn(struct traffic *t)
{
	struct worker *worker = t->worker;

	if (t->streams)
		play_audio(t);
	if (!t->begun && worker->next_slot == worker->slots && !worker->in_flight)
		begin(t);
	attempt_due(t);
	if (worker->now >= t->trim_at)
		trim(t);
}

uint64_t traffic_deadline(const struct traffic *t)
{
	uint64_t deadline = t->streams ? rtp_streams_deadline(t->streams) : NEVER;

	if (TAILQ_EMPTY(&t->ready) || !worker_has_room(t->worker))
		return deadline;
	return MIN(deadline, t->plan->rate > 0 ? next_attempt_us(t) / 1000 + 1 : 0);
}

uint64_t traffic_next_frame_us(const struct traffic *t)
{
	uint64_t due = t->streams ? rtp_streams_deadline(t->streams) : NEVER;

	return due == NEVER ? NEVER : due * 1000;
}

void traffic_stop(struct traffic *t)
{
	for (struct party *party = t->parties; party < t->parties + t->worker->slots; party++) {
		t->worker->counters[LOAD_UNFINISHED] += party->left;
		cancel_attempts(party);
	}
	calls_hang_up(t);
}

bool traffic_join(struct traffic *t, struct load_ue *u)
{
	return is_calling(t) || texts_watch(party_of(t, u));
}

static bool has_work(const struct party *party)
{
	return party && (party->left || party->state != PARTY_IDLE);
}

uint64_t traffic_needs(const struct traffic *t, const struct load_ue *u)
{
	const struct party *party = party_of(t, u);

	if (has_work(party) || has_work(party_partner(party)))
		return NEVER;
	return t->worker->ending ? 0 : party->stay_until;
}

void traffic_release(struct traffic *t, struct load_ue *u)
{
	struct party *party = party_of(t, u);

	if (party->gone)
		return;
	party->gone = true;
	cancel_attempts(party);
	cancel_attempts(party_partner(party));
	texts_give_up(party, u);
}
