/* The quirks of cards and readers, and the PIN, against a card that follows a script. */
#include "tests/unit/uicc/hex.h"
#include "uicc/terminal.h"

#define AUTH "0088008102aabb"
#define AUTH_T1 "0088008102aabb00"
#define TRIES "00200001"
#define TRIES_T0 "0020000100"
#define PIN_1234 "002000010831323334ffffffff"
#define LOST "lost"

/* Each command that must come, and then its answer. */
#define SCRIPT(...) (script.next = (const char *const[]){ __VA_ARGS__, NULL })

static struct {
	const char *const *next;
	struct buf events;
	unsigned asked_with, transactions;
	bool in_transaction;
} script;

static struct link card_link;
static struct terminal terminal;
static struct response response;
static imsue_error err;

static imsue_status transmit(struct link *link UNUSED, struct str command,
			     uint8_t answer[ANSWER_MAX], size_t *answer_len, imsue_error *e UNUSED)
{
	assert_non_null(script.next[0]);
	assert_hex(command.p, command.len, script.next[0]);
	script.next += 2;
	if (strcmp(script.next[-1], LOST) == 0)
		return IMSUE_E_READER;
	assert_true(hex_decode(str_from(script.next[-1]), answer, ANSWER_MAX, answer_len));
	return IMSUE_OK;
}

static imsue_status begin(struct link *link UNUSED, imsue_error *e UNUSED)
{
	assert_false(script.in_transaction);
	script.in_transaction = true;
	script.transactions++;
	return IMSUE_OK;
}

static void end(struct link *link UNUSED)
{
	script.in_transaction = false;
}

static void record(void *ctx UNUSED, const struct imsue_event *event)
{
	buf_printf(&script.events, "%s ", event->text);
	if (event->type == IMSUE_EVENT_APDU) {
		buf_hex(&script.events, event->apdu->command, event->apdu->command_len);
		buf_text(&script.events, " ");
		buf_hex(&script.events, event->apdu->response, event->apdu->response_len);
	}
	buf_text(&script.events, "\n");
}

static bool type_pin(void *ctx, unsigned tries_left, char pin[9])
{
	script.asked_with = tries_left;
	return str_copy(pin, 9, str_from(ctx));
}

static struct imsue_listener listener = { record };

static int set_up(void **state UNUSED)
{
	static const struct link_ops ops = { transmit, end, begin, end };

	memset(&script, 0, sizeof(script));
	listener.show_keys = false;
	card_link = (struct link){ &ops };
	terminal = (struct terminal){ &card_link, { &listener }, { "1234", KEY_PIN1 } };
	return 0;
}

static int tear_down(void **state UNUSED)
{
	buf_free(&script.events);
	return 0;
}

/* Sends a case 4 command, which must use up the script. */
static void expect(imsue_status status)
{
	const struct command command = { INS_AUTHENTICATE, 0, CONTEXT_AKA, HEX("aabb"), LE_ANY };

	assert_int_equal(terminal_send(&terminal, &command, &response, &err), status);
	assert_null(*script.next);
}

static void t0_fetches_the_response_in_pieces(void **state UNUSED)
{
	card_link.t0 = true;
	SCRIPT(AUTH, "6100", "00c0000000", "6c02", "00c0000002", "01026101", "00c0000001",
	       "039110");
	expect(IMSUE_OK);
	assert_hex(response.data, response.len, "010203");
	assert_int_equal(response.sw, SW_OK);
}

static void t0_fetches_the_response_after_a_warning(void **state UNUSED)
{
	card_link.t0 = true;
	SCRIPT(AUTH, "6200", "00c0000000", "6c01", "00c0000001", "079000");
	expect(IMSUE_OK);
	assert_hex(response.data, response.len, "07");
}

static void t1_sends_le_and_copes_with_t0_quirks(void **state UNUSED)
{
	SCRIPT(AUTH_T1, "6c05", "0088008102aabb05", "016101", "00c0000001", "029000");
	expect(IMSUE_OK);
	assert_hex(response.data, response.len, "0102");
}

static void an_endless_response_is_cut_off(void **state UNUSED)
{
	const char *endless[2 * 64 + 1] = { AUTH_T1, "6101" };

	for (size_t i = 2; i + 1 < COUNT_OF(endless); i++)
		endless[i] = i % 2 ? "6101" : "00c0000001";
	script.next = endless;
	expect(IMSUE_E_CARD);
	SCRIPT(AUTH_T1, "90");
	expect(IMSUE_E_READER);
}

