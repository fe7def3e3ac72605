/* A card is something that answers APDUs. Each back end embeds a link. */
#ifndef UICC_LINK_H
#define UICC_LINK_H

#include "common/digest.h"
#include "common/error.h"

#define COMMAND_MAX 261 /* header, Lc, 255 bytes, Le */
#define ANSWER_MAX 258	/* 256 bytes, SW1, SW2 */

struct link;

struct link_ops {
	/* Sends the bytes as they are. Any status word is a success. */
	imsue_status (*transmit)(struct link *link, struct str command, uint8_t answer[ANSWER_MAX],
				 size_t *answer_len, imsue_error *err);
	void (*free)(struct link *link);

	/*
	 * For a card that other programs use too, and otherwise NULL. It is ours from begin() to
	 * end(); before that, anyone may have reset it or selected something else.
	 */
	imsue_status (*begin)(struct link *link, imsue_error *err);
	void (*end)(struct link *link);

	/* As card_check_use(), for a card that knows its sizes. May be NULL. */
	imsue_status (*check_use)(struct link *link, const char *keys_for, imsue_error *err);

	/* As card_sqn(), for a card that tells. May be NULL. */
	uint64_t (*sqn)(struct link *link);

	/* Replaces the hint for a refused challenge with what only the card knows. May be NULL. */
	void (*diagnose)(struct link *link, const uint8_t rand[16], struct str autn,
			 imsue_error *err);
	bool soft; /* the card is made from options, which a hint may then name */
};

struct link {
	const struct link_ops *ops;
	bool t0;	  /* the protocol is T=0 */
	bool blocks;	  /* a call may take long */
	bool reconnected; /* set by begin(): this may be another card */
};

/* Opens the card behind a link, and owns the link even if it fails. config->reader is ignored. */
imsue_status card_open(imsue_card **out, struct link *link,
		       const struct imsue_reader_config *config, imsue_error *err);

/* The same for card_open_soft_like(). */
imsue_status card_open_like(imsue_card **out, struct link *link, const imsue_card *model,
			    const struct imsue_soft_card_config *config, imsue_error *err);

#endif
