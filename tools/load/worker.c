#include "tools/load/worker.h"

#include <stdlib.h>
#include <time.h>

#include "common/clock.h"
#include "net/dgram.h"
#include "sip/timers.h"
#include "tools/load/traffic.h"

#define SIGNAL_POLL_MS 100
#define COUNT_EVERY_MS 100
#define SILENCE_MARGIN_MS 1000 /* so that the requests under way fail first */

static void read_clock(struct worker *worker)
{
	worker->now = collector_now(worker->plan->collector) / 1000;
}

static size_t index_in(const struct worker *worker, size_t slot)
{
	return (slot / 2 * worker->plan->threads + worker->number) * 2 + slot % 2;
}

/* Unless the directory knows better, a message belongs to the UE that made its Call-ID. */
static struct load_ue *find_ue(const struct worker *worker, const struct sip_msg *msg)
{
	struct load_ue *u = directory_find(&worker->directory, msg);
	uint32_t index;

	if (u || !ue_number_of_call_id(msg->call_id, &index) || index >= worker->plan->count ||
	    index / 2 % worker->plan->threads != worker->number)
		return u;
	return worker->ues[worker_slot_of(worker, index)];
}

static bool is_call(const struct worker *worker, const struct sip_msg *msg)
{
	return worker->plan->traffic.kind == TRAFFIC_CALLS && !msg->status && !msg->to_tag.p &&
	       str_is(msg->method, "INVITE");
}

static void on_message(void *ctx, const struct flow *flow, char *data, size_t len)
{
	struct worker *worker = ctx;
	struct sip_msg msg;

	worker->received++;
	if (sip_parse(&msg, data, len, NULL) != IMSUE_OK) {
		worker->counters[LOAD_DISCARDED]++;
		return;
	}

	struct load_ue *u = flow->sa ? flow->sa->owner : find_ue(worker, &msg);

	if (u) {
		u->last_status = msg.status;
		read_clock(worker);
		worker->heard_at = worker->now;
		if (is_call(worker, &msg))
			calls_take(worker->traffic, u, flow, &msg);
		else
			ue_receive_parsed(u->core, worker->now, flow, &msg);
		load_ue_follow_up(u);
	}
}

/* The core only notes the failure for its next tick, so no UE ends during the walk. */
static void tell_failure(struct load_ue *u, const struct flow *flow, int errnum)
{
	ue_flow_failed(u->core, u->worker->now, flow, errnum);
	load_ue_wake(u);
}

static void on_failure(void *ctx, const struct flow *flow, int errnum)
{
	struct worker *worker = ctx;

	if (flow->sa) {
		tell_failure(flow->sa->owner, flow, errnum);
		return;
	}
	for (struct load_ue *u = TAILQ_FIRST(&worker->busy); u; u = TAILQ_NEXT(u, link)) {
		struct imsue_addr local = addr_pool_at(&worker->run->pool, u->index);

		if (worker->run->pool.addresses == 1 || addr_same_host(&local, &flow->local))
			tell_failure(u, flow, errnum);
	}
}

static void on_drop(void *ctx, struct sa_set *sa, enum sa_drop why)
{
	if (sa)
		ue_dropped(((struct load_ue *)sa->owner)->core, why);
	else
		((struct worker *)ctx)->counters[LOAD_DISCARDED]++;
}

static bool has_starts(const struct worker *worker)
{
	return !worker->ending && worker->next_slot < worker->slots;
}

static uint64_t next_start_us(const struct worker *worker)
{
	const struct load_plan *plan = worker->plan;

	return plan_start_of(plan, index_in(worker, worker->next_slot)) +
	       (plan->rate > 0 ? worker->run->origin_us : 0);
}

bool worker_may_start(struct worker *worker, uint64_t planned_us, uint64_t now_us,
		      uint64_t starved_us)
{
	if (planned_us > now_us)
		return false;
	if (!worker_has_room(worker)) {
		worker->capped_us = now_us;
		return false;
	}
	if (now_us - planned_us > LATE_US)
		worker->counters[worker->capped_us >= planned_us ? LOAD_CAPPED
				 : starved_us > planned_us	 ? LOAD_UES_BUSY
								 : LOAD_LATE]++;
	return true;
}

