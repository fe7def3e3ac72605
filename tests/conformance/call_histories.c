/* What holds for every call between two UEs, however the network and the allocator behave. */
#include "sip/sdp.h"
#include "tests/conformance/allocations.h"
#include "tests/conformance/pair.h"

#define HISTORIES 400
#define MINUTE (60 * SECOND)

struct totals {
	unsigned answered, failed, holds;
};

static void require(bool holds, const char *what, unsigned number, const struct pair *pair)
{
	if (holds)
		return;
	shortage_end();
	fail_msg("in run %u, %s\ncaller: %s\n%s\ncallee: %s\n%s", number, what,
		 pair->caller.phone.outcome.ending, pair->caller.ss->warnings.p,
		 pair->callee.phone.outcome.ending, pair->callee.ss->warnings.p);
}

static void require_nothing_left(struct pair *pair, unsigned number)
{
	require(!pair->caller.phone.call && !pair->callee.phone.call, "a call is left", number,
		pair);
	require(!ue_has_leftovers(pair->caller.ss) && !ue_has_leftovers(pair->callee.ss),
		"a usage or transaction is left", number, pair);
	require(!pair->caller.phone.outcome.answered || pair->callee.phone.outcome.answered,
		"the caller claims an answer that was not given", number, pair);
}

static void vary(struct pair *pair, struct call_settings *settings)
{
	settings->preconditions = pair_pick(pair, 4);
	settings->reserved = !pair_pick(pair, 4);
	settings->reserve_ms = pair_pick(pair, 2) * pair_pick(pair, 3000);
	settings->session_s = 90;
	settings->wait_ms = MINUTE;
}

static void act(struct pair *pair, bool may_hang_up)
{
	struct party *party = pair_pick(pair, 2) ? &pair->caller : &pair->callee;

	if (!party->phone.call)
		return;
	if (may_hang_up && !pair_pick(pair, 12))
		call_hang_up(party->phone.call);
	else
		call_hold(party->phone.call, pair_pick(pair, 2));
}

/* Both ends hold, resume and hang up at random, often at the same moment. */
static void talk(struct pair *pair, bool may_hang_up)
{
	vary(pair, &pair->caller.phone.settings);
	vary(pair, &pair->callee.phone.settings);
	pair->callee.phone.settings.ring_ms = pair_pick(pair, 2) * pair_pick(pair, 2000);
	assert_true(phone_await(&pair->callee.phone, pair->callee.ss));
	assert_true(phone_dial(&pair->caller.phone, pair->caller.ss, CALLEE));
	for (unsigned i = 0; i < 12; i++) {
		pair_run(pair, pair_pick(pair, 1U << pair_pick(pair, 17)));
		act(pair, may_hang_up);
	}
}

static void count(struct totals *totals, const struct phone *phone)
{
	totals->answered += phone->outcome.answered;
	totals->failed += phone->error.status != IMSUE_OK;
	totals->holds += phone->outcome.holds;
}

/* Only one end hangs up. If its BYE is lost, the session timer must end the other's call. */
static void every_storm_ends_with_nothing_left(void **state UNUSED)
{
	struct totals totals = { 0 };
	struct pair pair;

	for (unsigned seed = 1; seed <= HISTORIES; seed++) {
		pair_open(&pair, seed);
		pair.weather = (struct weather){ pair_pick(&pair, 60), pair_pick(&pair, 40),
						 pair_pick(&pair, 60) };
		talk(&pair, true);

		struct phone *phone = seed % 2 ? &pair.caller.phone : &pair.callee.phone;

		if (phone->call)
			call_hang_up(phone->call);
		pair_run(&pair, 5 * MINUTE);
		require_nothing_left(&pair, seed);
		require(pair.caller.sent < 500 && pair.callee.sent < 500, "a UE floods", seed,
			&pair);
		count(&totals, &pair.caller.phone);
		pair_close(&pair);
	}
	print_message("%d histories: %u answered, %u failed, %u holds\n", HISTORIES,
		      totals.answered, totals.failed, totals.holds);
	assert_true(totals.answered > HISTORIES / 3 && totals.failed > HISTORIES / 10 &&
		    totals.holds > HISTORIES / 5);
}

static bool flows(const struct phone *phone)
{
	return phone->call && phone->stream.send && phone->stream.receive;
}

