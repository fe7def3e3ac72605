/* What initialisation has found so far, for the files that implement init.h. */
#ifndef UICC_INIT_PRIVATE_H
#define UICC_INIT_PRIVATE_H

#include "uicc/identity.h"
#include "uicc/init.h"

#define ICCID_SIZE 21

/* Terminated texts, one after the other. */
struct texts {
	struct buf buf;
	size_t count;
};

struct application {
	struct aid aid; /* from EF_DIR; failing that its prefix, by which a card also selects */
	bool listed, present, gba, smsp;
	imsue_error refusal; /* of its SELECT or its identity, which leaves it absent; or zeros */
};

struct card_init {
	struct terminal *terminal;
	const struct imsue_listener *listener;
	bool has_directory, names_epdg;
	struct application usim, isim;
	char iccid[ICCID_SIZE], imsi[IMSI_SIZE];
	unsigned mnc_len;
	struct texts impi, domain, impus, pcscfs, emergency_codes, smsc_uri;
	char smsc[1 + SMSP_SC_DIGITS + 1];
	bool sm_over_ip; /* a service table offers it, so DF_TELECOM is selected last */
};

void card_init_add(struct texts *texts, struct str text);

/* Adds a valid text, and warns of a malformed one as a value of that file. */
void card_init_add_checked(struct card_init *s, struct texts *texts, struct str text,
			   bool (*valid)(struct str), const char *file);

/* Reads the files of the MF and the USIM, and the ISIM's unless the USIM is wanted. */
imsue_status card_init_read(struct card_init *s, enum imsue_app wanted, imsue_error *err);

#endif
