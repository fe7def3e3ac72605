/*
 * A small ePDG with its AAA server (TS 24.302 7.4; TS 33.402 8.2.2), for one subscriber and one
 * tunnel at a time. It starts with the challenge, asks for the IMEI, has no certificate, and
 * refuses with the causes of 3GPP. No I/O and no clock.
 */
#ifndef TOOLS_LAB_EPDG_EPDG_H
#define TOOLS_LAB_EPDG_EPDG_H

#include "swu/eap.h"
#include "swu/ike_session.h"
#include "tools/lab/fault.h"
#include "tools/lab/hss.h"

/* All that it points to is borrowed. */
struct epdg_config {
	struct hss *hss;
	const char *imsi, *impi; /* the subscriber, and its name in the HSS */
	struct imsue_addr pcscf;
	fault_set faults;
	void (*send)(void *ctx, const struct ike_path *path, struct str datagram);
	void (*deliver)(void *ctx, struct str packet);
	void *ctx;
};

/* Named after what it awaits. */
enum epdg_state {
	EPDG_SA_INIT,
	EPDG_IDENTITY,
	EPDG_EAP,
	EPDG_AUTH,
	EPDG_UP,
	EPDG_ENDED,
};

struct epdg {
	struct epdg_config config;
	struct offer ike, esp;
	enum epdg_state state;
	struct ike_session session;

	/* While the UE connects. Each buffer holds a whole message. */
	struct buf own_init, peer_init, first_auth;
	struct hss_vector vector;
	struct eap_keys keys;
	uint8_t eap_id;
};

/* In the network behind it, for IP version 4 or 6. */
struct imsue_addr epdg_own_address(unsigned version);

void epdg_init(struct epdg *epdg, const struct epdg_config *config);
/* Forgets the tunnel, and wipes its keys. */
void epdg_reset(struct epdg *epdg);

/* A datagram, which it may change, to port 500 or 4500 of `local`. */
void epdg_receive(struct epdg *epdg, uint64_t now, const struct imsue_addr *local,
		  const struct imsue_addr *remote, uint8_t *data, size_t len);
/* An IP packet for the UE. */
void epdg_send_packet(struct epdg *epdg, struct str packet);

#endif
