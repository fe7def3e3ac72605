/* The soft card: its identities, status words, stored SQN and diagnoses. */
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/unit/uicc/hex.h"
#include "uicc/aka.h"
#include "uicc/card.h"
#include "uicc/soft.h"
#include "uicc/t0.h"

#define IMSI "001010000000001"

static const uint8_t k[16] = { 1 }, other_k[16] = { 2 }, op[16] = { 3 };
static struct imsue_soft_card_config config;
static struct aka_key network;
static struct aka_challenge challenge;
static imsue_card *card;
static imsue_error err;
static char dir[32];

static void key_network(const uint8_t *key, bool op_is_opc)
{
	assert_int_equal(aka_key_init(&network, &MILENAGE_KEYS(key, op, op_is_opc), NULL),
			 IMSUE_OK);
}

static int set_up(void **state UNUSED)
{
	config = (struct imsue_soft_card_config){
		sizeof(config), .imsi = IMSI, .k = k, .k_len = 16, .op = op, .op_len = 16,
	};
	key_network(k, false);
	str_copy(dir, sizeof(dir), str_from("/tmp/imsue-soft-XXXXXX"));
	return mkdtemp(dir) ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *info UNUSED, int type UNUSED,
			struct FTW *walk UNUSED)
{
	return remove(path);
}

