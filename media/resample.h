/* Samples at another rate. */
#ifndef MEDIA_RESAMPLE_H
#define MEDIA_RESAMPLE_H

#include <stddef.h>
#include <stdint.h>

/* Samples that are read in a loop. */
struct sample_loop {
	const int16_t *samples;
	size_t count; /* not 0 */
	unsigned rate;
	double position;
};

void resample(struct sample_loop *in, int16_t *out, size_t count, unsigned rate);

#endif
