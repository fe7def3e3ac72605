/* What holds for every text to the lab's echo, however the network and the allocator behave. */
#include <stdlib.h>

#include "tests/conformance/allocations.h"
#include "tests/conformance/centre.h"
#include "tests/conformance/world.h"

#define HISTORIES 200
#define TEXTS 4
#define MINUTE (60 * SECOND)

struct history {
	struct world world;
	unsigned number;
	bool late_copies; /* one that outlives its transaction is a new submission */
	struct sender senders[TEXTS];
	unsigned echoes[TEXTS];
};

static void require(bool holds, const char *what, const struct history *history)
{
	if (holds)
		return;
	shortage_end();
	fail_msg("in run %u, %s\n%s%s", history->number, what, history->world.ss->warnings.p,
		 history->world.ss->notes.p);
}

/* Of one to four parts, in both alphabets. */
static const char *text_number(unsigned i)
{
	return text_of("%u%*s%s", i, 70 * (int)i, "", i % 2 ? "😀" : "é");
}

static void begin(struct history *history, unsigned seed)
{
	*history = (struct history){ { .seed = seed, .listening = true }, seed };
	world_open(&history->world, (struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP,
							      .features = "smsip",
							      .no_subscribe = true });
	world_run(&history->world, SECOND);
}

static bool send_text(struct history *history, unsigned i, bool report)
{
	return sender_submit(&history->senders[i], history->world.ss,
			     (struct imsue_sms_config){ .to = "+999101",
							.text = text_number(i),
							.smsc = "+999000",
							.report = report });
}

static void require_truth(struct history *history)
{
	struct ss *ss = history->world.ss;

	for (struct imsue_sms_message *message; (message = sms_take(ss->ue)); free(message)) {
		unsigned i = message->text[0] - '0';

		require(i < TEXTS && strcmp(message->text, text_number(i)) == 0, "a text is wrong",
			history);
		require(++history->echoes[i] == 1 || history->late_copies, "a text counts twice",
			history);
	}
	require(!sms_has_leftovers(ss), "a usage or transaction is left", history);
	require(ue_registered(ss->ue, ss->now), "the registration has ended", history);
}

static void every_storm_ends_with_each_accepted_text_back_once(void **state UNUSED)
{
	unsigned accepted = 0, failed = 0;
	struct history history;
	struct world *world = &history.world;

	for (unsigned seed = 1; seed <= HISTORIES; seed++) {
		begin(&history, seed);
		history.late_copies = seed % 2;
		world->weather = (struct weather){ world_pick(world, 85), world_pick(world, 40),
						   history.late_copies * world_pick(world, 60) };
		for (unsigned i = 0; i < TEXTS; i++) {
			assert_true(send_text(&history, i, world_pick(world, 2)));
			world_run(world, world_pick(world, 1U << world_pick(world, 16)));
		}
		world_run(world, 2 * MINUTE);
		world->weather = (struct weather){ 0 };
		world_run(world, 10 * MINUTE);
		require_truth(&history);
		for (unsigned i = 0; i < TEXTS; i++) {
			const struct sender *sender = &history.senders[i];

			require(sender->ends, "a submission has no end", &history);
			require(sender->error.status || sender->result.accepted,
				"it passes without an RP-ACK", &history);
			require(!sender->result.accepted || history.echoes[i], "a text is lost",
				&history);
			accepted += sender->result.accepted;
			failed += sender->error.status != IMSUE_OK;
		}
		world_close(world);
	}
	print_message("%d histories: %u texts accepted, %u failed\n", HISTORIES, accepted, failed);
	assert_true(accepted > HISTORIES && failed > HISTORIES / 10);
}

static void long_text_with_reports(void)
{
	struct history history;
	const struct sender *sender = &history.senders[1];

	begin(&history, 1);
	shortage_begin();

	bool begun = send_text(&history, 1, true);

	world_run(&history.world, 3 * MINUTE);
	shortage_end();
	world_run(&history.world, 5 * MINUTE);
	history.number = failed_allocation();
	require_truth(&history);
	require(begun ? sender->ends : sender->error.status == IMSUE_E_NOMEM,
		"it neither ends nor says why", &history);
	require(sender->error.status || (sender->result.delivered && history.echoes[1]),
		"it passes without a delivery", &history);
	require(failed_allocation() || !sender->error.status, "it fails", &history);
	world_close(&history.world);
}

static void one_allocation_fails(void **state UNUSED)
{
	unsigned allocations = fail_each_allocation(long_text_with_reports, ONE_FAILS);

	print_message("%u allocations\n", allocations);
	assert_true(allocations > 20);
}

static void memory_runs_out_for_minutes(void **state UNUSED)
{
	assert_true(fail_each_allocation(long_text_with_reports, ALL_FAIL_FROM_THEN) > 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_storm_ends_with_each_accepted_text_back_once),
		cmocka_unit_test(one_allocation_fails),
		cmocka_unit_test(memory_runs_out_for_minutes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
