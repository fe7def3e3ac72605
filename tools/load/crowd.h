/* One thread's UEs: they share a loop, a transport, a heap of timers and one unprotected port. */
#ifndef TOOLS_LOAD_CROWD_H
#define TOOLS_LOAD_CROWD_H

#include <sys/queue.h>

#include "common/timers.h"
#include "sip/transport/transport.h"
#include "tools/load/plan.h"
#include "tools/load/seats.h"
#include "ue/core.h"

#define CROWD_SPIS (1U << 24)

/* What all crowds of a run read. */
struct venue {
	const struct load_plan *plan;
	struct ue_settings settings;
	struct seats seats;
	uint32_t first_spi;
	uint64_t origin_us; /* of the plan's start times */
};

enum member_phase {
	MEMBER_STARTING, /* until the first NOTIFY */
	MEMBER_HOLDING,
	MEMBER_QUEUED, /* for its turn to de-register */
	MEMBER_LEAVING,
};

struct member {
	struct ue *core;
	imsue_card *card;
	struct crowd *crowd;
	struct timer timer;
	TAILQ_ENTRY(member) link; /* in `busy` while starting or leaving, or in `queued` */
	uint64_t planned_us;
	uint64_t until; /* of the phase */
	uint32_t index;
	uint16_t first_port, last_status;
	uint8_t ports_open, last_port; /* a bit for each port of the seat; the last one given */
	uint8_t reports;	       /* a bit for each enum ue_report that awaits its handling */
	enum member_phase phase;
	bool registered, failed;
};

TAILQ_HEAD(member_list, member);

struct crowd {
	const struct venue *venue;
	const struct load_plan *plan;
	unsigned number;
	uv_loop_t loop;
	uv_prepare_t turn;
	uv_timer_t wake;
	struct transport *transport;
	struct imsue_addr clear;
	struct timers timers;
	uint64_t now;

	/* Crowd n of N has the UEs n, n + N, n + 2N and so on, each at its index / N. */
	struct member **members;
	size_t next_index, alive;
	struct member_list busy, queued;
	unsigned in_flight, in_flight_max;
	uint64_t capped_us; /* when a start last had to wait for the cap */
	uint64_t rested_us;
	unsigned received; /* messages since the last turn */
	bool ending;

	uint32_t first_spi, spis_taken;
	imsue_error error; /* of the report that awaits its handling */
	uint64_t counters[TALLY_COUNTERS];
};

/* Sends nothing. Close it after a failure too. */
imsue_status crowd_open(struct crowd *crowd, const struct venue *venue, unsigned number,
			imsue_error *err);
/* Runs until all its UEs have ended. */
void crowd_run(struct crowd *crowd);
void crowd_close(struct crowd *crowd);

static inline struct member **crowd_slot(const struct crowd *crowd, size_t index)
{
	return &crowd->members[index / crowd->plan->threads];
}

/* member.c. Each of these may end the member, and free it. */
void member_start(struct crowd *crowd, size_t index, uint64_t planned_us);
void member_tick(struct member *m);
void member_dismiss(struct member *m);
void member_leave(struct member *m);
/* After any other call into its core. */
void member_follow_up(struct member *m);

#endif
