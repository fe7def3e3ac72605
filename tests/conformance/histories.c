/* What holds in every history, however the network behaves. */
#include <malloc.h>

#include "tests/conformance/world.h"

#define HISTORIES 2000
#define MINUTE (60 * SECOND)
#define DAY (MINUTE * 60 * 24)

/* The longest back-off, and the time to fail over old SAs before it. */
#define RECOVERY (35 * MINUTE)

struct totals {
	unsigned failures, resyncs, sets;
};

static void brew_storm(struct world *world)
{
	world->weather = (struct weather){
		.loss = world_pick(world, 60),
		.duplication = world_pick(world, 40),
		.delay = world_pick(world, 60),
		.refusal = world_pick(world, 40),
		.restart = world_pick(world, 6),
		.bad_mac = world_pick(world, 40),
	};
}

static void require(bool holds, const char *what, unsigned seed, const struct ss *ss)
{
	if (!holds)
		fail_msg("history %u: %s; the last error was: %s", seed, what, ss->error.message);
}

/* Two refreshes in a row show that both ends agree. */
static void require_recovery(struct world *world, unsigned seed)
{
	struct ss *ss = world->ss;
	uint64_t deadline = ss->now + RECOVERY + 15 * MINUTE;
	unsigned failures, refreshes;

	do {
		failures = ss->reports[UE_FAILED];
		refreshes = ss->reports[UE_REFRESHED];
		while (ss->reports[UE_FAILED] == failures &&
		       ss->reports[UE_REFRESHED] < refreshes + 2) {
			require(ss->now < deadline, "no recovery", seed, ss);
			world_run(world, 10 * SECOND);
		}
	} while (ss->reports[UE_FAILED] != failures);
	require(ue_registered(ss->ue, ss->now), "not registered", seed, ss);
}

/* The simulator itself fails on a fourth SA set, and the world on a secret in clear. */
static void run_history(unsigned seed, struct totals *totals)
{
	struct world world = { .seed = seed, .always_challenge = seed % 2 };
	struct imsue_ue_config config = { .pcscf = seed % 3 ? "192.0.2.1" : "192.0.2.1,2001:db8::1",
					  .transport = IMSUE_TRANSPORT_UDP,
					  .expires_s = 120,
					  .persist = true };

	world_open(&world, config);
	brew_storm(&world);
	world_run(&world, 5 * MINUTE);
	require(world.sent < 300, "the UE floods", seed, world.ss);
	world.weather = (struct weather){ 0 };
	require_recovery(&world, seed);

	ss_stop(world.ss);
	world_run(&world, MINUTE);
	require(reg_idle(world.ss->ue) && ss_set_count(world.ss) == 0, "not stopped", seed,
		world.ss);
	totals->failures += world.ss->reports[UE_FAILED];
	totals->resyncs += ue_status(world.ss->ue).counts[UE_RESYNCS];
	totals->sets += world.ss->sets_made;
	world_close(&world);
}

static void the_ue_recovers_from_every_storm(void **state UNUSED)
{
	struct totals totals = { 0 };

	for (unsigned seed = 1; seed <= HISTORIES; seed++)
		run_history(seed, &totals);
	print_message("%d histories: %u failures, %u resynchronisations, %u SA sets\n", HISTORIES,
		      totals.failures, totals.resyncs, totals.sets);
	assert_true(totals.failures > HISTORIES && totals.resyncs > HISTORIES / 10);
}

/* AddressSanitizer has its own allocator, and this function; without it the symbol is null. */
size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));

static size_t heap_in_use(void)
{
	return __sanitizer_get_current_allocated_bytes ? __sanitizer_get_current_allocated_bytes()
						       : mallinfo2().uordblks;
}

static void a_month_of_refreshes_does_not_grow_memory(void **state UNUSED)
{
	struct world world = { .seed = 1, .always_challenge = true };

	world_open(&world, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
						     .expires_s = 1200,
						     .persist = true });
	world_run(&world, 8 * DAY); /* past the first refresh of the subscription */

	size_t before = heap_in_use();
	unsigned refreshes = world.ss->reports[UE_REFRESHED];

	world_run(&world, 31 * DAY);
	assert_in_range(world.ss->reports[UE_REFRESHED] - refreshes, 4400, 4464);
	assert_int_equal(world.ss->reports[UE_FAILED], 0);
	/* Less than a byte for each refresh: counters in texts grow longer, and no more. */
	assert_in_range(heap_in_use(), 1, before + 4096);
	world_close(&world);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_ue_recovers_from_every_storm),
		cmocka_unit_test(a_month_of_refreshes_does_not_grow_memory),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
