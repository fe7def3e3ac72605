/* The UE's side of EAP-AKA (RFC 4187), always with the permanent identity. No I/O. */
#ifndef SWU_EAP_PEER_H
#define SWU_EAP_PEER_H

#include "common/digest.h"
#include "swu/eap.h"

#define EAP_ROUNDS_MAX 16
#define EAP_RESYNCS_MAX 2

enum eap_state {
	EAP_IDENTIFYING, /* no challenge has been answered yet */
	EAP_ANSWERED,	 /* the server has proved that it has the keys, and has our RES */
	EAP_REFUSING,	 /* either side has said no, and `failure` says why */
	EAP_STATES,
};

/* What the caller is to do next. */
enum eap_step {
	EAP_STEP_REPLY,	  /* send `reply` */
	EAP_STEP_CARD,	  /* give `challenge` to the USIM, and its answer to eap_peer_answer() */
	EAP_STEP_SUCCESS, /* `keys` has the MSK */
	EAP_STEP_FAILURE, /* `failure` says why */
};

/* All zeros, and then the identity, which is borrowed. */
struct eap_peer {
	const char *identity;
	enum eap_state state;
	unsigned rounds, resyncs;
	struct buf reply;
	struct aka_challenge challenge;
	struct eap_keys keys;
	imsue_error failure;

	struct buf request;    /* the challenge, while the card has it */
	struct buf identities; /* the AKA-Identity packets, for AT_CHECKCODE */
};

enum eap_step eap_peer_receive(struct eap_peer *peer, struct str data);

/* Then send `reply`. The card's own refusal makes the failure IMSUE_E_MAC or IMSUE_E_RESYNC. */
void eap_peer_answer(struct eap_peer *peer, const struct imsue_aka_result *aka);

/* Wipes it, and leaves it all zeros. */
void eap_peer_clear(struct eap_peer *peer);

#endif
