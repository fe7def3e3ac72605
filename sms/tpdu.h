/* The transfer layer's PDUs (TS 23.040 9.2.2), for a UE and for a service centre. */
#ifndef SMS_TPDU_H
#define SMS_TPDU_H

#include "sms/rp.h"
#include "sms/user_data.h"

enum tp_type {
	TP_SUBMIT,	   /* in an RP-DATA, up */
	TP_DELIVER,	   /* in an RP-DATA, down */
	TP_STATUS_REPORT,  /* the same */
	TP_SUBMIT_REPORT,  /* in an RP-ACK or RP-ERROR, down */
	TP_DELIVER_REPORT, /* the same, up */
};

/* TP-PID, 9.2.3.9 */
#define TP_PID_SILENT 0x40
#define TP_PID_CARD_DATA 0x7f

/* TP-ST, 9.2.3.15: the first value of each range. */
#define TP_ST_RECEIVED 0x00
#define TP_ST_STILL_TRYING 0x20
#define TP_ST_FAILED 0x40

/* TP-FCS, 9.2.3.22 */
#define TP_FCS_INVALID_ADDRESS 0xc3
#define TP_FCS_MEMORY_EXCEEDED 0xd3
#define TP_FCS_UNSPECIFIED 0xff

/* From 2000 to 2099. */
struct tp_time {
	int64_t utc; /* seconds since 1970; 0 if what was read is no time */
	int zone_minutes;
};

struct tpdu {
	enum tp_type type;
	bool status_report; /* SUBMIT: one is wanted. DELIVER: the sender gets one */
	bool more;	    /* DELIVER and STATUS-REPORT: the centre has more to deliver */
	uint8_t mr;	    /* SUBMIT, and the STATUS-REPORT on it */
	char address[SMS_ADDRESS_SIZE]; /* the recipient; in a DELIVER, the sender */
	uint8_t pid;
	bool has_validity; /* SUBMIT, in the relative format; the others are read past */
	uint8_t validity;
	struct tp_time time;	  /* when the centre took the message */
	struct tp_time discharge; /* STATUS-REPORT */
	uint8_t status;		  /* STATUS-REPORT */
	uint8_t fcs;		  /* a report in an RP-ERROR; 0 in an RP-ACK */
	struct sms_user_data ud;  /* SUBMIT and DELIVER; that of a report is not read */
};

/* Reads the TPDU of an RP message. False if it has none, or one that is damaged or out of place. */
bool tpdu_read(struct tpdu *out, const struct rp_message *rp);

/* Writes the RP message, with this TPDU in place of its own. */
void tpdu_write(struct buf *b, const struct rp_message *rp, const struct tpdu *tpdu);

/* Both are static. */
const char *tp_status_text(uint8_t status);
const char *tp_fcs_text(uint8_t fcs);

#endif
