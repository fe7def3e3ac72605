/*
 * What a worker's UEs do once they are all registered: calls or texts, at the run's rate. Each
 * attempt goes to the UE that has been free for longest.
 */
#ifndef TOOLS_LOAD_TRAFFIC_H
#define TOOLS_LOAD_TRAFFIC_H

#include "tools/load/worker.h"

/* A UE's part in it. It outlasts the UE. */
struct party {
	TAILQ_ENTRY(party) link; /* while it is ready */
	struct traffic *traffic;
	struct load_call *call; /* that it has placed */
	uint64_t planned_us;	/* of its attempt */
	uint64_t stay_until;	/* for what may yet come to it */
	uint32_t left;		/* attempts that have not begun */
	int32_t texts_due;	/* accepted for it, less those that came */
	uint16_t calls_taken;	/* at present */
	enum {
		PARTY_IDLE,
		PARTY_READY,
		PARTY_IN_FLIGHT, /* under the cap, until the answer or the RP-ACK */
		PARTY_BUSY,
	} state;
	bool gone;
};

struct traffic {
	struct worker *worker;
	const struct traffic_plan *plan;
	struct party *parties; /* by the UE's slot */
	TAILQ_HEAD(, party) ready;
	size_t active; /* parties that are not idle */

	/* Attempts are planned in rounds, with one for each of the parties that began. */
	bool begun;
	size_t round_size;
	uint64_t attempts, origin_us, starved_us;
	double spacing_us, round_us;
	uint64_t trim_at, audio_waits_until;

	LIST_HEAD(, load_call) calls;
	struct leg *offered;	     /* to the INVITE that is being served */
	struct rtp_streams *streams; /* NULL without media */
};

/* Free it after a failure too, once its UEs have ended. Accepts NULL. */
imsue_status traffic_new(struct traffic **out, struct worker *worker, imsue_error *err);
void traffic_free(struct traffic *t);

/* The attempts of a round that so many UEs make. */
size_t traffic_round_size(const struct traffic_plan *plan, size_t ues);

/* How long a UE's attempt takes at least, and so a round. */
static inline double traffic_least_round_s(const struct traffic_plan *plan)
{
	return (double)plan->talk_ms * 1.1 / 1000;
}

/* Before each wait for the sockets. */
void traffic_turn(struct traffic *t);
uint64_t traffic_deadline(const struct traffic *t);
/* Audio does not wait for a tick. NEVER without any. */
uint64_t traffic_next_frame_us(const struct traffic *t);

/* No more attempts, and the calls hang up. */
void traffic_stop(struct traffic *t);

/* The UE has a core. False without memory. */
bool traffic_join(struct traffic *t, struct load_ue *u);
/* Until when it must stay; NEVER if that is not yet known. */
uint64_t traffic_needs(const struct traffic *t, const struct load_ue *u);
/* It is leaving, or has failed. Any number of times. */
void traffic_release(struct traffic *t, struct load_ue *u);

/* For calls.c and texts.c. */

static inline struct party *party_of(const struct traffic *t, const struct load_ue *u)
{
	return &t->parties[worker_slot_of(t->worker, u->index)];
}

/* NULL once it has ended. */
static inline struct load_ue *party_ue(const struct party *party)
{
	return party->traffic->worker->ues[party - party->traffic->parties];
}

/* NULL unless the UEs pair up, and for the odd one. */
struct party *party_partner(const struct party *party);

/* Its attempt no longer counts against the cap; and is over. */
void party_land(struct party *party);
void party_finish(struct party *party);

/* Has the UE looked at again, if it is still there. */
void party_wake(struct party *party);

/* A call or a text has failed. u may be NULL. */
void traffic_failure(struct traffic *t, const struct load_ue *u, const char *step, unsigned status,
		     const imsue_error *err);

/* calls.c */
imsue_status calls_start(struct traffic *t, imsue_error *err);
imsue_status calls_place(struct party *party, const char *target, imsue_error *err);
/* Has the core serve an INVITE, with a callee that awaits it. */
void calls_take(struct traffic *t, struct load_ue *u, const struct flow *flow,
		const struct sip_msg *invite);
void calls_hang_up(struct traffic *t);

/* texts.c */
bool texts_watch(struct party *party);
imsue_status texts_send(struct party *party, const char *target, imsue_error *err);
/* Those that are due to the party will not come. */
void texts_give_up(struct party *party, const struct load_ue *u);

#endif
