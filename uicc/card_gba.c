/* The terminal's side of GBA_U (TS 33.220 annex G, TS 31.102 and TS 31.103 7.1). */
#include "common/event.h"
#include "uicc/card_private.h"
#include "uicc/tlv.h"

imsue_status card_gba_bootstrap(imsue_card *card, const uint8_t rand[16], const uint8_t *autn,
				size_t autn_len, struct imsue_aka_result *result, imsue_error *err)
{
	return card_challenge(card, CONTEXT_GBA, rand, str_bytes(autn, autn_len), result, err);
}

static uint16_t gbabp_of(const imsue_card *card)
{
	return card->identity->app == IMSUE_APP_ISIM ? FID_ISIM_GBABP : FID_USIM_GBABP;
}

imsue_status card_gba_store(imsue_card *card, const char *btid, const char *lifetime,
			    imsue_error *err)
{
	size_t len = 1 + strlen(btid) + 1 + strlen(lifetime);
	uint8_t data[DATA_MAX];
	bool written = false;
	imsue_error cause;
	imsue_status st = card_claim(card, err);

	if (st != IMSUE_OK)
		return st;
	if (len <= sizeof(data)) {
		lv_put(lv_put(data, btid, strlen(btid)), lifetime, strlen(lifetime));
		st = terminal_update(&card->terminal, gbabp_of(card), GBABP_AT_BTID,
				     str_bytes(data, len), &written, &cause);
	}
	if (st == IMSUE_OK && !written)
		event_warning(card->terminal.trace.listener,
			      "the card's EF_GBABP is missing, or shorter than the %zu bytes that "
			      "the B-TID and the lifetime need: they are not on the card",
			      GBABP_AT_BTID + len);
	st = terminal_excuse(&card->terminal, st, &cause, err);
	card_release(card);
	return st;
}

static void take_record(void *ctx, struct str content)
{
	struct card_gba_record *record = ctx;
	struct str rand, btid, lifetime;

	if (!lv_next(&content, &rand) || rand.len != sizeof(record->rand))
		return;
	memcpy(record->rand, rand.p, rand.len);
	record->has_rand = true;
	if (lv_next(&content, &btid) && lv_next(&content, &lifetime)) {
		str_copy(record->btid, sizeof(record->btid), btid);
		str_copy(record->lifetime, sizeof(record->lifetime), lifetime);
	}
}

imsue_status card_gba_load(imsue_card *card, struct card_gba_record *record, imsue_error *err)
{
	imsue_error cause;
	imsue_status st = card_claim(card, err);

	*record = (struct card_gba_record){ 0 };
	if (st != IMSUE_OK)
		return st;
	st = terminal_read(&card->terminal, gbabp_of(card), take_record, record, &cause);
	st = terminal_excuse(&card->terminal, st, &cause, err);
	card_release(card);
	return st;
}

static imsue_status read_key(const imsue_card *card, const struct response *response,
			     uint8_t key[GBA_KEY_LEN], imsue_error *err)
{
	struct str value = tlv_find(response_view(response), TAG_AKA_SUCCESS);

	if (response->sw == SW_NOT_NOW)
		return error_set(err, IMSUE_E_CARD, "run `imsue bootstrap` with this card",
				 "the card holds no GBA_U key from which to derive the NAF's");
	if (response->sw != SW_OK || value.len != GBA_KEY_LEN)
		return card_bad_answer(card, response->sw, err);
	memcpy(key, value.p, value.len);
	return IMSUE_OK;
}

imsue_status card_gba_derive(imsue_card *card, const struct gba_naf_id *naf_id,
			     uint8_t key[GBA_KEY_LEN], imsue_error *err)
{
	/* An ISIM knows its IMPI, and a USIM is told. */
	const char *impi = card->identity->app == IMSUE_APP_USIM ? card->identity->impi : NULL;
	size_t len = 2 + naf_id->len + (impi ? 1 + strlen(impi) : 0);
	uint8_t data[DATA_MAX] = { TAG_GBA_DERIVE }, *at;
	const struct command command = { INS_AUTHENTICATE, 0, CONTEXT_GBA, str_bytes(data, len),
					 LE_ANY };
	struct response response;
	imsue_status st;

	if (len > sizeof(data))
		return error_set(err, IMSUE_E_CONFIG, "reach the NAF by a shorter name",
				 "the NAF's name is %zu bytes too long for a command to the card",
				 len - sizeof(data));
	at = lv_put(data + 1, naf_id->data, naf_id->len);
	if (impi)
		lv_put(at, impi, strlen(impi));
	st = card_send(card, &command, &response, err);
	if (st == IMSUE_OK)
		st = read_key(card, &response, key, err);
	crypto_wipe(&response, sizeof(response));
	return st;
}
