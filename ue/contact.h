/* The UE's own contact: writing it, and knowing it again in what the network sends. */
#ifndef UE_CONTACT_H
#define UE_CONTACT_H

#include "ipsec/flow.h"
#include "sip/message.h"

struct ue;

/* Derives the instance's UUID. */
bool contact_init(struct ue *ue);

/* The parameter that names the instance, after its semicolon. */
void contact_put_instance(const struct ue *ue, struct buf *b);

/* Where the UE is reached while it sends over sa, or in clear for NULL. */
struct imsue_addr contact_addr(const struct ue *ue, const struct sa_set *sa);

/* The Contact header of a message that goes that way. */
void contact_put_for_register(const struct ue *ue, struct buf *b, const struct sa_set *sa);
void contact_put_for_dialog(const struct ue *ue, struct buf *b, const struct sa_set *sa,
			    const char *params);

/* Whether a URI is the registered contact. It may lack the port. */
bool contact_is_own(const struct ue *ue, struct str uri);

/* A binding as the network lists it, in a 200 to REGISTER or in a NOTIFY. */
struct listed_contact {
	struct str uri;
	struct str instance; /* the value of +sip.instance; may be absent */
	bool live;
	bool known; /* an earlier list showed this URI to be the UE's */
};

/*
 * Finds the UE's binding in such a list, though a border controller may have rewritten its URI: by
 * the URI, else by the instance, and each a live binding before a dead one; else it is the only
 * contact, unless that has another instance. Start it as { ue }.
 */
struct contact_search {
	const struct ue *ue;
	size_t count;
	enum contact_match {
		CONTACT_NONE,
		CONTACT_ONLY,
		CONTACT_DEAD_INSTANCE,
		CONTACT_INSTANCE,
		CONTACT_DEAD_URI,
		CONTACT_URI,
	} match;
};

/* True if this one is the best so far. It counts only if `match` is not NONE in the end. */
bool contact_consider(struct contact_search *search, const struct listed_contact *contact);

/* Whether a response shows that its request came from another address than the UE's. */
bool contact_behind_nat(const struct ue *ue, const struct sip_msg *response);

#endif
