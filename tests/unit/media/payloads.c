/* The payloads of AMR (RFC 4867), G.711 and telephone events (RFC 4733). */
#include "media/coder.h"
#include "media/dtmf.h"
#include "tests/unit/uicc/hex.h"

/* Wireshark reads each pair as the same frames. */
static const struct {
	enum codec codec;
	const char *packed[2]; /* bandwidth-efficient, octet-aligned */
	unsigned request, count, last_type;
} amr_pairs[] = {
	{ CODEC_AMR, { "f449b1e0da0780", "f04426c783681e" }, 15, 1, 8 },
	{ CODEC_AMR_WB,
	  { "20404080c1014181c2024282c3034383c43c", "20040102030405060708090a0b0c0d0e0f10f0" },
	  2,
	  1,
	  0 },
	{ CODEC_AMR_WB, { "ffd30102030412", "f0fc4c0102030412" }, 15, 2, 9 },
};

static void each_packing_gives_the_other(UNUSED void **state)
{
	for (size_t i = 0; i < 2 * COUNT_OF(amr_pairs); i++) {
		enum codec codec = amr_pairs[i / 2].codec;
		bool aligned = i % 2;
		struct str data = HEX(amr_pairs[i / 2].packed[aligned]);
		uint8_t out[AMR_PAYLOAD_MAX];
		struct amr_payload payload;

		assert_true(amr_parse(&payload, codec, aligned, data));
		assert_int_equal(payload.mode_request, amr_pairs[i / 2].request);
		assert_int_equal(payload.count, amr_pairs[i / 2].count);
		assert_int_equal(payload.frames[payload.count - 1].type,
				 amr_pairs[i / 2].last_type);
		assert_hex(out, amr_write(out, codec, !aligned, &payload),
			   amr_pairs[i / 2].packed[!aligned]);
	}
}

static void the_other_packing_is_known_in_every_mode(UNUSED void **state)
{
	for (enum codec codec = CODEC_AMR_WB; codec <= CODEC_AMR; codec++) {
		for (unsigned i = 0; i < 2U * codec_table[codec].modes; i++) {
			struct amr_payload payload = { AMR_ANY_MODE, 1, { { i / 2, true } } };
			uint8_t out[AMR_PAYLOAD_MAX];

			memset(payload.frames[0].bits, 0x5a, AMR_FRAME_BYTES_MAX);

			struct str data = str_bytes(out, amr_write(out, codec, i % 2, &payload));

			assert_false(amr_is_other_packing(codec, i % 2, data));
			assert_true(amr_is_other_packing(codec, !(i % 2), data));
		}
	}
}

static void damaged_amr(UNUSED void **state)
{
	static const char *const payloads[] = {
		"",
		"f0",
		"f04426c78368",
		"f04426c783681e00",
		"f04c26c783681e",
		"f074",
		"f0fcfcfcfcfcfcfcfcfcfcfcfc7c",
	};
	struct amr_payload payload;

	for (size_t i = 0; i < COUNT_OF(payloads); i++)
		assert_false(amr_parse(&payload, CODEC_AMR, true, HEX(payloads[i])));
	assert_true(amr_parse(&payload, CODEC_AMR, true, HEX("f0fcfcfcfcfcfcfcfcfcfcfc7c")));
}

static size_t encoded_size(struct coder *coder)
{
	uint8_t out[CODER_PAYLOAD_MAX];
	size_t len = coder_encode(coder, (int16_t[FRAME_SAMPLES_MAX]){ 0 }, out);

	assert_int_equal(out[0], 0xf0);
	return len;
}

