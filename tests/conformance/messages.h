/* What the simulator sends: the default messages of TS 34.229-1 annex A, and usual sequences. */
#ifndef TESTS_CONFORMANCE_MESSAGES_H
#define TESTS_CONFORMANCE_MESSAGES_H

#include "tests/conformance/ss.h"

#define OPAQUE "5ccc069c403ebaf9"
#define NOTIFIER_TAG "notifier"
#define NOTIFIER "sip:scscf." DOMAIN
#define PUB_GRUU DEFAULT_IMPU ";gr=urn:uuid:1"

/* `status` is as "403 Forbidden"; each of the headers ends in CRLF. */
const char *response_to(const struct sent *request, const char *status, const char *headers,
			const char *body);
void ss_reply(struct ss *ss, const struct sent *request, const char *status, const char *headers);

/* A request outside any dialog. Its branch depends on the method and the headers' length. */
const char *request_of(const char *method, const char *headers);

/* The text with the first `part`, which it must have, replaced. */
const char *replaced(const char *text, const char *part, const char *by);

enum challenge {
	VALID,
	BAD_MAC,
	STALE_SQN,
};

/* A.1.2. The two parts make a new vector, and new SPIs with a new port-c. */
const char *www_authenticate(struct ss *ss, enum challenge kind);
const char *security_server(struct ss *ss);
void ss_challenge(struct ss *ss, const struct sent *request, enum challenge kind);

/* A.1.3 */
const char *grant_headers(const struct sent *request, uint32_t expires_s);
void ss_grant(struct ss *ss, const struct sent *request, uint32_t expires_s);

/* A.1.5 */
void ss_accept_subscription(struct ss *ss, const struct sent *subscribe, uint32_t expires_s);

/* A <registration> with one contact; and a document of them, with the next version. */
const char *registration_of(const char *aor, const char *state, const char *contact,
			    const char *contact_attributes);
const char *reginfo(struct ss *ss, const char *state, const char *registrations);

/* Both identities with the UE's contact, such as "active", "event=\"registered\"". */
const char *full_reginfo(struct ss *ss, const char *state, const char *contact_attributes);

/* A.1.6, with the next CSeq. */
const char *notify(struct ss *ss, const char *subscription_state, const char *body);

/* Sends that NOTIFY over a set (0: in clear) by UDP, and expects its 200. */
const struct sent *ss_notify(struct ss *ss, unsigned set, const char *subscription_state,
			     const char *body);

/* The contact URI of the UE's last REGISTER. */
const char *ue_contact(const struct ss *ss);

/* From a REGISTER on: 401, REGISTER, 200. Returns the second REGISTER. */
const struct sent *ss_authenticate(struct ss *ss, const struct sent *request, uint32_t expires_s);

/* SUBSCRIBE, 200, NOTIFY, 200. */
void ss_subscribe(struct ss *ss, uint32_t expires_s);

/* C.2: starts the UE, and takes it through all of that. Returns the second REGISTER. */
const struct sent *ss_register(struct ss *ss, struct imsue_ue_config config, uint32_t expires_s);

#endif
