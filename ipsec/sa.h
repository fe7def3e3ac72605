/* A set of four SAs (TS 33.203 7.1), seen from either end. */
#ifndef IPSEC_SA_H
#define IPSEC_SA_H

#include <sys/queue.h>

#include <imsue/card.h>

#include "common/table.h"
#include "ipsec/sec_agree.h"

/* A set has an inbound and an outbound SA at each of our two protected ports. */
enum sa_port {
	SA_CLIENT, /* between our port-c and their port-s */
	SA_SERVER, /* between our port-s and their port-c */
	SA_PORTS,
};

/* One direction at one port. */
struct sa {
	struct table_entry link; /* in the back end's index, by SPI */
	uint64_t window;	 /* inbound: bit n says that `sequence` - n has arrived */
	uint32_t sequence;	 /* the highest so far */
	enum sa_port port;	 /* set by the back end, to get from the link to the set */
};

/* All zeros, then the fields down to `owner`, then sa_set_key(). Wipe it at the end. */
struct sa_set {
	struct imsue_addr local, remote; /* hosts; the ports are in the ends */
	struct imsue_sa_end ours, theirs;
	struct sec_suite suite;
	unsigned number;		   /* names the set in events, from 1 */
	LIST_HEAD(, sip_txn) transactions; /* that point to it: see sip_sa_gone() */
	void *owner;			   /* for whoever made the set */

	uint8_t auth_key[20], enc_key[24]; /* shared by all four SAs */
	bool keyed, installed;
	uint16_t carrier_port; /* with ESP in UDP, the peer's port; 0 until it is known */
	uint64_t next_iv;      /* with aes-gcm and aes-gmac, for both outbound SAs */
	struct sa in[SA_PORTS], out[SA_PORTS];
	struct table_entry tun_link; /* its key is the set's address behind the TUN device, or 0 */
};

/* A packet carries the SPI that its receiver chose for the port that it goes to. */
static inline uint32_t sa_spi_in(const struct sa_set *set, enum sa_port port)
{
	return port == SA_CLIENT ? set->ours.spi_c : set->ours.spi_s;
}

static inline uint32_t sa_spi_out(const struct sa_set *set, enum sa_port port)
{
	return port == SA_CLIENT ? set->theirs.spi_s : set->theirs.spi_c;
}

/* The two ends, with their ports, of the SAs at one of our ports. */
struct imsue_addr sa_local(const struct sa_set *set, enum sa_port port);
struct imsue_addr sa_remote(const struct sa_set *set, enum sa_port port);

/* Expands CK and IK into the set's keys (TS 33.203 annex I). Fill in the fields above first. */
imsue_status sa_set_key(struct sa_set *set, const struct imsue_aka_result *aka, imsue_error *err);

/* With aes-gcm or aes-gmac, the one key: 16 bytes and the salt. */
static inline const uint8_t *sa_aead_key(const struct sa_set *set)
{
	return set->suite.alg == SEC_ALG_GMAC ? set->auth_key : set->enc_key;
}

/* Emits IMSUE_EVENT_SA with the stage's name. */
void sa_set_report(const struct sa_set *set, const struct imsue_listener *listener,
		   const char *stage);

/* Why an inbound packet was not accepted. */
enum sa_drop {
	SA_DROP_CLEAR,	   /* clear text on a protected port */
	SA_DROP_ICV,	   /* a failed integrity check */
	SA_DROP_REPLAY,	   /* seen before, or behind the window */
	SA_DROP_MALFORMED, /* cut short, badly padded, or with a wrong inner header */
	SA_DROP_WRONG_SA,  /* ports or a message that do not belong on that SA */
	SA_DROP_KINDS,
};

/* For people: "failed integrity check". */
const char *sa_drop_name(enum sa_drop why);

#endif
