/* The soft card behind readers of each quirk, and its PIN. */
#include "tests/unit/uicc/set1.h"
#include "uicc/codes.h"
#include "uicc/soft.h"
#include "uicc/t0.h"

#define PIECE_MAX 5

enum quirk {
	AT_ONCE,
	IN_PIECES, /* 61xx, chained */
	EXACT_LE,  /* 6Cxx: each response is offered with a wrong length */
	QUIRKS,
};

static enum quirk quirk;
static struct t0 t0;
static unsigned seen[UINT8_MAX + 1]; /* for each SW1 */
static imsue_error err;

static imsue_status transmit(struct link *link UNUSED, struct str command,
			     uint8_t answer[ANSWER_MAX], size_t *len, imsue_error *e)
{
	imsue_status st = quirk == AT_ONCE
				  ? t0.card->ops->transmit(t0.card, command, answer, len, e)
				  : t0_transmit(&t0, command, answer, len, e);
	uint8_t *sw = answer + *len - 2;

	if (sw[0] == SW1_MORE)
		sw[1] = quirk == IN_PIECES ? MIN(sw[1], PIECE_MAX) : 0;
	seen[sw[0]]++;
	return st;
}

static void free_card(struct link *link UNUSED)
{
	t0.card->ops->free(t0.card);
}

static void field_case_2_readers_answer_in_three_ways(void **state UNUSED)
{
	static const struct link_ops ops = { transmit, free_card };
	struct imsue_soft_card_config config = set1_card();

	config.impi = "alice@ims.test";
	for (quirk = AT_ONCE; quirk < QUIRKS; quirk++) {
		struct link link = { &ops, .t0 = quirk != AT_ONCE };
		struct imsue_aka_result r;
		imsue_card *card;

		memset(seen, 0, sizeof(seen));
		assert_int_equal(soft_new(&t0.card, &config, &err), IMSUE_OK);
		assert_int_equal(card_open(&card, &link, &(struct imsue_reader_config){ 0 }, &err),
				 IMSUE_OK);
		assert_string_equal(imsue_card_identity(card)->imsi, config.imsi);
		assert_string_equal(imsue_card_identity(card)->impus[0], "sip:alice@ims.test");
		assert_int_equal(imsue_card_authenticate(card, BYTES(SET1_RAND), BYTES(SET1_AUTN),
							 16, &r, &err),
				 IMSUE_OK);
		assert_hex(r.res, r.res_len, SET1_RES);
		assert_hex(r.ik, r.ik_len, "f769bcd751044604127672711c6d3441");
		assert_int_equal(seen[SW1_MORE] > 0, quirk != AT_ONCE);
		assert_int_equal(seen[SW1_WRONG_LE] > 0, quirk == EXACT_LE);
		imsue_card_free(card);
	}
}

static void say(struct link *card, const char *command, const char *expected)
{
	uint8_t answer[ANSWER_MAX];
	size_t len;

	assert_int_equal(card->ops->transmit(card, HEX(command), answer, &len, &err), IMSUE_OK);
	assert_hex(answer, len, expected);
}

#define RIGHT_PIN "002000010831323334ffffffff"
#define WRONG_PIN "00200001083132333435ffffff"

static void select_imsi(struct link *card)
{
	say(card, "00a4040c07a0000000871002", "9000");
	say(card, "00a4000c026f07", "9000");
}

static void the_pin_guards_counts_and_blocks(void **state UNUSED)
{
	struct imsue_soft_card_config config = set1_card();
	struct link *card;

	config.pin = "1234";
	assert_int_equal(soft_new(&card, &config, &err), IMSUE_OK);
	select_imsi(card);
	say(card, "00b0000001", "6982");
	say(card, "008800812210" SET1_RAND "10" SET1_AUTN, "6982");
	say(card, WRONG_PIN, "63c2");
	say(card, RIGHT_PIN, "9000");
	say(card, "00b0000001", "089000");
	say(card, "00d600000100", "6982");
	soft_reset(card);
	select_imsi(card);
	say(card, "00b0000001", "6982");
	say(card, WRONG_PIN, "63c2");
	say(card, WRONG_PIN, "63c1");
	say(card, WRONG_PIN, "63c0");
	say(card, RIGHT_PIN, "6983");
	card->ops->free(card);
	config.pin = NULL;
	config.pin_failures = 1;
	assert_int_equal(soft_new(&card, &config, &err), IMSUE_E_CONFIG);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(field_case_2_readers_answer_in_three_ways),
		cmocka_unit_test(the_pin_guards_counts_and_blocks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