static void keys_are_blanked_in_every_piece(void **state UNUSED)
{
	card_link.t0 = true;
	SCRIPT(AUTH, "6109", "00c0000009", "db02111102222202336103", "00c0000003", "3301449000");
	expect(IMSUE_OK);
	assert_contains(script.events.p, "GET RESPONSE 00c0000009 db02111102ffffffff6103\n"
					 "GET RESPONSE 00c0000003 ffffff9000\n");
	assert_hex(response.data, response.len, "db0211110222220233330144");
}

static void show_keys_shows_keys_but_no_pin(void **state UNUSED)
{
	listener.show_keys = true;
	SCRIPT(AUTH_T1, "6982", TRIES, "63c3", PIN_1234, "9000", AUTH_T1, "db011101229000");
	expect(IMSUE_OK);
	assert_contains(script.events.p, "VERIFY PIN 0020000108ffffffffffffffff 9000\n"
					 "AUTHENTICATE " AUTH "00 db011101229000\n");
}

static void field_case_3b_a_refused_pin_is_not_sent_again(void **state UNUSED)
{
	card_link.t0 = true;
	SCRIPT(AUTH, "6982", TRIES_T0, "63c3", PIN_1234, "63c2");
	expect(IMSUE_E_PIN);
	assert_string_equal(err.message, "wrong PIN; 2 tries left");
	SCRIPT(AUTH, "6982");
	expect(IMSUE_E_PIN);
}

static void a_pin_without_an_answer_is_not_sent_again(void **state UNUSED)
{
	SCRIPT(AUTH_T1, "6982", TRIES, "63c3", PIN_1234, LOST);
	expect(IMSUE_E_READER);
	SCRIPT(AUTH_T1, "6982");
	expect(IMSUE_E_PIN);
}

static void field_case_3c_the_last_try_needs_a_person(void **state UNUSED)
{
	SCRIPT(AUTH_T1, "6982", TRIES, "63c1");
	expect(IMSUE_E_PIN);
	assert_contains(err.message, "one try left");
	terminal.pin = (struct pin){ "9999", KEY_PIN1, .ask = type_pin, .ctx = "1234" };
	SCRIPT(AUTH_T1, "6982", TRIES, "63c1", PIN_1234, "9000", AUTH_T1, "9000");
	expect(IMSUE_OK);
	assert_int_equal(script.asked_with, 1);
}

static void an_unknown_counter_may_be_the_last_try(void **state UNUSED)
{
	SCRIPT(AUTH_T1, "6982", TRIES, "6700");
	expect(IMSUE_E_PIN);
}

static void a_mistyped_pin_costs_no_try(void **state UNUSED)
{
	terminal.pin = (struct pin){ "", KEY_PIN1, .ask = type_pin, .ctx = "12" };
	SCRIPT(AUTH_T1, "6982", TRIES, "63c3");
	expect(IMSUE_E_PIN);
	assert_int_equal(script.asked_with, 3);
}

static void a_blocked_or_disabled_pin_is_not_sent(void **state UNUSED)
{
	SCRIPT(AUTH_T1, "6982", TRIES, "6983");
	expect(IMSUE_E_PIN);
	assert_contains(err.hint, "PUK");
	terminal.pin.key = 0;
	SCRIPT(AUTH_T1, "6982");
	expect(IMSUE_OK);
	assert_int_equal(response.sw, SW_DENIED);
}

#define USIM "a0000000871002ff01ff0189000001ff"
#define ISIM "a0000000871004ff01ff0189000002ff"
#define SELECT_APP(aid) "00a4040410" aid "00", "6208c6069001808301019000"
#define SELECT(fid) "00a4000402" fid "00"
#define MISSING(fid) SELECT(fid), "6a82"
#define BINARY(fid, len, data) SELECT(fid), "6204800200" len "9000", "00b00000" len, data "9000"
#define RECORDS(fid, len, count) SELECT(fid), "62078205422100" len count "9000"
#define RECORD(n, len, data) "00b2" n "04" len, data "9000"
#define MF_AND_USIM                                                                                \
	SELECT("3f00"), "62009000", RECORDS("2f00", "14", "03"),                                   \
		RECORD("01", "14", "61124f10" USIM), RECORD("02", "14", "ffff"),                   \
		RECORD("03", "14", "61124f10" ISIM), BINARY("2fe2", "0a", "988812010000000010f7"), \
		SELECT_APP(USIM), BINARY("6f07", "09", "080910100000001020"),                      \
		BINARY("6fad", "04", "01000103"), BINARY("6f38", "09", "000000000000000008"),      \
		MISSING("6fb7")

static imsue_card *open_card(void)
{
	const struct imsue_reader_config config = { .listener = &listener, .pin = "1234" };
	imsue_card *card;

	assert_int_equal(card_open(&card, &card_link, &config, &err), IMSUE_OK);
	assert_null(*script.next);
	return card;
}

