#include <stdlib.h>

#include "media/built.h"
#include "media/coder_private.h"

static const struct coder_ops *const families[CODECS] = {
#if HAVE_AMR
	[CODEC_AMR_WB] = &coder_amr,
	[CODEC_AMR] = &coder_amr,
#endif
	[CODEC_PCMA] = &coder_g711,
	[CODEC_PCMU] = &coder_g711,
};

imsue_status coder_new(struct coder **out, const struct media_format *format, imsue_error *err)
{
	const struct coder_ops *ops = families[format->codec];

	*out = NULL;
	if (!ops)
		return coder_not_built(format->codec, err);

	struct coder *coder = calloc(1, ops->size);

	if (!coder)
		return error_nomem(err);
	*coder = (struct coder){ ops, *format };
	if (ops->open && !ops->open(coder)) {
		coder_free(coder);
		return error_nomem(err);
	}
	*out = coder;
	return IMSUE_OK;
}

imsue_status coder_not_built(enum codec codec, imsue_error *err)
{
	return error_set(err, IMSUE_E_CONFIG,
			 "use pcma or pcmu, or build with opencore-amr and vo-amrwbenc",
			 "this build has no %s", codec_table[codec].encoding);
}

void coder_free(struct coder *coder)
{
	if (coder && coder->ops->close)
		coder->ops->close(coder);
	free(coder);
}

size_t coder_encode(struct coder *coder, const int16_t *samples, uint8_t out[CODER_PAYLOAD_MAX])
{
	return coder->ops->encode(coder, samples, out);
}

size_t coder_decode(struct coder *coder, struct str payload, int16_t out[CODER_SAMPLES_MAX])
{
	return coder->ops->decode(coder, payload, out);
}

void coder_fill(struct coder *coder, bool lost, int16_t out[FRAME_SAMPLES_MAX])
{
	coder->ops->fill(coder, lost, out);
}
