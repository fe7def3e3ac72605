/* The public UE: a driver with a loop of its own, turned by a blocking call or by the caller. */
#include "ue/host/public.h"

#include <stdlib.h>

#include "common/config.h"
#include "common/event.h"
#include "ue/edits.h"
#include "ue/host/snapshot.h"

static bool reported(const imsue_ue *ue, enum ue_report report)
{
	return ue->reports & 1U << report;
}

/* A failure that is no call's result would otherwise pass unseen. */
static void on_report(struct driver *driver, enum ue_report report, const imsue_error *err)
{
	imsue_ue *ue = CONTAINER_OF(driver, imsue_ue, driver);

	ue->reports |= 1U << report;
	if (report == UE_STOPPED)
		ue->stopping = false;
	if (err)
		ue->last_failure = *err;
	else if (report != UE_SETTLED)
		ue->last_failure.status = IMSUE_OK;
	if (err && ue->unattended)
		event_warning(ue->listener, "%s", err->message);
	if (report == UE_REGISTERED || report == UE_REFRESHED) {
		free(ue->registration);
		ue->registration =
			snapshot_take(driver->core, transport_backend(driver->transport));
		if (ue->registration)
			ue->registration->latency_us = driver->latency_us;
	}
	host_wake(ue);
}

static void on_wake(uv_async_t *wake)
{
	uv_stop(wake->loop);
}

static void on_limit(uv_timer_t *limit)
{
	CONTAINER_OF(limit, imsue_ue, limit)->time_is_up = true;
	uv_stop(limit->loop);
}

imsue_status imsue_ue_new(imsue_ue **out, const struct imsue_ue_config *given, imsue_error *err)
{
	struct imsue_ue_config config;
	imsue_status st = config_copy(&config, sizeof(config), given, err);

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	if (!config.card)
		return error_set(err, IMSUE_E_CONFIG, NULL, "a UE needs a card");

	imsue_ue *ue = calloc(1, sizeof(*ue));

	if (!ue)
		return error_nomem(err);

	int code = uv_loop_init(&ue->loop);

	if (code != 0) {
		free(ue);
		return error_set(err, IMSUE_E_HOST, NULL, "no event loop: %s", uv_strerror(code));
	}
	uv_async_init(&ue->loop, &ue->wake, on_wake);
	uv_timer_init(&ue->loop, &ue->limit);
	ue->listener = config.listener;
	ue->timeout_ms = config.timeout_ms;
	ue->driver.loop = &ue->loop;
	ue->driver.on_report = on_report;
	st = driver_open(&ue->driver, &config, err);
	if (st == IMSUE_OK)
		*out = ue;
	else
		imsue_ue_free(ue);
	return st;
}

void imsue_ue_free(imsue_ue *ue)
{
	if (!ue)
		return;
	bearer_unwatch(&ue->bearer);
	driver_close(&ue->driver);
	calls_close(ue->calls);
	uv_close((uv_handle_t *)&ue->wake, NULL);
	uv_close((uv_handle_t *)&ue->limit, NULL);
	while (uv_run(&ue->loop, UV_RUN_DEFAULT))
		;
	uv_loop_close(&ue->loop);
	free(ue->registration);
	free(ue);
}

void imsue_ue_interrupt(imsue_ue *ue)
{
	atomic_store(&ue->interrupted, true);
	uv_async_send(&ue->wake);
}

const struct imsue_registration *imsue_ue_registration(const imsue_ue *ue)
{
	return ue->registration;
}

imsue_status imsue_ue_set_edits(imsue_ue *ue, const struct imsue_edits *edits, imsue_error *err)
{
	struct edits read;
	imsue_status st = ue_edits_read(&read, edits, imsue_card_identity(ue->driver.card), err);

	if (st != IMSUE_OK)
		return st;
	edits_free(&ue->driver.settings.edits);
	ue->driver.settings.edits = read;
	return IMSUE_OK;
}

static bool is_registered(imsue_ue *ue)
{
	return ue_registered(ue->driver.core, driver_now(&ue->driver));
}

static bool is_resting(imsue_ue *ue)
{
	return reg_resting(ue->driver.core, driver_now(&ue->driver));
}

enum imsue_ue_state imsue_ue_state(imsue_ue *ue)
{
	if (reg_idle(ue->driver.core))
		return IMSUE_UE_IDLE;
	if (ue->stopping)
		return IMSUE_UE_DEREGISTERING;
	if (is_registered(ue))
		return IMSUE_UE_REGISTERED;
	return is_resting(ue) ? IMSUE_UE_WAITING : IMSUE_UE_REGISTERING;
}

struct imsue_availability imsue_ue_availability(imsue_ue *ue)
{
	return outages_total(&ue->driver.outages, driver_now(&ue->driver));
}

