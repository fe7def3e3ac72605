/* An AMR payload, as both codecs in both packings: it keeps its frames when it is packed anew. */
#include "media/coder.h"
#include "tests/fuzz/fuzz.h"

static void read_as(struct media_format format, struct str data)
{
	struct amr_payload first, second;
	int16_t samples[CODER_SAMPLES_MAX];
	uint8_t out[AMR_PAYLOAD_MAX];
	struct coder *coder;

	if (!amr_parse(&first, format.codec, format.octet_aligned, data))
		return;
	REQUIRE(amr_write(out, format.codec, format.octet_aligned, &first) == data.len);

	size_t len = amr_write(out, format.codec, !format.octet_aligned, &first);

	REQUIRE(amr_parse(&second, format.codec, !format.octet_aligned, str_bytes(out, len)));
	REQUIRE(second.count == first.count && second.mode_request == first.mode_request);
	REQUIRE(!memcmp(first.frames, second.frames, first.count * sizeof(*first.frames)));
	if (coder_new(&coder, &format, NULL) == IMSUE_OK)
		REQUIRE(coder_decode(coder, data, samples) ==
			first.count * codec_frame_samples(format.codec));
	coder_free(coder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	for (unsigned i = 0; i < 4; i++)
		read_as((struct media_format){ i & 2 ? CODEC_AMR : CODEC_AMR_WB,
					       .octet_aligned = i & 1 },
			str_bytes(data, size));
	return 0;
}
