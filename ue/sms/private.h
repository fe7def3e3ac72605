/* What the files of ue/sms/ offer each other. */
#ifndef UE_SMS_PRIVATE_H
#define UE_SMS_PRIVATE_H

#include "sms/tpdu.h"
#include "ue/sms/sms.h"

/* route.c: the recipient and the service centre, checked. */
struct sms_route {
	char to[TARGET_NUMBER_SIZE], sc[TARGET_NUMBER_SIZE];
	struct buf sc_uri; /* free it after a failure too */
};

imsue_status sms_route_find(struct sms_route *route, const struct imsue_sms_config *config,
			    const struct imsue_identity *card, imsue_error *err);

/* relay.c: one RP message, in a MESSAGE of its own. */
struct relayed {
	struct str uri, in_reply_to; /* the latter may be absent */
	const struct rp_message *rp;
	const struct tpdu *tpdu; /* may be NULL */
	const struct sip_txn_ops *ops;
};

struct sip_txn *relay_send(struct usage *usage, struct sip_dialog *dialog,
			   const struct relayed *message, imsue_error *err);

/* Answers the RP message of that MESSAGE: with RP-ACK for a cause of 0, and else with RP-ERROR. */
void relay_report(struct ue *ue, const struct sip_msg *request, uint8_t ref, uint8_t cause);
bool relay_is_full(const struct ue *ue);

/* submission.c: each says whether a submission was waiting for it. */
bool submission_take_answer(struct ue *ue, const struct sip_msg *request,
			    const struct rp_message *rp);
bool submission_take_report(struct ue *ue, const struct tpdu *report);

/* inbox.c: what a UE remembers from one message to the next. */

/* The first of so many message references. False without memory. */
bool inbox_reserve_references(struct ue *ue, unsigned count, uint8_t *first);

/* Takes an SMS-DELIVER. False, and nothing is kept, without memory. */
bool inbox_deliver(struct ue *ue, const struct sip_msg *request, const struct tpdu *tpdu,
		   const struct sms_part *part, struct str bytes);

/* The report on the delivery with this Call-ID has failed, so that may come again at once. */
void inbox_expect_repeat(struct ue *ue, uint64_t call_id_hash);

#endif