/* RFC 4867 4.3.1 and 8.3.1. The sizes are those of modes 2 and 1. */
static void the_mode_keeps_to_the_set_and_the_request(UNUSED void **state)
{
	struct media_format format = { CODEC_AMR_WB, .octet_aligned = true, .mode_set = 0x07 };
	int16_t samples[CODER_SAMPLES_MAX];
	struct coder *coder;

	assert_int_equal(amr_mode(&(struct media_format){ CODEC_AMR, .mode_set = 0x94 }, 1), 2);
	assert_int_equal(amr_mode(&(struct media_format){ CODEC_AMR, .mode_set = 0x94 }, 6), 4);
	if (!codec_table[CODEC_AMR_WB].built) {
		assert_int_equal(coder_new(&coder, &format, NULL), IMSUE_E_CONFIG);
		return;
	}
	assert_int_equal(coder_new(&coder, &format, NULL), IMSUE_OK);
	assert_int_equal(encoded_size(coder), 2 + 32);
	assert_int_equal(coder_decode(coder, HEX("107c"), samples), 320);
	assert_int_equal(encoded_size(coder), 2 + 23);
	coder_decode(coder, HEX("c07c"), samples);
	assert_int_equal(encoded_size(coder), 2 + 23);
	coder_decode(coder, HEX("807c"), samples);
	assert_int_equal(encoded_size(coder), 2 + 32);
	coder_free(coder);
}

/* ITU-T G.711 tables 1 and 2: zero and both ends of the scale. */
static void g711(UNUSED void **state)
{
	static const char *const codes[] = { [CODEC_PCMA] = "d5aa2a", [CODEC_PCMU] = "ff8000" };
	static const int16_t peaks[] = { [CODEC_PCMA] = 32256, [CODEC_PCMU] = 32124 };

	for (enum codec codec = CODEC_PCMA; codec <= CODEC_PCMU; codec++) {
		int16_t samples[CODER_SAMPLES_MAX] = { 0, INT16_MAX, -INT16_MAX };
		uint8_t out[CODER_PAYLOAD_MAX];
		struct coder *coder;

		assert_int_equal(coder_new(&coder, &(struct media_format){ codec }, NULL),
				 IMSUE_OK);
		assert_int_equal(coder_encode(coder, samples, out), 160);
		assert_hex(out, 3, codes[codec]);
		assert_int_equal(coder_decode(coder, str_bytes(out, 80), samples), 80);
		assert_int_equal(samples[1], peaks[codec]);
		coder_free(coder);
	}
}

static void a_digit_of_100_ms(UNUSED void **state)
{
	static const char *const payloads[] = { "050a0140", "050a0280", "050a03c0", "050a0500",
						"058a0640", "058a0640", "058a0640" };
	struct dtmf_receiver receiver = { 0 };
	struct dtmf_sender sender = { 0 };
	struct rtp_packet packet = { 0 };

	assert_false(dtmf_queue(&sender, str_from("5x")));
	assert_true(dtmf_queue(&sender, str_from("55d#")));
	for (unsigned i = 0; i < COUNT_OF(payloads); i++) {
		assert_true(dtmf_next(&sender, 1000 + 320 * i, 16000, &packet));
		assert_hex(packet.payload.p, packet.payload.len, payloads[i]);
		assert_int_equal(packet.timestamp, 1000);
		assert_int_equal(packet.marker, i == 0);
		assert_int_equal(dtmf_receive(&receiver, &packet), i ? 0 : '5');
	}
	/* The receiver needs no more than the last packet of each. */
	for (unsigned i = COUNT_OF(payloads); i < 50; i++)
		if (dtmf_next(&sender, 1000 + 320 * i, 16000, &packet) && i % 10 == 6)
			dtmf_receive(&receiver, &packet);
	assert_string_equal(receiver.digits, "55D#");
	assert_int_equal(sender.count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_packing_gives_the_other),
		cmocka_unit_test(the_other_packing_is_known_in_every_mode),
		cmocka_unit_test(damaged_amr),
		cmocka_unit_test(the_mode_keeps_to_the_set_and_the_request),
		cmocka_unit_test(g711),
		cmocka_unit_test(a_digit_of_100_ms),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
