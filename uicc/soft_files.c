/* The commands that select, read and update the soft card's files (TS 102 221 11.1). */
#include "uicc/soft_contents.h"
#include "uicc/tlv.h"

#define ACTIVATED 0x05
#define DATA_CODING 0x21
#define PIN1_ENABLED 0x80

static size_t make_content(const struct soft_card *card, unsigned record, uint8_t *out)
{
	return card->ef->make(card, record, out) - out;
}

static uint8_t *put_number(uint8_t *at, uint8_t tag, size_t len, uint64_t value)
{
	*at++ = tag;
	*at++ = len;
	be_store(at, len, value);
	return at + len;
}

/* 11.1.1.3.1. The access rules allow nothing. */
static uint8_t *describe_df(const struct soft_card *card, uint8_t *at)
{
	uint8_t enabled = card->pin.enabled ? PIN1_ENABLED : 0;
	const uint8_t pins[] = { TAG_PINS_ENABLED, 1, enabled, TAG_KEY_REFERENCE, 1, KEY_PIN1 };

	at = put_number(at, TAG_DESCRIPTOR, 2, DESCRIPTOR_DF << 8 | DATA_CODING);
	if (!soft_in_application(card))
		at = put_number(at, TAG_FID, 2, card->df == SOFT_MF ? FID_MF : FID_TELECOM);
	else
		at = tlv_put(at, TAG_DF_NAME, soft_aid(card, card->df), AID_MAX);
	at = put_number(at, TAG_LIFE_CYCLE, 1, ACTIVATED);
	at = put_number(at, TAG_ACCESS_RULES, 1, 0);
	return tlv_put(at, TAG_PIN_STATUS, pins, sizeof(pins));
}

/* ISO/IEC 7816-4's compact form: the modes (read 01, update 02), then a condition for each. */
static const struct {
	uint8_t len, bytes[3];
} access_rules[] = {
	[SOFT_PUBLIC] = { 2, { 0x01, 0x00 } },
	[SOFT_GUARDED] = { 2, { 0x01, 0x10 } },
	[SOFT_WRITABLE] = { 3, { 0x03, 0x10, 0x10 } },
};

/* 11.1.1.3.2 */
static uint8_t *describe_ef(const struct soft_card *card, uint8_t *at)
{
	enum soft_access access = card->ef->access;
	uint8_t content[SOFT_CONTENT_MAX], records = soft_count_records(card);
	size_t len = make_content(card, 1, content);
	const uint8_t descriptor[] = { records ? DESCRIPTOR_LINEAR : DESCRIPTOR_TRANSPARENT,
				       DATA_CODING, 0, len, records };

	at = tlv_put(at, TAG_DESCRIPTOR, descriptor, records ? sizeof(descriptor) : 2);
	at = put_number(at, TAG_FID, 2, card->ef->fid);
	at = put_number(at, TAG_LIFE_CYCLE, 1, ACTIVATED);
	at = tlv_put(at, TAG_ACCESS_RULES, access_rules[access].bytes, access_rules[access].len);
	return put_number(at, TAG_FILE_SIZE, 2, len * MAX(records, 1));
}

static uint16_t enter(struct soft_card *card, enum soft_df df, const struct soft_file *ef)
{
	card->df = df;
	card->ef = ef;
	return SW_OK;
}

static uint16_t select_by_fid(struct soft_card *card, struct str id)
{
	if (id.len != 2)
		return SW_WRONG_LENGTH;
	uint16_t fid = be_load(bytes_of(id), 2);
	const struct soft_file *ef = soft_find_file(card, fid);

	if (fid == FID_MF)
		return enter(card, SOFT_MF, NULL);
	if (fid == FID_TELECOM && !soft_in_application(card))
		return enter(card, SOFT_TELECOM, NULL);
	return ef ? enter(card, card->df, ef) : SW_NO_FILE;
}

