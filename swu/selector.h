/* Traffic selectors (RFC 7296 3.13): the packets that a child SA may carry. */
#ifndef SWU_SELECTOR_H
#define SWU_SELECTOR_H

#include "common/addr.h"
#include "swu/message.h"

#define SELECTORS_MAX 32

struct selector {
	uint8_t protocol;	       /* 0 for any */
	struct imsue_addr first, last; /* each with its end of the range of ports */
};

struct selectors {
	struct selector at[SELECTORS_MAX];
	size_t count;
};

/* Adds one address, or with `all` every address of its version. */
void selectors_add(struct selectors *list, const struct imsue_addr *addr, bool all);

/* Passes over types other than ranges of addresses. False if none is left, or too many. */
bool selectors_parse(struct selectors *out, struct str body);
void selectors_put(struct ike_writer *w, enum ike_payload_type type, const struct selectors *list);

/* Ports are not compared: inner ESP and fragments have none. */
bool selectors_cover(const struct selectors *list, const struct imsue_addr *addr);

#endif
