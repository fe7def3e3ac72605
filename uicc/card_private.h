/* Inside a card, for the files that implement card.h. */
#ifndef UICC_CARD_PRIVATE_H
#define UICC_CARD_PRIVATE_H

#include <pthread.h>

#include "uicc/card.h"
#include "uicc/init.h"

struct imsue_card {
	pthread_mutex_t lock;
	struct terminal terminal;
	struct card_aids aids;
	struct imsue_identity *identity;
	bool identity_taken;
};

/* Keeps other threads and programs away, with the application selected, until card_release(). */
imsue_status card_claim(imsue_card *card, imsue_error *err);
void card_release(imsue_card *card);

/* One command to the application, under a claim of its own. */
imsue_status card_send(imsue_card *card, const struct command *command, struct response *response,
		       imsue_error *err);

/* AUTHENTICATE with a challenge, in CONTEXT_AKA or CONTEXT_GBA. */
imsue_status card_challenge(imsue_card *card, uint8_t context, const uint8_t rand[16],
			    struct str autn, struct imsue_aka_result *result, imsue_error *err);

/* The error for an answer to AUTHENTICATE that is of no use. */
imsue_status card_bad_answer(const imsue_card *card, uint16_t sw, imsue_error *err);

#endif
