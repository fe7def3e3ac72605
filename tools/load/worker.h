/* One thread's UEs: they share a loop, a transport, a heap of timers and one unprotected port. */
#ifndef TOOLS_LOAD_WORKER_H
#define TOOLS_LOAD_WORKER_H

#include <sys/queue.h>

#include "common/text_pool.h"
#include "common/timers.h"
#include "sip/transport/transport.h"
#include "tools/load/addr_pool.h"
#include "tools/load/directory.h"
#include "tools/load/plan.h"
#include "ue/reg/reg.h"

#define WORKER_SPIS (1U << 24)
/* Work of one kind before the sockets get their turn, so that answers do not pile up. */
#define WORKER_BATCH 64

/* What all workers of a run read. */
struct load_run {
	const struct load_plan *plan;
	struct ue_settings settings;
	struct addr_pool pool;
	uint32_t first_spi;
	uint32_t token;	    /* tells its texts from those of other runs */
	uint64_t origin_us; /* of the plan's start times */
};

enum load_ue_phase {
	LOAD_UE_STARTING, /* until the first NOTIFY */
	LOAD_UE_HOLDING,  /* also while it calls, texts or recovers */
	LOAD_UE_QUEUED,	  /* for its turn to de-register */
	LOAD_UE_LEAVING,
};

struct load_ue {
	struct ue *core;
	struct imsue_identity *identity;
	imsue_card *card; /* NULL from a 200 to the next challenge, to save its memory */
	struct worker *worker;
	struct timer timer;
	TAILQ_ENTRY(load_ue) link; /* in `busy` while starting or leaving, or in `queued` */
	uint64_t since_us; /* its planned start; once it has registered, the start of its outage */
	uint64_t until;	   /* of the phase */
	uint32_t index;
	uint16_t first_port, last_status;
	uint8_t ports_open, last_port; /* a bit for each of its ports; the last one given */
	uint8_t reports;	       /* a bit for each enum ue_report that awaits its handling */
	uint8_t setback;	       /* the kind of its last failure, in an outage */
	enum load_ue_phase phase;
	bool registered : 1, settled : 1, recovered : 1, failed : 1; /* at any time */
	bool up : 1, in_outage : 1;				     /* now */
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

	/* Worker n of N has the pairs of UEs n, n + N, n + 2N and so on, each UE in a slot. */
	struct load_ue **ues;
	size_t slots, next_slot, alive;
	struct directory directory;
	struct listing *users;	 /* by slot; only those of UEs without IPsec are ever touched */
	struct traffic *traffic; /* NULL if the UEs only register */
	struct load_ue_list busy, queued;
	unsigned in_flight, in_flight_max;
	uint64_t capped_us; /* when a start last had to wait for the cap */
	uint64_t rested_us;
	uint64_t counted_at; /* when the collector last took the counters */
	unsigned received;   /* messages since the last turn */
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

static inline size_t worker_slot_of(const struct worker *worker, size_t index)
{
	return index / 2 / worker->plan->threads * 2 + index % 2;
}

static inline bool worker_has_room(const struct worker *worker)
{
	return worker->in_flight < worker->in_flight_max;
}

/*
 * Whether a start is due and has room. If it is late, it is counted by the cause; starved_us is
 * when one last had to wait for a free UE.
 */
bool worker_may_start(struct worker *worker, uint64_t planned_us, uint64_t now_us,
		      uint64_t starved_us);

static inline const char *load_ue_impi(const struct load_ue *u)
{
	return u->identity ? u->identity->impi : "";
}

/* Has it tick soon. Unlike the others, this may be called from any handler. */
static inline void load_ue_wake(struct load_ue *u)
{
	timers_set(&u->worker->timers, &u->timer, u->worker->now);
}

/* load_ue.c. Each of these may end the UE, and free it. */
void load_ue_start(struct worker *worker, size_t index, uint64_t planned_us);
void load_ue_tick(struct load_ue *u);
void load_ue_interrupt(struct load_ue *u);
void load_ue_leave(struct load_ue *u);
void load_ue_abandon(struct load_ue *u);
/* After any other call into its core. */
void load_ue_follow_up(struct load_ue *u);

#endif
