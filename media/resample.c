#include "media/resample.h"

#include <math.h>

#define LOBES 8 /* on each side of a Lanczos kernel */

static double sinc(double x)
{
	return fabs(x) < 1e-9 ? 1 : sin(M_PI * x) / (M_PI * x);
}

/* `band` is the share of the input's band that the output can hold. */
static int16_t interpolate(const struct sample_loop *in, double band)
{
	long reach = (long)(LOBES / band), count = (long)in->count, at = (long)in->position;
	double sum = 0;

	for (long i = at - reach + 1; i <= at + reach; i++) {
		double x = ((double)i - in->position) * band;

		sum += in->samples[(i % count + count) % count] * sinc(x) * sinc(x / LOBES);
	}
	return (int16_t)lrint(fmax(INT16_MIN, fmin(INT16_MAX, sum * band)));
}

void resample(struct sample_loop *in, int16_t *out, size_t count, unsigned rate)
{
	double step = (double)in->rate / rate;

	for (size_t i = 0; i < count; i++) {
		if (rate == in->rate)
			out[i] = in->samples[(size_t)in->position];
		else
			out[i] = interpolate(in, fmin(1, 1 / step));
		in->position = fmod(in->position + step, (double)in->count);
	}
}
