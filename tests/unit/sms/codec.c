#include "common/codec.h"
#include "sms/tpdu.h"
#include "tests/test.h"

#define SC "+15555550199"
#define STAMP 1741064767 /* 2025-03-04 05:06:07 UTC */

/* Laid out by TS 24.011, 23.040 and 23.038. tshark 4.0 reads the same values from each. */
static const struct vector {
	const char *hex;
	struct rp_message rp;
	struct tpdu tpdu;
	const char *text;
	unsigned concat[3];
} vectors[] = {
	/* submit */
	{ "00010007915155550591f91201010b915155550501f1000005e8329bfd06",
	  { RP_DATA, RP_UP, .ref = 1, .sc = SC },
	  .tpdu = { TP_SUBMIT, .mr = 1, .address = "+15555550101" },
	  .text = "hello" },
	/* submit, extension table, report asked, 24 h */
	{ "00020007915155550591f9133102048155050000a70a80daa60cdaf00a1b1f",
	  { RP_DATA, RP_UP, .ref = 2, .sc = SC },
	  .tpdu = { TP_SUBMIT, .mr = 2, .address = "5550", .status_report = true,
		    .has_validity = true, .validity = 0xa7 },
	  .text = "@5€ [é]" },
	/* submit, UCS-2 with a surrogate pair */
	{ "00030007915155550591f91301030b915155550501f10008060416d83dde00",
	  { RP_DATA, RP_UP, .ref = 3, .sc = SC },
	  .tpdu = { TP_SUBMIT, .mr = 3, .address = "+15555550101" },
	  .text = "Ж😀" },
	/* submit, part 2 of 2, one fill bit */
	{ "00040007915155550591f91b41040b915155550501f100000f0500032a0202e8e832a8ec26bb00",
	  { RP_DATA, RP_UP, .ref = 4, .sc = SC },
	  .tpdu = { TP_SUBMIT, .mr = 4, .address = "+15555550101" },
	  .text = "the end.",
	  .concat = { 42, 2, 2 } },
	/* submit accepted */
	{ "03014109010052304050607000",
	  { RP_ACK, RP_DOWN, .ref = 1 },
	  .tpdu = { TP_SUBMIT_REPORT, .time = { STAMP, 0 } } },
	/* submit refused */
	{ "05020115410a01c30052304050607000",
	  { RP_ERROR, RP_DOWN, .ref = 2, .cause = 21 },
	  .tpdu = { TP_SUBMIT_REPORT, .fcs = 0xc3, .time = { STAMP, 0 } } },
	/* deliver, seven septets, zone west */
	{ "011007915155550591f9001a040b915155550501f000005230405060700a0731d98c56b3dd00",
	  { RP_DATA, RP_DOWN, .ref = 16, .sc = SC },
	  .tpdu = { TP_DELIVER, .address = "+15555550100", .time = { STAMP + 18000, -300 } },
	  .text = "1234567" },
	/* deliver, eight septets ending in @ */
	{ "011107915155550591f9001a040b915155550501f00000523040506070000831d98c56b3dd00",
	  { RP_DATA, RP_DOWN, .ref = 17, .sc = SC },
	  .tpdu = { TP_DELIVER, .address = "+15555550100", .time = { STAMP, 0 } },
	  .text = "1234567@" },
	/* deliver, alphanumeric sender, zone east */
	{ "011207915155550591f9001c040dd0d4f29cee2cd30100005230405060902209c337b90ca2dd6231",
	  { RP_DATA, RP_DOWN, .ref = 18, .sc = SC },
	  .tpdu = { TP_DELIVER, .address = "TestNet", .time = { STAMP + 2 - 19800, 330 } },
	  .text = "Code 4711" },
	/* deliver, 16-bit reference, no fill bit */
	{ "011307915155550591f90020400b915155550501f00000523040506070000e06080412340301e6b47c4e070"
	  "1",
	  { RP_DATA, RP_DOWN, .ref = 19, .sc = SC },
	  .tpdu = { TP_DELIVER, .address = "+15555550100", .time = { STAMP, 0 }, .more = true },
	  .text = "first ",
	  .concat = { 4660, 3, 1 } },
	/* deliver, whole alphabet */
	{ "011407915155550591f90094040b915155550501f0000052304050607000938080604028180e888462c16838"
	  "1e90886442a9582e988c86d3f17c4021d18854329d5029d58ad572bd6031d98c56b3dd7039dd8ed7f3fd8041"
	  "e19058341e9149e592d9743ea151e9945ab55eb159ed96dbf57ec161f1985c369fd169f59add76bfe171f99c"
	  "5eb7dff179fd9edff7ff378a0d6583daa436af0d6fd3dbf836c04d19",
	  { RP_DATA, RP_DOWN, .ref = 20, .sc = SC },
	  .tpdu = { TP_DELIVER, .address = "+15555550100", .time = { STAMP, 0 } },
	  .text = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'("
		  ")*+,-./0123456789:;<=>?¡ABCDEFGHIJKLMNOP"
		  "QRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwx"
		  "yzäöñüà\f^{}\\[~]|€" },
	/* status report */
	{ "011507915155550591f90015060204815505523040506070005230405060900000",
	  { RP_DATA, RP_DOWN, .ref = 21, .sc = SC },
	  .tpdu = { TP_STATUS_REPORT, .mr = 2, .address = "5550", .time = { STAMP, 0 },
		    .discharge = { STAMP + 2, 0 } } },
	/* delivery report */
	{ "021041020000", { RP_ACK, RP_UP, .ref = 16 }, .tpdu = { TP_DELIVER_REPORT } },
	/* delivery refused, memory full */
	{ "04110116410300d300",
	  { RP_ERROR, RP_UP, .ref = 17, .cause = 22 },
	  .tpdu = { TP_DELIVER_REPORT, .fcs = 0xd3 } },
	/* memory available */
	{ "0605", { RP_SMMA, RP_UP, .ref = 5 }, .text = NULL },
};