/* The loop is open: a start that comes late keeps its planned time, and so shows in the latency. */
static void start_due(struct worker *worker)
{
	for (int i = 0; i < WORKER_BATCH && has_starts(worker); i++) {
		uint64_t planned_us = next_start_us(worker);

		if (!worker_may_start(worker, planned_us, collector_now(worker->plan->collector),
				      0))
			return;
		load_ue_start(worker, index_in(worker, worker->next_slot++), planned_us);
	}
}

static void stop_all(struct worker *worker)
{
	worker->ending = true;
	worker->heard_at = worker->now;
	if (worker->traffic)
		traffic_stop(worker->traffic);
	for (size_t slot = 0; slot < worker->next_slot; slot++)
		if (worker->ues[slot])
			load_ue_interrupt(worker->ues[slot]);
}

/* Under the cap, each batch of de-registrations would wait out its own timer F. */
static bool has_waited_enough(const struct worker *worker)
{
	uint64_t timer_f = timer_length(&sip_timers[SIP_TIMER_F], worker->run->settings.t1_ms),
		 timeout = worker->plan->ue.timeout_ms;

	return worker->now - worker->heard_at >
	       (timeout ? MIN(timeout, timer_f) : timer_f) + SILENCE_MARGIN_MS;
}

static void abandon_all(struct worker *worker)
{
	for (size_t slot = 0; slot < worker->next_slot; slot++)
		if (worker->ues[slot])
			load_ue_abandon(worker->ues[slot]);
}

static uint64_t next_deadline(const struct worker *worker)
{
	uint64_t deadline = MIN(timers_next(&worker->timers), worker->now + SIGNAL_POLL_MS);

	if (worker->traffic)
		deadline = MIN(deadline, traffic_deadline(worker->traffic));
	if (worker_has_room(worker) && !TAILQ_EMPTY(&worker->queued))
		return worker->now;
	if (worker_has_room(worker) && has_starts(worker))
		return MIN(deadline, worker->plan->rate > 0 ? next_start_us(worker) / 1000 + 1 : 0);
	return deadline;
}

static void on_wake(uv_timer_t *wake UNUSED)
{
}

/* Waking up costs more than a message does, so a busy worker lets its work gather for a tick. */
static void rest(struct worker *worker)
{
	uint64_t now_us = collector_now(worker->plan->collector),
		 until_us = worker->rested_us + worker->plan->tick_us;

	if (worker->traffic)
		until_us = MIN(until_us, traffic_next_frame_us(worker->traffic));
	if (until_us > now_us)
		nanosleep(&(struct timespec){ .tv_nsec = (long)(until_us - now_us) * 1000 }, NULL);
	worker->rested_us = MAX(until_us, now_us);
	read_clock(worker);
}

/* Before each wait for the sockets. */
static void on_turn(uv_prepare_t *turn)
{
	struct worker *worker = CONTAINER_OF(turn, struct worker, turn);
	struct timer *timer;

	read_clock(worker);
	if (*worker->plan->interrupted && !worker->ending)
		stop_all(worker);
	if (worker->ending && (*worker->plan->abandoned || has_waited_enough(worker)))
		abandon_all(worker);
	for (int i = 0; i < WORKER_BATCH && (timer = timers_pop(&worker->timers, worker->now)); i++)
		load_ue_tick(CONTAINER_OF(timer, struct load_ue, timer));
	for (int i = 0;
	     i < WORKER_BATCH && worker_has_room(worker) && !TAILQ_EMPTY(&worker->queued); i++)
		load_ue_leave(TAILQ_FIRST(&worker->queued));
	start_due(worker);
	if (worker->traffic)
		traffic_turn(worker->traffic);
	transport_flush(worker->transport);
	if (worker->now >= worker->counted_at + COUNT_EVERY_MS) {
		worker->counted_at = worker->now;
		collector_take(worker->plan->collector, worker->counters);
	}
	if (!worker->alive && !has_starts(worker))
		uv_stop(&worker->loop);

	if (next_deadline(worker) > worker->now && worker->received < DGRAM_READ_MAX)
		rest(worker);
	worker->received = 0;

	uint64_t deadline = next_deadline(worker);

	uv_update_time(&worker->loop);
	uv_timer_start(&worker->wake, on_wake, deadline > worker->now ? deadline - worker->now : 0,
		       0);
}

