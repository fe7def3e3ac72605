/* The relay protocol's messages (TS 24.011 7.3), each of which is the body of a SIP MESSAGE. */
#ifndef SMS_RP_H
#define SMS_RP_H

#include "sms/address.h"

#define RP_CONTENT_TYPE "application/vnd.3gpp.sms"
#define RP_USUAL_SIZE 256 /* room for any that is written here */

enum rp_type {
	RP_DATA,
	RP_ACK,
	RP_ERROR,
	RP_SMMA
};

enum rp_direction {
	RP_UP, /* from the UE */
	RP_DOWN,
};

/* Those that code names; rp_cause_text() knows the rest of 8.2.5.4. */
enum rp_cause {
	RP_UNASSIGNED_NUMBER = 1,
	RP_CALL_BARRED = 10,
	RP_TRANSFER_REJECTED = 21,
	RP_MEMORY_EXCEEDED = 22,
	RP_TEMPORARY_FAILURE = 41,
	RP_INVALID_REFERENCE = 81,
	RP_INCORRECT_MESSAGE = 95,
	RP_INVALID_MANDATORY = 96,
	RP_UNKNOWN_TYPE = 97,
	RP_PROTOCOL_ERROR = 111,
};

struct rp_message {
	enum rp_type type;
	enum rp_direction direction;
	uint8_t ref;
	char sc[SMS_ADDRESS_SIZE]; /* of RP-DATA: the service centre's number */
	uint8_t cause;		   /* of RP-ERROR */
	struct str tpdu;	   /* borrowed; RP-ACK and RP-ERROR need none */
};

enum rp_verdict {
	RP_SOUND,
	RP_TOO_SHORT, /* to have a reference, so no RP-ERROR can answer it (9.3.1) */
	RP_DAMAGED,   /* `ref` is set, and `cause` is that of the RP-ERROR to answer with */
};

enum rp_verdict rp_read(struct rp_message *out, enum rp_direction direction, struct str body);
void rp_write(struct buf *b, const struct rp_message *rp);

/* Both are static. */
const char *rp_type_name(enum rp_type type);
const char *rp_cause_text(unsigned cause);

#endif
