/*
 * Short messages (TS 24.341 5.3), as a host sees them. No function here sends or calls the owner;
 * afterwards the host asks for the UE's deadline anew. A UE that never texts pays no memory.
 */
#ifndef UE_SMS_SMS_H
#define UE_SMS_SMS_H

#include <imsue/sms.h>

#include "ue/usage.h"

#define SMS_TEXTS_MAX 64	 /* kept for sms_take(); then the oldest goes */
#define SMS_STORED_PARTS_MAX 512 /* of texts that are not whole; then the oldest text goes */
#define SMS_REPORTS_MAX 256	 /* RP-ACKs under way; further deliveries get 486 */

struct submission;

/* It acknowledges and shows whatever comes. */
extern const struct ue_service sms_service;

/* Finds what sms_submit() would refuse, without a UE. Fails with IMSUE_E_CONFIG. */
imsue_status sms_check(const struct imsue_sms_config *config, const struct imsue_identity *card,
		       imsue_error *err);

/* For a body that a user has made: if it submits an SMS, the rules of ue/target.h apply. */
imsue_status sms_check_body(struct str body, const char *allow_short,
			    const struct imsue_identity *card, imsue_error *err);

struct sms_owner {
	/* Each part's final response. May be NULL. */
	void (*responded)(void *ctx, const struct sip_msg *response);
	/* Exactly once and last, also when the UE is freed. err is NULL for success. */
	void (*ended)(void *ctx, const struct imsue_sms_result *result, const imsue_error *err);
	void *ctx;
};

/* The first part leaves at the next tick. Both structs are copied. NULL, with the cause, for none.
 */
struct submission *sms_submit(struct ue *ue, uint64_t now, const struct imsue_sms_config *config,
			      const struct sms_owner *owner, imsue_error *err);

const struct imsue_sms_result *sms_result(const struct submission *submission);

/* No more parts, and no more calls to the owner. */
void sms_abandon(struct submission *submission);

/* Has arrived() called when a text is whole; it may take it. NULL ends that. False without memory.
 */
bool sms_watch(struct ue *ue, void (*arrived)(void *ctx), void *ctx);

bool sms_waiting(const struct ue *ue);

/* The oldest whole text, for free(); or NULL. */
struct imsue_sms_message *sms_take(struct ue *ue);

/* Words a wait for a text that was in vain, as IMSUE_E_TIMEOUT. */
imsue_status sms_explain_silence(const struct ue *ue, imsue_error *err);

#endif
