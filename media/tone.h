/* Making a sine tone, and finding one in what is heard. */
#ifndef MEDIA_TONE_H
#define MEDIA_TONE_H

#include <stddef.h>
#include <stdint.h>

/* What every codec carries. */
#define TONE_HZ_MIN 200
#define TONE_HZ_MAX 3400

/* `phase` starts at 0 and is kept from one call to the next. */
void tone_generate(uint32_t *phase, unsigned hz, unsigned rate, int16_t *out, size_t count);

#define TONE_CANDIDATES 8

struct tone_run {
	double sum_hz;
	uint32_t frames;
};

/* All zeros has heard nothing. */
struct tone_detector {
	struct tone_run current, heard[TONE_CANDIDATES];
	uint32_t loud_frames; /* those that were not silence */
};

/* Takes a frame of 20 ms. */
void tone_detect(struct tone_detector *detector, const int16_t *samples, unsigned rate);

/* The steady tone that was heard for longest, if for 200 ms; otherwise 0. */
unsigned tone_heard(const struct tone_detector *detector);

#endif
