/* Short messages over IP (TS 24.341). The UE needs "smsip" among its features. */
#ifndef IMSUE_SMS_H
#define IMSUE_SMS_H

#include <imsue/ue.h>

/* One text on its way out. It is a part of its UE: same thread, and freed before it. */
typedef struct imsue_sms imsue_sms;

/* Zero or NULL gives each field's default. Strings are copied. */
struct imsue_sms_config {
	size_t size;		 /* sizeof this struct, so that it can grow */
	const char *to;		 /* a number, or a URI of one; never an emergency number */
	const char *text;	 /* UTF-8, for 255 parts at most */
	const char *smsc;	 /* the service centre's number; default: the card's */
	const char *smsc_uri;	 /* default: the card's, unless smsc is set; else the number's */
	const char *allow_short; /* short numbers that may be used, with commas */
	uint32_t timeout_ms;	 /* for each part's RP-ACK; default: 80 times T1 */
	bool report;		 /* ask for status reports, and wait for them */
	uint64_t report_wait_ms; /* from the last RP-ACK: 60000, or IMSUE_FOREVER */
};

/* It fills as the message goes on. */
struct imsue_sms_result {
	unsigned parts, parts_accepted;
	bool ucs2;	    /* GSM 7-bit lacks a character of the text */
	bool accepted;	    /* the service centre has sent an RP-ACK for each part */
	bool delivered;	    /* status reports say that the recipient has each part */
	unsigned status;    /* the last final SIP response; 0 for none. A 202 is not success */
	unsigned rp_cause;  /* of an RP-ERROR (TS 24.011 8.2.5.4); 0 for none */
	int tp_status;	    /* of the last status report (TS 23.040 9.2.3.15); -1 for none */
	uint32_t accept_ms; /* from the first MESSAGE to the last RP-ACK */
};

/* A whole text that has come. All of it is from the network: escape it before showing it. */
struct imsue_sms_message {
	const char *from; /* a number or a name */
	const char *text; /* UTF-8 */
	unsigned parts;
	int64_t sent_at;    /* the service centre's time stamp, in s since 1970; 0 for none */
	const uint8_t *sip; /* the whole MESSAGE that brought the last part */
	size_t sip_len;
};

/*
 * Begins to send, and never waits: the work is done while the UE runs. Fails with IMSUE_E_CONFIG,
 * or with _TIMEOUT if the UE is not registered, leaving *out NULL.
 */
IMSUE_API imsue_status imsue_sms_start(imsue_sms **out, imsue_ue *ue,
				       const struct imsue_sms_config *config, imsue_error *err);

IMSUE_API bool imsue_sms_done(const imsue_sms *sms);

/* Never NULL. Valid until the UE next runs; once the message is done, until that is freed. */
IMSUE_API const struct imsue_sms_result *imsue_sms_result(const imsue_sms *sms);

/* The response whose status is in the result, or NULL. Valid until the UE next runs. */
IMSUE_API const char *imsue_sms_response(const imsue_sms *sms);

/*
 * Runs the UE until the message is done, so not at all if it is. Succeeds if it was accepted and,
 * with `report`, delivered. Fails with IMSUE_E_REFUSED, _TIMEOUT, _UNREACHABLE or _INTERRUPTED.
 */
IMSUE_API imsue_status imsue_sms_wait(imsue_sms *sms, imsue_error *err);

/* Sends no further part of a message that is not done. Accepts NULL. */
IMSUE_API void imsue_sms_free(imsue_sms *sms);

/* Start, wait and free in one blocking call. */
IMSUE_API imsue_status imsue_sms_send(imsue_ue *ue, const struct imsue_sms_config *config,
				      imsue_error *err);

/*
 * A running UE acknowledges each message, shows it in a note, and keeps the last 64 texts. This
 * takes the oldest, for imsue_sms_message_free(), or gives NULL. It never waits.
 */
IMSUE_API struct imsue_sms_message *imsue_sms_take(imsue_ue *ue);

/*
 * The same, but runs the UE until there is one. Fails with IMSUE_E_TIMEOUT, _INTERRUPTED, or the
 * failure that made the UE give up, leaving *out NULL.
 */
IMSUE_API imsue_status imsue_sms_receive(struct imsue_sms_message **out, imsue_ue *ue,
					 uint64_t wait_ms, imsue_error *err);

/* A message may outlive its UE. Accepts NULL. */
IMSUE_API void imsue_sms_message_free(struct imsue_sms_message *message);

#endif
