/* The service centre, with the IP-SM-GW's side of TS 24.341. */
#ifndef TOOLS_LAB_AS_SMSC_H
#define TOOLS_LAB_AS_SMSC_H

#include "sms/tpdu.h"
#include "tools/lab/as/core.h"

#define SMSC_ADDRESS "+999000"

/* smsc.c */

void smsc_serve(struct as *as, const struct sip_request *request);

/* One RP message in a MESSAGE of its own. `tpdu` may be NULL, and `in_reply_to` absent. */
struct smsc_message {
	uint64_t to;
	struct rp_message rp;
	const struct tpdu *tpdu;
	struct str in_reply_to;
};

/* Only the RP layer can tell whether it has arrived, so the SIP response goes unread. */
void smsc_send(struct as *as, const struct smsc_message *message);

/* mailbox.c */

/* An SMS-DELIVER or an SMS-STATUS-REPORT, and where it is to go. */
struct short_message {
	uint64_t from, to; /* a status report goes to `from` */
	struct tpdu tpdu;  /* an SMS-DELIVER also keeps the submission's `mr` */
	char dialled[SMS_ADDRESS_SIZE];
};

/* False if the store is full. */
bool mailbox_store(struct as *as, const struct short_message *message);
/* Stores the status report on a message, if its sender has asked for one. */
void mailbox_report(struct as *as, const struct short_message *message, uint8_t status);
/* The recipient's RP-ACK or RP-ERROR. False if no delivery waits for it. */
bool mailbox_take_answer(struct as *as, uint64_t number, const struct rp_message *answer);
/* The recipient may take messages again (TS 23.040 3.2.7). */
void mailbox_alert(struct as *as, uint64_t number);
void mailboxes_free(struct as *as);

#endif
