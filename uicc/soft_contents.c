#include "uicc/soft_contents.h"

#include "common/addr.h"
#include "common/field.h"
#include "uicc/tlv.h"

#define ICCID_DIGITS 19
#define DIR_RECORD_LEN 26
#define BLANK_LEN 128
#define PER_ENTRY UINT8_MAX /* records: one for each P-CSCF, or emergency code */
#define AID_TAIL "\xff\xff\xff\xff\x89\x00\x00\x01\x00"

static const struct {
	uint8_t aid[AID_MAX + 1]; /* with the literal's terminator */
	const char *label;
} applications[] = {
	[SOFT_USIM] = { AID_USIM AID_TAIL, "USIM" },
	[SOFT_ISIM] = { AID_ISIM AID_TAIL, "ISIM" },
};

const uint8_t *soft_aid(const struct soft_card *card, enum soft_df df)
{
	bool present = df == SOFT_USIM ? card->imsi[0] != '\0' : card->impi || card->blank_isim;

	return present ? applications[df].aid : NULL;
}

static uint8_t *put_filled(uint8_t *at, uint8_t value, size_t len)
{
	memset(at, value, len);
	return at + len;
}

/* Low nibble first, padded to len bytes. */
static uint8_t *put_bcd(uint8_t *at, const char *digits, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		uint8_t low = *digits ? *digits++ - '0' : 0xf;
		uint8_t high = *digits ? *digits++ - '0' : 0xf;

		*at++ = high << 4 | low;
	}
	return at;
}

static uint8_t *put_identity(uint8_t *at, const char *text)
{
	return tlv_put(at, TAG_IDENTITY, text, strlen(text));
}

static uint8_t *make_directory(const struct soft_card *card, unsigned record, uint8_t *at)
{
	enum soft_df df = record == 1 ? SOFT_USIM : SOFT_ISIM;

	if (!soft_aid(card, df))
		return put_filled(at, BLANK, DIR_RECORD_LEN);
	*at++ = TAG_APPLICATION;
	*at++ = DIR_RECORD_LEN - 2;
	at = tlv_put(at, TAG_AID, applications[df].aid, AID_MAX);
	return tlv_put(at, TAG_LABEL, applications[df].label, strlen(applications[df].label));
}

/* ITU-T E.118: 89, here the IMSI after zeros, and a Luhn check digit. */
static uint8_t *make_iccid(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	static const uint8_t doubled[] = { 0, 2, 4, 6, 8, 1, 3, 5, 7, 9 };
	char digits[ICCID_DIGITS + 1] = "890000000000000000";
	size_t len = strlen(card->imsi);
	unsigned sum = 0;

	memcpy(digits + ICCID_DIGITS - 1 - len, card->imsi, len);
	for (size_t i = 0; i < ICCID_DIGITS - 1; i += 2)
		sum += digits[i] - '0' + doubled[digits[i + 1] - '0'];
	digits[ICCID_DIGITS - 1] = '0' + (10 - sum % 10) % 10;
	return put_bcd(at, digits, (ICCID_DIGITS + 1) / 2);
}

/* TS 31.102 4.2.2: the first nibble says whether the number of digits is odd. */
static uint8_t *make_imsi(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	size_t len = strlen(card->imsi);

	*at++ = len / 2 + 1;
	*at++ = (card->imsi[0] - '0') << 4 | (len % 2 ? 9 : 1);
	return put_bcd(at, card->imsi + 1, 7);
}

/* TS 31.102 4.2.18: normal operation, and the length of the MNC. */
static uint8_t *make_administrative_data(const struct soft_card *card, unsigned record UNUSED,
					 uint8_t *at)
{
	at = put_filled(at, 0, 3);
	if (card->df == SOFT_USIM)
		*at++ = card->mnc_len;
	return at;
}

static void offer(uint8_t *table, unsigned service, bool offered)
{
	if (offered)
		table[(service - 1) / 8] |= 1 << (service - 1) % 8;
}

