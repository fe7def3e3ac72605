/* PCMA and PCMU (RFC 3551 4.5.14), with spandsp's concealment of loss. */
#include "media/coder_private.h"

/* Each of these needs those before it. */
#include <spandsp/telephony.h>

#include <spandsp/bit_operations.h>
#include <spandsp/g711.h>
#include <spandsp/plc.h>

#define FRAME_SAMPLES 160

struct g711 {
	struct coder coder;
	plc_state_t *concealment;
};

static struct g711 *g711_of(struct coder *coder)
{
	return CONTAINER_OF(coder, struct g711, coder);
}

static bool open_g711(struct coder *coder)
{
	g711_of(coder)->concealment = plc_init(NULL);
	return g711_of(coder)->concealment;
}

static void close_g711(struct coder *coder)
{
	plc_free(g711_of(coder)->concealment);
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
	plc_rx(g711_of(coder)->concealment, out, (int)payload.len);
	return payload.len;
}

static void fill(struct coder *coder, bool lost, int16_t *out)
{
	memset(out, 0, FRAME_SAMPLES * sizeof(*out));
	if (lost)
		plc_fillin(g711_of(coder)->concealment, out, FRAME_SAMPLES);
}

const struct coder_ops coder_g711 = {
	sizeof(struct g711), open_g711, close_g711, encode, decode, fill,
};
