/* A UICC with a USIM or an ISIM: one in a PC/SC reader, or one made of software. */
#ifndef IMSUE_CARD_H
#define IMSUE_CARD_H

#include <imsue/error.h>
#include <imsue/event.h>
#include <signal.h>

/* Threads may share a card: its calls take turns. With a reader they block, up to seconds. */
typedef struct imsue_card imsue_card;

enum imsue_app {
	IMSUE_APP_AUTO, /* the ISIM if it is provisioned, else the USIM */
	IMSUE_APP_ISIM,
	IMSUE_APP_USIM,
};

enum imsue_algo {
	IMSUE_ALGO_MILENAGE, /* TS 35.206 */
	IMSUE_ALGO_TUAK,     /* TS 35.231; op is then TOP or TOPc */
	IMSUE_ALGO_XOR,	     /* TS 34.108 8.1.2: has no op, and keeps no SQN */
};

/* TS 35.206 4.1. Its layout is final. */
struct imsue_milenage_constants {
	uint8_t r[5];	  /* r1 to r5: 0 to 127 bits */
	uint8_t c[5][16]; /* c1 to c5 */
};

/* Zero or NULL gives each field's default. Strings, keys and constants are copied. */
struct imsue_soft_card_config {
	size_t size; /* sizeof this struct, so that it can grow */
	const struct imsue_listener *listener;
	enum imsue_app app;
	const char *imsi;
	unsigned mnc_len; /* 2 or 3; 0 means 2 */
	const uint8_t *k;
	size_t k_len;
	const uint8_t *op; /* OP, or OPc if op_is_opc */
	size_t op_len;
	bool op_is_opc;
	const uint64_t *sqn;		  /* if set, only higher ones pass, whatever is stored */
	const char *impi, *impu, *domain; /* any of them gives the card an ISIM */
	const char *state_dir;		  /* for the SQN and Ks; NULL: in memory only */
	const char *pcscf;     /* EF_PCSCF: names and addresses, with commas; adds an ISIM */
	bool gba;	       /* its applications offer GBA_U */
	bool blank_isim;       /* adds an ISIM whose files are empty */
	const char *pin;       /* enables the PIN, which is then presented as to any card */
	unsigned pin_failures; /* how many of its three tries are gone */

	enum imsue_algo algo;
	unsigned mac_bits;	   /* 64; TUAK also 128 or 256 */
	unsigned res_bits;	   /* 64; TUAK also 32, 128 or 256. XOR: 128, or down to 32 */
	unsigned ck_bits, ik_bits; /* 128; TUAK also 256 */
	unsigned iterations;	   /* of TUAK's permutation: 1, or up to 255 */
	const struct imsue_milenage_constants *constants;

	const char *emergency_codes; /* the USIM's EF_ECC: up to 6 digits each, with commas */
	const char *smsc;	     /* EF_SMSP: the number of the SMS service centre */
	const char *smsc_uri;	     /* EF_PSISMSC */
};

/* Zero or NULL gives each field's default. Strings are copied. */
struct imsue_reader_config {
	size_t size;
	const struct imsue_listener *listener;
	enum imsue_app app;
	const char *reader; /* part of its name, or its index; NULL: the first with a card */
	const char *pin;    /* sent only if the card needs it, and never on the last try */
	/* Asks a person, when pin is NULL or one try is left. False gives up. May be NULL. */
	bool (*ask_pin)(void *ctx, unsigned tries_left, char pin[9]);
	void *ctx;
	uint64_t timeout_ms; /* for each command to the card; default 30 s */
	/* Borrowed. While it is not zero, a wait ends within 2 s, with IMSUE_E_INTERRUPTED. */
	const volatile sig_atomic_t *interrupted;
};

/* From the ISIM, or derived from the IMSI (TS 23.003 13). Owned by the card. */
struct imsue_identity {
	enum imsue_app app; /* the application in use; never IMSUE_APP_AUTO */
	const char *iccid;  /* NULL if blank */
	const char *imsi;   /* NULL without a USIM */
	unsigned mnc_len;
	const char *impi;
	const char *domain;
	const char *const *impus; /* at least one */
	size_t impu_count;
	const char *const *pcscfs; /* EF_PCSCF: names and addresses as text */
	size_t pcscf_count;
	bool gba_u; /* the service table offers GBA */
	bool soft;  /* the card is from imsue_card_open_soft() */

	const char *const *emergency_codes; /* EF_ECC: digits */
	size_t emergency_code_count;
	const char *smsc;     /* EF_SMSP: the service centre's number; NULL if there is none */
	const char *smsc_uri; /* EF_PSISMSC: its URI; NULL if there is none */
};

enum imsue_aka_outcome {
	IMSUE_AKA_OK,		/* res, ck and ik are set */
	IMSUE_AKA_MAC_FAILURE,	/* nothing is set */
	IMSUE_AKA_SYNC_FAILURE, /* auts is set */
};

/* Holds keys: wipe it after use. */
struct imsue_aka_result {
	enum imsue_aka_outcome outcome;
	uint8_t res[32], ck[32], ik[32], auts[38];
	size_t res_len, ck_len, ik_len, auts_len;
	uint32_t reserved[8]; /* room for later fields */
};

/* Fails with IMSUE_E_CONFIG, _STATE, _CARD or _NOMEM, leaving *out NULL. */
IMSUE_API imsue_status imsue_card_open_soft(imsue_card **out,
					    const struct imsue_soft_card_config *config,
					    imsue_error *err);

/* Fails with IMSUE_E_CONFIG, _READER, _CARD, _PIN or _NOMEM, leaving *out NULL. */
IMSUE_API imsue_status imsue_card_open_reader(imsue_card **out,
					      const struct imsue_reader_config *config,
					      imsue_error *err);

/* The same for the card in a modem (TS 27.007): config->reader is the device of its AT port. */
IMSUE_API imsue_status imsue_card_open_modem(imsue_card **out,
					     const struct imsue_reader_config *config,
					     imsue_error *err);

/*
 * What stands in for a card under SIP Digest: it has these identities, and cannot run AKA. domain
 * may be NULL for the IMPU's host. Fails with IMSUE_E_CONFIG or _NOMEM, leaving *out NULL.
 */
IMSUE_API imsue_status imsue_card_open_identity(imsue_card **out, const char *impi,
						const char *impu, const char *domain,
						imsue_error *err);

/*
 * Calls each() for every reader, in the order of their indexes; name is valid during that call.
 * Fails with IMSUE_E_READER.
 */
IMSUE_API imsue_status imsue_card_list_readers(void (*each)(void *ctx, const char *name,
							    bool has_card),
					       void *ctx, imsue_error *err);

/* Never NULL. It does not change, and is valid until the card is freed. */
IMSUE_API const struct imsue_identity *imsue_card_identity(const imsue_card *card);

/*
 * One AKA run (TS 33.102 6.3.3). A challenge that the card refuses is an outcome, not an error.
 * Fails with IMSUE_E_CONFIG, _READER, _CARD, _PIN or _STATE.
 */
IMSUE_API imsue_status imsue_card_authenticate(imsue_card *card, const uint8_t rand[16],
					       const uint8_t *autn, size_t autn_len,
					       struct imsue_aka_result *result, imsue_error *err);

/* Wipes keys. Free what borrows the card first. Accepts NULL. */
IMSUE_API void imsue_card_free(imsue_card *card);

#endif