/* TS 31.102 4.2.8 */
static uint8_t *make_ust(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	uint8_t *end = put_filled(at, 0, ((card->smsc_uri ? UST_SM_OVER_IP : UST_GBA) + 7) / 8);

	offer(at, UST_SMSP, card->smsc);
	offer(at, UST_SM_OVER_IP, card->smsc_uri);
	offer(at, UST_GBA, soft_offers_gba(card));
	return end;
}

/* TS 31.103 4.2.7. A blank ISIM offers P-CSCF addresses, though it has none. */
static uint8_t *make_ist(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	uint8_t *end = put_filled(at, 0, 1);

	offer(at, IST_PCSCF, card->pcscf || card->blank_isim);
	offer(at, IST_GBA, soft_offers_gba(card));
	offer(at, IST_SM_OVER_IP, !card->imsi[0] && (card->smsc || card->smsc_uri));
	return end;
}

static uint8_t *make_gbabp(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	return mempcpy(at, soft_gba_of(card)->gbabp, SOFT_CONTENT_MAX);
}

/* The three forms on a new sysmocom card: nothing, an empty value, and a tag without a length. */
static uint8_t *make_blank(const struct soft_card *card UNUSED, unsigned record, uint8_t *at)
{
	uint8_t *end = put_filled(at, BLANK, BLANK_LEN);

	if (record > 1)
		at[0] = TAG_IDENTITY;
	if (record == 2)
		at[1] = 0;
	return end;
}

static uint8_t *make_impi(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	return put_identity(at, card->impi);
}

static uint8_t *make_domain(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	return put_identity(at, card->domain);
}

static uint8_t *make_impu(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	return put_identity(at, card->impu);
}

static uint8_t *put_pcscf(uint8_t *at, struct str text)
{
	uint8_t value[1 + SOFT_PCSCF_NAME_MAX] = { PCSCF_NAME };
	struct imsue_addr addr;

	if (addr_parse(&addr, text, 0)) {
		value[0] = addr.version == 6 ? PCSCF_IPV6 : PCSCF_IPV4;
		text = str_bytes(addr.ip, addr_ip_len(&addr));
	}
	memcpy(value + 1, text.p, text.len);
	return tlv_put(at, TAG_IDENTITY, value, 1 + text.len);
}

/* TS 31.103 4.2.8. The longest entry sets the length of the records. */
static uint8_t *make_pcscf(const struct soft_card *card, unsigned record, uint8_t *at)
{
	struct str rest = str_from(card->pcscf), entry;
	uint8_t other[SOFT_CONTENT_MAX];
	size_t len = 0, longest = 0;

	for (unsigned i = 1; field_next(&rest, ',', &entry); i++) {
		size_t own = put_pcscf(other, entry) - other;

		longest = MAX(longest, own);
		if (i == record)
			len = put_pcscf(at, entry) - at;
	}
	return put_filled(at + len, BLANK, longest - len);
}

/* TS 31.102 4.2.21: no name, and no category. */
static uint8_t *make_emergency_code(const struct soft_card *card, unsigned record, uint8_t *at)
{
	struct str rest = str_from(card->emergency_codes), code = { 0 };
	char digits[ECC_DIGITS + 1];

	for (unsigned i = 0; i < record; i++)
		field_next(&rest, ',', &code);
	str_copy(digits, sizeof(digits), code);
	return put_filled(put_bcd(at, digits, ECC_DIGITS / 2), 0, 1);
}

/* TS 31.102 4.2.27: no name, and only the service centre. */
static uint8_t *make_sms_parameters(const struct soft_card *card, unsigned record UNUSED,
				    uint8_t *at)
{
	uint8_t *end = put_filled(at, BLANK, SMSP_LEN);
	bool global = card->smsc[0] == '+';

	at[0] &= ~SMSP_LACKS_SC;
	at += SMSP_AT_SC;
	*at++ = 1 + (strlen(card->smsc + global) + 1) / 2;
	*at++ = global ? NUMBER_INTERNATIONAL : NUMBER_UNKNOWN;
	put_bcd(at, card->smsc + global, SMSP_SC_DIGITS / 2);
	return end;
}

