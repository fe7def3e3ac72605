/* What the two families of codecs have in common. */
#ifndef MEDIA_CODER_PRIVATE_H
#define MEDIA_CODER_PRIVATE_H

#include "media/coder.h"

struct coder_ops {
	size_t size; /* of the struct that starts with struct coder; it begins as zeros */
	bool (*open)(struct coder *coder);  /* may be NULL, as may close */
	void (*close)(struct coder *coder); /* also after an open that failed */
	size_t (*encode)(struct coder *coder, const int16_t *samples, uint8_t *out);
	size_t (*decode)(struct coder *coder, struct str payload, int16_t *out);
	void (*fill)(struct coder *coder, bool lost, int16_t *out);
};

struct coder {
	const struct coder_ops *ops;
	struct media_format format;
};

extern const struct coder_ops coder_amr, coder_g711;

#endif