/* The start of an AID is enough (8.5.1.2). */
static uint16_t select_by_aid(struct soft_card *card, struct str aid)
{
	if (aid.len == 0 || aid.len > AID_MAX)
		return SW_WRONG_LENGTH;
	for (enum soft_df df = SOFT_USIM; df <= SOFT_ISIM; df++)
		if (soft_aid(card, df) && memcmp(soft_aid(card, df), aid.p, aid.len) == 0)
			return enter(card, df, NULL);
	return SW_NO_FILE;
}

uint16_t soft_select(struct soft_card *card, const struct command *command,
		     struct soft_reply *reply)
{
	uint8_t *objects = reply->data + 2, *end;
	uint16_t sw;

	if ((command->p1 != SELECT_BY_FID && command->p1 != SELECT_BY_AID) ||
	    (command->p2 != SELECT_FCP && command->p2 != SELECT_NO_DATA))
		return SW_WRONG_P1_P2;
	sw = command->p1 == SELECT_BY_FID ? select_by_fid(card, command->data)
					  : select_by_aid(card, command->data);
	if (sw != SW_OK || command->p2 == SELECT_NO_DATA)
		return sw;
	end = card->ef ? describe_ef(card, objects) : describe_df(card, objects);
	reply->data[0] = TAG_FCP;
	reply->data[1] = end - objects;
	reply->len = end - reply->data;
	return SW_OK;
}

static uint16_t check_read(const struct soft_card *card, const struct command *command,
			   bool records)
{
	if (command->data.len || !command->le)
		return SW_WRONG_LENGTH;
	if (!card->ef)
		return SW_NO_EF;
	if ((card->ef->records > 0) != records)
		return SW_WRONG_STRUCTURE;
	return card->ef->access != SOFT_PUBLIC && soft_locked(card) ? SW_DENIED : SW_OK;
}

uint16_t soft_read_binary(struct soft_card *card, const struct command *command,
			  struct soft_reply *reply)
{
	size_t offset = command->p1 << 8 | command->p2, len;
	uint16_t sw = check_read(card, command, false);

	if (sw != SW_OK)
		return sw;
	if (card->ef->access == SOFT_WRITABLE)
		reply->status = soft_gba_refresh(card, reply->err);
	len = make_content(card, 0, reply->data);
	if (offset >= len)
		return SW_WRONG_OFFSET;
	len -= offset;
	if (command->le != LE_ANY && command->le > len)
		return sw_wrong_le(len);
	reply->len = MIN(len, command->le);
	memmove(reply->data, reply->data + offset, reply->len);
	return SW_OK;
}

uint16_t soft_read_record(struct soft_card *card, const struct command *command,
			  struct soft_reply *reply)
{
	uint16_t sw = check_read(card, command, true);
	size_t len;

	if (sw != SW_OK)
		return sw;
	if (command->p2 != RECORD_ABSOLUTE)
		return SW_WRONG_P1_P2;
	if (command->p1 == 0 || command->p1 > soft_count_records(card))
		return SW_NO_RECORD;
	len = make_content(card, command->p1, reply->data);
	if (command->le != LE_ANY && command->le != len)
		return sw_wrong_le(len);
	reply->len = len;
	return SW_OK;
}

uint16_t soft_update_binary(struct soft_card *card, const struct command *command,
			    struct soft_reply *reply)
{
	size_t offset = command->p1 << 8 | command->p2;

	if (!card->ef)
		return SW_NO_EF;
	if (card->ef->access != SOFT_WRITABLE || soft_locked(card))
		return SW_DENIED;
	if (offset >= SOFT_CONTENT_MAX)
		return SW_WRONG_OFFSET;
	if (!command->data.len || command->data.len > SOFT_CONTENT_MAX - offset)
		return SW_WRONG_LENGTH;
	reply->status = soft_gba_update(card, offset, command->data, reply->err);
	return SW_OK;
}
