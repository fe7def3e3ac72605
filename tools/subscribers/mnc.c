/* The length of the MNC, which an IMSI does not show (TS 23.003 2.2). */
#include "tools/subscribers/reader.h"

#define NO_NUMBER UINT64_MAX

bool subscribers_need_long_mnc(const char *imsi)
{
	/* ITU-T E.212: North America, most of the Caribbean, Honduras, Argentina and Colombia. */
	static const char mccs[][MCC_LEN + 1] = {
		"302", "310", "311", "312", "313", "314", "315", "316", "334", "338", "342", "344",
		"346", "348", "354", "356", "358", "360", "365", "366", "376", "708", "722", "732",
	};

	for (size_t i = 0; i < COUNT_OF(mccs); i++) {
		if (!strncmp(imsi, mccs[i], MCC_LEN))
			return true;
	}
	return false;
}

static uint64_t value_of(struct str digits)
{
	uint64_t value;

	return str_to_number(digits, 999, &value) ? value : NO_NUMBER;
}

/* By value, since a spreadsheet drops leading zeros. 0 if the cell fits neither length. */
static unsigned length_by(struct str cell, const char *imsi)
{
	struct str two = str_bytes(imsi + MCC_LEN, 2), three = str_bytes(imsi + MCC_LEN, 3);
	bool may_be_three = identity_imsi_valid(imsi, 3);

	if (may_be_three && str_equal(cell, three))
		return 3;
	if (value_of(cell) == value_of(two))
		return 2;
	return may_be_three && value_of(cell) == value_of(three) ? 3 : 0;
}

void mnc_take(struct reader *r, struct imsue_soft_card_config *card, struct str cell)
{
	const char *mnc = card->imsi + MCC_LEN;
	unsigned len = length_by(cell, card->imsi);
	bool told = card->mnc_len || (len && cell.len == len);

	if (len == 3)
		card->mnc_len = 3;
	if (cell.len && !len)
		reader_warn(r, DOUBT_MNC_CELL, "the MNC is not the one in the IMSI: using %.*s",
			    card->mnc_len == 3 ? 3 : 2, mnc);
	else if (len == 3 && cell.len < 3)
		reader_warn(r, DOUBT_MNC_CELL, "the MNC has lost its leading zeros: using %.3s",
			    mnc);
	else if (!told && !card->domain && !card->impi && subscribers_need_long_mnc(card->imsi))
		reader_warn(r, DOUBT_MNC_LENGTH,
			    "taking %.2s for the MNC, though those of MCC %.3s have three digits: "
			    "give --mnc-len, or a column MNC",
			    mnc, card->imsi);
}
