/* The soft card behind readers of each quirk, and its PIN. */
#include <stdio.h>

#include "tests/unit/uicc/set1.h"
#include "uicc/card.h"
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

/* A card that has one answer of its own. */
static struct {
	const char *after; /* the start of a command that comes first; NULL for none */
	const char *command;
	uint16_t sw;
	bool armed;
	uint16_t denied; /* its word for a missing PIN */
	char warning[256];
} odd;

static bool starts_with(struct str command, const char *hex)
{
	struct str start = HEX(hex);

	return command.len >= start.len && !memcmp(command.p, start.p, start.len);
}

static imsue_status transmit_oddly(struct link *link, struct str command,
				   uint8_t answer[ANSWER_MAX], size_t *len, imsue_error *e)
{
	imsue_status st = IMSUE_OK;

	if (odd.command && (odd.armed || !odd.after) && starts_with(command, odd.command))
		be_store(answer, *len = 2, odd.sw);
	else
		st = transmit(link, command, answer, len, e);
	if (odd.denied && be_load(answer + *len - 2, 2) == SW_DENIED)
		be_store(answer + *len - 2, 2, odd.denied);
	odd.armed = odd.after && starts_with(command, odd.after);
	return st;
}

static void note_warning(void *ctx UNUSED, const struct imsue_event *event)
{
	if (event->type == IMSUE_EVENT_WARNING)
		snprintf(odd.warning, sizeof(odd.warning), "%s", event->text);
}

static imsue_status open_odd_card(imsue_card **card, enum imsue_app app, const char *pin)
{
	static const struct link_ops ops = { transmit_oddly, free_card };
	static const struct imsue_listener listener = { note_warning };
	static struct link link = { &ops };
	const struct imsue_reader_config reader = { .listener = &listener, .app = app, .pin = pin };
	struct imsue_soft_card_config config = set1_card();

	config.impi = "alice@ims.test";
	config.gba = true;
	config.pin = pin;
	link.t0 = quirk != AT_ONCE;
	odd.warning[0] = '\0';
	assert_int_equal(soft_new(&t0.card, &config, &err), IMSUE_OK);
	return card_open(card, &link, &reader, &err);
}

static void assert_usable(enum imsue_app app, const char *pin)
{
	struct imsue_aka_result r;
	imsue_card *card;

	assert_int_equal(open_odd_card(&card, IMSUE_APP_AUTO, pin), IMSUE_OK);
	assert_int_equal(imsue_card_identity(card)->app, app);
	assert_int_equal(
		imsue_card_authenticate(card, BYTES(SET1_RAND), BYTES(SET1_AUTN), 16, &r, &err),
		IMSUE_OK);
	assert_hex(r.res, r.res_len, SET1_RES);
	assert_int_equal(card_gba_store(card, "id@bsf.test", "2999", &err), IMSUE_OK);
	imsue_card_free(card);
}

#define SELECT_EF(fid) "00a4000402" fid
#define SELECT_USIM "00a4040410a0000000871002"
#define SELECT_ISIM "00a4040410a0000000871004"

static void field_case_12_a_card_refuses_what_is_optional(void **state UNUSED)
{
	static const struct {
		enum quirk quirk;
		const char *after, *command;
		uint16_t sw;
		enum imsue_app app;
		const char *warning;
	} cases[] = {
		/* clang-format off */
		{ AT_ONCE, NULL, SELECT_ISIM, 0x6999, IMSUE_APP_USIM, "SELECT ISIM: the card answered 6999" },
		{ AT_ONCE, NULL, SELECT_ISIM, 0x6a81, IMSUE_APP_USIM, "SELECT ISIM: the card answered 6A81" },
		{ AT_ONCE, NULL, SELECT_ISIM, 0x6985, IMSUE_APP_USIM, "SELECT ISIM: the card answered 6985" },
		{ IN_PIECES, NULL, SELECT_ISIM, 0x6285, IMSUE_APP_USIM, "SELECT ISIM: the card answered 6285" },
		{ IN_PIECES, SELECT_ISIM, "00c0", 0x6f00, IMSUE_APP_USIM, "GET RESPONSE: the card answered 6F00" },
		{ AT_ONCE, SELECT_EF("6f02"), "00b0", 0x6982, IMSUE_APP_USIM, "READ EF_IMPI" },
		{ AT_ONCE, NULL, SELECT_USIM, 0x6999, IMSUE_APP_ISIM, "without the USIM" },
		{ AT_ONCE, NULL, SELECT_EF("2f00"), 0x6a81, IMSUE_APP_ISIM, "SELECT EF_DIR" },
		{ AT_ONCE, SELECT_EF("2fe2"), "00b0", 0x6985, IMSUE_APP_ISIM, "READ EF_ICCID" },
		{ AT_ONCE, NULL, "00d6", 0x6581, IMSUE_APP_ISIM, "UPDATE EF_GBABP" },
		/* clang-format on */
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		quirk = cases[i].quirk;
		odd.after = cases[i].after;
		odd.command = cases[i].command;
		odd.sw = cases[i].sw;
		assert_usable(cases[i].app, NULL);
		if (!strstr(odd.warning, cases[i].warning))
			fail_msg("expected \"%s\", got \"%s\"", cases[i].warning, odd.warning);
	}
}

static void a_refusal_of_what_is_needed_is_named(void **state UNUSED)
{
	imsue_card *card;

	quirk = AT_ONCE;
	odd.after = NULL;
	odd.command = SELECT_ISIM;
	odd.sw = 0x6999;
	assert_int_equal(open_odd_card(&card, IMSUE_APP_ISIM, NULL), IMSUE_E_CARD);
	assert_string_equal(err.message, "SELECT ISIM: the card answered 6999");
	odd.after = SELECT_EF("6f07");
	odd.command = "00b0";
	odd.sw = SW_DENIED;
	assert_int_equal(open_odd_card(&card, IMSUE_APP_USIM, NULL), IMSUE_E_CARD);
	assert_string_equal(err.message, "READ EF_IMSI: the card answered 6982 (access denied)");
}

static void field_case_13_other_words_for_a_missing_pin(void **state UNUSED)
{
	static const uint16_t words[] = { 0x6900, 0x9804 };

	quirk = AT_ONCE;
	odd.command = NULL;
	for (size_t i = 0; i < COUNT_OF(words); i++) {
		odd.denied = words[i];
		assert_usable(IMSUE_APP_ISIM, "1234");
		assert_string_equal(odd.warning, "");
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
		cmocka_unit_test(field_case_12_a_card_refuses_what_is_optional),
		cmocka_unit_test(a_refusal_of_what_is_needed_is_named),
		cmocka_unit_test(field_case_13_other_words_for_a_missing_pin),
		cmocka_unit_test(the_pin_guards_counts_and_blocks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
