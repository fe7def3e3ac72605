#include "tools/load/crowd.h"

#include <stdlib.h>
#include <time.h>

#include "common/clock.h"
#include "net/dgram.h"

/* Work of one kind before the sockets get their turn, so that answers do not pile up. */
#define BATCH 64
#define SIGNAL_POLL_MS 100

static void read_clock(struct crowd *crowd)
{
	crowd->now = tally_now(crowd->plan->tally) / 1000;
}

/* In clear, all UEs share the port: a message belongs to the one that made its Call-ID. */
static struct member *find_member(const struct crowd *crowd, const struct sip_msg *msg)
{
	uint32_t index;

	if (!ue_number_of_call(msg->call_id, &index) || index >= crowd->plan->count ||
	    index % crowd->plan->threads != crowd->number)
		return NULL;
	return *crowd_slot(crowd, index);
}

static void on_message(void *ctx, const struct flow *flow, char *data, size_t len)
{
	struct crowd *crowd = ctx;
	struct sip_msg msg;

	crowd->received++;
	if (sip_parse(&msg, data, len, NULL) != IMSUE_OK) {
		crowd->counters[TALLY_DISCARDED]++;
		return;
	}

	struct member *m = flow->sa ? flow->sa->owner : find_member(crowd, &msg);

	if (m) {
		m->last_status = msg.status;
		read_clock(crowd);
		ue_receive_parsed(m->core, crowd->now, flow, &msg);
		member_follow_up(m);
	}
}

/* The core only notes the failure for its next tick, so no member ends during the walk. */
static void tell_failure(struct member *m, const struct flow *flow, int errnum)
{
	ue_flow_failed(m->core, m->crowd->now, flow, errnum);
	timers_set(&m->crowd->timers, &m->timer, m->crowd->now);
}

static void on_failure(void *ctx, const struct flow *flow, int errnum)
{
	struct crowd *crowd = ctx;

	if (flow->sa) {
		tell_failure(flow->sa->owner, flow, errnum);
		return;
	}
	for (struct member *m = TAILQ_FIRST(&crowd->busy); m; m = TAILQ_NEXT(m, link)) {
		struct imsue_addr seat = seats_at(&crowd->venue->seats, m->index);

		if (crowd->venue->seats.addresses == 1 || addr_same_host(&seat, &flow->local))
			tell_failure(m, flow, errnum);
	}
}

static void on_drop(void *ctx, struct sa_set *sa, enum sa_drop why)
{
	if (sa)
		ue_dropped(((struct member *)sa->owner)->core, why);
	else
		((struct crowd *)ctx)->counters[TALLY_DISCARDED]++;
}

static bool has_room(const struct crowd *crowd)
{
	return crowd->in_flight < crowd->in_flight_max;
}

static bool has_starts(const struct crowd *crowd)
{
	return !crowd->ending && crowd->next_index < crowd->plan->count;
}

static uint64_t next_start_us(const struct crowd *crowd)
{
	const struct load_plan *plan = crowd->plan;

	return plan_start_of(plan, crowd->next_index) +
	       (plan->rate > 0 ? crowd->venue->origin_us : 0);
}

/* The loop is open: a start that comes late keeps its planned time, and so shows in the latency. */
static void start_due(struct crowd *crowd)
{
	for (int i = 0; i < BATCH && has_starts(crowd); i++) {
		uint64_t planned_us = next_start_us(crowd), now_us = tally_now(crowd->plan->tally);
		size_t index = crowd->next_index;

		if (planned_us > now_us)
			return;
		if (!has_room(crowd)) {
			crowd->capped_us = now_us;
			return;
		}
		if (now_us - planned_us > LATE_US)
			crowd->counters[crowd->capped_us >= planned_us ? TALLY_CAPPED
								       : TALLY_LATE]++;
		crowd->next_index += crowd->plan->threads;
		member_start(crowd, index, planned_us);
	}
}

static void dismiss_all(struct crowd *crowd)
{
	crowd->ending = true;
	for (size_t index = crowd->number; index < crowd->next_index;
	     index += crowd->plan->threads) {
		struct member *m = *crowd_slot(crowd, index);

		if (m && m->phase != MEMBER_LEAVING)
			member_dismiss(m);
	}
}

static uint64_t next_deadline(const struct crowd *crowd)
{
	uint64_t deadline = MIN(timers_next(&crowd->timers), crowd->now + SIGNAL_POLL_MS);

	if (has_room(crowd) && !TAILQ_EMPTY(&crowd->queued))
		return crowd->now;
	if (has_room(crowd) && has_starts(crowd))
		return MIN(deadline, crowd->plan->rate > 0 ? next_start_us(crowd) / 1000 + 1 : 0);
	return deadline;
}

static void on_wake(uv_timer_t *wake UNUSED)
{
}

/* Waking up costs more than a message does, so a busy crowd lets its work gather for a tick. */
static void rest(struct crowd *crowd)
{
	uint64_t now_us = tally_now(crowd->plan->tally),
		 until_us = crowd->rested_us + crowd->plan->tick_us;

	if (until_us > now_us)
		nanosleep(&(struct timespec){ .tv_nsec = (long)(until_us - now_us) * 1000 }, NULL);
	crowd->rested_us = MAX(until_us, now_us);
	read_clock(crowd);
}