/* Glare, repeats and reordering alone never cost a call, nor leave it with one-way audio. */
static void without_loss_every_call_comes_back_from_hold(void **state UNUSED)
{
	struct pair pair;

	for (unsigned seed = 1; seed <= HISTORIES / 2; seed++) {
		pair_open(&pair, seed);
		pair.weather = (struct weather){ 0, pair_pick(&pair, 40), pair_pick(&pair, 10) };
		talk(&pair, false);
		require(pair.caller.phone.call && pair.callee.phone.call, "it ended", seed, &pair);
		call_hold(pair.caller.phone.call, false);
		call_hold(pair.callee.phone.call, false);
		pair.weather.delay = 0;
		pair_run(&pair, 3 * MINUTE);
		require(flows(&pair.caller.phone) && flows(&pair.callee.phone), "audio is off",
			seed, &pair);
		call_hang_up(pair.callee.phone.call);
		pair_run(&pair, 2 * MINUTE);
		require_nothing_left(&pair, seed);
		require(!pair.caller.phone.error.status && !pair.callee.phone.error.status,
			"it failed", seed, &pair);
		pair_close(&pair);
	}
}

static void hold_if_live(struct pair *pair, struct phone *phone, bool hold)
{
	if (phone->call)
		call_hold(phone->call, hold);
	pair_run(pair, SECOND);
}

/* Preconditions, a hold from each end, a refresh, and BYE. */
static void whole_call(void)
{
	struct pair pair;
	struct phone *caller = &pair.caller.phone, *callee = &pair.callee.phone;

	pair_open(&pair, 1);
	caller->settings.session_s = 90;
	caller->settings.duration_ms = MINUTE;
	callee->settings.ring_ms = 0;
	callee->settings.wait_ms = MINUTE;
	shortage_begin();
	require(phone_await(callee, pair.callee.ss) || callee->error.status == IMSUE_E_NOMEM,
		"the cause is not named", failed_allocation(), &pair);
	require(phone_dial(caller, pair.caller.ss, CALLEE) || caller->error.status == IMSUE_E_NOMEM,
		"the cause is not named", failed_allocation(), &pair);
	pair_run(&pair, SECOND);
	hold_if_live(&pair, caller, true);
	hold_if_live(&pair, caller, false);
	hold_if_live(&pair, callee, true);
	pair_run(&pair, 6 * MINUTE);
	shortage_end();
	require_nothing_left(&pair, failed_allocation());
	require(caller->error.status || caller->outcome.answered, "it passed without an answer",
		failed_allocation(), &pair);
	require(failed_allocation() ||
			(!caller->error.status && !callee->error.status &&
			 caller->outcome.preconditions && callee->outcome.preconditions &&
			 caller->outcome.holds == 1 && caller->outcome.remote_holds == 1),
		"the call is not whole", 0, &pair);
	pair_close(&pair);
}

static void read_a_hold(void)
{
	static const char text[] = "v=0\r\no=- 1 1 IN IP4 192.0.2.11\r\ns=-\r\n"
				   "c=IN IP4 192.0.2.11\r\nt=0 0\r\n"
				   "m=audio 4000 RTP/AVP 8 0\r\na=sendonly\r\n";
	static struct sdp sdp;
	imsue_error err;

	shortage_begin();

	imsue_status st = sdp_parse(&sdp, str_from(text), &err);

	shortage_end();
	assert_true(st == IMSUE_E_NOMEM ||
		    (st == IMSUE_OK && sdp.media_count == 1 && sdp.media[0].format_count == 2 &&
		     sdp.media[0].direction == SDP_SEND));
}

static void an_sdp_is_read_whole_or_not_at_all(void **state UNUSED)
{
	assert_true(fail_each_allocation(read_a_hold, ONE_FAILS) > 10);
}

static void one_allocation_fails(void **state UNUSED)
{
	unsigned allocations = fail_each_allocation(whole_call, ONE_FAILS);

	print_message("%u allocations\n", allocations);
	assert_true(allocations > 20);
}

static void memory_runs_out_for_good(void **state UNUSED)
{
	assert_true(fail_each_allocation(whole_call, ALL_FAIL_FROM_THEN) > 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_storm_ends_with_nothing_left),
		cmocka_unit_test(without_loss_every_call_comes_back_from_hold),
		cmocka_unit_test(an_sdp_is_read_whole_or_not_at_all),
		cmocka_unit_test(one_allocation_fails),
		cmocka_unit_test(memory_runs_out_for_good),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
