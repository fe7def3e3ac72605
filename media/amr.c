#include "media/amr.h"

#include "common/util.h"

/* TS 26.201 table 2 and TS 26.101 table 1a: each mode, and then the SID. */
static const uint16_t frame_bits[][10] = {
	[CODEC_AMR_WB] = { 132, 177, 253, 285, 317, 365, 397, 461, 477, 40 },
	[CODEC_AMR] = { 95, 103, 118, 134, 148, 159, 204, 244, 39 },
};

int amr_frame_bits(enum codec codec, unsigned type)
{
	if (!codec_table[codec].modes)
		return -1;
	if (type <= codec_table[codec].modes)
		return frame_bits[codec][type];
	return type == AMR_NO_DATA || (type == AMR_SPEECH_LOST && codec == CODEC_AMR_WB) ? 0 : -1;
}

/* The packings differ only in that one pads each field to a byte. */
static size_t skip_field(size_t at, size_t bits, bool octet_aligned)
{
	return octet_aligned ? (at + bits + 7) / 8 * 8 : at + bits;
}

static uint8_t high_bits(size_t count)
{
	return (uint8_t)(0xff00 >> MIN(count, 8));
}

/* The bits from `at` on, at the top of each byte of out. */
static void read_bits(uint8_t *out, const uint8_t *p, size_t at, size_t bits)
{
	unsigned shift = at % 8;

	p += at / 8;
	for (size_t i = 0; 8 * i < bits; i++) {
		size_t left = bits - 8 * i;
		unsigned pair = (unsigned)p[i] << 8 | (shift && shift + left > 8 ? p[i + 1] : 0);

		out[i] = (pair >> (8 - shift)) & high_bits(left);
	}
}

/* Into zeros. */
static void write_bits(uint8_t *p, size_t at, const uint8_t *in, size_t bits)
{
	unsigned shift = at % 8;

	p += at / 8;
	for (size_t i = 0; 8 * i < bits; i++) {
		size_t left = bits - 8 * i;
		unsigned pair = (unsigned)(in[i] & high_bits(left)) << (8 - shift);

		p[i] |= pair >> 8;
		if (shift && shift + left > 8)
			p[i + 1] |= (uint8_t)pair;
	}
}

#define REQUEST_BITS 4
#define ENTRY_BITS 6 /* F, FT and Q */
#define ENTRY_MORE 0x80
#define ENTRY_GOOD 0x04

bool amr_parse(struct amr_payload *payload, enum codec codec, bool octet_aligned, struct str data)
{
	const uint8_t *p = (const uint8_t *)data.p;
	size_t at = skip_field(0, REQUEST_BITS, octet_aligned), end = 8 * data.len;
	uint8_t entry = ENTRY_MORE;

	for (payload->count = 0; entry & ENTRY_MORE; payload->count++) {
		if (payload->count == AMR_FRAMES_MAX || at + ENTRY_BITS > end)
			return false;
		read_bits(&entry, p, at, ENTRY_BITS);
		at = skip_field(at, ENTRY_BITS, octet_aligned);
		payload->frames[payload->count] =
			(struct amr_frame){ .type = entry >> 3 & 0xf, .good = entry & ENTRY_GOOD };
	}
	payload->mode_request = p[0] >> 4;
	for (size_t i = 0; i < payload->count; i++) {
		int bits = amr_frame_bits(codec, payload->frames[i].type);

		if (bits < 0 || at + bits > end)
			return false;
		read_bits(payload->frames[i].bits, p, at, bits);
		at = skip_field(at, bits, octet_aligned);
	}
	return end - at < 8;
}

/* An octet-aligned frame of AMR 4.75 reads as a damaged bandwidth-efficient one. */
bool amr_is_other_packing(enum codec codec, bool octet_aligned, struct str data)
{
	struct amr_payload payload;

	if (amr_parse(&payload, codec, octet_aligned, data) && payload.frames[0].good)
		return false;
	return amr_parse(&payload, codec, !octet_aligned, data) && payload.frames[0].good;
}

size_t amr_write(uint8_t out[AMR_PAYLOAD_MAX], enum codec codec, bool octet_aligned,
		 const struct amr_payload *payload)
{
	size_t at = skip_field(0, REQUEST_BITS, octet_aligned);

	memset(out, 0, 1 + payload->count * (1 + AMR_FRAME_BYTES_MAX));
	out[0] = payload->mode_request << 4;
	for (size_t i = 0; i < payload->count; i++) {
		uint8_t entry = (i + 1 < payload->count ? ENTRY_MORE : 0) |
				payload->frames[i].type << 3 |
				(payload->frames[i].good ? ENTRY_GOOD : 0);

		write_bits(out, at, &entry, ENTRY_BITS);
		at = skip_field(at, ENTRY_BITS, octet_aligned);
	}
	for (size_t i = 0; i < payload->count; i++) {
		int bits = MAX(amr_frame_bits(codec, payload->frames[i].type), 0);

		write_bits(out, at, payload->frames[i].bits, bits);
		at = skip_field(at, bits, octet_aligned);
	}
	return (at + 7) / 8;
}

unsigned amr_mode(const struct media_format *format, unsigned mode_request)
{
	unsigned modes = codec_table[format->codec].modes, all = (1U << modes) - 1;
	unsigned set = format->mode_set & all ? format->mode_set & all : all, chosen = modes;

	for (unsigned mode = 0; mode < modes; mode++)
		if (set >> mode & 1 && (chosen == modes || mode <= mode_request))
			chosen = mode;
	return chosen;
}
