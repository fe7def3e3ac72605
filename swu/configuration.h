/* The configuration payload (RFC 7296 3.15; RFC 7651): what the ePDG gives the UE. */
#ifndef SWU_CONFIGURATION_H
#define SWU_CONFIGURATION_H

#include "common/addr.h"
#include "swu/message.h"

enum cfg_type {
	CFG_REQUEST = 1,
	CFG_REPLY = 2,
};

enum cfg_attribute {
	CFG_IP4_ADDRESS = 1,
	CFG_IP4_DNS = 3,
	CFG_IP6_ADDRESS = 8,
	CFG_IP6_DNS = 10,
	CFG_IP6_SUBNET = 15,
	CFG_IP4_PCSCF = 20,
	CFG_IP6_PCSCF = 21,
	CFG_LIVENESS_PERIOD = 24, /* TS 24.302 8.2.4.2 */
	CFG_PRIVATE_IP4_PCSCF = 16384,
	CFG_PRIVATE_IP6_PCSCF = 16386,
};

#define ADDRESSES_MAX 8 /* of each kind; the rest are passed over */

struct addresses {
	struct imsue_addr at[ADDRESSES_MAX];
	size_t count;
};

/* Leaves out a repeat, and the unspecified address. */
void addresses_add(struct addresses *list, struct imsue_addr addr);
/* The first of that IP version, or NULL. */
const struct imsue_addr *addresses_find(const struct addresses *list, unsigned version);
bool addresses_equal(const struct addresses *a, const struct addresses *b);
/* With commas between them, and IPv6 in brackets. */
void addresses_put(struct buf *b, const struct addresses *list);

struct configuration {
	struct addresses own; /* at most one of each version */
	struct addresses pcscfs, dns;
	uint32_t liveness_s; /* 0 if none is given */
};

/* `family` is 4 or 6, or 0 for both. */
void configuration_put_request(struct ike_writer *w, unsigned family);
void configuration_put_attribute(struct buf *b, unsigned type, struct str value);

/* Takes the next attribute from what follows the payload's first four bytes. */
bool configuration_next(struct str *rest, unsigned *type, struct str *value);

/* False if it is cut short. Attributes of a wrong length are passed over. */
bool configuration_parse(struct configuration *out, struct str body);

#endif
