/* CREATE_CHILD_SA, to rekey the child SA or the IKE SA (RFC 7296 1.3.2 and 1.3.3), in both roles.
 */
#ifndef SWU_REKEY_H
#define SWU_REKEY_H

#include "swu/ike_session.h"

enum rekeyed {
	REKEYED_NOTHING,
	REKEYED_CHILD,
	REKEYED_IKE,
};

/* Sends the request, with a key of that group. */
bool rekey_request(struct ike_session *s, uint64_t now, enum rekeyed what,
		   const struct transform *group);

/* Whether such a request offers the group. */
bool rekey_offers(const struct ike_session *s, enum rekeyed what, const struct transform *group);

/* For a response without an error: puts the new SA in place, and sends the old one's Delete. */
bool rekey_accept(struct ike_session *s, uint64_t now, enum rekeyed what,
		  const struct ike_message *response);

/* Answers a request on the current IKE SA. */
enum rekeyed rekey_answer(struct ike_session *s, uint64_t now, const struct ike_message *request);

/* Answers any request with an error. */
void rekey_refuse(struct ike_sa *sa, const struct ike_message *request, enum ike_notify_type why);

#endif
