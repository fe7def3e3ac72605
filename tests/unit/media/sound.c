/* Tones, sample rates and the E-model. */
#include <math.h>
#include <stdlib.h>

#include "common/util.h"
#include "media/mos.h"
#include "media/resample.h"
#include "media/tone.h"
#include "tests/test.h"

static void hear(struct tone_detector *detector, double hz, double second_hz, unsigned rate,
		 unsigned frames)
{
	for (unsigned n = 0; frames-- > 0;) {
		int16_t samples[FRAME_SAMPLES_MAX];

		for (unsigned i = 0; i < rate / 50; i++, n++)
			samples[i] = (int16_t)(3000 * sin(2 * M_PI * hz * n / rate) +
					       3000 * sin(2 * M_PI * second_hz * n / rate));
		tone_detect(detector, samples, rate);
	}
}

static void any_tone_is_measured(UNUSED void **state)
{
	for (unsigned rate = 8000; rate <= 16000; rate *= 2) {
		for (unsigned hz = TONE_HZ_MIN; hz <= TONE_HZ_MAX; hz += 40) {
			struct tone_detector detector = { 0 };

			hear(&detector, hz, 0, rate, 12);
			assert_in_range(tone_heard(&detector), hz - 1 - hz / 500,
					hz + 1 + hz / 500);
		}
	}
}

static void what_is_no_tone(UNUSED void **state)
{
	struct tone_detector detector = { 0 };
	unsigned seed = 1;

	hear(&detector, 0, 0, 8000, 20);
	assert_int_equal(detector.loud_frames, 0);
	hear(&detector, 697, 1209, 8000, 20);
	hear(&detector, 440, 0, 8000, 5);
	for (unsigned frame = 0; frame < 100; frame++) {
		int16_t noise[160];

		for (size_t i = 0; i < COUNT_OF(noise); i++)
			noise[i] = (int16_t)(rand_r(&seed) % 8001 - 4000);
		tone_detect(&detector, noise, 8000);
	}
	assert_int_equal(tone_heard(&detector), 0);
}

static void the_longest_tone_wins(UNUSED void **state)
{
	struct tone_detector detector = { 0 };

	hear(&detector, 440, 0, 8000, 15);
	hear(&detector, 425, 0, 8000, 20);
	assert_int_equal(tone_heard(&detector), 425);
	hear(&detector, 440, 0, 8000, 15);
	assert_int_equal(tone_heard(&detector), 440);
}

static struct tone_detector resampled(unsigned hz, unsigned from, unsigned to)
{
	int16_t in[4800], out[FRAME_SAMPLES_MAX];
	struct sample_loop loop = { in, from / 10, from };
	struct tone_detector detector = { 0 };

	tone_generate(&(uint32_t){ 0 }, hz, from, in, loop.count);
	for (unsigned i = 0; i < 12; i++) {
		resample(&loop, out, to / 50, to);
		tone_detect(&detector, out, to);
	}
	return detector;
}

static void another_rate_keeps_the_pitch(UNUSED void **state)
{
	static const unsigned rates[][2] = {
		{ 44100, 16000 }, { 48000, 8000 }, { 8000, 16000 }, { 8000, 8000 }
	};

	for (size_t i = 0; i < COUNT_OF(rates); i++) {
		struct tone_detector detector = resampled(700, rates[i][0], rates[i][1]);

		assert_int_equal(tone_heard(&detector), 700);
	}
	/* It would fold to 2 kHz. */
	assert_int_equal(resampled(6000, 48000, 8000).loud_frames, 0);
}

/* ITU-T G.107 7.7: the default R of 93.2 is 4.41 by annex B. */
static void mos(UNUSED void **state)
{
	assert_float_equal(mos_estimate(CODEC_PCMA, 0, 0, 0), 4.41, 0.005);
	assert_float_equal(mos_estimate(CODEC_PCMU, 0, 5, 100), 3.82, 0.005);
	assert_float_equal(mos_estimate(CODEC_AMR, 7, 0, 0), 4.29, 0.005);
	assert_float_equal(mos_estimate(CODEC_AMR_WB, 2, 0, 0), 4.34, 0.005);
	assert_float_equal(mos_estimate(CODEC_AMR, 0, 100, 2000), 1, 0);
	assert_float_equal(mos_delay_ms(100, 0), 110, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_tone_is_measured),
		cmocka_unit_test(what_is_no_tone),
		cmocka_unit_test(the_longest_tone_wins),
		cmocka_unit_test(another_rate_keeps_the_pitch),
		cmocka_unit_test(mos),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
