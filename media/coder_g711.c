/* PCMA and PCMU (RFC 3551 4.5.14). */
#include "media/coder_private.h"

/* Each of these needs those before it. */
#include <spandsp/telephony.h>

#include <spandsp/bit_operations.h>
#include <spandsp/g711.h>

#define FRAME_SAMPLES 160

struct g711 {
	struct coder coder;
	int16_t last[FRAME_SAMPLES];
};

static struct g711 *g711_of(struct coder *coder)
{
	return CONTAINER_OF(coder, struct g711, coder);
}

static size_t encode(struct coder *coder, const int16_t *samples, uint8_t *out)
{
	for (size_t i = 0; i < FRAME_SAMPLES; i++)
		out[i] = coder->format.codec == CODEC_PCMA ? linear_to_alaw(samples[i])
							   : linear_to_ulaw(samples[i]);
	return FRAME_SAMPLES;
}

static size_t decode(struct coder *coder, struct str payload, int16_t *out)
{
	if (!payload.len || payload.len > CODER_SAMPLES_MAX)
		return 0;
	for (size_t i = 0; i < payload.len; i++)
		out[i] =
			(int16_t)(coder->format.codec == CODEC_PCMA ? alaw_to_linear(payload.p[i])
								    : ulaw_to_linear(payload.p[i]));
	memcpy(g711_of(coder)->last, out, MIN(payload.len, FRAME_SAMPLES) * sizeof(*out));
	return payload.len;
}

/* The last frame again, fading. spandsp 0.0.6's concealment copies overlapping memory. */
static void fill(struct coder *coder, bool lost, int16_t *out)
{
	int16_t *last = g711_of(coder)->last;

	for (size_t i = 0; i < FRAME_SAMPLES; i++)
		out[i] = last[i] = (int16_t)(lost ? last[i] / 2 : 0);
}

const struct coder_ops coder_g711 = { sizeof(struct g711), NULL, NULL, encode, decode, fill };
