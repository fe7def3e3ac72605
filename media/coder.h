/* Samples to RTP payloads and back. Samples are 16-bit, mono, at the codec's rate. */
#ifndef MEDIA_CODER_H
#define MEDIA_CODER_H

#include "common/error.h"
#include "media/amr.h"

#define CODER_PAYLOAD_MAX AMR_PAYLOAD_MAX
#define CODER_SAMPLES_MAX (AMR_FRAMES_MAX * FRAME_SAMPLES_MAX)

struct coder;

/* Fails with IMSUE_E_CONFIG for a codec that is not built, or IMSUE_E_NOMEM. */
imsue_status coder_new(struct coder **out, const struct media_format *format, imsue_error *err);
void coder_free(struct coder *coder);

/* The error for a codec that is not built. */
imsue_status coder_not_built(enum codec codec, imsue_error *err);

/* One frame, in the highest mode that the peer's last request allows. Returns the length. */
size_t coder_encode(struct coder *coder, const int16_t *samples, uint8_t out[CODER_PAYLOAD_MAX]);

/* Returns the number of samples; 0 if the payload is not of this format. */
size_t coder_decode(struct coder *coder, struct str payload, int16_t out[CODER_SAMPLES_MAX]);

/* One frame in place of one that was lost, or that was not sent in silence. */
void coder_fill(struct coder *coder, bool lost, int16_t out[FRAME_SAMPLES_MAX]);

#endif
