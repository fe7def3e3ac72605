/*
 * The lab's HSS and authentication centre. Unless it is given a list, every private identity is a
 * subscriber, and all share one set of keys. Any thread may call any function but hss_serve_only()
 * and hss_free().
 */
#ifndef TOOLS_LAB_HSS_H
#define TOOLS_LAB_HSS_H

#include <imsue/card.h>

#include "common/buf.h"
#include "common/error.h"
#include "tools/lab/services.h"

struct hss;
struct subscribers;

/* The longest identity or domain that the lab takes, with its terminator. */
#define HSS_NAME_SIZE 256

/* The subscriber is given as a soft card is; its algorithm, keys, impi and impu are copied. */
imsue_status hss_new(struct hss **out, const struct imsue_soft_card_config *subscriber,
		     imsue_error *err);

/*
 * Before the first use: knows only the rows of this file, which it borrows. NULL: everyone. False
 * without memory.
 */
bool hss_serve_only(struct hss *hss, const struct subscribers *list);

/* False for an identity that the list lacks. The functions below refuse it too. */
bool hss_knows(const struct hss *hss, struct str impi);

/* Wipes the keys. Accepts NULL. */
void hss_free(struct hss *hss);

/* Holds keys: wipe it after use. */
struct hss_vector {
	uint8_t rand[16], autn[16];
	struct imsue_aka_result aka; /* what the right card answers: XRES, CK and IK */
};

/* A fresh vector, with the subscriber's next SQN. IMSUE_E_REFUSED: that is no private identity. */
imsue_status hss_vector(struct hss *hss, struct str impi, struct hss_vector *out, imsue_error *err);

/* The same for a card that runs GBA_U, with AUTN* and its XRES (TS 33.220 5.3.2). */
imsue_status hss_gba_u_vector(struct hss *hss, struct str impi, struct hss_vector *out,
			      imsue_error *err);

/* Adopts the card's SQN (TS 33.102 6.3.5). IMSUE_E_REFUSED: AUTS is not the answer to rand. */
imsue_status hss_resync(struct hss *hss, struct str impi, const uint8_t rand[16], struct str auts,
			imsue_error *err);

#define HSS_IMPUS_MAX 5

/* The implicit registration set, without the barred identity. The first is the default. */
struct hss_impus {
	size_t count;
	char at[HSS_IMPUS_MAX][HSS_NAME_SIZE];
};

/* False if that is no private identity. */
bool hss_impus(const struct hss *hss, struct str impi, struct hss_impus *out);

enum hss_claim {
	HSS_FOREIGN, /* not this subscriber's */
	HSS_BARRED,  /* the temporary identity of TS 23.003 13.4B: good for REGISTER alone */
	HSS_SERVED,
};

/* What a public identity is to a subscriber. */
enum hss_claim hss_claim(const struct hss *hss, struct str impi, struct str impu);

/* The number, as in tools/lab/number.h, that goes with a private identity or a bare IMSI. */
uint64_t hss_number(struct str impi);

/* Whether some subscriber has that number. */
bool hss_has_number(const struct hss *hss, uint64_t number);

/* Keeps what the XCAP server has stored, for calls (as in TS 29.328 7.4). False without memory. */
bool hss_set_services(struct hss *hss, uint64_t number, const struct services *services);
void hss_services(struct hss *hss, uint64_t number, struct services *out);

#endif
