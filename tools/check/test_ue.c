#include "tools/check/test_ue.h"

#include "common/event.h"
#include "ue/host/snapshot.h"

#define POLL_MS 20 /* how often a wait looks for a signal */

void test_ue_keep_pcscf(const struct check *c, struct driver *driver)
{
	if (c->working & NEEDS_SIP)
		driver->settings.pcscfs = (struct pcscfs){ .count = 1, .at = { c->pcscf } };
}

void test_ue_note_registration(struct check *c, const struct driver *driver)
{
	if (c->working & NEEDS_SIP)
		return;
	c->working |= NEEDS_SIP;
	c->pcscf = *CONTAINER_OF(ue_status(driver->core).pcscf, struct pcscf, addr);
	c->registration = snapshot_take(driver->core, transport_backend(driver->transport));
	if (c->registration)
		c->registration->latency_us = driver->latency_us;
}

static void on_report(struct driver *driver, enum ue_report report, const imsue_error *err)
{
	struct test_ue *s = CONTAINER_OF(driver, struct test_ue, driver);

	s->reports |= 1U << report;
	if (err)
		s->error = *err;
	else if (report != UE_SETTLED)
		s->error.status = IMSUE_OK;
	if (report == UE_REGISTERED)
		test_ue_note_registration(s->check, driver);
	if (report == UE_REGISTERED)
		s->bound = true;
	else if (report == UE_STOPPED && !err && test_ue_response(s, "REGISTER"))
		s->bound = false;
	uv_stop(&s->loop);
}

static void on_poll_timer(uv_timer_t *poll_timer)
{
	uv_stop(poll_timer->loop);
}

bool test_ue_open(struct test_ue *s, struct check *c, struct test_ue_setup setup)
{
	struct imsue_ue_config config = c->target->ue;

	*s = (struct test_ue){ .check = c };
	if (uv_loop_init(&s->loop) != 0) {
		error_fill(&s->error, IMSUE_E_HOST, NULL, "cannot make an event loop");
		return check_unmet(c, "The UE could not be set up", &s->error);
	}
	uv_timer_init(&s->loop, &s->poll_timer);
	uv_timer_start(&s->poll_timer, on_poll_timer, POLL_MS, POLL_MS);
	config.card = setup.card ? setup.card : c->target->card;
	config.transport = setup.udp ? IMSUE_TRANSPORT_UDP : config.transport;
	config.no_subscribe = true;
	config.persist = config.giba = false;
	s->driver.loop = &s->loop;
	s->driver.on_report = on_report;
	if (driver_open(&s->driver, &config, &s->error) != IMSUE_OK) {
		check_unmet(c, "The UE could not be set up", &s->error);
		return check_end_unless_working(c, NEEDS_SIP, &s->error);
	}
	test_ue_keep_pcscf(c, &s->driver);
	s->usual_offer = s->driver.settings.suites;
	if (setup.offer)
		s->driver.settings.suites = *setup.offer;
	return true;
}

const struct entry *test_ue_response(const struct test_ue *s, const char *method)
{
	return transcript_response(&s->check->transcript, s->mark, method);
}

const struct entry *test_ue_status(const struct test_ue *s, unsigned status)
{
	return transcript_status(&s->check->transcript, s->mark, status);
}

void test_ue_begin(struct test_ue *s, void (*entry)(struct ue *ue, uint64_t now),
		   const struct deviation *deviation)
{
	s->reports = 0;
	s->mark = s->check->transcript.count;
	s->error.status = IMSUE_OK;
	s->deviation = deviation;
	ue_deviate(s->driver.core, deviation);
	driver_call(&s->driver, entry);
}

/* After a failure, the UE may still be going on to the next P-CSCF. */
static bool has_ended(struct test_ue *s)
{
	if (s->deviation && s->deviation->card == CARD_NEVER && test_ue_status(s, 401))
		return true;
	return s->reports == 1U << UE_FAILED ? reg_idle(s->driver.core) : s->reports != 0;
}

/* Only the time limit or a second signal stops a de-registration. */
static bool must_stop(struct test_ue *s)
{
	const volatile sig_atomic_t *interrupted =
		s->leaving ? s->check->target->abandoned : s->check->target->ue.interrupted;

	if (interrupted && *interrupted)
		error_fill(&s->error, IMSUE_E_INTERRUPTED, NULL, "interrupted");
	else if (s->check->transcript.overflowed && !s->leaving)
		error_fill(&s->error, IMSUE_E_PROTOCOL, NULL, "the network sends without end");
	else
		return false;
	return true;
}

