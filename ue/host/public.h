/* The public UE, for the files that make up its API. */
#ifndef UE_HOST_PUBLIC_H
#define UE_HOST_PUBLIC_H

#include <imsue/ue.h>
#include <stdatomic.h>

#include "ue/host/bearer.h"
#include "ue/host/driver.h"
#include "ue/usage.h"

struct imsue_ue {
	struct driver driver;
	uv_loop_t loop;
	uv_async_t wake;
	uv_timer_t limit;
	struct bearer_watch bearer;
	atomic_bool interrupted;
	const struct imsue_listener *listener;
	uint32_t timeout_ms;

	bool time_is_up, stopping;
	bool unattended;  /* no call will return the failures that come now */
	unsigned reports; /* a bit for each enum ue_report since the call began */
	imsue_error last_failure;
	struct imsue_registration *registration;
	struct calls *calls; /* NULL until the first call */
};

/* After the driver has closed. Accepts NULL. */
void calls_close(struct calls *calls);

/* Starts a procedure of the core, and forgets the reports and the failure of the last. */
void host_begin(imsue_ue *ue, void (*procedure)(struct ue *ue, uint64_t now));

enum host_ending {
	HOST_DONE,
	HOST_TIME_IS_UP,
	HOST_INTERRUPTED,
};

/* Turns the loop until done() says so. Whatever may change its answer calls host_wake(). */
enum host_ending host_run_until(imsue_ue *ue, bool (*done)(void *ctx), void *ctx,
				uint64_t duration_ms);

static inline void host_wake(imsue_ue *ue)
{
	uv_stop(&ue->loop);
}

/* These two stand round a call into a usage, from outside the core's own handlers. */
static inline struct ue *host_enter(imsue_ue *ue)
{
	ue_enter(ue->driver.core, driver_now(&ue->driver));
	return ue->driver.core;
}

static inline void host_leave(imsue_ue *ue)
{
	driver_follow_up(&ue->driver);
}

#endif