static void a_blank_isim_leaves_the_usim(void **state UNUSED)
{
	SCRIPT(MF_AND_USIM, SELECT_APP(ISIM), BINARY("6f02", "03", "ffffff"),
	       BINARY("6f03", "03", "ffffff"), RECORDS("6f04", "03", "02"),
	       RECORD("01", "03", "ffffff"), RECORD("02", "03", "8000ff"),
	       BINARY("6f07", "03", "190200"), RECORDS("6f09", "03", "01"),
	       RECORD("01", "03", "80ffff"), SELECT_APP(USIM));
	imsue_card *card = open_card();
	const struct imsue_identity *id = imsue_card_identity(card);

	assert_int_equal(id->app, IMSUE_APP_USIM);
	assert_string_equal(id->iccid, "8988211000000000017");
	assert_string_equal(id->impi, "001010000000102@ims.mnc010.mcc001.3gppnetwork.org");
	assert_int_equal(id->impu_count, 1);
	assert_int_equal(id->pcscf_count, 0);
	assert_true(id->gba_u);
	assert_contains(script.events.p, "SELECT EF_IMSI");
	assert_contains(script.events.p, "SELECT EF_IST");
	imsue_card_free(card);
}

#define ZEROS "00000000000000000000000000000000"
#define CHALLENGE "008800812210" ZEROS "10" ZEROS "00"

static void a_shared_isim_survives_a_reset(void **state UNUSED)
{
	static const uint8_t zeros[16];
	struct imsue_aka_result r;

	SCRIPT(MF_AND_USIM, SELECT_APP(ISIM), BINARY("6f02", "06", "8004614062ff"), MISSING("6f03"),
	       RECORDS("6f04", "08", "03"), RECORD("01", "08", "80067369703a0d0a"),
	       RECORD("02", "08", "80057369703a61ff"), RECORD("03", "08", "800674656c3a2b31"),
	       MISSING("6f07"), RECORDS("6f09", "07", "02"), RECORD("01", "07", "800501c0000201"),
	       RECORD("02", "07", "800400702e62ff"));
	imsue_card *card = open_card();
	const struct imsue_identity *id = imsue_card_identity(card);

	assert_int_equal(id->app, IMSUE_APP_ISIM);
	assert_string_equal(id->impi, "a@b");
	assert_string_equal(id->domain, "b");
	assert_int_equal(id->impu_count, 2);
	assert_string_equal(id->impus[1], "tel:+1");
	assert_int_equal(id->pcscf_count, 2);
	assert_string_equal(id->pcscfs[0], "192.0.2.1");
	assert_string_equal(id->pcscfs[1], "p.b");
	assert_false(id->gba_u);
	assert_contains(script.events.p, "malformed value in the ISIM's EF_IMPU");

	SCRIPT(SELECT_APP(ISIM), CHALLENGE, "6982", TRIES, "63c3", PIN_1234, "9000", CHALLENGE,
	       "db040102030410" ZEROS "10" ZEROS "0800000000000000009000");
	assert_int_equal(imsue_card_authenticate(card, zeros, zeros, 16, &r, &err), IMSUE_OK);
	assert_hex(r.res, r.res_len, "01020304");
	SCRIPT(SELECT_APP(ISIM), CHALLENGE, "db040102030410009000");
	assert_int_equal(imsue_card_authenticate(card, zeros, zeros, 16, &r, &err), IMSUE_E_CARD);
	assert_int_equal(r.res_len, 0);
	assert_int_equal(script.transactions, 3);
	imsue_card_free(card);
}

static void field_case_1_the_isim_is_selected_by_its_whole_aid(void **state UNUSED)
{
	SCRIPT(MF_AND_USIM, SELECT_APP(ISIM), BINARY("6f02", "05", "8003614062"), MISSING("6f03"),
	       MISSING("6f04"), MISSING("6f07"), MISSING("6f09"));
	imsue_card *card = open_card();

	assert_int_equal(imsue_card_identity(card)->app, IMSUE_APP_ISIM);
	imsue_card_free(card);
}

static void field_case_2_a_failed_select_is_no_pin_problem(void **state UNUSED)
{
	SCRIPT(SELECT("3f00"), "6a86");
	assert_int_equal(terminal_select_mf(&terminal, &err), IMSUE_E_CARD);
	assert_string_equal(err.message, "SELECT MF: the card answered 6A86 (wrong parameters)");
}

#define USIM_START(ad)                                                                  \
	SELECT("3f00"), "62009000", RECORDS("2f00", "14", "01"),                        \
		RECORD("01", "14", "61124f10" USIM), MISSING("2fe2"), SELECT_APP(USIM), \
		BINARY("6f07", "09", "080910100600000010"), BINARY("6fad", "04", ad)
