/* What the library may ask of a card beyond the public interface. */
#ifndef UICC_CARD_H
#define UICC_CARD_H

#include <imsue/card.h>

#include "common/digest.h"
#include "uicc/gba_keys.h"

/* An open soft card, or NULL, and what it was made from. Threads may share it. */
struct card_model {
	imsue_card *card;
	const struct imsue_soft_card_config *config;
};

/*
 * As imsue_card_open_soft(). Reading a card's files takes a tenth of a registration's time, so a
 * lone USIM that differs from the model only in IMSI and keys is not read, and shows no ICCID.
 */
imsue_status card_open_soft_like(imsue_card **out, const struct imsue_soft_card_config *config,
				 const struct card_model *model, imsue_error *err);

/* Lets the identity outlive the card. Give it to free() once the card has gone. */
struct imsue_identity *card_take_identity(imsue_card *card);

/* Whether a call may take long (a reader, or a state file), and so belongs off the event loop. */
bool card_blocks(const imsue_card *card);

/* As imsue_card_list_readers(), within the config's limits on waiting. */
imsue_status card_list_readers(const struct imsue_reader_config *config,
			       void (*each)(void *ctx, const char *name, bool has_card), void *ctx,
			       imsue_error *err);

/* The highest SQN that a soft card has taken. 0 if it keeps none, and for any other card. */
uint64_t card_sqn(imsue_card *card);

/*
 * Words a challenge that the card keeps refusing, as IMSUE_E_MAC or IMSUE_E_RESYNC. `peer` names
 * who sent it. A soft card adds what only it can know, and changes nothing by it.
 */
imsue_status card_explain_refusal(imsue_card *card, const struct aka_challenge *challenge,
				  enum imsue_aka_outcome outcome, const char *peer,
				  imsue_error *err);

/* EAP-AKA runs on the USIM, also where IMS uses the ISIM (TS 33.402 8.2.2). */
imsue_status card_usim_authenticate(imsue_card *card, const struct aka_challenge *challenge,
				    struct imsue_aka_result *result, imsue_error *err);
/* As card_explain_refusal(), for that. */
imsue_status card_usim_explain(imsue_card *card, const struct aka_challenge *challenge,
			       enum imsue_aka_outcome outcome, imsue_error *err);
/* The first name or address in EF_ePDGId. Empty if the USIM gives none. */
imsue_status card_usim_epdg(imsue_card *card, char *out, size_t size, imsue_error *err);

/*
 * GBA_U (TS 33.220 annex G), for a card whose identity has gba_u. Each call fails as
 * imsue_card_authenticate() does.
 */

/* As imsue_card_authenticate(), for an AUTN*. CK and IK stay on the card, as its new Ks. */
imsue_status card_gba_bootstrap(imsue_card *card, const uint8_t rand[16], const uint8_t *autn,
				size_t autn_len, struct imsue_aka_result *result, imsue_error *err);

/* Writes EF_GBABP, the only file ever written. If the card will not have it, that is a warning. */
imsue_status card_gba_store(imsue_card *card, const char *btid, const char *lifetime,
			    imsue_error *err);

/* EF_GBABP. The card holds one Ks, that of this RAND: any other session is useless. */
struct card_gba_record {
	bool has_rand;
	uint8_t rand[16];
	char btid[256], lifetime[256]; /* empty if not stored; unchecked bytes */
};

imsue_status card_gba_load(imsue_card *card, struct card_gba_record *record, imsue_error *err);

/* Ks_ext_NAF. Fails with IMSUE_E_CARD without a Ks, and _CONFIG for a NAF_Id that is too long. */
imsue_status card_gba_derive(imsue_card *card, const struct gba_naf_id *naf_id,
			     uint8_t key[GBA_KEY_LEN], imsue_error *err);

/* The same for an AUTN of any length. */
imsue_status card_explain_autn(imsue_card *card, const uint8_t rand[16], struct str autn,
			       enum imsue_aka_outcome outcome, const char *peer, imsue_error *err);

/* As aka_key_check_use(), for a soft card. Any other card does not tell its sizes, and passes. */
imsue_status card_check_use(imsue_card *card, const char *keys_for, imsue_error *err);

#endif
