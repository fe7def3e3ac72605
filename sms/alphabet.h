/* The alphabets of TS 23.038. Text in them is a run of units: unpacked septets, or octets. */
#ifndef SMS_ALPHABET_H
#define SMS_ALPHABET_H

#include "common/buf.h"

#define SMS_CHARACTER_MAX 4 /* units */

enum sms_alphabet {
	SMS_GSM7,   /* the default alphabet, with its extension table */
	SMS_OCTETS, /* not text, or compressed */
	SMS_UCS2,   /* read and written as UTF-16, as handsets do */
};

enum sms_alphabet sms_alphabet_of(uint8_t dcs);

/* Gives the number of units, or 0 for a character that the alphabet lacks. */
size_t sms_encode_character(enum sms_alphabet alphabet, uint32_t code,
			    uint8_t units[SMS_CHARACTER_MAX]);

/* Appends UTF-8, or for SMS_OCTETS hex. A null character or half a one becomes U+FFFD. */
void sms_decode(enum sms_alphabet alphabet, struct str units, struct buf *text);

static inline size_t sms_octets_for(size_t septets)
{
	return (septets * 7 + 7) / 8;
}

/* The septet of that index in packed octets (6.1.2.1), which start as zeros. */
uint8_t sms_septet_get(const uint8_t *octets, size_t index);
void sms_septet_set(uint8_t *octets, size_t index, uint8_t septet);

#endif
