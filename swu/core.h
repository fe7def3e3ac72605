/*
 * The UE's end of SWu (TS 24.302 7.2; TS 33.402 8.2): one tunnel to one address of an ePDG, from
 * IKE_SA_INIT to the Delete. It does no I/O and reads no clock. After each call, look at the
 * status, the challenge and the deadline.
 */
#ifndef SWU_CORE_H
#define SWU_CORE_H

#include <imsue/card.h>

#include "common/digest.h"
#include "swu/certificate.h"
#include "swu/configuration.h"
#include "swu/ike_sa.h"

/* All that it points to is borrowed. */
struct swu_settings {
	const char *identity; /* the NAI */
	const char *apn;
	const char *imei; /* may be NULL */
	struct offer ike, esp;
	unsigned family;	   /* 4 or 6; 0 for both */
	const struct trust *trust; /* NULL: no certificate is verified */
	const char *const *names;  /* of which a certificate must bear one; ends in NULL */
	uint32_t timeout_ms;	   /* for each answer */
	uint32_t liveness_ms;	   /* of silence before we ask; the ePDG may shorten it */
	uint64_t rekey_ms;	   /* of the child SA; the IKE SA lasts twice as long */
};

struct swu_setup {
	const struct swu_settings *settings;
	const struct imsue_listener *listener;
	struct imsue_addr local, epdg;
	/* Neither may call the core. */
	void (*send)(void *ctx, const struct ike_path *path, struct str datagram);
	void (*deliver)(void *ctx, struct str packet);
	void *ctx;
};

enum swu_phase {
	SWU_CONNECTING,
	SWU_UP,
	SWU_CLOSING,
	SWU_DOWN,
};

enum swu_certificate {
	SWU_NO_CERTIFICATE,
	SWU_CERTIFICATE_NOT_VERIFIED,
	SWU_CERTIFICATE_VERIFIED,
};

/* "absent", "not verified" or "verified". */
const char *swu_certificate_name(enum swu_certificate certificate);

struct swu_status {
	enum swu_phase phase;
	bool reached;	     /* the ePDG has agreed to an IKE SA */
	imsue_error failure; /* its status is IMSUE_OK unless the tunnel ended by itself */
	uint64_t backoff_ms; /* how long the ePDG wants to be left alone; may be NEVER */

	/* Once it has been up. */
	struct ike_suite ike, esp;
	struct configuration given;
	enum swu_certificate certificate;
	unsigned resyncs, child_rekeys, ike_rekeys;
};

struct swu;

/* NULL without memory. */
struct swu *swu_new(const struct swu_setup *setup);
/* Sends nothing, and wipes the keys. Accepts NULL. */
void swu_free(struct swu *swu);

const struct swu_status *swu_status(const struct swu *swu);

void swu_start(struct swu *swu, uint64_t now);
/* It is down within a few seconds, whatever the ePDG does. */
void swu_stop(struct swu *swu, uint64_t now);

/* A datagram from the ePDG's address, which it may change. */
void swu_receive(struct swu *swu, uint64_t now, uint8_t *data, size_t len);
/* ICMP, or the host, says that a datagram did not arrive. */
void swu_unreachable(struct swu *swu, uint64_t now, int errnum);
/* An IP packet for the tunnel. */
void swu_send_packet(struct swu *swu, uint64_t now, struct str packet);

void swu_tick(struct swu *swu, uint64_t now);
uint64_t swu_deadline(const struct swu *swu);

/* What waits for the USIM, or NULL. */
const struct aka_challenge *swu_challenge(const struct swu *swu);
/* aka is NULL if the card failed. `err` words that, or its refusal in case that is the end. */
void swu_card_answered(struct swu *swu, uint64_t now, const struct imsue_aka_result *aka,
		       const imsue_error *err);

#endif
