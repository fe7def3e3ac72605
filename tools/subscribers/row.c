/* From the text of a row to a subscriber. No error quotes a field: any of them may be a key. */
#include <ctype.h>

#include "common/crypto.h"
#include "tools/input.h"
#include "tools/subscribers/reader.h"
#include "uicc/soft.h"

#define KEY_MAX 32
#define MSISDN_MAX 15 /* ITU-T E.164 */

static const char as_text[] = "format the column as text, and fill it again from the source";

/* What the card of a row borrows. */
struct room {
	char imsi[IMSI_SIZE], msisdn[MSISDN_MAX + 1];
	uint8_t k[KEY_MAX], op[KEY_MAX];
	char impi[IDENTITY_MAX + 1], impu[IDENTITY_MAX + 1], domain[IDENTITY_MAX + 1];
};

bool row_is_digits(struct str text)
{
	return str_made_of(text, isdigit, "");
}

bool row_is_number(struct str text)
{
	return str_made_of(text, isdigit, "eE.,+") && !str_made_of(text, isdigit, "eE") &&
	       text.p[0] != '+';
}

bool row_is_key(struct str text)
{
	size_t digits;

	return text.len >= 32 && !input_hex(row_unguarded(text), NULL, 0, &digits) && digits == 32;
}

struct str row_unguarded(struct str text)
{
	if (text.len >= 3 && str_starts_nocase(text, "=\"") && text.p[text.len - 1] == '"')
		return str_bytes(text.p + 2, text.len - 3);
	if (!text.len || text.p[0] != '\'')
		return text;
	text = str_skip(text, 1);
	return str_cut(&text, '\'');
}

/* IMSIs in use have 14 or 15 digits, and no MCC starts with 1 (ITU-T E.212). */
static bool lost_zeros(struct str imsi)
{
	return imsi.p[0] != '0' && imsi.len < (imsi.p[0] == '1' ? 15U : 14U);
}

imsue_status row_read_imsi(char out[IMSI_SIZE], struct str text, imsue_error *err)
{
	struct str imsi = row_unguarded(text);

	if (str_starts_nocase(imsi, "imsi")) /* as Magma writes it; with a hyphen, a SUPI */
		imsi = str_skip(imsi, strlen("imsi") + str_starts_nocase(imsi, "imsi-"));
	if (!imsi.len)
		return error_set(err, IMSUE_E_CONFIG, NULL, "the row has no IMSI");
	if (row_is_number(imsi))
		return error_set(
			err, IMSUE_E_CONFIG, as_text,
			"a spreadsheet has turned the IMSI into a number, such as 1.01E+12");
	if (!row_is_digits(imsi))
		return error_set(err, IMSUE_E_CONFIG, "a line that starts with # is skipped",
				 "the IMSI has characters other than digits");
	if (lost_zeros(imsi))
		return error_set(
			err, IMSUE_E_CONFIG, as_text,
			"the IMSI has %zu digits, and seems to have lost its leading zeros",
			imsi.len);
	if (!str_copy(out, IMSI_SIZE, imsi) || !identity_imsi_valid(out, 2))
		return error_set(err, IMSUE_E_CONFIG, NULL, "the IMSI has %zu digits, not 6 to 15",
				 imsi.len);
	return IMSUE_OK;
}

static imsue_status take_imsi(struct imsue_soft_card_config *card, struct room *room,
			      struct str text, imsue_error *err)
{
	imsue_status st = row_read_imsi(room->imsi, text, err);

	card->imsi = room->imsi;
	if (st == IMSUE_OK && card->mnc_len && !identity_imsi_valid(room->imsi, card->mnc_len))
		return error_set(err, IMSUE_E_CONFIG, NULL, "the IMSI ends with its MNC");
	return st;
}

/* NULL for none. Most runs have no use for it, so a damaged one does not stop them. */
static const char *take_msisdn(struct reader *r, struct room *room, struct str text)
{
	size_t len = 0;

	text = row_unguarded(text);
	text = str_skip(text, str_starts_nocase(text, "tel:") ? strlen("tel:") : 0);
	if (!text.len)
		return NULL;
	text = str_skip(text, str_starts_nocase(text, "00") ? 2 : text.p[0] == '+');
	for (size_t i = 0; i < text.len && len < sizeof(room->msisdn); i++) {
		if (isdigit((uint8_t)text.p[i]))
			room->msisdn[len++] = text.p[i];
	}
	if (len && len < sizeof(room->msisdn) && room->msisdn[0] != '0' &&
	    str_made_of(text, isdigit, " -()")) {
		room->msisdn[len] = '\0';
		return room->msisdn;
	}
	reader_warn(r, DOUBT_MSISDN, "ignoring the MSISDN, which %s",
		    row_is_number(text) ? "a spreadsheet has turned into a number"
					: "is not a number with its country code");
	return NULL;
}

static imsue_status take_algo(struct imsue_soft_card_config *card, struct str name,
			      imsue_error *err)
{
	if (str_is_nocase(name, "milenage") || str_is_nocase(name, "mil"))
		card->algo = IMSUE_ALGO_MILENAGE;
	else if (str_is_nocase(name, "tuak"))
		card->algo = IMSUE_ALGO_TUAK;
	else if (str_is_nocase(name, "xor"))
		card->algo = IMSUE_ALGO_XOR;
	else if (name.len)
		return error_set(err, IMSUE_E_CONFIG, "if the column is about 2G, rename it",
				 "the algorithm is not milenage, tuak or xor");
	return IMSUE_OK;
}

