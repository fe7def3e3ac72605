#include "tools/load/worker.h"

#include <stdlib.h>
#include <time.h>

#include "common/clock.h"
#include "net/dgram.h"
#include "sip/timers.h"

/* Work of one kind before the sockets get their turn, so that answers do not pile up. */
#define BATCH 64
#define SIGNAL_POLL_MS 100
#define SILENCE_MARGIN_MS 1000 /* so that the requests under way fail first */

static void read_clock(struct worker *worker)
{
	worker->now = collector_now(worker->plan->collector) / 1000;
}

/* In clear, all UEs share the port: a message belongs to the one that made its Call-ID. */
static struct load_ue *find_ue(const struct worker *worker, const struct sip_msg *msg)
{
	uint32_t index;

	if (!ue_number_of_call_id(msg->call_id, &index) || index >= worker->plan->count ||
	    index % worker->plan->threads != worker->number)
		return NULL;
	return *worker_slot(worker, index);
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
		ue_receive_parsed(u->core, worker->now, flow, &msg);
		load_ue_follow_up(u);
	}
}

/* The core only notes the failure for its next tick, so no UE ends during the walk. */
static void tell_failure(struct load_ue *u, const struct flow *flow, int errnum)
{
	ue_flow_failed(u->core, u->worker->now, flow, errnum);
	timers_set(&u->worker->timers, &u->timer, u->worker->now);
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

static bool has_room(const struct worker *worker)
{
	return worker->in_flight < worker->in_flight_max;
}

static bool has_starts(const struct worker *worker)
{
	return !worker->ending && worker->next_index < worker->plan->count;
}

static uint64_t next_start_us(const struct worker *worker)
{
	const struct load_plan *plan = worker->plan;

	return plan_start_of(plan, worker->next_index) +
	       (plan->rate > 0 ? worker->run->origin_us : 0);
}

/* The loop is open: a start that comes late keeps its planned time, and so shows in the latency. */
static void start_due(struct worker *worker)
{
	for (int i = 0; i < BATCH && has_starts(worker); i++) {
		uint64_t planned_us = next_start_us(worker),
			 now_us = collector_now(worker->plan->collector);
		size_t index = worker->next_index;

		if (planned_us > now_us)
			return;
		if (!has_room(worker)) {
			worker->capped_us = now_us;
			return;
		}
		if (now_us - planned_us > LATE_US)
			worker->counters[worker->capped_us >= planned_us ? LOAD_CAPPED
									 : LOAD_LATE]++;
		worker->next_index += worker->plan->threads;
		load_ue_start(worker, index, planned_us);
	}
}

static void stop_all(struct worker *worker)
{
	worker->ending = true;
	worker->heard_at = worker->now;
	for (size_t index = worker->number; index < worker->next_index;
	     index += worker->plan->threads) {
		struct load_ue *u = *worker_slot(worker, index);

		if (u && u->phase != LOAD_UE_LEAVING)
			load_ue_end_phase(u);
	}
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
	for (size_t index = worker->number; index < worker->next_index;
	     index += worker->plan->threads)
		if (*worker_slot(worker, index))
			load_ue_abandon(*worker_slot(worker, index));
}

static uint64_t next_deadline(const struct worker *worker)
{
	uint64_t deadline = MIN(timers_next(&worker->timers), worker->now + SIGNAL_POLL_MS);

	if (has_room(worker) && !TAILQ_EMPTY(&worker->queued))
		return worker->now;
	if (has_room(worker) && has_starts(worker))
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
	for (int i = 0; i < BATCH && (timer = timers_pop(&worker->timers, worker->now)); i++)
		load_ue_tick(CONTAINER_OF(timer, struct load_ue, timer));
	for (int i = 0; i < BATCH && has_room(worker) && !TAILQ_EMPTY(&worker->queued); i++)
		load_ue_leave(TAILQ_FIRST(&worker->queued));
	start_due(worker);
	transport_flush(worker->transport);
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

	*worker = (struct worker){ .number = number, .next_index = number };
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
	worker->ues = calloc(plan->count / plan->threads + 1, sizeof(struct load_ue *));
	if (!worker->ues)
		return error_nomem(err);

	imsue_status st = transport_new(&worker->transport, &config, err);

	return st == IMSUE_OK ? open_clear_port(worker, err) : st;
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
	for (size_t counter = 0; counter < LOAD_COUNTERS; counter++)
		collector_add(collector, counter, counters[counter]);
}

void worker_close(struct worker *worker)
{
	if (!worker->run)
		return;
	transport_free(worker->transport);
	uv_close((uv_handle_t *)&worker->turn, NULL);
	uv_close((uv_handle_t *)&worker->wake, NULL);
	uv_run(&worker->loop, UV_RUN_DEFAULT);
	uv_loop_close(&worker->loop);
	timers_free(&worker->timers);
	free(worker->ues);
}
