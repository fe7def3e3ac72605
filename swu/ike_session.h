/* An IKE SA with its child SA, and those that they have replaced, seen from either end. */
#ifndef SWU_IKE_SESSION_H
#define SWU_IKE_SESSION_H

#include "swu/child.h"
#include "swu/ike_sa.h"

/* All zeros, and then the fields down to the offers, which are borrowed. */
struct ike_session {
	struct ike_path path;
	const struct offer *ike_offer, *esp_offer;

	struct ike_sa sa, old_sa;
	struct child_sa child, old_child;
	uint64_t old_sa_until, old_child_until;
	bool sends_on_old_child; /* the peer rekeyed, and may not have our answer yet */

	/* Our part in the exchange of keys that is under way. */
	struct dh dh;
	uint8_t nonce[IKE_NONCE_LEN];
	uint64_t new_spi;
};

/* Wipes it, and leaves it all zeros. */
void ike_session_clear(struct ike_session *s);

/* The SA that a message belongs to, or NULL. */
struct ike_sa *ike_session_find(struct ike_session *s, const struct ike_message *wire);

/* Each keeps the current SA as the old one. The caller then fills in the new. */
void ike_session_retire_sa(struct ike_session *s, uint64_t now);
void ike_session_retire_child(struct ike_session *s, uint64_t now, bool by_peer);

/* Looks after the old SAs. The current IKE SA's request is the caller's. */
void ike_session_tick(struct ike_session *s, uint64_t now);
uint64_t ike_session_deadline(const struct ike_session *s);

/* RFC 7296 1.4.1: answers the peer's Deletes with ours. True if the current child is among them. */
bool ike_session_answer_deletes(struct ike_session *s, const struct ike_message *request,
				struct ike_writer *w);

/* False for a packet that was not sent. */
bool ike_session_send_packet(struct ike_session *s, struct str packet);

/* Whether a datagram is ESP rather than IKE or a keep-alive. */
bool ike_path_carries_esp(const struct ike_path *path, struct str datagram);
/* As child_open(). A packet of no SA of ours is SA_DROP_WRONG_SA. */
bool ike_session_open_packet(struct ike_session *s, uint8_t *esp, size_t len, struct str *packet,
			     enum sa_drop *why);

#endif
