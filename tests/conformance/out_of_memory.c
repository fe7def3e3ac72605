/* A UE's whole life against the lab, with each allocation of either failing in turn. */
#include "tests/conformance/allocations.h"
#include "tests/conformance/rows.h"
#include "tests/conformance/world.h"

#define MINUTE (60 * SECOND)
#define EXPIRES_S 120

static void require(bool holds, const char *what, const struct ss *ss)
{
	if (holds)
		return;
	shortage_end();
	fail_msg("with allocation %u failing, %s\nlast error: %s\nwarnings: %s",
		 failed_allocation(), what, ss->error.message, ss->warnings.p);
}

/* The UE claims no more than the lab has told it, and has kept all of that. */
static void require_truth(const struct world *world)
{
	const struct ss *ss = world->ss;
	struct ue_status status = ue_status(ss->ue);

	require(ss->reports[UE_REGISTERED] + ss->reports[UE_REFRESHED] <= world->grants,
		"it reports a success that the lab did not grant", ss);
	if (!ue_registered(ss->ue, ss->now))
		return;
	require(status.binding->associated && status.binding->service_route &&
			status.binding->path && status.suite &&
			status.binding->expires_s == EXPIRES_S,
		"it is registered with a part of the binding", ss);
}

static void live(struct world *world, uint64_t ms)
{
	for (uint64_t until = world->ss->now + ms; world->ss->now < until;) {
		world_step(world, until);
		require_truth(world);
	}
}

static void stop(struct world *world)
{
	struct ss *ss = world->ss;
	bool was_registered = ue_registered(ss->ue, ss->now);

	ss->error.status = IMSUE_OK;
	ss_stop(ss);
	live(world, 3 * TIMER_F);
	require(ss->reports[UE_STOPPED] == 1 && reg_idle(ss->ue), "it does not stop", ss);
	require(!was_registered || ss->error.status != IMSUE_OK || !world->bound,
		"it reports a de-registration that did not happen", ss);
}

/* Opens the world, and begins the shortage. False if the UE could not be made. */
static bool start(struct world *world)
{
	*world = (struct world){ .seed = 1, .always_challenge = true, .listening = true };
	world_configure(world, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
							 .expires_s = EXPIRES_S,
							 .persist = true });
	shortage_begin();

	imsue_status st = ss_renew_ue(world->ss);

	require(st == IMSUE_OK || st == IMSUE_E_NOMEM, "the cause is not named", world->ss);
	if (st == IMSUE_OK)
		reg_start(world->ss->ue, world->ss->now);
	return st == IMSUE_OK;
}

/* Registration, subscription, NOTIFY, a challenged refresh, and a challenged de-registration. */
static void whole_life(void)
{
	struct world world;

	if (start(&world)) {
		struct ss *ss = world.ss;

		live(&world, 90 * SECOND);
		stop(&world);
		require(failed_allocation() ||
				(ss->reports[UE_REFRESHED] == 1 && !ss->reports[UE_FAILED] &&
				 ue_status(ss->ue).counts[UE_CONFIRMATIONS] && !world.bound),
			"the life is not whole", ss);
	}
	world_close(&world);
}

static void recovery(void)
{
	struct world world;

	if (start(&world)) {
		struct ss *ss = world.ss;

		live(&world, 90 * SECOND);
		shortage_end();
		for (int i = 0; i < 10 && !(ue_registered(ss->ue, ss->now) && world.bound); i++)
			live(&world, MINUTE);
		require(ue_registered(ss->ue, ss->now) || ss->error.status == IMSUE_E_NOMEM,
			"it neither recovers nor says why", ss);
	}
	world_close(&world);
}

static void one_allocation_fails(void **state UNUSED)
{
	unsigned count = fail_each_allocation(whole_life, ONE_FAILS);

	print_message("%u allocations\n", count);
	assert_true(count > 20);
}

static void memory_runs_out_for_good(void **state UNUSED)
{
	assert_true(fail_each_allocation(whole_life, ALL_FAIL_FROM_THEN) > 20);
}

static void memory_comes_back(void **state UNUSED)
{
	assert_true(fail_each_allocation(recovery, ALL_FAIL_FROM_THEN) > 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_allocation_fails),
		cmocka_unit_test(memory_runs_out_for_good),
		cmocka_unit_test(memory_comes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
