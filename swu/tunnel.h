/*
 * A VoWiFi tunnel at work. A thread of its own runs the core, asks the card, and moves packets
 * between a device and a UDP socket. That thread stays in the network where the tunnel was made, so
 * the caller's may then move into a private one, whose only way out is the device.
 */
#ifndef SWU_TUNNEL_H
#define SWU_TUNNEL_H

#include <signal.h>

#include "swu/core.h"

#define TUNNEL_DEVICE "swu0"

struct tunnel_status {
	struct swu_status swu; /* its failure is the last one, until the tunnel is up again */
	const char *epdg_name, *apn;
	struct imsue_addr epdg;
	bool given_up;	  /* it is down, and no further try is planned */
	unsigned builds;  /* how often it has come up */
	unsigned changes; /* how often it has come up, gone down, given up or got other P-CSCFs */
};

/* Zero or NULL gives each field's default. All that it points to is borrowed. */
struct tunnel_config {
	imsue_card *card;
	const struct imsue_listener *listener;
	const char *epdg; /* a name or an address; default: the USIM's, or derived from the IMSI */
	const char *apn;  /* "ims" */
	const char *ca;	  /* a PEM file */
	const char *ike, *esp;
	unsigned family; /* 4 or 6; default: both */
	const char *imei;
	uint32_t timeout_ms;  /* for each answer: 15.5 s */
	uint32_t liveness_ms; /* 120 s */
	uint64_t rekey_ms;    /* 1 h */
	bool persist;	      /* after a failure or a loss, try again as a phone does */

	/* For the way to the ePDG. */
	const char *local, *interface, *dns;
	const char *const *resolve;
	size_t resolve_count;

	const volatile sig_atomic_t *interrupted; /* ends tunnel_connect() when it is not 0 */
	/* Called on the tunnel's thread as `changes` grows. It must not call the tunnel. */
	void (*on_change)(void *ctx, const struct tunnel_status *status);
	void *ctx;
};

struct tunnel;

/* Checks the configuration, reads the card and starts the thread. Sends nothing. */
imsue_status tunnel_new(struct tunnel **out, const struct tunnel_config *config, imsue_error *err);

/* Makes the device in the caller's network, which must be a private one. */
imsue_status tunnel_open_device(struct tunnel *tunnel, imsue_error *err);

/* The first call starts it. Each waits for a try that is under way, and gives its outcome. */
imsue_status tunnel_connect(struct tunnel *tunnel, struct tunnel_status *out, imsue_error *err);

void tunnel_status(struct tunnel *tunnel, struct tunnel_status *out);

/* Sends the Delete, and waits a few seconds at most for its answer. Accepts NULL. */
void tunnel_free(struct tunnel *tunnel);

#endif
