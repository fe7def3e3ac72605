/* One thread's UEs: they share a loop, a transport, a heap of timers and one unprotected port. */
#ifndef TOOLS_LOAD_WORKER_H
#define TOOLS_LOAD_WORKER_H

#include <sys/queue.h>

#include "common/text_pool.h"
#include "common/timers.h"
#include "sip/transport/transport.h"
#include "tools/load/addr_pool.h"
#include "tools/load/plan.h"
#include "ue/reg/reg.h"

#define WORKER_SPIS (1U << 24)

/* What all workers of a run read. */
struct load_run {
	const struct load_plan *plan;
	struct ue_settings settings;
	struct addr_pool pool;
	uint32_t first_spi;
	uint64_t origin_us; /* of the plan's start times */
};

enum load_ue_phase {
	LOAD_UE_STARTING, /* until the first NOTIFY */
	LOAD_UE_HOLDING,
	LOAD_UE_QUEUED, /* for its turn to de-register */
	LOAD_UE_LEAVING,
};

struct load_ue {
	struct ue *core;
	struct imsue_identity *identity;
	imsue_card *card; /* NULL from a 200 to the next challenge, to save its memory */
	struct worker *worker;
	struct timer timer;
	TAILQ_ENTRY(load_ue) link; /* in `busy` while starting or leaving, or in `queued` */
	uint64_t planned_us;
	uint64_t until; /* of the phase */
	uint32_t index;
	uint16_t first_port, last_status;
	uint8_t ports_open, last_port; /* a bit for each of its ports; the last one given */
	uint8_t reports;	       /* a bit for each enum ue_report that awaits its handling */
	enum load_ue_phase phase;
	bool registered, failed;
};

TAILQ_HEAD(load_ue_list, load_ue);

struct worker {
	const struct load_run *run;
	const struct load_plan *plan;
	unsigned number;
	uv_loop_t loop;
	uv_prepare_t turn;
	uv_timer_t wake;
	struct transport *transport;
	struct imsue_addr clear;
	struct timers timers;
	struct text_pool texts;
	uint64_t now;

	/* Worker n of N has the UEs n, n + N, n + 2N and so on, each at its index / N. */
	struct load_ue **ues;
	size_t next_index, alive;
	struct load_ue_list busy, queued;
	unsigned in_flight, in_flight_max;
	uint64_t capped_us; /* when a start last had to wait for the cap */
	uint64_t rested_us;
	unsigned received; /* messages since the last turn */
	bool ending;
	uint64_t heard_at; /* the last message, or the start of the ending if that is later */

	uint32_t first_spi, spis_taken;
	imsue_error error; /* of the report that awaits its handling */
	uint64_t counters[LOAD_COUNTERS];
};

/* Sends nothing. Close it after a failure too. */
imsue_status worker_open(struct worker *worker, const struct load_run *run, unsigned number,
			 imsue_error *err);
/* Runs until all its UEs have ended. */
void worker_run(struct worker *worker);
void worker_close(struct worker *worker);

static inline struct load_ue **worker_slot(const struct worker *worker, size_t index)
{
	return &worker->ues[index / worker->plan->threads];
}

/* load_ue.c. Each of these may end the UE, and free it. */
void load_ue_start(struct worker *worker, size_t index, uint64_t planned_us);
void load_ue_tick(struct load_ue *u);
void load_ue_end_phase(struct load_ue *u);
void load_ue_leave(struct load_ue *u);
void load_ue_abandon(struct load_ue *u);
/* After any other call into its core. */
void load_ue_follow_up(struct load_ue *u);

#endif
