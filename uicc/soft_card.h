/* Inside the soft card. */
#ifndef UICC_SOFT_CARD_H
#define UICC_SOFT_CARD_H

#include "uicc/gba_keys.h"
#include "uicc/identity.h"
#include "uicc/sqn.h"
#include "uicc/terminal.h"

#define SOFT_APPLICATIONS 2
#define SOFT_CONTENT_MAX 255 /* of a file or a record */
#define SOFT_PIN_TRIES 3
#define SOFT_PCSCFS_MAX 16
#define SOFT_EMERGENCY_CODES_MAX 16
#define SOFT_PCSCF_NAME_MAX (IDENTITY_MAX - 1) /* after the byte for its kind */

enum soft_df {
	SOFT_MF,
	SOFT_USIM,
	SOFT_ISIM,
	SOFT_TELECOM
};

struct soft_file;

struct soft_pin {
	bool enabled;
	bool verified; /* since the last reset */
	uint8_t tries, block[PIN_MAX];
};

/* What an application keeps of its last GBA_U bootstrapping. */
struct soft_gba {
	bool has_ks;
	uint8_t ks[GBA_KEY_LEN], gbabp[SOFT_CONTENT_MAX];
};

/* Files other than EF_GBABP take no room: their contents are made when they are read. */
struct soft_card {
	struct link link;
	const struct imsue_listener *listener;
	enum soft_df df;	    /* what is selected */
	const struct soft_file *ef; /* NULL for none */
	struct aka_key key;
	struct imsue_milenage_constants *constants; /* what the key borrows; may be NULL */
	uint8_t op[32];				    /* as it was given */
	bool op_is_opc;
	uint8_t mnc_len;
	char imsi[IMSI_SIZE]; /* empty without a USIM */
	struct sqn_array sqn;
	struct soft_pin pin;
	bool blank_isim;
	bool gba_challenge;   /* the last challenge came in the GBA context */
	struct soft_gba *gba; /* the USIM's, then the ISIM's; NULL without the service */
	const char *impi, *impu, *domain;	       /* NULL if the ISIM is missing or blank */
	const char *pcscf;			       /* with commas; NULL without EF_PCSCF */
	const char *emergency_codes, *smsc, *smsc_uri; /* each NULL without its file */
	const char *state_dir;
	char texts[]; /* of the eight above */
};

struct soft_reply {
	uint8_t *data; /* room for LE_ANY bytes */
	size_t len;
	imsue_status status; /* a failure of this host, for which a card has no status word */
	imsue_error *err;
};

/* Each carries out an instruction, and returns the status word. */
typedef uint16_t soft_fn(struct soft_card *card, const struct command *command,
			 struct soft_reply *reply);

soft_fn soft_select, soft_read_binary, soft_read_record, soft_update_binary;
soft_fn soft_verify, soft_authenticate;

/* Takes the keys and the SQN. The card's texts must be set. */
imsue_status soft_aka_init(struct soft_card *card, const struct imsue_soft_card_config *config,
			   imsue_error *err);
imsue_status soft_check_use(struct link *link, const char *keys_for, imsue_error *err);
uint64_t soft_sqn(struct link *link);
void soft_diagnose(struct link *link, const uint8_t rand[16], struct str autn, imsue_error *err);

imsue_status soft_pin_init(struct soft_pin *pin, const struct imsue_soft_card_config *config,
			   imsue_error *err);

/* Switches the service on. The card's keys must be set. */
imsue_status soft_gba_init(struct soft_card *card, imsue_error *err);
void soft_gba_free(struct soft_card *card);

/* These four are for a selected application that offers GBA, and go through its state file. */
imsue_status soft_gba_refresh(struct soft_card *card, imsue_error *err);
imsue_status soft_gba_update(struct soft_card *card, size_t offset, struct str bytes,
			     imsue_error *err);
imsue_status soft_gba_keep(struct soft_card *card, const uint8_t rand[16],
			   const struct aka_vector *vector, imsue_error *err);
uint16_t soft_gba_derive(struct soft_card *card, struct str data, struct soft_reply *reply);

static inline bool soft_in_application(const struct soft_card *card)
{
	return card->df == SOFT_USIM || card->df == SOFT_ISIM;
}

/* Of the selected application. */
static inline bool soft_offers_gba(const struct soft_card *card)
{
	return card->gba && (card->df == SOFT_USIM || card->impi);
}

static inline struct soft_gba *soft_gba_of(const struct soft_card *card)
{
	return &card->gba[card->df == SOFT_ISIM];
}

static inline bool soft_locked(const struct soft_card *card)
{
	return card->pin.enabled && !card->pin.verified;
}

/* Whose state files the card uses. */
static inline const char *soft_subscriber(const struct soft_card *card)
{
	return card->imsi[0] ? card->imsi : card->impi;
}

static inline struct soft_card *soft_card_of(struct link *link)
{
	return CONTAINER_OF(link, struct soft_card, link);
}

/* Asks for the command again, with this length. */
static inline uint16_t sw_wrong_le(size_t len)
{
	return SW1_WRONG_LE << 8 | (len & 0xff);
}

#endif
