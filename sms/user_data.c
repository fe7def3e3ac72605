#include "sms/user_data.h"

#include "common/error.h"
#include "common/utf8.h"
#include "sms/octets.h"

#define DCS_UCS2 0x08
#define CONCAT_HEADER_SIZE 6

enum element {
	CONCAT_8_BIT = 0x00,
	CONCAT_16_BIT = 0x08,
	NATIONAL_SINGLE_SHIFT = 0x24,
	NATIONAL_LOCKING_SHIFT = 0x25,
};

/* Seven-bit text starts at a septet's boundary. */
static size_t units_for(enum sms_alphabet alphabet, size_t octets)
{
	return alphabet == SMS_GSM7 ? (octets * 8 + 6) / 7 : octets;
}

size_t sms_user_data_size(const struct sms_user_data *ud)
{
	return sms_alphabet_of(ud->dcs) == SMS_GSM7 ? sms_octets_for(ud->length) : ud->length;
}

/* 9.2.3.24.1: an element whose numbers cannot be is ignored. */
static void read_concatenation(struct sms_part *part, struct str element, size_t ref_len)
{
	const uint8_t *p = (const uint8_t *)element.p;

	if (element.len != ref_len + 2 || !p[ref_len + 1] || p[ref_len + 1] > p[ref_len])
		return;
	part->ref = be_load(p, ref_len);
	part->total = p[ref_len];
	part->number = p[ref_len + 1];
}

/* A header whose last element does not end with it is ignored whole. */
static void read_header(struct sms_part *out, struct str header)
{
	struct octets in = { header, false };
	struct sms_part part = *out;

	while (in.rest.len) {
		uint8_t id = octets_next(&in);
		struct str element = octets_take_lv(&in);

		if (id == CONCAT_8_BIT || id == CONCAT_16_BIT)
			read_concatenation(&part, element, id == CONCAT_8_BIT ? 1 : 2);
		if (id == NATIONAL_SINGLE_SHIFT || id == NATIONAL_LOCKING_SHIFT)
			part.national = part.alphabet == SMS_GSM7;
	}
	if (!in.failed)
		*out = part;
}

bool sms_part_read(struct sms_part *out, const struct sms_user_data *ud)
{
	enum sms_alphabet alphabet = sms_alphabet_of(ud->dcs);
	size_t first = ud->has_header ? units_for(alphabet, 1 + (size_t)ud->octets[0]) : 0;

	*out = (struct sms_part){ .total = 1, .number = 1, .alphabet = alphabet };
	if (first > ud->length || sms_user_data_size(ud) > SMS_OCTETS_MAX)
		return false;
	if (ud->has_header)
		read_header(out, str_bytes(ud->octets + 1, ud->octets[0]));
	for (size_t i = first; i < ud->length; i++)
		out->units[out->len++] =
			alphabet == SMS_GSM7 ? sms_septet_get(ud->octets, i) : ud->octets[i];
	return true;
}

/* Moves as many whole characters as fit from the text to the data. */
static void fill(struct sms_user_data *ud, enum sms_alphabet alphabet, struct str *text)
{
	while (text->len) {
		uint8_t units[SMS_CHARACTER_MAX];
		uint32_t code;
		size_t len = utf8_decode(*text, &code);
		size_t count = sms_encode_character(alphabet, code, units);

		if (ud->length + count > units_for(alphabet, SMS_OCTETS_MAX))
			return;
		for (size_t i = 0; i < count; i++) {
			if (alphabet == SMS_GSM7)
				sms_septet_set(ud->octets, ud->length++, units[i]);
			else
				ud->octets[ud->length++] = units[i];
		}
		*text = str_skip(*text, len);
	}
}

static void take_part(struct sms_split *split, struct sms_user_data *ud)
{
	const uint8_t header[CONCAT_HEADER_SIZE] = {
		CONCAT_HEADER_SIZE - 1, CONCAT_8_BIT, 3, split->ref, split->total, ++split->number,
	};

	*ud = (struct sms_user_data){ .dcs = split->alphabet == SMS_UCS2 ? DCS_UCS2 : 0,
				      .has_header = split->total > 1 };
	if (ud->has_header) {
		memcpy(ud->octets, header, sizeof(header));
		ud->length = units_for(split->alphabet, sizeof(header));
	}
	fill(ud, split->alphabet, &split->rest);
}

/* Whether the text fits into that many parts; if so, `total` becomes what it takes. */
static bool fits(struct sms_split *split, uint8_t parts)
{
	struct sms_split trial = *split;
	struct sms_user_data ud;

	trial.total = parts;
	do
		take_part(&trial, &ud);
	while (trial.rest.len && trial.number < parts);
	split->total = trial.number;
	return !trial.rest.len;
}

imsue_status sms_split_start(struct sms_split *split, struct str text, uint8_t ref,
			     imsue_error *err)
{
	*split = (struct sms_split){ text, SMS_GSM7, .ref = ref };
	for (size_t at = 0, len; at < text.len; at += len) {
		uint8_t units[SMS_CHARACTER_MAX];
		uint32_t code;

		len = utf8_decode(str_skip(text, at), &code);
		if (!len || !code)
			return error_set(err, IMSUE_E_CONFIG, NULL,
					 "the text is not UTF-8 text: byte %zu is 0x%02x", at + 1,
					 (uint8_t)text.p[at]);
		if (split->alphabet == SMS_GSM7 && !sms_encode_character(SMS_GSM7, code, units))
			split->alphabet = SMS_UCS2;
	}
	if (!fits(split, 1) && !fits(split, SMS_PARTS_MAX))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "the text does not fit into %d parts of %d characters",
				 SMS_PARTS_MAX, split->alphabet == SMS_GSM7 ? 153 : 67);
	return IMSUE_OK;
}

bool sms_split_next(struct sms_split *split, struct sms_user_data *ud)
{
	if (split->number == split->total)
		return false;
	take_part(split, ud);
	return true;
}
