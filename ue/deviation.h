/*
 * How a test of the network makes the UE misbehave. A deviation is data; the core consults the
 * functions below, which leave everything as it is for a UE that has none.
 */
#ifndef UE_DEVIATION_H
#define UE_DEVIATION_H

#include "ue/core.h"

struct deviation {
	struct edit edits[9]; /* of REGISTER, up to one without a header */
	bool answer_only;     /* edit only the REGISTER that answers a challenge */
	bool unprotected;     /* start the procedure in clear, though there are SAs */
	enum {
		CARD_AS_USUAL,
		CARD_NEVER, /* the challenge stays unanswered */
		CARD_TWICE, /* the card gets the first challenge twice, and so gives AUTS */
	} card;
	enum {
		ESP_AS_USUAL,
		ESP_REPLAY,  /* every packet has sequence number 1 */
		ESP_BAD_ICV, /* not for aes-gcm, where the same key also encrypts */
	} esp;		     /* for UDP, with ESP in user space */
};

/* The hook. The deviation is borrowed, and holds until the next call; NULL ends it. */
void ue_deviate(struct ue *ue, const struct deviation *deviation);

/* The set that a REGISTER with a new offer takes, in place of the established one. */
struct sa_set *deviation_route(const struct ue *ue, struct sa_set *established);

/* `answer` says that the REGISTER answers a challenge. */
void deviation_edit(const struct ue *ue, struct buf *request, bool answer);

/* Whether the card must not get the challenge; and whether it must get it once more. */
bool deviation_withholds_challenge(const struct ue *ue);
bool deviation_repeats_challenge(const struct ue *ue);

/* The host's send. */
imsue_status deviation_send(struct ue *ue, const struct flow *flow, struct str message,
			    imsue_error *err);

#endif