static uint8_t *make_smsc_uri(const struct soft_card *card, unsigned record UNUSED, uint8_t *at)
{
	return put_identity(at, card->smsc_uri);
}

static bool has_emergency_codes(const struct soft_card *card)
{
	return card->emergency_codes != NULL;
}

static bool has_smsc(const struct soft_card *card)
{
	return card->smsc != NULL;
}

static bool has_smsc_uri(const struct soft_card *card)
{
	return card->smsc_uri != NULL;
}

static bool is_blank(const struct soft_card *card)
{
	return card->blank_isim;
}

static bool has_pcscf(const struct soft_card *card)
{
	return card->pcscf != NULL;
}

/* Of two with one identifier, the first that exists counts. */
static const struct soft_file files[] = {
	{ SOFT_MF, FID_DIR, 2, SOFT_PUBLIC, make_directory },
	{ SOFT_MF, FID_ICCID, 0, SOFT_PUBLIC, make_iccid },
	{ SOFT_TELECOM, FID_PSISMSC, 1, SOFT_GUARDED, make_smsc_uri, has_smsc_uri },
	{ SOFT_USIM, FID_ECC, PER_ENTRY, SOFT_PUBLIC, make_emergency_code, has_emergency_codes },
	{ SOFT_USIM, FID_SMSP, 1, SOFT_GUARDED, make_sms_parameters, has_smsc },
	{ SOFT_USIM, FID_IMSI, 0, SOFT_GUARDED, make_imsi },
	{ SOFT_USIM, FID_AD, 0, SOFT_PUBLIC, make_administrative_data },
	{ SOFT_USIM, FID_UST, 0, SOFT_GUARDED, make_ust },
	{ SOFT_USIM, FID_USIM_GBABP, 0, SOFT_WRITABLE, make_gbabp, soft_offers_gba },
	{ SOFT_ISIM, FID_IMPI, 0, SOFT_GUARDED, make_blank, is_blank },
	{ SOFT_ISIM, FID_DOMAIN, 0, SOFT_GUARDED, make_blank, is_blank },
	{ SOFT_ISIM, FID_IMPU, 3, SOFT_GUARDED, make_blank, is_blank },
	{ SOFT_ISIM, FID_PCSCF, 3, SOFT_GUARDED, make_blank, is_blank },
	{ SOFT_ISIM, FID_IMPI, 0, SOFT_GUARDED, make_impi },
	{ SOFT_ISIM, FID_DOMAIN, 0, SOFT_GUARDED, make_domain },
	{ SOFT_ISIM, FID_IMPU, 1, SOFT_GUARDED, make_impu },
	{ SOFT_ISIM, FID_AD, 0, SOFT_PUBLIC, make_administrative_data },
	{ SOFT_ISIM, FID_IST, 0, SOFT_GUARDED, make_ist },
	{ SOFT_ISIM, FID_PCSCF, PER_ENTRY, SOFT_GUARDED, make_pcscf, has_pcscf },
	{ SOFT_ISIM, FID_SMSP, 1, SOFT_GUARDED, make_sms_parameters, has_smsc },
	{ SOFT_ISIM, FID_ISIM_GBABP, 0, SOFT_WRITABLE, make_gbabp, soft_offers_gba },
};

const struct soft_file *soft_find_file(const struct soft_card *card, uint16_t fid)
{
	for (const struct soft_file *ef = files; ef < files + COUNT_OF(files); ef++)
		if (ef->df == card->df && ef->fid == fid && (!ef->exists || ef->exists(card)))
			return ef;
	return NULL;
}

uint8_t soft_count_records(const struct soft_card *card)
{
	struct str rest = str_from(card->ef->fid == FID_ECC ? card->emergency_codes : card->pcscf),
		   entry;
	uint8_t count = 0;

	if (card->ef->records != PER_ENTRY)
		return card->ef->records;
	while (field_next(&rest, ',', &entry))
		count++;
	return count;
}
