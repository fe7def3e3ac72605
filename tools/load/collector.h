/* What a load run has seen. Any thread may call the functions that record. */
#ifndef TOOLS_LOAD_COLLECTOR_H
#define TOOLS_LOAD_COLLECTOR_H

#include "common/error.h"

struct collector;

/* Starts its clock. scenario is a static string. NULL without memory. */
struct collector *collector_new(const char *scenario);
void collector_free(struct collector *collector);

/* Microseconds since collector_new(). */
uint64_t collector_now(const struct collector *collector);

/* A UE starts; and its first procedure succeeds. Latency counts from the planned start. */
void collector_attempt(struct collector *collector);
void collector_success(struct collector *collector, uint64_t planned_us);

/*
 * At most once for each UE, also after its success. step is static: "register", "refresh",
 * "deregister", "bootstrap" or "xcap". status is the SIP or HTTP one that caused it, or 0.
 */
void collector_failure(struct collector *collector, const char *step, unsigned status,
		       const char *impi, const imsue_error *err);

enum load_counter {
	LOAD_RETRANSMISSIONS,
	LOAD_RESYNCS,
	LOAD_REFRESHES,
	LOAD_DEREGISTERED,
	LOAD_UNNOTIFIED,      /* UEs that subscribed to the reg event, and got no NOTIFY of their
				  contact */
	LOAD_ABANDONED,	      /* UEs that a signal stopped before their first procedure had ended */
	LOAD_DISCARDED,	      /* packets that ESP or the UE refused */
	LOAD_DROPPED,	      /* packets lost in this host's own socket queues */
	LOAD_CAPPED,	      /* starts that waited because of the cap on procedures in flight */
	LOAD_LATE,	      /* starts that imsue itself was too busy to make within 20 ms */
	LOAD_CPU_US,	      /* of the threads that generate the load */
	LOAD_BUSY_THREADS,    /* of them, those that used over 90% of a processor */
	LOAD_LEFT_REGISTERED, /* UEs whose de-registration was abandoned */
	LOAD_FAILOVERS,
	LOAD_COUNTERS,
};

void collector_add(struct collector *collector, enum load_counter counter, uint64_t amount);

/* Stops its clock. */
void collector_end(struct collector *collector);

struct stats;

/* A copy of the figures so far. */
void collector_read(struct collector *collector, struct stats *out);

#endif
