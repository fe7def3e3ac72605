/* A child SA: ESP in tunnel mode (RFC 4303), seen from either end. No I/O, and no allocation. */
#ifndef SWU_CHILD_H
#define SWU_CHILD_H

#include "ipsec/esp.h"
#include "swu/keys.h"
#include "swu/selector.h"

#define TUNNEL_MTU 1280 /* what phones use, and the least that IPv6 allows */
/* The header, the IV, the padding with the trailer, and the ICV. */
#define CHILD_OVERHEAD_MAX (ESP_HEADER_LEN + ESP_IV_MAX + 17 + 32)

/* All zeros is no SA. Set the fields down to the selectors, then call child_key(). */
struct child_sa {
	uint32_t spi_in, spi_out;
	struct ike_suite suite;
	struct selectors local, remote;

	enum ike_side side; /* ours, in the exchange that made it */
	struct direction_keys from[2];
	struct sa in, out;
};

/* A random SPI, above those that RFC 4303 2.1 reserves. */
bool child_new_spi(uint32_t *spi);

bool child_key(struct child_sa *child, enum ike_side side, const struct ike_keys *ike,
	       const struct key_seed *seed);

/*
 * Protects an IP packet into `out`, which has room for CHILD_OVERHEAD_MAX more. Gives the length,
 * or 0 for a packet that the SA may not carry.
 */
size_t child_seal(struct child_sa *child, struct str packet, uint8_t *out);

/* Decrypts in place. *packet is the IP packet, or empty for a dummy (RFC 4303 2.6). */
bool child_open(struct child_sa *child, uint8_t *esp, size_t len, struct str *packet,
		enum sa_drop *why);

#endif
