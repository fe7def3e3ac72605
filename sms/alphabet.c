#include "sms/alphabet.h"

#include <uchar.h>

#include "common/utf8.h"

#define ESCAPE 0x1b
#define HIGH_SURROGATE 0xd800
#define LOW_SURROGATE 0xdc00
#define SURROGATE_BITS 0x3ffU
#define FIRST_PAIRED 0x10000

/* 6.2.1. An escape that nothing explains is shown as a space. */
static const char16_t basic[128 + 1] = u"@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ"
				       u" !\"#¤%&'()*+,-./0123456789:;<=>?"
				       u"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§"
				       u"¿abcdefghijklmnopqrstuvwxyzäöñüà";

/* 6.2.1.1 */
static const char16_t extension[128] = {
	[0x0a] = u'\f', [0x14] = u'^', [0x28] = u'{', [0x29] = u'}', [0x2f] = u'\\',
	[0x3c] = u'[',	[0x3d] = u'~', [0x3e] = u']', [0x40] = u'|', [0x65] = 0x20ac,
};

/* Clause 4. A reserved coding is the default alphabet. */
enum sms_alphabet sms_alphabet_of(uint8_t dcs)
{
	if (dcs < 0x80 && ((dcs & 0x20) || (dcs & 0x0c) == 0x04))
		return SMS_OCTETS;
	if (dcs < 0x80)
		return (dcs & 0x0c) == 0x08 ? SMS_UCS2 : SMS_GSM7;
	if (dcs >= 0xf0)
		return dcs & 0x04 ? SMS_OCTETS : SMS_GSM7;
	return dcs >= 0xe0 ? SMS_UCS2 : SMS_GSM7;
}

static size_t encode_gsm7(uint32_t code, uint8_t *units)
{
	for (uint8_t septet = 0; code && septet < 128; septet++) {
		if (basic[septet] == code && septet != ESCAPE) {
			units[0] = septet;
			return 1;
		}
		if (extension[septet] == code) {
			units[0] = ESCAPE;
			units[1] = septet;
			return 2;
		}
	}
	return 0;
}

size_t sms_encode_character(enum sms_alphabet alphabet, uint32_t code,
			    uint8_t units[SMS_CHARACTER_MAX])
{
	if (alphabet == SMS_GSM7)
		return encode_gsm7(code, units);
	if (code < FIRST_PAIRED) {
		be_store(units, 2, code);
		return 2;
	}
	be_store(units, 2, HIGH_SURROGATE | (code - FIRST_PAIRED) >> 10);
	be_store(units + 2, 2, LOW_SURROGATE | (code & SURROGATE_BITS));
	return 4;
}

static void decode_gsm7(const uint8_t *septets, size_t count, struct buf *text)
{
	for (size_t i = 0; i < count; i++) {
		bool escaped = septets[i] == ESCAPE && i + 1 < count;
		uint8_t septet = septets[i += escaped] & 0x7f;

		utf8_put(text, escaped && extension[septet] ? extension[septet] : basic[septet]);
	}
}

static bool is_surrogate(uint32_t unit, uint32_t kind)
{
	return (unit & ~SURROGATE_BITS) == kind;
}

static void decode_utf16(const uint8_t *octets, size_t len, struct buf *text)
{
	for (size_t i = 0; i < len; i += 2) {
		uint32_t code = i + 2 <= len ? be_load(octets + i, 2) : 0;
		uint32_t next = i + 4 <= len ? be_load(octets + i + 2, 2) : 0;

		if (is_surrogate(code, HIGH_SURROGATE) && is_surrogate(next, LOW_SURROGATE)) {
			code = FIRST_PAIRED + ((code & SURROGATE_BITS) << 10) +
			       (next & SURROGATE_BITS);
			i += 2;
		} else if (!code || is_surrogate(code, HIGH_SURROGATE) ||
			   is_surrogate(code, LOW_SURROGATE)) {
			code = UTF8_REPLACEMENT;
		}
		utf8_put(text, code);
	}
}

void sms_decode(enum sms_alphabet alphabet, struct str units, struct buf *text)
{
	if (alphabet == SMS_GSM7)
		decode_gsm7((const uint8_t *)units.p, units.len, text);
	else if (alphabet == SMS_UCS2)
		decode_utf16((const uint8_t *)units.p, units.len, text);
	else
		buf_hex(text, units.p, units.len);
}

uint8_t sms_septet_get(const uint8_t *octets, size_t index)
{
	size_t at = index * 7 / 8, shift = index * 7 % 8;

	return (octets[at] >> shift | (shift > 1 ? octets[at + 1] << (8 - shift) : 0)) & 0x7f;
}

void sms_septet_set(uint8_t *octets, size_t index, uint8_t septet)
{
	size_t at = index * 7 / 8, shift = index * 7 % 8;

	octets[at] |= (uint8_t)(septet << shift);
	if (shift > 1)
		octets[at + 1] |= septet >> (8 - shift);
}