struct key_rule {
	const char *name, *missing_hint;
	size_t len, other_len; /* the bytes that it may have */
};

/* No text leaves the key that the options gave. */
static imsue_status take_key(const uint8_t **key, size_t *len, uint8_t room[KEY_MAX],
			     struct str text, const struct key_rule *rule, imsue_error *err)
{
	size_t digits = 2 * *len, stray = 0;

	text = row_unguarded(text);
	if (!text.len && !*key)
		return error_set(err, IMSUE_E_CONFIG, rule->missing_hint, "the row has no %s",
				 rule->name);
	if (text.len) {
		stray = input_hex(text, room, KEY_MAX, &digits);
		*key = room;
		*len = digits / 2;
	}
	if (stray && row_is_number(text))
		return error_set(err, IMSUE_E_CONFIG, as_text,
				 "a spreadsheet has turned %s into a number", rule->name);
	if (stray)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "character %zu of %s is not a hex digit", stray, rule->name);
	if (digits != 2 * rule->len && digits != 2 * rule->other_len)
		return error_set(err, IMSUE_E_CONFIG,
				 row_is_digits(text) ? as_text : "check the key, and the algorithm",
				 "%s%s has %zu hex digits, not %zu", rule->name,
				 text.len ? "" : " from the options", digits, 2 * rule->len);
	return IMSUE_OK;
}

static imsue_status take_op(struct imsue_soft_card_config *card, struct room *room,
			    const struct str *fields, imsue_error *err)
{
	struct str type = fields[FIELD_OP_TYPE];
	struct str text = fields[FIELD_OPC].len ? fields[FIELD_OPC] : fields[FIELD_OP];
	size_t len = card->algo == IMSUE_ALGO_TUAK ? 32 : 16;
	struct key_rule rule = { "OPc or OP", "add the column, or give --opc or --op for all rows",
				 len, len };

	if (card->algo == IMSUE_ALGO_XOR) { /* srsRAN fills the column all the same */
		card->op = NULL;
		card->op_len = 0;
		return IMSUE_OK;
	}
	if (type.len && !str_is_nocase(type, "op") && !str_is_nocase(type, "opc"))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "the type of the operator key is neither op nor opc");
	if (text.len) {
		card->op_is_opc = type.len ? str_is_nocase(type, "opc") : fields[FIELD_OPC].len > 0;
		rule.name = card->op_is_opc ? "OPc" : "OP";
	}
	return take_key(&card->op, &card->op_len, room->op, text, &rule, err);
}

static imsue_status take_keys(struct imsue_soft_card_config *card, struct room *room,
			      const struct str *fields, imsue_error *err)
{
	struct key_rule rule = { "K", "add the column, or give --k for all rows", 16,
				 card->algo == IMSUE_ALGO_TUAK ? 32 : 16 };
	imsue_status st = take_key(&card->k, &card->k_len, room->k, fields[FIELD_K], &rule, err);

	return st == IMSUE_OK ? take_op(card, room, fields, err) : st;
}

static imsue_status take_names(struct imsue_soft_card_config *card, struct room *room,
			       const struct str *fields, imsue_error *err)
{
	const struct {
		struct str text;
		bool (*valid)(struct str text);
		char *room;
		const char **out, *problem;
	} names[] = {
		{ fields[FIELD_IMPI], identity_is_impi, room->impi, &card->impi,
		  "the IMPI is not of the form user@domain" },
		{ fields[FIELD_IMPU], identity_is_impu, room->impu, &card->impu,
		  "the IMPU is not a sip: or tel: URI" },
		{ fields[FIELD_DOMAIN], identity_is_domain, room->domain, &card->domain,
		  "the domain is not a DNS name" },
	};

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		if (!names[i].text.len)
			continue;
		if (input_check(names[i].text, err) != IMSUE_OK)
			return IMSUE_E_CONFIG;
		if (!names[i].valid(names[i].text) ||
		    !str_copy(names[i].room, IDENTITY_MAX + 1, names[i].text))
			return error_set(err, IMSUE_E_CONFIG, NULL, "%s", names[i].problem);
		*names[i].out = names[i].room;
	}
	return soft_check_isim(card, err);
}

imsue_status row_add(struct reader *r, const struct str fields[FIELD_COUNT])
{
	struct imsue_soft_card_config card = r->list->base;
	struct room room;
	imsue_status st = take_imsi(&card, &room, fields[FIELD_IMSI], r->err);

	if (st == IMSUE_OK)
		st = take_algo(&card, fields[FIELD_ALGO], r->err);
	if (st == IMSUE_OK)
		st = take_keys(&card, &room, fields, r->err);
	if (st == IMSUE_OK)
		st = take_names(&card, &room, fields, r->err);
	if (st == IMSUE_OK) {
		mnc_take(r, &card, row_unguarded(fields[FIELD_MNC]));
		st = list_add(r->list, &card, take_msisdn(r, &room, fields[FIELD_MSISDN]), r->line,
			      r->err);
	}
	crypto_wipe(&room, sizeof(room));
	return st;
}
