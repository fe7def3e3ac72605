#include "media/tone_loop.h"

#include <stdlib.h>

#include "media/coder.h"
#include "media/tone.h"

struct tone_loop {
	struct table_entry entry;
	struct coder *coder;
	enum codec codec;
	unsigned hz;
	uint32_t phase;
	size_t count;
	struct {
		uint8_t len, payload[160]; /* G.711 has the longest */
	} frames[TONE_LOOP_FRAMES];
};

static void release(struct table_entry *entry)
{
	struct tone_loop *loop = CONTAINER_OF(entry, struct tone_loop, entry);

	coder_free(loop->coder);
	free(loop);
}

struct tone_loop *tone_loop_for(struct table *loops, const struct media_format *format, unsigned hz)
{
	unsigned mode = codec_table[format->codec].modes ? amr_mode(format, AMR_ANY_MODE) : 0;
	uint64_t key = (uint64_t)hz << 16 | mode << 8 | format->codec << 1 | format->octet_aligned;
	struct table_entry *entry = table_find(loops, key);
	struct tone_loop *loop;

	if (entry)
		return CONTAINER_OF(entry, struct tone_loop, entry);
	loop = calloc(1, sizeof(*loop));
	if (!loop)
		return NULL;
	loop->codec = format->codec;
	loop->hz = hz;
	if (coder_new(&loop->coder, format, NULL) == IMSUE_OK &&
	    table_add(loops, &loop->entry, key))
		return loop;
	release(&loop->entry);
	return NULL;
}

void tone_loops_free(struct table *loops)
{
	table_free(loops, release);
}

static void code_next(struct tone_loop *loop)
{
	int16_t samples[FRAME_SAMPLES_MAX];
	uint8_t payload[CODER_PAYLOAD_MAX];

	tone_generate(&loop->phase, loop->hz, codec_table[loop->codec].rate, samples,
		      codec_frame_samples(loop->codec));

	size_t len = coder_encode(loop->coder, samples, payload);

	memcpy(loop->frames[loop->count].payload, payload, len);
	loop->frames[loop->count++].len = len;
}

struct str tone_loop_frame(struct tone_loop *loop, size_t index)
{
	while (loop->count <= index)
		code_next(loop);
	return str_bytes(loop->frames[index].payload, loop->frames[index].len);
}
