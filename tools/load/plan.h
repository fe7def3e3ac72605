/* What one process is to do in a load run, and the scenarios that do it. */
#ifndef TOOLS_LOAD_PLAN_H
#define TOOLS_LOAD_PLAN_H

#include <imsue/sms.h>
#include <imsue/ue.h>
#include <imsue/xcap.h>

#include "tools/load/cards.h"
#include "tools/load/collector.h"
#include "ue/call/call.h"

/* A start that is later than this was held up by imsue itself, or by the cap. */
#define LATE_US 20000

/* What the UEs do once they are registered. */
struct traffic_plan {
	enum {
		TRAFFIC_NONE,
		TRAFFIC_CALLS,
		TRAFFIC_TEXTS,
	} kind;
	double rate;   /* attempts a second; 0: as fast as answers come */
	uint32_t each; /* for a UE that makes any */

	const char *to; /* NULL: the UEs pair up */
	const char *allow_short;
	uint64_t to_count; /* consecutive numbers, which the UEs of all shards take in turn */
	char first_number[TARGET_NUMBER_SIZE]; /* holds `to`, for several */
	size_t first;			       /* this shard's first UE */

	struct call_settings caller;
	struct call_settings partner, callee; /* the latter for a call from outside the run */
	uint64_t talk_ms;		      /* with the partner's ringing */
	bool media;
	unsigned tone_hz;
	struct imsue_sms_config sms;
};

/* All borrowed. Count and rate are this shard's. */
struct load_plan {
	struct cards *cards;
	struct collector *collector;
	size_t count;
	double rate; /* starts a second; 0: as fast as answers come */
	unsigned in_flight, threads;
	unsigned tick_us; /* a thread looks at its sockets and timers no more often */
	unsigned shard, shards;
	uint64_t hold_ms;
	uint64_t wait_ms; /* for a text to arrive; and without a hold, for a UE to recover */
	bool keep, recover;
	struct traffic_plan traffic;
	const volatile sig_atomic_t *interrupted; /* ends the starts, and the holds */
	const volatile sig_atomic_t *abandoned;	  /* ends the de-registrations too */

	/*
	 * The card in each is the first subscriber's, as a sample. The listener is NULL unless
	 * someone wants every message.
	 */
	struct imsue_ue_config ue;
	struct imsue_gba_config gba;
	struct imsue_xcap_config xcap;
};

/* When a UE is due to start, on the collector's clock; with no rate, now. */
static inline uint64_t plan_start_of(const struct load_plan *plan, size_t index)
{
	return plan->rate > 0 ? (uint64_t)((double)index * 1e6 / plan->rate)
			      : collector_now(plan->collector);
}

enum {
	SCENARIO_REGISTER,
	SCENARIO_BOOTSTRAP,
	SCENARIO_XCAP,
	SCENARIO_CALL,
	SCENARIO_SMS,
};

/* Each blocks until every UE has ended. It fails only for what stops the whole run. */
typedef imsue_status scenario_fn(const struct load_plan *plan, imsue_error *err);

/* The first is for calls and texts too. */
scenario_fn load_register, load_bootstrap, load_xcap;

#endif