#define USIM_ALONE(ad) USIM_START(ad), MISSING("6f38"), MISSING("6fb7")

static void expect_domain(const char *domain)
{
	imsue_card *card = open_card();

	assert_string_equal(imsue_card_identity(card)->imsi, "001016000000001");
	assert_string_equal(imsue_card_identity(card)->domain, domain);
	imsue_card_free(card);
}

static void field_case_4_ef_ad_gives_the_mnc_length(void **state UNUSED)
{
	SCRIPT(USIM_ALONE("01000102"));
	expect_domain("ims.mnc001.mcc001.3gppnetwork.org");
	SCRIPT(USIM_ALONE("01000103"));
	expect_domain("ims.mnc016.mcc001.3gppnetwork.org");
}

static void a_2g_sim_is_named(void **state UNUSED)
{
	imsue_card *card;

	SCRIPT(SELECT("3f00"), "6e00");
	assert_int_equal(card_open(&card, &card_link, &(struct imsue_reader_config){ 0 }, &err),
			 IMSUE_E_CARD);
	assert_null(card);
	assert_contains(err.hint, "2G SIM");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

#define FF12 "ffffffffffffffffffffffff"
#define SMS_SERVICES BINARY("6f38", "0c", "000800000000000000000004") /* 12 and 91 */

/* Laid out by TS 31.102 4.2.21, 4.2.27 and 4.5.9. Only the second set of parameters has a centre.
 */
static void the_emergency_codes_and_the_service_centre_are_read(void **state UNUSED)
{
	SCRIPT(USIM_START("01000102"), SMS_SERVICES, RECORDS("6fb7", "05", "03"),
	       RECORD("01", "05", "19f1ff4101"), RECORD("02", "05", "ffffffff00"),
	       RECORD("03", "05", "214365ff00"), RECORDS("6f42", "1e", "02"),
	       RECORD("01", "1e", "4142f3" FF12 "03912143ffffffffffffffff0000a7"),
	       RECORD("02", "1e", "4344e1" FF12 "07915155550591f9ffffffff0000a7"), SELECT("3f00"),
	       "62009000", SELECT("7f10"), "62009000", RECORDS("6fe5", "0a", "01"),
	       RECORD("01", "0a", "80077369703a734062ff"), SELECT_APP(USIM));
	imsue_card *card = open_card();
	const struct imsue_identity *id = imsue_card_identity(card);

	assert_int_equal(id->emergency_code_count, 2);
	assert_string_equal(id->emergency_codes[0], "911");
	assert_string_equal(id->emergency_codes[1], "123456");
	assert_string_equal(id->smsc, "+15555550199");
	assert_string_equal(id->smsc_uri, "sip:s@b");
	imsue_card_free(card);
}

static void a_card_without_the_sms_files_still_opens(void **state UNUSED)
{
	SCRIPT(USIM_START("01000102"), SMS_SERVICES, SELECT("6fb7"), "6f00", MISSING("6f42"),
	       SELECT("3f00"), "62009000", MISSING("7f10"), SELECT_APP(USIM));
	imsue_card *card = open_card();

	assert_null(imsue_card_identity(card)->smsc);
	assert_contains(script.events.p, "going on without a file of the card: SELECT EF_ECC");
	imsue_card_free(card);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(t0_fetches_the_response_in_pieces),
		TEST(t0_fetches_the_response_after_a_warning),
		TEST(t1_sends_le_and_copes_with_t0_quirks),
		TEST(an_endless_response_is_cut_off),
		TEST(keys_are_blanked_in_every_piece),
		TEST(show_keys_shows_keys_but_no_pin),
		TEST(field_case_3b_a_refused_pin_is_not_sent_again),
		TEST(a_pin_without_an_answer_is_not_sent_again),
		TEST(field_case_3c_the_last_try_needs_a_person),
		TEST(an_unknown_counter_may_be_the_last_try),
		TEST(a_mistyped_pin_costs_no_try),
		TEST(a_blocked_or_disabled_pin_is_not_sent),
		TEST(a_blank_isim_leaves_the_usim),
		TEST(a_shared_isim_survives_a_reset),
		TEST(field_case_1_the_isim_is_selected_by_its_whole_aid),
		TEST(field_case_2_a_failed_select_is_no_pin_problem),
		TEST(field_case_4_ef_ad_gives_the_mnc_length),
		TEST(the_emergency_codes_and_the_service_centre_are_read),
		TEST(a_card_without_the_sms_files_still_opens),
		TEST(a_2g_sim_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
