/* Many subscribers: the rows of a file, or consecutive IMSIs that share their keys. */
#ifndef TOOLS_SUBSCRIBERS_SUBSCRIBERS_H
#define TOOLS_SUBSCRIBERS_SUBSCRIBERS_H

#include <imsue/card.h>

#include "common/buf.h"
#include "common/error.h"
#include "uicc/identity.h"

/* Never changes once it is made, so threads may share it. */
struct subscribers;

/*
 * `base` gives what a row leaves out, and its pointers are borrowed. Both fail with IMSUE_E_CONFIG,
 * naming the line or the option and the cause, or with IMSUE_E_NOMEM.
 */
imsue_status subscribers_read(struct subscribers **out, const char *path,
			      const struct imsue_soft_card_config *base, imsue_error *err);
imsue_status subscribers_sequence(struct subscribers **out, size_t count,
				  const struct imsue_soft_card_config *base, imsue_error *err);

/* Wipes the keys. Accepts NULL. */
void subscribers_free(struct subscribers *subscribers);

size_t subscribers_count(const struct subscribers *subscribers);

/* The config borrows from the list, and from `imsi` beside it: do not copy it alone. */
struct subscriber {
	struct imsue_soft_card_config config;
	char imsi[IMSI_SIZE];
	const char *msisdn; /* its digits, with the country code; NULL if the row has none */
};

/* Whether MNCs in the IMSI's country have three digits, so that the default of two is wrong. */
bool subscribers_need_long_mnc(const char *imsi);

void subscribers_at(const struct subscribers *subscribers, size_t index, struct subscriber *out);

/* The MSISDN as a public identity in that domain. The subscriber must have one. */
void subscribers_put_number(struct buf *b, const struct subscriber *subscriber, const char *domain);

/* Both search the rows of a file. An IMPI is a row's own, or the row's IMSI at any domain. */
bool subscribers_find_imsi(const struct subscribers *subscribers, struct str imsi, size_t *index);
bool subscribers_find_impi(const struct subscribers *subscribers, struct str impi, size_t *index);

#endif