imsue_status imsue_ue_last_failure(const imsue_ue *ue, imsue_error *err)
{
	if (err && ue->last_failure.status != IMSUE_OK)
		*err = ue->last_failure;
	return ue->last_failure.status;
}

void host_begin(imsue_ue *ue, void (*procedure)(struct ue *ue, uint64_t now))
{
	ue->reports = 0;
	ue->last_failure.status = IMSUE_OK;
	driver_call(&ue->driver, procedure);
}

void imsue_ue_start(imsue_ue *ue)
{
	host_begin(ue, reg_start);
}

void imsue_ue_stop(imsue_ue *ue)
{
	ue->stopping = true;
	host_begin(ue, reg_stop);
}

int imsue_ue_fd(const imsue_ue *ue)
{
	return uv_backend_fd(&ue->loop);
}

/* A new socket joins the descriptor only in the loop's next turn: until then libuv gives 0. */
int imsue_ue_timeout(imsue_ue *ue)
{
	uv_update_time(&ue->loop);
	return uv_backend_timeout(&ue->loop);
}

void imsue_ue_process(imsue_ue *ue)
{
	ue->unattended = true;
	uv_run(&ue->loop, UV_RUN_NOWAIT);
	ue->unattended = false;
}

enum host_ending host_run_until(imsue_ue *ue, bool (*done)(void *ctx), void *ctx,
				uint64_t duration_ms)
{
	enum host_ending ending = HOST_DONE;

	ue->time_is_up = false;
	uv_update_time(&ue->loop);
	if (duration_ms != IMSUE_FOREVER)
		uv_timer_start(&ue->limit, on_limit, duration_ms, 0);
	while (ending == HOST_DONE && !done(ctx)) {
		if (atomic_exchange(&ue->interrupted, false))
			ending = HOST_INTERRUPTED;
		else if (ue->time_is_up)
			ending = HOST_TIME_IS_UP;
		else
			uv_run(&ue->loop, UV_RUN_DEFAULT);
	}
	uv_timer_stop(&ue->limit);
	return ending;
}

/* When the time runs out, the core words what it was waiting for. */
static enum host_ending await_procedure(imsue_ue *ue, bool (*done)(void *ue))
{
	enum host_ending ending =
		host_run_until(ue, done, ue, ue->timeout_ms ? ue->timeout_ms : IMSUE_FOREVER);

	if (ending == HOST_TIME_IS_UP)
		driver_call(&ue->driver, ue_time_out);
	return ending;
}

static imsue_status verdict(imsue_ue *ue, enum host_ending ending, imsue_error *err)
{
	if (is_registered(ue))
		return ue->registration ? IMSUE_OK : error_nomem(err);
	if (imsue_ue_last_failure(ue, err) != IMSUE_OK)
		return ue->last_failure.status;
	if (ending == HOST_INTERRUPTED)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted before registering");
	return error_set(err, IMSUE_E_TIMEOUT, NULL, "the UE is not registered");
}

/* A failure is no end while the UE goes straight on, as it does to the next P-CSCF. */
static bool first_try_is_over(void *ue)
{
	return reported(ue, UE_SETTLED) || is_resting(ue);
}

static bool turn_is_over(void *ue)
{
	return first_try_is_over(ue) || reported(ue, UE_FAILED);
}

imsue_status imsue_ue_register(imsue_ue *ue, imsue_error *err)
{
	enum host_ending ending;

	if (is_registered(ue))
		return IMSUE_OK;
	imsue_ue_start(ue);
	do {
		ue->reports &= ~(1U << UE_FAILED);
		ending = await_procedure(ue, turn_is_over);
	} while (ending != HOST_INTERRUPTED && reported(ue, UE_FAILED) && !first_try_is_over(ue));
	return verdict(ue, ending, err);
}

static bool has_given_up(void *ctx)
{
	const imsue_ue *ue = ctx;

	return reg_idle(ue->driver.core);
}

imsue_status imsue_ue_hold(imsue_ue *ue, uint64_t duration_ms, imsue_error *err)
{
	ue->unattended = true;

	enum host_ending ending = host_run_until(ue, has_given_up, ue, duration_ms);

	ue->unattended = false;
	if (has_given_up(ue) && imsue_ue_last_failure(ue, err) != IMSUE_OK)
		return ue->last_failure.status;
	return verdict(ue, ending, err);
}

static bool has_stopped(void *ue)
{
	return reported(ue, UE_STOPPED);
}

imsue_status imsue_ue_deregister(imsue_ue *ue, imsue_error *err)
{
	imsue_ue_stop(ue);
	if (await_procedure(ue, has_stopped) == HOST_INTERRUPTED)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL,
				 "interrupted while de-registering");
	return imsue_ue_last_failure(ue, err);
}