bool test_ue_wait(struct test_ue *s, uint64_t ms)
{
	for (uint64_t until = driver_now(&s->driver) + ms; !has_ended(s) && !must_stop(s);) {
		if (driver_now(&s->driver) >= until)
			return false;
		uv_run(&s->loop, UV_RUN_DEFAULT);
	}
	return true;
}

/* True if the UE has gone on to the next P-CSCF, which then gets the whole time. */
static bool await_turn(struct test_ue *s)
{
	const struct imsue_addr *pcscf = ue_status(s->driver.core).pcscf;

	if (test_ue_wait(s, check_step_ms(&s->check->target->ue)))
		return false;
	if (ue_status(s->driver.core).pcscf == pcscf) {
		error_fill(&s->error, IMSUE_E_TIMEOUT, NULL, "the step did not end in time");
		driver_call(&s->driver, ue_time_out);
	}
	return ue_status(s->driver.core).pcscf != pcscf;
}

bool test_ue_finish(struct test_ue *s)
{
	while (await_turn(s))
		;
	/* An answer that met silence may have been accepted all the same. */
	s->bound |= s->error.status == IMSUE_E_TIMEOUT && test_ue_status(s, 401) && s->deviation;
	s->deviation = NULL;
	ue_deviate(s->driver.core, NULL);
	return s->error.status == IMSUE_OK;
}

bool test_ue_step(struct test_ue *s, void (*entry)(struct ue *ue, uint64_t now),
		  const struct deviation *deviation)
{
	test_ue_begin(s, entry, deviation);
	return test_ue_finish(s);
}

bool test_ue_register(struct test_ue *s, struct check *c, struct test_ue_setup setup)
{
	if (!test_ue_open(s, c, setup))
		return false;
	if (test_ue_step(s, reg_start, NULL))
		return true;
	check_unmet(c, "An ordinary registration failed", &s->error);
	return check_end_unless_working(c, NEEDS_SIP, &s->error);
}

bool test_ue_can_register(struct check *c)
{
	struct test_ue s;

	if (!(c->working & NEEDS_SIP)) {
		test_ue_register(&s, c, (struct test_ue_setup){ 0 });
		test_ue_close(&s);
	}
	return c->working & NEEDS_SIP && c->fatal.status == IMSUE_OK;
}

static void deregister(struct test_ue *s)
{
	s->leaving = true;
	test_ue_begin(s, reg_stop, NULL);
	/* A procedure that was under way reports its own end first. */
	while (!(s->reports & 1U << UE_STOPPED) && test_ue_finish(s) &&
	       !(s->reports & 1U << UE_STOPPED))
		s->reports = 0;
}

/* The SAs may have gone with the case. A new registration has the same contact, and can end. */
static void leave(struct test_ue *s)
{
	if (s->bound)
		event_note(s->check->listener, "cleaning up: de-registering");
	deregister(s);
	s->driver.settings.suites = s->usual_offer;
	if (s->bound && s->error.status != IMSUE_E_INTERRUPTED && test_ue_step(s, reg_start, NULL))
		deregister(s);
	if (s->bound)
		check_remark(s->check, "The subscriber may still be registered: %s",
			     s->error.message);
}

void test_ue_close(struct test_ue *s)
{
	if (!s->driver.loop)
		return;
	if (s->driver.core)
		leave(s);
	driver_close(&s->driver);
	uv_close((uv_handle_t *)&s->poll_timer, NULL);
	while (uv_run(&s->loop, UV_RUN_DEFAULT))
		;
	uv_loop_close(&s->loop);
}

void test_ue_while_registered(struct check *c, struct test_ue_setup setup,
			      void (*body)(struct check *c, struct test_ue *s))
{
	struct test_ue s;

	if (test_ue_register(&s, c, setup))
		body(c, &s);
	test_ue_close(&s);
}

const struct entry *test_ue_probe(struct check *c, struct test_ue_setup setup,
				  struct deviation deviation, imsue_error *err)
{
	const struct entry *challenge = NULL;
	struct test_ue s;

	deviation.card = CARD_NEVER;
	if (test_ue_open(&s, c, setup)) {
		test_ue_step(&s, reg_start, &deviation);
		challenge = test_ue_status(&s, 401);
	}
	if (!challenge && s.error.status == IMSUE_OK)
		error_fill(&s.error, IMSUE_E_PROTOCOL, NULL, "the REGISTER was not challenged");
	*err = s.error;
	test_ue_close(&s);
	return challenge;
}
