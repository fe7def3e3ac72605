/* The built-in network: P-CSCF, S-CSCF, HSS, BSF and XCAP server, on real sockets. */
#ifndef TOOLS_LAB_LAB_H
#define TOOLS_LAB_LAB_H

#include <imsue/ue.h>

#include "common/error.h"
#include "tools/lab/fault.h"
#include "tools/lab/number.h"
#include "tools/policy.h"
#include "tools/subscribers/subscribers.h"

/* The default subscriber: the test PLMN, with the keys of TS 35.208 set 1. */
#define LAB_IMSI "001010123456789"
#define LAB_K "465b5ce8b199b49faa5f0a2ee238a6bc"
#define LAB_OPC "cd63cb71954a9f4e48a5994e37a02baf"

/* The default subscriber's keys for one algorithm, in hex. */
struct lab_keys {
	const char *k, *opc; /* opc is NULL for XOR */
	const char *source;  /* who published them */
};

const struct lab_keys *lab_keys(enum imsue_algo algo);

struct lab_key_room {
	uint8_t k[16], opc[32];
};

/* Gives the subscriber the default keys where it has none. It then borrows from room. */
void lab_fill_keys(struct imsue_soft_card_config *subscriber, struct lab_key_room *room);

/* Where `imsue lab` listens unless told otherwise. */
#define LAB_LISTEN "127.0.0.1"
#define LAB_SIP_PORT 5060
#define LAB_HTTP_PORT 8080
#define LAB_ESP_UDP_PORT 4500

struct lab_config {
	const char *listen; /* an IP address, with a port in place of sip_port; NULL: LAB_LISTEN */
	uint16_t sip_port;  /* for each port, 0 is any free one */
	uint16_t http_port; /* the BSF and the XCAP server */
	enum imsue_ipsec ipsec;
	bool esp_udp; /* carry ESP in UDP; AUTO does so by itself where raw sockets are forbidden */
	uint16_t esp_udp_port;
	bool always_challenge;	   /* authenticate each refresh and de-registration anew */
	unsigned loss_percent;	   /* of SIP over UDP, in each direction */
	const char *xcap_password; /* the subscriber's, asked for in place of GBA; borrowed */
	/* 4 or 6, only in a sandbox: an ePDG listens, and the rest lies behind it in that family.
	 */
	unsigned vowifi;
	struct policy policy;
	fault_set faults;

	/* Any IMSI is served, with these keys; without k, the default ones. Its pointers are
	 * borrowed. */
	struct imsue_soft_card_config subscriber;
	/* If set, only the rows of this file are served, each with its own keys. Borrowed. */
	const struct subscribers *subscribers;

	/* Called from the lab's threads. */
	const struct imsue_listener *listener;
};

/* What a client needs. The names are those of the subscriber's home network. */
struct lab_access {
	const char *pcscf; /* ADDR:PORT */
	const char *epdg;  /* ADDR; NULL without one */
	const char *bsf_url, *xcap_root;
	const char *const *resolve; /* HOST:PORT:ADDR for the names in those two URLs */
	size_t resolve_count;
	const char *backend;   /* of IPsec; NULL without it */
	uint16_t esp_udp_port; /* 0 if ESP travels as itself; else tell the user that it does not */
};

struct lab;

/* Serves on threads of its own, which take no signals. The ports are open when it returns. */
imsue_status lab_start(struct lab **out, const struct lab_config *config, imsue_error *err);

/* Valid until lab_stop(). */
const struct lab_access *lab_access(const struct lab *lab);

/* A subscriber that the lab serves. The card borrows from the lab and from this: do not copy it. */
struct lab_party {
	struct subscriber subscriber;  /* its config makes the soft card */
	char number[NUMBER_TEXT_SIZE]; /* "+10123456789" */
};

/*
 * Party 0 is the lab's own subscriber. The others have the IMSIs that follow, with the same keys
 * and no ISIM; or with a list, its rows. Fails with IMSUE_E_CONFIG if there are no more.
 */
imsue_status lab_party(const struct lab *lab, size_t index, struct lab_party *out,
		       imsue_error *err);

/* Accepts NULL. */
void lab_stop(struct lab *lab);

#endif
