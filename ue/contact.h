/* The UE's own contact: writing it, and knowing it again in what the network sends. */
#ifndef UE_CONTACT_H
#define UE_CONTACT_H

#include "common/buf.h"
#include "ipsec/flow.h"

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

/* Whether a contact's parameters name this UE's instance. */
bool contact_has_own_instance(const struct ue *ue, struct str params);

#endif
