/* Initialisation (TS 31.102 and 31.103, 5.1.1): chooses an application, and reads the identity. */
#ifndef UICC_INIT_H
#define UICC_INIT_H

#include "uicc/terminal.h"

struct card_aids {
	struct aid chosen, usim;
};

/* Leaves the chosen application selected. *identity is one block, for free(). */
imsue_status card_init_run(struct terminal *terminal, enum imsue_app wanted, struct card_aids *aids,
			   struct imsue_identity **identity, imsue_error *err);

/* What a lone USIM like the model would give with that IMSI, but for the ICCID. NULL without
 * memory. */
struct imsue_identity *card_init_like(const struct imsue_identity *model, const char *imsi);

/* As card_usim_epdg(), with the USIM selected. */
imsue_status card_init_read_epdg(struct terminal *terminal, char *out, size_t size,
				 imsue_error *err);

/* Fails with IMSUE_E_READER if the card has another ICCID than the identity. Sends no PIN. */
imsue_status card_init_recognise(const struct terminal *terminal,
				 const struct imsue_identity *identity, imsue_error *err);

#endif
