/* The soft cards of a load run, by index. Threads may work on different indexes at once. */
#ifndef TOOLS_LOAD_CARDS_H
#define TOOLS_LOAD_CARDS_H

#include "tools/subscribers/subscribers.h"

struct cards;

/*
 * Takes `count` subscribers from `first` on, which are borrowed. With a state_dir, each card starts
 * from the SQN that the one file there has for it; without, the cards start fresh.
 */
imsue_status cards_new(struct cards **out, const struct subscribers *subscribers, size_t first,
		       size_t count, const char *state_dir, const struct imsue_listener *listener,
		       imsue_error *err);

/*
 * The card's calls never block. Closing notes its highest SQN, and accepts NULL. Opened again, the
 * card takes only higher ones, whatever their IND.
 */
imsue_status cards_open(struct cards *cards, size_t index, imsue_card **card, imsue_error *err);
void cards_close(struct cards *cards, size_t index, imsue_card *card);

/*
 * Merges the SQNs of the closed cards into the file, if there is one. If its lock is busy, they go
 * to a file beside it, with a warning, and the next run merges that.
 */
imsue_status cards_save(struct cards *cards, const struct imsue_listener *listener,
			imsue_error *err);

/* Accepts NULL. */
void cards_free(struct cards *cards);

#endif
