/* How libimsue reports failure. */
#ifndef IMSUE_ERROR_H
#define IMSUE_ERROR_H

#include <stdint.h>

#ifdef __cplusplus
#define IMSUE_API extern "C" __attribute__((visibility("default")))
#else
#define IMSUE_API __attribute__((visibility("default")))
#endif

/* The tens digit says whose failure it is. More values may come: judge those by that digit. */
typedef enum imsue_status {
	IMSUE_OK = 0,

	IMSUE_E_REFUSED = 10,	/* the network said no */
	IMSUE_E_PROTOCOL = 11,	/* the network broke the protocol */
	IMSUE_E_SEC_AGREE = 12, /* no security agreement */
	IMSUE_E_RESYNC = 13,	/* the network's SQN stays out of range */
	IMSUE_E_NO_AUDIO = 14,	/* a call was answered, but audio did not pass both ways */

	IMSUE_E_CONFIG = 20, /* a wrong argument or input file */

	IMSUE_E_READER = 30, /* no pcscd, reader or card */
	IMSUE_E_CARD = 31,   /* the card cannot do what is asked */
	IMSUE_E_PIN = 32,    /* the PIN is missing, wrong or blocked */

	IMSUE_E_TIMEOUT = 40,	  /* silence */
	IMSUE_E_UNREACHABLE = 41, /* a closed port, or no route */
	IMSUE_E_RESOLVE = 42,	  /* a name has no address */
	IMSUE_E_INTERRUPTED = 43, /* the caller stopped waiting */

	IMSUE_E_MAC = 50,	  /* the challenge was not made with the card's keys */
	IMSUE_E_RSPAUTH = 51,	  /* the server did not prove that it knows the key */
	IMSUE_E_CERTIFICATE = 52, /* TLS verification failed */
	IMSUE_E_REALM = 53,	  /* the server asked for another server's key */

	IMSUE_E_HOST = 60,	/* a system call failed on this host */
	IMSUE_E_PRIVILEGE = 61, /* a capability is missing */
	IMSUE_E_STATE = 62,	/* a stored file cannot be read or written */
	IMSUE_E_NOMEM = 63,
} imsue_status;

/*
 * Filled by a call that fails, and untouched by one that succeeds. Every function accepts NULL
 * for it. The texts are for people, and may change. They may quote the network, never a key or a
 * PIN.
 */
typedef struct imsue_error {
	imsue_status status;
	char message[768];    /* the step, and what was seen */
	char hint[512];	      /* the likely cause, and what to try; may be empty */
	uint32_t reserved[8]; /* room for later fields */
} imsue_error;

/* A fixed name such as "timeout" or "mac-failure"; "unknown" for any other value. Static. */
IMSUE_API const char *imsue_status_name(imsue_status status);

#endif
