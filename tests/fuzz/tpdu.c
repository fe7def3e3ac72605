/* A TPDU, in each place that can hold one. Its text is UTF-8, and can be sent on unchanged. */
#include "sms/tpdu.h"
#include "tests/fuzz/fuzz.h"

static void send_on(struct str text)
{
	struct buf again = { 0 };
	struct sms_split split;
	struct sms_part part;

	REQUIRE(sms_split_start(&split, text, 1, NULL) == IMSUE_OK);
	for (struct sms_user_data ud; sms_split_next(&split, &ud);) {
		REQUIRE(sms_part_read(&part, &ud));
		REQUIRE(part.number == split.number && part.total == split.total);
		sms_decode(part.alphabet, str_bytes(part.units, part.len), &again);
	}
	REQUIRE(str_equal(buf_view(&again), text));
	buf_free(&again);
}

static void read_in(struct rp_message rp)
{
	struct buf text = { 0 }, written = { 0 };
	struct tpdu tpdu, again;
	struct sms_part part;

	if (!tpdu_read(&tpdu, &rp))
		return;
	if (sms_part_read(&part, &tpdu.ud)) {
		REQUIRE(part.number >= 1 && part.number <= part.total);
		sms_decode(part.alphabet, str_bytes(part.units, part.len), &text);
		send_on(buf_view(&text));
	}
	tpdu_write(&written, &rp, &tpdu);
	REQUIRE(rp_read(&rp, rp.direction, buf_view(&written)) == RP_SOUND);
	REQUIRE(tpdu_read(&again, &rp) && again.type == tpdu.type);
	REQUIRE(memcmp(&again.ud, &tpdu.ud, sizeof(tpdu.ud)) == 0);
	buf_free(&text);
	buf_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	for (enum rp_type type = RP_DATA; type <= RP_ERROR; type++) {
		read_in((struct rp_message){ type, RP_UP, .tpdu = str_bytes(data, size) });
		read_in((struct rp_message){ type, RP_DOWN, .tpdu = str_bytes(data, size) });
	}
	return 0;
}
