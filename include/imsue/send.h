/* One SIP request outside a dialog, from a registered UE and over its SAs. */
#ifndef IMSUE_SEND_H
#define IMSUE_SEND_H

#include <imsue/ue.h>

/* It belongs to its UE's thread, and is freed before the UE. */
typedef struct imsue_send imsue_send;

/* Zero or NULL gives each field's default. All is copied. imsue_ue_set_edits() adds headers. */
struct imsue_send_request {
	size_t size;		 /* sizeof this struct, so that it can grow */
	const char *method;	 /* any but INVITE, ACK, CANCEL and REGISTER */
	const char *target;	 /* a number or URI; never that of an emergency service */
	const char *allow_short; /* short numbers that are meant, with commas */
	const char *content_type;
	const void *body;
	size_t body_len;
};

/* Owned by the handle. The strings are terminated. */
struct imsue_send_response {
	unsigned status;
	const char *reason;
	const char *message; /* all of it, with folded lines joined */
	size_t message_len;
	const char *body;
	size_t body_len;
};

/*
 * Sends it, and does not wait. Fails with IMSUE_E_CONFIG, or _TIMEOUT if the UE is not registered,
 * leaving *out NULL.
 */
IMSUE_API imsue_status imsue_send_start(imsue_send **out, imsue_ue *ue,
					const struct imsue_send_request *request, imsue_error *err);

/* Whether the final response has come, or never will. imsue_ue_process() moves it on. */
IMSUE_API bool imsue_send_done(const imsue_send *send);

/*
 * Blocks until it is done. Any final response is a success. Fails with IMSUE_E_TIMEOUT,
 * _UNREACHABLE or _INTERRUPTED.
 */
IMSUE_API imsue_status imsue_send_wait(imsue_send *send, imsue_error *err);

/* NULL without a final response. */
IMSUE_API const struct imsue_send_response *imsue_send_response(const imsue_send *send);

/* Stops waiting for the response. Accepts NULL. */
IMSUE_API void imsue_send_free(imsue_send *send);

#endif