static int tear_down(void **state UNUSED)
{
	imsue_card_free(card);
	card = NULL;
	return nftw(dir, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static imsue_status try_open(void)
{
	imsue_card_free(card);
	return imsue_card_open_soft(&card, &config, &err);
}

static const struct imsue_identity *reopen(void)
{
	assert_int_equal(try_open(), IMSUE_OK);
	return imsue_card_identity(card);
}

static imsue_status try_sqn(uint64_t sqn, struct imsue_aka_result *result)
{
	struct aka_vector vector;

	assert_true(aka_make_vector(&network, challenge.rand, sqn, 0x8000, &vector));
	memcpy(challenge.autn, vector.autn, 16);
	return imsue_card_authenticate(card, challenge.rand, challenge.autn, 16, result, &err);
}

static enum imsue_aka_outcome offer(uint64_t sqn)
{
	struct imsue_aka_result result;

	assert_int_equal(try_sqn(sqn, &result), IMSUE_OK);
	return result.outcome;
}

static void a_usim_gives_derived_identities(void **state UNUSED)
{
	const struct imsue_identity *id = reopen();

	assert_int_equal(id->app, IMSUE_APP_USIM);
	assert_string_equal(id->iccid, "8900010100000000017");
	assert_string_equal(id->imsi, IMSI);
	assert_string_equal(id->impus[0], "sip:" IMSI "@ims.mnc001.mcc001.3gppnetwork.org");
	assert_false(card_blocks(card));
	config.imsi = "31041012345678";
	config.mnc_len = 3;
	assert_string_equal(reopen()->impi, "31041012345678@ims.mnc410.mcc310.3gppnetwork.org");
	config.app = IMSUE_APP_ISIM;
	assert_int_equal(try_open(), IMSUE_E_CARD);
}

static void an_isim_is_completed_from_what_is_given(void **state UNUSED)
{
	config.domain = "ims.test";
	assert_string_equal(reopen()->impus[0], "sip:" IMSI "@ims.test");
	config.domain = NULL;
	config.impi = "alice@home.test";
	assert_string_equal(reopen()->domain, "home.test");
	config.app = IMSUE_APP_USIM;
	assert_string_equal(reopen()->domain, "ims.mnc001.mcc001.3gppnetwork.org");
	config.app = IMSUE_APP_AUTO;
	config.imsi = NULL;
	assert_null(reopen()->imsi);
	assert_int_equal(offer(32), IMSUE_AKA_OK);
}

static void the_longest_identity_fits(void **state UNUSED)
{
	char impu[254] = "sip:";

	memset(impu + 4, 'a', 248);
	config.impu = impu;
	assert_string_equal(reopen()->impus[0], impu);
	impu[252] = 'a';
	assert_int_equal(try_open(), IMSUE_E_CONFIG);
	assert_contains(err.message, "--impu");
}

static void bad_settings_are_refused(void **state UNUSED)
{
	config.sqn = &(uint64_t){ AKA_SQN_MAX + 1 };
	assert_int_equal(try_open(), IMSUE_E_CONFIG);
	assert_contains(err.hint, "--sqn");
	config.k_len = 15;
	assert_int_equal(try_open(), IMSUE_E_CONFIG);
	assert_contains(err.message, "K has 15 bytes");
	config.imsi = "12x";
	assert_int_equal(try_open(), IMSUE_E_CONFIG);
	assert_contains(err.hint, "--imsi");
}

static void t0_gives_the_status_words_of_a_card(void **state UNUSED)
{
	static const char *const dialogue[][2] = {
		{ "00a4", "6700" },
		{ "a0a40000023f00", "6e00" },
		{ "00ee000000", "6d00" },
		{ "00a40004053f00", "6700" },
		{ "00b0000001", "6986" },
		{ "0088008101ff", "6985" },
		{ "00a4000c026f07", "6a82" },
		{ "00a4000c022f00", "9000" },
		{ "00b0000001", "6981" },
		{ "00b2030400", "6a83" },
		{ "00b2010400", "6c1a" },
		{ "00a4040c07a0000000871004", "6a82" },
		{ "00a4040c07a0000000871002", "9000" },
		{ "00a40004026f07", "6115" },
		{ "00c0000000", "6c15" },
		{ "00c0000006", "621382024121610f" },
		{ "00b0000009", "0809101000000000109000" },
		{ "00c000000f", "6985" },
		{ "00b0000802", "6c01" },
		{ "00b0000901", "6b00" },
		{ "0088008001ff", "9864" },
		{ "0088008101ff", "6700" },
		{ "0020000100", "63c3" },
	};
	struct t0 t0 = { 0 };
	uint8_t answer[ANSWER_MAX];
	size_t len;

	assert_int_equal(soft_new(&t0.card, &config, &err), IMSUE_OK);
	for (size_t i = 0; i < COUNT_OF(dialogue); i++) {
		assert_int_equal(t0_transmit(&t0, HEX(dialogue[i][0]), answer, &len, &err),
				 IMSUE_OK);
		assert_hex(answer, len, dialogue[i][1]);
	}
	t0.card->ops->free(t0.card);
}

static void the_sqn_is_stored_until_it_is_overridden(void **state UNUSED)
{
	config.state_dir = dir;
	reopen();
	assert_true(card_blocks(card));
	assert_int_equal(offer(4096), IMSUE_AKA_OK);
	reopen();
	assert_int_equal(offer(4096), IMSUE_AKA_SYNC_FAILURE);
	config.sqn = &(uint64_t){ 100 };
	reopen();
	config.sqn = NULL;
	reopen();
	assert_int_equal(offer(99), IMSUE_AKA_SYNC_FAILURE);
	assert_int_equal(offer(4096), IMSUE_AKA_OK);
}

static void another_key_is_another_card(void **state UNUSED)
{
	config.state_dir = dir;
	for (int round = 0; round < 4; round++) {
		config.k = round % 2 ? other_k : k;
		key_network(config.k, false);
		reopen();
		assert_int_equal(offer(64), round < 2 ? IMSUE_AKA_OK : IMSUE_AKA_SYNC_FAILURE);
	}
}

static void processes_take_each_sqn_once(void **state UNUSED)
{
	enum {
		CHALLENGES = 20
	};
	int accepted = 0, status;
	pid_t child;

	config.state_dir = dir;
	reopen();
	child = fork();
	assert_true(child >= 0);
	for (uint64_t seq = 1; seq <= CHALLENGES; seq++)
		accepted += offer(seq << AKA_IND_BITS) == IMSUE_AKA_OK;
	if (child == 0)
		_exit(accepted);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(accepted + WEXITSTATUS(status), CHALLENGES);
}

static void no_res_leaves_without_its_sqn_stored(void **state UNUSED)
{
	struct imsue_aka_result result;
	char path[80];
	FILE *file;

	config.state_dir = dir;
	reopen();
	snprintf(path, sizeof(path), "%s/sqn-" IMSI ".json", dir);
	file = fopen(path, "w");
	assert_non_null(file);
	fputs("{\"format\": \"sqn\", \"version\": 1, \"cards\": 7}", file);
	fclose(file);
	assert_int_equal(try_sqn(32, &result), IMSUE_E_STATE);
	assert_int_equal(result.res_len, 0);
	assert_int_equal(try_open(), IMSUE_E_STATE);
	assert_contains(err.message, path);
}

static void assert_mac_hint(const char *part)
{
	assert_int_equal(offer(32), IMSUE_AKA_MAC_FAILURE);
	assert_int_equal(
		card_explain_refusal(card, &challenge, IMSUE_AKA_MAC_FAILURE, "P-CSCF", &err),
		IMSUE_E_MAC);
	assert_contains(err.hint, part);
	assert_int_equal(offer(32), IMSUE_AKA_MAC_FAILURE);
}

static void a_wrong_mac_is_traced_to_its_key(void **state UNUSED)
{
	reopen();
	key_network(other_k, false);
	assert_mac_hint("check --k");
	key_network(k, true);
	assert_mac_hint("Give it as --opc,");
	config.op_is_opc = true;
	reopen();
	key_network(k, false);
	assert_mac_hint("Give it as --op,");
}

static void an_ignored_resync_shows_both_sqns(void **state UNUSED)
{
	config.sqn = &(uint64_t){ 4096 };
	reopen();
	assert_int_equal(offer(64), IMSUE_AKA_SYNC_FAILURE);
	assert_int_equal(
		card_explain_refusal(card, &challenge, IMSUE_AKA_SYNC_FAILURE, "BSF", &err),
		IMSUE_E_RESYNC);
	assert_contains(err.hint, "SQN 64 is used up, and the card's is 4096");
}

static imsue_status load_ks_file(const char *text, struct card_gba_record *record)
{
	char path[80];
	FILE *file;

	snprintf(path, sizeof(path), "%s/ks-" IMSI "-usim.json", dir);
	file = fopen(path, "w");
	assert_non_null(file);
	fprintf(file, "{\"format\": \"ks\", \"key_id\": \"other\", %s}", text);
	assert_int_equal(fclose(file), 0);
	return card_gba_load(card, record, &err);
}

static void a_stored_ks_is_checked(void **state UNUSED)
{
	struct card_gba_record record;

	config.state_dir = dir;
	config.gba = true;
	reopen();
	assert_int_equal(load_ks_file("\"version\": 2", &record), IMSUE_E_STATE);
	assert_int_equal(load_ks_file("\"version\": 1, \"gbabp\": \"\", \"ks\": \"00\"", &record),
			 IMSUE_E_STATE);
	assert_int_equal(load_ks_file("\"version\": 1, \"gbabp\": \"10\", \"ks\": \"\"", &record),
			 IMSUE_OK);
	assert_false(record.has_rand); /* it is another card's */
}

static void put_identity(struct buf *b, const struct imsue_identity *id)
{
	buf_printf(b, "%d %s %u %s %s %s %zu %zu %d %d %.*s %.*s", id->app, id->imsi, id->mnc_len,
		   id->impi, id->domain, id->impus[0], id->impu_count, id->pcscf_count, id->gba_u,
		   id->soft, STR_ARG(str_from(id->smsc ? id->smsc : "-")),
		   STR_ARG(str_from(id->smsc_uri ? id->smsc_uri : "-")));
	for (size_t i = 0; i < id->emergency_code_count; i++)
		buf_printf(b, " %s", id->emergency_codes[i]);
}

/* Returns whether the card was read, which gives it an ICCID. */
static bool is_read_beside_model(const struct imsue_soft_card_config *other)
{
	struct buf expected = { 0 }, got = { 0 };
	imsue_card *read, *like;

	reopen();
	assert_int_equal(imsue_card_open_soft(&read, other, &err), IMSUE_OK);
	assert_int_equal(
		card_open_soft_like(&like, other, &(struct card_model){ card, &config }, &err),
		IMSUE_OK);
	put_identity(&expected, imsue_card_identity(read));
	put_identity(&got, imsue_card_identity(like));
	assert_string_equal(got.p, expected.p);

	bool was_read = imsue_card_identity(like)->iccid != NULL;

	buf_free(&expected);
	buf_free(&got);
	imsue_card_free(read);
	imsue_card_free(like);
	return was_read;
}

static void a_card_like_the_model_needs_no_reading(void **state UNUSED)
{
	config.gba = true;
	config.emergency_codes = "112,54321";
	config.smsc = "+15550100";
	config.smsc_uri = "sip:sc@example.org";

	struct imsue_soft_card_config like = config, other;

	like.imsi = "262020000000077";
	like.k = other_k;
	assert_false(is_read_beside_model(&like));
	other = like;
	other.mnc_len = 3;
	assert_true(is_read_beside_model(&other));
	other = like;
	other.emergency_codes = "112";
	assert_true(is_read_beside_model(&other));
	other = like;
	other.impi = "alice@example.org";
	assert_true(is_read_beside_model(&other));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_card_like_the_model_needs_no_reading),
		TEST(a_usim_gives_derived_identities),
		TEST(an_isim_is_completed_from_what_is_given),
		TEST(the_longest_identity_fits),
		TEST(bad_settings_are_refused),
		TEST(t0_gives_the_status_words_of_a_card),
		TEST(the_sqn_is_stored_until_it_is_overridden),
		TEST(a_stored_ks_is_checked),
		TEST(another_key_is_another_card),
		TEST(processes_take_each_sqn_once),
		TEST(no_res_leaves_without_its_sqn_stored),
		TEST(a_wrong_mac_is_traced_to_its_key),
		TEST(an_ignored_resync_shows_both_sqns),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
