/* Writing SIP straight into a buffer, with no tree in between. */
#ifndef SIP_WRITE_H
#define SIP_WRITE_H

#include "sip/message.h"

#define SIP_MAGIC_COOKIE "z9hG4bK" /* RFC 3261 8.1.1.7 */
#define SIP_UDP_REQUEST_MAX 1300   /* RFC 3261 18.1.1 */

/* Most messages fit, so that they are written without allocating. */
#define SIP_USUAL_SIZE 2048

/* All zeros for none. */
struct sip_body {
	const char *type;
	struct str data;
};

#define SIP_NO_BODY ((struct sip_body){ 0 })

/* "Name: value" and the line's end. */
void sip_put_header(struct buf *b, const char *name, struct str value);

/* Ends a message: Content-Type if there is a body, Content-Length, and the body. */
void sip_put_body(struct buf *b, struct sip_body body);

struct sip_sender {
	struct imsue_addr sent_by;
	const char *branch; /* what follows the magic cookie */
	bool rport;
	bool first_hop; /* Max-Forwards is 0 */
};

/* Starts a request: its line, Via and Max-Forwards. Via says UDP until the way is chosen. */
void sip_put_request_line(struct buf *b, const char *method, struct str uri,
			  const struct sip_sender *sender);

const char *sip_transport_name(enum imsue_transport transport);

/* Names the transport in the top Via of a finished request (RFC 3261 18.1.1). */
void sip_set_transport(char *request, size_t len, enum imsue_transport transport);

struct sip_parties {
	struct str from, to;	       /* URIs */
	const char *from_tag, *to_tag; /* NULL or empty for none */
	const char *call_id;
	const char *from_name; /* a display name that needs no escapes, or NULL */
};

/* From, To and Call-ID. */
void sip_put_parties(struct buf *b, const struct sip_parties *parties);
void sip_put_cseq(struct buf *b, uint32_t number, const char *method);

/* The usual phrase for a status. It stands in for a reason that is NULL below. */
const char *sip_reason(unsigned status);
void sip_put_status_line(struct buf *b, unsigned status, const char *reason);

/*
 * What a response repeats of its request (RFC 3261 8.2.6.2): Via, From, To, Call-ID and CSeq, with
 * to_tag if To has none. With a source, the top Via gets `received` and `rport` (RFC 3581).
 * Returns the buffer's length at the end of To's value.
 */
size_t sip_put_echo(struct buf *b, const struct sip_msg *request, const char *to_tag,
		    const struct imsue_addr *source);

/* Starts a response with both of those. */
void sip_put_response(struct buf *b, const struct sip_msg *request, unsigned status,
		      const char *reason, const char *to_tag, const struct imsue_addr *source);

#endif
