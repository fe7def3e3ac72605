/* Blocking DNS look-ups over c-ares, with one deadline for all of them. */
#ifndef NET_DNS_H
#define NET_DNS_H

#include <signal.h>

#include "common/addr.h"

#define DNS_NAME_SIZE 256
#define DNS_RECORDS_MAX 16

/* All zeros asks the system's servers. What it points to is borrowed. */
struct dns_config {
	const char *servers;			  /* ADDR[:PORT], or several with commas */
	const char *interface;			  /* a device to bind to */
	unsigned timeout_ms;			  /* for all look-ups together; 0: 30 s */
	const volatile sig_atomic_t *interrupted; /* ends a look-up when it is not 0 */
};

struct dns {
	struct dns_config config;	  /* set it in a zeroed struct */
	struct ares_channeldata *channel; /* opened by the first look-up */
	uint64_t deadline;
};

struct dns_record {
	uint32_t rank;		  /* NAPTR: order and preference; SRV: priority */
	uint16_t weight, port;	  /* SRV */
	char service[16];	  /* NAPTR */
	char name[DNS_NAME_SIZE]; /* NAPTR: the replacement; SRV: the target, empty for "." */
	struct imsue_addr addr;	  /* A and AAAA */
};

/* The best of an answer's records, in the order to try them. */
struct dns_answer {
	size_t count;
	struct dns_record at[DNS_RECORDS_MAX];
};

/*
 * No record is IMSUE_E_RESOLVE, with the bare cause as its message. Any other failure would
 * also meet the next look-up. A version of 0 asks for both IPv4 and IPv6.
 */
/* Only records with the flag "s", which lead to SRV. */
imsue_status dns_naptr(struct dns *dns, const char *name, struct dns_answer *out, imsue_error *err);
imsue_status dns_srv(struct dns *dns, const char *name, struct dns_answer *out, imsue_error *err);
imsue_status dns_addresses(struct dns *dns, const char *name, unsigned version,
			   struct dns_answer *out, imsue_error *err);

/* Whether /etc/hosts has the name. Sends nothing. */
bool dns_is_local(struct dns *dns, const char *name);

void dns_close(struct dns *dns);

#endif
