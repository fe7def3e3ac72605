/* AMR and AMR-WB. The libraries take and give frames in the storage format (RFC 4867 5.3). */
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <vo-amrwbenc/enc_if.h>

#include "media/coder_private.h"

#define STORED_GOOD 0x04
#define STORED_SIZE (1 + AMR_FRAME_BYTES_MAX + 3) /* a decoder may read a little ahead */

struct amr {
	struct coder coder;
	bool wide;
	void *encoder, *decoder;
	uint8_t mode_request;
};

static struct amr *amr_of(struct coder *coder)
{
	return CONTAINER_OF(coder, struct amr, coder);
}

static bool open_amr(struct coder *coder)
{
	struct amr *amr = amr_of(coder);

	amr->wide = coder->format.codec == CODEC_AMR_WB;
	amr->mode_request = AMR_ANY_MODE;
	amr->encoder = amr->wide ? E_IF_init() : Encoder_Interface_init(0);
	amr->decoder = amr->wide ? D_IF_init() : Decoder_Interface_init();
	return amr->encoder && amr->decoder;
}

static void close_amr(struct coder *coder)
{
	struct amr *amr = amr_of(coder);

	if (amr->encoder)
		(amr->wide ? E_IF_exit : Encoder_Interface_exit)(amr->encoder);
	if (amr->decoder)
		(amr->wide ? D_IF_exit : Decoder_Interface_exit)(amr->decoder);
}

static size_t encode(struct coder *coder, const int16_t *samples, uint8_t *out)
{
	struct amr *amr = amr_of(coder);
	const struct media_format *format = &coder->format;
	unsigned mode = amr_mode(format, amr->mode_request);
	struct amr_payload payload = { .mode_request = AMR_ANY_MODE, .count = 1 };
	int16_t scratch[FRAME_SAMPLES_MAX]; /* the encoder writes over its input */
	uint8_t stored[STORED_SIZE] = { 0 };

	memcpy(scratch, samples, codec_frame_samples(format->codec) * sizeof(*samples));
	if (amr->wide)
		E_IF_encode(amr->encoder, (int)mode, scratch, stored, 0);
	else
		Encoder_Interface_Encode(amr->encoder, mode, scratch, stored, 0);
	payload.frames[0] = (struct amr_frame){ .type = stored[0] >> 3 & 0xf, .good = true };
	memcpy(payload.frames[0].bits, stored + 1, AMR_FRAME_BYTES_MAX);
	return amr_write(out, format->codec, format->octet_aligned, &payload);
}

static void decode_stored(struct amr *amr, const uint8_t stored[STORED_SIZE], int16_t *out)
{
	(amr->wide ? D_IF_decode : Decoder_Interface_Decode)(amr->decoder, stored, out, 0);
}

static void fill(struct coder *coder, bool lost, int16_t *out)
{
	struct amr *amr = amr_of(coder);
	uint8_t stored[STORED_SIZE] = { (lost && amr->wide ? AMR_SPEECH_LOST : AMR_NO_DATA) << 3 |
					STORED_GOOD };

	decode_stored(amr, stored, out);
}

static void decode_frame(struct coder *coder, const struct amr_frame *frame, int16_t *out)
{
	uint8_t stored[STORED_SIZE] = { frame->type << 3 | STORED_GOOD };

	memcpy(stored + 1, frame->bits, AMR_FRAME_BYTES_MAX);
	if (frame->good)
		decode_stored(amr_of(coder), stored, out);
	else
		fill(coder, true, out);
}

static size_t decode(struct coder *coder, struct str data, int16_t *out)
{
	enum codec codec = coder->format.codec;
	size_t samples = codec_frame_samples(codec);
	struct amr_payload payload;

	if (!amr_parse(&payload, codec, coder->format.octet_aligned, data))
		return 0;
	/* Any other value is ignored (RFC 4867 4.3.1). */
	if (payload.mode_request < codec_table[codec].modes || payload.mode_request == AMR_ANY_MODE)
		amr_of(coder)->mode_request = payload.mode_request;
	for (size_t i = 0; i < payload.count; i++)
		decode_frame(coder, &payload.frames[i], out + i * samples);
	return payload.count * samples;
}

const struct coder_ops coder_amr = {
	sizeof(struct amr), open_amr, close_amr, encode, decode, fill,
};