/* With several addresses, one socket on all of them serves. */
static imsue_status open_clear_port(struct worker *worker, imsue_error *err)
{
	const struct addr_pool *pool = &worker->run->pool;

	worker->clear = pool->ranges[0].first;
	if (pool->addresses > 1)
		memset(worker->clear.ip, 0, sizeof(worker->clear.ip));
	worker->clear.port = pool->port ? pool->port + worker->number : 0;
	return transport_open(worker->transport, &worker->clear, PORT_CLEAR, err);
}

imsue_status worker_open(struct worker *worker, const struct load_run *run, unsigned number,
			 imsue_error *err)
{
	const struct load_plan *plan = run->plan;
	struct transport_config config = {
		.loop = &worker->loop,
		.listener = plan->ue.listener,
		.interface = plan->ue.interface,
		.ipsec = run->settings.sec_agree ? IMSUE_IPSEC_USER : IMSUE_IPSEC_OFF,
		.esp_udp_port = plan->ue.esp_udp_port,
		.batch = true,
		.spi_first = run->first_spi + number * WORKER_SPIS,
		.spi_count = WORKER_SPIS,
		.ctx = worker,
		.on_message = on_message,
		.on_failure = on_failure,
		.on_drop = on_drop,
	};

	*worker = (struct worker){ .number = number };
	if (uv_loop_init(&worker->loop) != 0)
		return error_set(err, IMSUE_E_HOST, "try fewer --threads",
				 "cannot make an event loop");
	worker->run = run;
	worker->plan = plan;
	worker->first_spi = config.spi_first;
	worker->in_flight_max = (plan->in_flight + plan->threads - 1 - number) / plan->threads;
	TAILQ_INIT(&worker->busy);
	TAILQ_INIT(&worker->queued);
	uv_prepare_init(&worker->loop, &worker->turn);
	uv_timer_init(&worker->loop, &worker->wake);
	while (index_in(worker, worker->slots) < plan->count)
		worker->slots++;
	worker->ues = calloc(worker->slots + 1, sizeof(struct load_ue *));
	worker->users = calloc(worker->slots + 1, sizeof(*worker->users));
	if (!worker->ues || !worker->users)
		return error_nomem(err);

	imsue_status st = transport_new(&worker->transport, &config, err);

	if (st == IMSUE_OK)
		st = open_clear_port(worker, err);
	return st == IMSUE_OK && plan->traffic.kind ? traffic_new(&worker->traffic, worker, err)
						    : st;
}

void worker_run(struct worker *worker)
{
	struct collector *collector = worker->plan->collector;
	uint64_t *counters = worker->counters;
	uint64_t began_us = collector_now(collector),
		 cpu_before = clock_us(CLOCK_THREAD_CPUTIME_ID);

	uv_prepare_start(&worker->turn, on_turn);
	uv_run(&worker->loop, UV_RUN_DEFAULT);
	counters[LOAD_CPU_US] = clock_us(CLOCK_THREAD_CPUTIME_ID) - cpu_before;
	counters[LOAD_BUSY_THREADS] =
		counters[LOAD_CPU_US] > (collector_now(collector) - began_us) / 10 * 9;
	counters[LOAD_DROPPED] = transport_dropped(worker->transport);
	collector_take(collector, counters);
}

void worker_close(struct worker *worker)
{
	if (!worker->run)
		return;
	traffic_free(worker->traffic);
	transport_free(worker->transport);
	uv_close((uv_handle_t *)&worker->turn, NULL);
	uv_close((uv_handle_t *)&worker->wake, NULL);
	uv_run(&worker->loop, UV_RUN_DEFAULT);
	uv_loop_close(&worker->loop);
	timers_free(&worker->timers);
	directory_free(&worker->directory);
	free(worker->users);
	free(worker->ues);
}
