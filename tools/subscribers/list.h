/* Inside tools/subscribers/: how a list is kept, and how the reader of a file fills it. */
#ifndef TOOLS_SUBSCRIBERS_LIST_H
#define TOOLS_SUBSCRIBERS_LIST_H

#include "common/buf.h"
#include "tools/subscribers/subscribers.h"

#define SUBSCRIBERS_FILE_ROWS_MAX (1U << 22)
#define MCC_LEN 3

enum list_key {
	BY_IMSI,
	BY_IMPI,
	LIST_KEY_COUNT
};

struct subscribers {
	struct imsue_soft_card_config base;
	size_t count;

	/* Of a file. A sequence has no rows: it counts up from the IMSI of base. */
	struct buf rows, pool;
	uint32_t *sorted[LIST_KEY_COUNT]; /* the rows' indexes */
};

imsue_status list_new(struct subscribers **out, const struct imsue_soft_card_config *base,
		      imsue_error *err);

/* Copies the identities, the keys and the name of the algorithm. The IMSI must be valid. */
imsue_status list_add(struct subscribers *list, const struct imsue_soft_card_config *card,
		      const char *msisdn, unsigned line, imsue_error *err);

/* After the last row. Fails if an identity is there twice, and then sets *line. */
imsue_status list_finish(struct subscribers *list, unsigned *line, imsue_error *err);

#endif
