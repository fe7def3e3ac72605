/* spandsp finds only tones that are named beforehand, and only at 8 kHz; this measures any. */
#include "media/tone.h"

#include <math.h>

#include "media/format.h"

#define AMPLITUDE 8000.0 /* about -9 dBm0 */
#define TURN 4294967296.0
#define SILENCE_RMS 60.0 /* about -49 dBm0 */
#define PURITY 0.8	 /* the tone's share of a frame's energy */
#define RUN_FRAMES 4	 /* a shorter run may be a vowel */
#define HEARD_FRAMES 10

void tone_generate(uint32_t *phase, unsigned hz, unsigned rate, int16_t *out, size_t count)
{
	uint32_t step = (uint32_t)(TURN * hz / rate);

	for (size_t i = 0; i < count; i++, *phase += step)
		out[i] = (int16_t)lrint(AMPLITUDE * sin(*phase * (2 * M_PI / TURN)));
}

/* From the first and last rising crossings of zero, each after a dip that noise would not make. */
static double crossing_hz(const int16_t *x, size_t count, unsigned rate, double rms)
{
	double first = 0, last = 0;
	unsigned crossings = 0;
	bool dipped = false;

	for (size_t i = 1; i < count; i++) {
		dipped |= x[i - 1] < -rms / 4;
		if (!dipped || x[i] < 0)
			continue;
		last = (double)i - (double)x[i] / (x[i] - x[i - 1]);
		if (!crossings++)
			first = last;
		dipped = false;
	}
	return crossings > 2 ? (crossings - 1) * rate / (last - first) : 0;
}

/* The energy at one frequency, by Goertzel's algorithm. */
static double energy_at(const int16_t *x, size_t count, double turns)
{
	double factor = 2 * cos(2 * M_PI * turns), a = 0, b = 0;

	for (size_t i = 0; i < count; i++) {
		double next = x[i] + factor * a - b;

		b = a;
		a = next;
	}
	return 2 * (a * a + b * b - factor * a * b) / (double)count;
}

/* Near half the rate, some dips fall between the samples. Then each sample's neighbours tell. */
static double neighbour_hz(const int16_t *x, size_t count, unsigned rate)
{
	double sum = 0, energy = 1;

	for (size_t i = 1; i + 1 < count; i++) {
		sum += (double)x[i] * (x[i - 1] + x[i + 1]);
		energy += 2.0 * x[i] * x[i];
	}
	return acos(fmax(-1, fmin(1, sum / energy))) * rate / (2 * M_PI);
}

/* 0 if the frame is not one tone. */
static double frame_hz(const int16_t *x, size_t count, unsigned rate, double energy)
{
	double hz = crossing_hz(x, count, rate, sqrt(energy / (double)count));

	if (hz > 0 && energy_at(x, count, hz / rate) > PURITY * energy)
		return hz;
	hz = neighbour_hz(x, count, rate);
	return hz > rate / 4.0 && energy_at(x, count, hz / rate) > PURITY * energy ? hz : 0;
}

static double mean_hz(const struct tone_run *run)
{
	return run->frames ? run->sum_hz / run->frames : 0;
}

static bool is_near(const struct tone_run *run, double hz)
{
	return run->frames && fabs(mean_hz(run) - hz) < 5 + hz / 100;
}

/* A new tone takes the place of the one that was heard least. */
static void end_run(struct tone_detector *detector)
{
	struct tone_run run = detector->current, *least = detector->heard;

	detector->current = (struct tone_run){ 0 };
	if (run.frames < RUN_FRAMES)
		return;
	for (struct tone_run *t = detector->heard; t < detector->heard + TONE_CANDIDATES; t++) {
		if (is_near(t, mean_hz(&run))) {
			t->sum_hz += run.sum_hz;
			t->frames += run.frames;
			return;
		}
		if (t->frames < least->frames)
			least = t;
	}
	*least = run;
}

void tone_detect(struct tone_detector *detector, const int16_t *samples, unsigned rate)
{
	size_t count = (size_t)rate * FRAME_MS / 1000;
	double energy = 0, hz = 0;

	for (size_t i = 0; i < count; i++)
		energy += (double)samples[i] * samples[i];
	if (energy > SILENCE_RMS * SILENCE_RMS * (double)count) {
		detector->loud_frames++;
		hz = frame_hz(samples, count, rate, energy);
	}
	if (!is_near(&detector->current, hz))
		end_run(detector);
	if (hz > 0) {
		detector->current.sum_hz += hz;
		detector->current.frames++;
	}
}

unsigned tone_heard(const struct tone_detector *detector)
{
	struct tone_detector ended = *detector;
	const struct tone_run *longest = ended.heard;

	end_run(&ended);
	for (size_t i = 1; i < TONE_CANDIDATES; i++)
		if (ended.heard[i].frames > longest->frames)
			longest = &ended.heard[i];
	return longest->frames >= HEARD_FRAMES ? (unsigned)lrint(mean_hz(longest)) : 0;
}
