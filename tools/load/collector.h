/* What a load run has seen. Any thread may call the functions that record. */
#ifndef TOOLS_LOAD_COLLECTOR_H
#define TOOLS_LOAD_COLLECTOR_H

#include <stdbool.h>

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

/* A UE is registered now, or no longer is. */
void collector_registered(struct collector *collector, bool registered);

/* A failure after which the UE tries again. Gives its kind, for collector_give_up(). */
uint8_t collector_retry(struct collector *collector, const char *step, unsigned status,
			const char *impi, const imsue_error *err);
/* The UE has not come back after that failure, and so has failed. */
void collector_give_up(struct collector *collector, uint8_t kind, const char *impi);

/* The time in which a UE tries to come back. Those that are close together make a storm. */
void collector_outage_begins(struct collector *collector);
void collector_outage_ends(struct collector *collector);

enum load_measure {
	MEASURE_RINGING,
	MEASURE_ANSWER,
	MEASURE_SMS_ACK,
	MEASURE_SMS_DELIVERY,
	MEASURE_STEPS, /* the ones above are the steps of an attempt */
	MEASURE_OUTAGE = MEASURE_STEPS,
	MEASURE_JITTER,
	MEASURE_LOSS, /* in millionths; all others are microseconds */
	LOAD_MEASURES,
};

void collector_sample(struct collector *collector, enum load_measure measure, uint64_t value);
/* The same, for the time since then. */
void collector_elapsed(struct collector *collector, enum load_measure measure, uint64_t since_us);

/* As for a UE, for a call or a text. Its success is the answer, or the RP-ACK. */
void collector_traffic_attempt(struct collector *collector);
void collector_traffic_success(struct collector *collector, uint64_t planned_us);
void collector_traffic_failure(struct collector *collector, const char *step, unsigned status,
			       const char *impi, const imsue_error *err);
void collector_call_up(struct collector *collector, bool up);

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
	LOAD_OUTAGES,
	LOAD_RECOVERED,	 /* UEs that came back, once or more often */
	LOAD_UES_BUSY,	 /* attempts that waited for the end of a UE's last one */
	LOAD_UNFINISHED, /* attempts that a signal prevented or cut short */
	LOAD_CALLS_ATTEMPTED,
	LOAD_CALLS_ANSWERED,
	LOAD_CALLS_FAILED,
	LOAD_CALLS_INCOMING, /* from outside the run */
	LOAD_CALLS_ONE_WAY,
	LOAD_CALLS_NO_AUDIO,
	LOAD_CALLS_UNJUDGED, /* with audio of which a direction could not be judged */
	LOAD_RTP_SENT,
	LOAD_RTP_RECEIVED,
	LOAD_RTP_LOST,
	LOAD_RTP_LATE,	  /* frames that imsue sent when the next was due */
	LOAD_RTP_DROPPED, /* those that it could not send, or lost in its own queues */
	LOAD_SMS_SENT,
	LOAD_SMS_ACCEPTED,
	LOAD_SMS_RECEIVED,
	LOAD_SMS_FAILED,
	LOAD_COUNTERS,
};

void collector_add(struct collector *collector, enum load_counter counter, uint64_t amount);
/* Moves a thread's counts here, and leaves zeros. */
void collector_take(struct collector *collector, uint64_t counters[LOAD_COUNTERS]);

/* Stops its clock. */
void collector_end(struct collector *collector);

struct stats;

/* A copy of the figures so far. */
void collector_read(struct collector *collector, struct stats *out);

#endif