static struct str bytes_of(const char *hex)
{
	static uint8_t bytes[RP_USUAL_SIZE];
	size_t len;

	assert_true(hex_decode(str_from(hex), bytes, sizeof(bytes), &len));
	return str_bytes(bytes, len);
}

static void expect_text(const struct sms_part *part, const char *expected)
{
	struct buf text = { 0 };

	sms_decode(part->alphabet, str_bytes(part->units, part->len), &text);
	assert_string_equal(text.p ? text.p : "", expected);
	buf_free(&text);
}

static void expect_fields(const struct tpdu *got, const struct tpdu *expected)
{
	assert_int_equal(got->type, expected->type);
	assert_int_equal(got->status_report, expected->status_report);
	assert_int_equal(got->more, expected->more);
	assert_int_equal(got->mr, expected->mr);
	assert_string_equal(got->address, expected->address);
	assert_int_equal(got->validity, expected->validity);
	assert_int_equal(got->time.utc, expected->time.utc);
	assert_int_equal(got->time.zone_minutes, expected->time.zone_minutes);
	assert_int_equal(got->discharge.utc, expected->discharge.utc);
	assert_int_equal(got->status, expected->status);
	assert_int_equal(got->fcs, expected->fcs);
}

static void test_reading_the_vectors(UNUSED void **state)
{
	for (const struct vector *v = vectors; v < vectors + COUNT_OF(vectors); v++) {
		struct rp_message rp;
		struct sms_part part;
		struct tpdu tpdu;

		assert_int_equal(rp_read(&rp, v->rp.direction, bytes_of(v->hex)), RP_SOUND);
		assert_int_equal(rp.type, v->rp.type);
		assert_int_equal(rp.ref, v->rp.ref);
		assert_int_equal(rp.cause, v->rp.cause);
		assert_string_equal(rp.sc, v->rp.sc);
		assert_int_equal(tpdu_read(&tpdu, &rp), rp.type != RP_SMMA);
		if (rp.type != RP_SMMA)
			expect_fields(&tpdu, &v->tpdu);
		if (!v->text)
			continue;
		assert_true(sms_part_read(&part, &tpdu.ud));
		expect_text(&part, v->text);
		assert_int_equal(part.ref, v->concat[0]);
		assert_int_equal(part.total, MAX(v->concat[1], 1));
		assert_int_equal(part.number, MAX(v->concat[2], 1));
	}
}

/* As the last of the vector's parts. */
static void write_text(struct sms_user_data *ud, const struct vector *v)
{
	struct buf text = { 0 };
	struct sms_split split;

	buf_printf(&text, "%*s%s", v->concat[1] ? 153 : 0, "", v->text);
	assert_int_equal(sms_split_start(&split, buf_view(&text), v->concat[0], NULL), IMSUE_OK);
	while (sms_split_next(&split, ud))
		;
	buf_free(&text);
}

static void test_writing_the_vectors(UNUSED void **state)
{
	for (const struct vector *v = vectors; v < vectors + COUNT_OF(vectors); v++) {
		char hex[HEX_SIZE(RP_USUAL_SIZE)];
		struct tpdu tpdu = v->tpdu;
		struct buf b = { 0 };

		if (v->concat[0] > UINT8_MAX) /* such a reference is only read */
			continue;
		if (v->text)
			write_text(&tpdu.ud, v);
		if (v->rp.type == RP_SMMA)
			rp_write(&b, &v->rp);
		else
			tpdu_write(&b, &v->rp, &tpdu);
		assert_string_equal(hex_encode(hex, b.p, b.len), v->hex);
		buf_free(&b);
	}
}

