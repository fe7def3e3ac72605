/* The simulator as an SMS service centre (TS 34.229-5 9.1 and A.14), and a submission's owner. */
#ifndef TESTS_CONFORMANCE_CENTRE_H
#define TESTS_CONFORMANCE_CENTRE_H

#include "sms/tpdu.h"
#include "tests/conformance/ss.h"
#include "ue/sms/sms.h"

#define CENTRE "+15555550199"
#define GATEWAY "sip:gw@" DOMAIN

/* Registers without a subscription, with smsip. Unless a test has opened one, the card has CENTRE.
 */
void centre_register(struct ss *ss);

/* Sends a MESSAGE with that body and Call-ID, and returns the UE's response. */
const struct sent *centre_message(struct ss *ss, const char *call_id, const char *headers,
				  struct str body);

/* The same for an RP message in hex, under a new Call-ID. Returns the status. */
unsigned centre_send(struct ss *ss, const char *headers, const char *hex);

/* Both last until a few more have been made. */
struct str bytes_of(const char *hex);
const char *body_hex(const struct sent *sent);

struct sender {
	unsigned ends;
	struct imsue_sms_result result;
	imsue_error error; /* IMSUE_OK for none */
};

/* NULL if it was refused at once, and then `error` says why. */
struct submission *sender_submit(struct sender *sender, struct ss *ss,
				 struct imsue_sms_config config);

/* Whether the UE has a transaction, or a usage besides its registration and its inbox. */
bool sms_has_leftovers(const struct ss *ss);

#endif
