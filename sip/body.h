/* The parts of a received message's body (RFC 5621, RFC 2046 5.1). */
#ifndef SIP_BODY_H
#define SIP_BODY_H

#include "sip/message.h"

#define SIP_PARTS_MAX 32 /* in all, at any depth */
#define SIP_PARTS_DEPTH_MAX 4

/*
 * Finds the first part of a media type, such as "application/sdp": the whole body, or a part of
 * a multipart one. *part points into the message, and is absent if there is none. Fails with
 * IMSUE_E_PROTOCOL if damage or a limit comes before the part, so that it cannot be told.
 */
imsue_status sip_body_find(const struct sip_msg *msg, const char *type, struct str *part,
			   imsue_error *err);

#endif