static void test_whatever_is_cut_short_is_noticed(UNUSED void **state)
{
	for (const struct vector *v = vectors; v < vectors + COUNT_OF(vectors); v++) {
		struct str body = bytes_of(v->hex);
		struct rp_message rp;
		struct tpdu tpdu;

		for (size_t len = 0; v->rp.type == RP_DATA && len < body.len; len++) {
			assert_int_equal(rp_read(&rp, v->rp.direction, str_bytes(body.p, len)),
					 len < 2 ? RP_TOO_SHORT : RP_DAMAGED);
			assert_int_equal(rp.cause, len < 2 ? 0 : RP_INVALID_MANDATORY);
		}
		assert_int_equal(rp_read(&rp, !v->rp.direction, body), RP_DAMAGED);
		assert_int_equal(rp.cause, RP_UNKNOWN_TYPE);
		rp_read(&rp, v->rp.direction, body);
		while (rp.tpdu.len--)
			assert_false(tpdu_read(&tpdu, &rp));
	}
}

static void test_parts_end_between_characters(UNUSED void **state)
{
	static const struct {
		const char *character;
		unsigned count, parts, units_in_first;
	} rows[] = {
		{ "a", 0, 1, 0 },
		{ "a", 160, 1, 160 },
		{ "a", 161, 2, 153 },
		{ "a", 307, 3, 153 },
		{ "€", 80, 1, 160 },
		{ "€", 81, 2, 152 },
		{ "Ж", 70, 1, 140 },
		{ "Ж", 71, 2, 134 },
		{ "😀", 35, 1, 140 },
		{ "😀", 36, 2, 132 },
		{ "`", 1, 1, 2 },
		{ "\x1b", 1, 1, 2 },
		{ "a", 255 * 153, 255, 153 },
		{ "a", 255 * 153 + 1, 0, 0 },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct buf text = { 0 }, again = { 0 };
		struct sms_user_data ud;
		struct sms_split split;
		struct sms_part part = { 0 };

		for (unsigned n = 0; n < rows[i].count; n++)
			buf_text(&text, rows[i].character);
		assert_int_equal(sms_split_start(&split, buf_view(&text), 9, NULL),
				 rows[i].parts ? IMSUE_OK : IMSUE_E_CONFIG);
		while (rows[i].parts && sms_split_next(&split, &ud)) {
			assert_true(sms_part_read(&part, &ud));
			assert_true(part.number > 1 || part.len == rows[i].units_in_first);
			sms_decode(part.alphabet, str_bytes(part.units, part.len), &again);
		}
		assert_int_equal(part.number, rows[i].parts);
		assert_true(!rows[i].parts || str_equal(buf_view(&again), buf_view(&text)));
		buf_free(&text);
		buf_free(&again);
	}
}

static void test_what_is_not_text_is_not_sent(UNUSED void **state)
{
	static const struct str texts[] = { STR_LITERAL("a\xe9"), STR_LITERAL("a\xed\xa0\x80"),
					    STR_LITERAL("a\0b") };
	struct sms_split split;
	imsue_error err;

	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		assert_int_equal(sms_split_start(&split, texts[i], 0, &err), IMSUE_E_CONFIG);
		assert_non_null(strstr(err.message, "byte 2 is"));
	}
}

static void test_odd_user_data(UNUSED void **state)
{
	static const struct {
		struct sms_user_data ud;
		const char *text;
	} rows[] = {
		{ { 0x08, false, 7, { 0xd8, 0x3d, 0, 'a', 0, 0, 1 } }, "\ufffda\ufffd\ufffd" },
		{ { 0xe0, false, 2, { 0x04, 0x16 } }, "Ж" },
		{ { 0xf6, false, 2, { 1, 2 } }, "0102" },
		{ { 0x20, false, 2, { 1, 2 } }, "0102" },	    /* compressed */
		{ { 0x00, false, 3, { 0x9b, 0xe0, 0x06 } }, "A " }, /* escapes that mean nothing */
		{ { 0x04, true, 7, { 5, 0, 3, 9, 2, 3, 0xaa } }, "aa" },       /* part 3 of 2 */
		{ { 0x04, true, 8, { 6, 0, 3, 9, 2, 1, 0x70, 0xaa } }, "aa" }, /* half an element */
		{ { 0x04, true, 3, { 3 } }, NULL },
		{ { 0x00, true, 0, { 0 } }, NULL },
		{ { 0x00, false, 161, { 0 } }, NULL },
	};

	for (size_t i = 0; i < COUNT_OF(rows); i++) {
		struct sms_part part;

		assert_int_equal(sms_part_read(&part, &rows[i].ud), rows[i].text != NULL);
		if (rows[i].text)
			expect_text(&part, rows[i].text);
		assert_int_equal(part.total, 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_reading_the_vectors),
		cmocka_unit_test(test_writing_the_vectors),
		cmocka_unit_test(test_whatever_is_cut_short_is_noticed),
		cmocka_unit_test(test_parts_end_between_characters),
		cmocka_unit_test(test_what_is_not_text_is_not_sent),
		cmocka_unit_test(test_odd_user_data),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
