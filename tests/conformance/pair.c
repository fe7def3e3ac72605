#include "tests/conformance/pair.h"

#include <stdlib.h>

#include "tests/conformance/messages.h"

#define LATENCY_MS 20

struct letter {
	struct letter *next;
	uint64_t arrival;
	struct ss *to;
	size_t len;
	char text[];
};

unsigned pair_pick(struct pair *pair, unsigned bound)
{
	uint8_t bytes[4];

	seeded_bytes(&pair->seed, bytes, sizeof(bytes));
	return be_load(bytes, sizeof(bytes)) % bound;
}

static void post(struct pair *pair, struct ss *to, struct str text)
{
	struct letter *letter = ss_alloc(sizeof(*letter) + text.len), **place = &pair->letters;

	*letter = (struct letter){ NULL, to->now + LATENCY_MS, to, text.len };
	memcpy(letter->text, text.p, text.len);
	if (pair_pick(pair, 100) < pair->weather.delay)
		letter->arrival += pair_pick(pair, 1U << pair_pick(pair, 15));
	while (*place && (*place)->arrival <= letter->arrival)
		place = &(*place)->next;
	letter->next = *place;
	*place = letter;
}

static void forward(void *ctx, const struct sent *sent, const struct flow *flow)
{
	struct party *from = ctx;
	struct pair *pair = from->pair;
	struct ss *to = from == &pair->caller ? pair->callee.ss : pair->caller.ss;

	assert_non_null(flow->sa);
	from->sent++;
	if (pair_pick(pair, 100) < pair->weather.loss)
		return;
	post(pair, to, sent->msg.text);
	if (pair_pick(pair, 100) < pair->weather.duplication)
		post(pair, to, sent->msg.text);
}

static void open_party(struct pair *pair, struct party *party)
{
	*party = (struct party){ pair, .phone = phone_new() };
	assert_int_equal(ss_setup((void **)&party->ss), 0);
	party->ss->seed = pair_pick(pair, UINT32_MAX);
	ss_register(
		party->ss,
		(struct imsue_ue_config){ .transport = IMSUE_TRANSPORT_UDP, .no_subscribe = true },
		600000);
	party->ss->forward = forward;
	party->ss->forward_ctx = party;
}

void pair_open(struct pair *pair, uint64_t seed)
{
	*pair = (struct pair){ .seed = seed };
	open_party(pair, &pair->caller);
	open_party(pair, &pair->callee);
}

static void step(struct pair *pair, uint64_t until)
{
	struct ss *a = pair->caller.ss, *b = pair->callee.ss;
	uint64_t next = MIN(MIN(ue_deadline(a->ue), ue_deadline(b->ue)), until);

	next = MIN(next, pair->letters ? pair->letters->arrival : NEVER);
	a->now = b->now = MAX(next, a->now);
	ss_advance(a, 0);
	ss_advance(b, 0);

	struct letter *letter = pair->letters;

	if (!letter || letter->arrival > a->now)
		return;
	pair->letters = letter->next;
	ss_deliver_bytes(letter->to, ss_flow(letter->to, 1, IMSUE_TRANSPORT_UDP),
			 str_bytes(letter->text, letter->len));
	free(letter);
}

void pair_run(struct pair *pair, uint64_t ms)
{
	for (uint64_t until = pair->caller.ss->now + ms; pair->caller.ss->now < until;)
		step(pair, until);
}

void pair_close(struct pair *pair)
{
	for (struct letter *next; pair->letters; pair->letters = next) {
		next = pair->letters->next;
		free(pair->letters);
	}
	assert_int_equal(ss_teardown((void **)&pair->caller.ss), 0);
	assert_int_equal(ss_teardown((void **)&pair->callee.ss), 0);
}