/* Before each wait for the sockets. */
static void on_turn(uv_prepare_t *turn)
{
	struct crowd *crowd = CONTAINER_OF(turn, struct crowd, turn);
	struct timer *timer;

	read_clock(crowd);
	if (*crowd->plan->interrupted && !crowd->ending)
		dismiss_all(crowd);
	for (int i = 0; i < BATCH && (timer = timers_pop(&crowd->timers, crowd->now)); i++)
		member_tick(CONTAINER_OF(timer, struct member, timer));
	for (int i = 0; i < BATCH && has_room(crowd) && !TAILQ_EMPTY(&crowd->queued); i++)
		member_leave(TAILQ_FIRST(&crowd->queued));
	start_due(crowd);
	transport_flush(crowd->transport);
	if (!crowd->alive && !has_starts(crowd))
		uv_stop(&crowd->loop);

	if (next_deadline(crowd) > crowd->now && crowd->received < DGRAM_READ_MAX)
		rest(crowd);
	crowd->received = 0;

	uint64_t deadline = next_deadline(crowd);

	uv_update_time(&crowd->loop);
	uv_timer_start(&crowd->wake, on_wake, deadline > crowd->now ? deadline - crowd->now : 0, 0);
}

/* With several addresses, one socket on all of them serves. */
static imsue_status open_clear_port(struct crowd *crowd, imsue_error *err)
{
	const struct seats *seats = &crowd->venue->seats;

	crowd->clear = seats->ranges[0].first;
	if (seats->addresses > 1)
		memset(crowd->clear.ip, 0, sizeof(crowd->clear.ip));
	crowd->clear.port = seats->port ? seats->port + crowd->number : 0;
	return transport_open(crowd->transport, &crowd->clear, PORT_CLEAR, err);
}

imsue_status crowd_open(struct crowd *crowd, const struct venue *venue, unsigned number,
			imsue_error *err)
{
	const struct load_plan *plan = venue->plan;
	struct transport_config config = {
		.loop = &crowd->loop,
		.listener = plan->ue.listener,
		.interface = plan->ue.interface,
		.ipsec = venue->settings.sec_agree ? IMSUE_IPSEC_USER : IMSUE_IPSEC_OFF,
		.esp_udp_port = plan->ue.esp_udp_port,
		.batch = true,
		.spi_first = venue->first_spi + number * CROWD_SPIS,
		.spi_count = CROWD_SPIS,
		.ctx = crowd,
		.on_message = on_message,
		.on_failure = on_failure,
		.on_drop = on_drop,
	};

	*crowd = (struct crowd){ .number = number, .next_index = number };
	if (uv_loop_init(&crowd->loop) != 0)
		return error_set(err, IMSUE_E_HOST, "try fewer --threads",
				 "cannot make an event loop");
	crowd->venue = venue;
	crowd->plan = plan;
	crowd->first_spi = config.spi_first;
	crowd->in_flight_max = (plan->in_flight + plan->threads - 1 - number) / plan->threads;
	TAILQ_INIT(&crowd->busy);
	TAILQ_INIT(&crowd->queued);
	uv_prepare_init(&crowd->loop, &crowd->turn);
	uv_timer_init(&crowd->loop, &crowd->wake);
	crowd->members = calloc(plan->count / plan->threads + 1, sizeof(struct member *));
	if (!crowd->members)
		return error_nomem(err);

	imsue_status st = transport_new(&crowd->transport, &config, err);

	return st == IMSUE_OK ? open_clear_port(crowd, err) : st;
}

void crowd_run(struct crowd *crowd)
{
	struct tally *tally = crowd->plan->tally;
	uint64_t *counters = crowd->counters;
	uint64_t began_us = tally_now(tally), cpu_before = clock_us(CLOCK_THREAD_CPUTIME_ID);

	uv_prepare_start(&crowd->turn, on_turn);
	uv_run(&crowd->loop, UV_RUN_DEFAULT);
	counters[TALLY_CPU_US] = clock_us(CLOCK_THREAD_CPUTIME_ID) - cpu_before;
	counters[TALLY_BUSY_THREADS] =
		counters[TALLY_CPU_US] > (tally_now(tally) - began_us) / 10 * 9;
	counters[TALLY_DROPPED] = transport_dropped(crowd->transport);
	for (size_t counter = 0; counter < TALLY_COUNTERS; counter++)
		tally_add(tally, counter, counters[counter]);
}

void crowd_close(struct crowd *crowd)
{
	if (!crowd->venue)
		return;
	transport_free(crowd->transport);
	uv_close((uv_handle_t *)&crowd->turn, NULL);
	uv_close((uv_handle_t *)&crowd->wake, NULL);
	uv_run(&crowd->loop, UV_RUN_DEFAULT);
	uv_loop_close(&crowd->loop);
	timers_free(&crowd->timers);
	free(crowd->members);
}
