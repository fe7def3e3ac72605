/* Digits as telephone events (RFC 4733). */
#ifndef MEDIA_DTMF_H
#define MEDIA_DTMF_H

#include "media/rtp.h"

#define DTMF_DIGITS "0123456789*#ABCD" /* by event code */
#define DTMF_DIGITS_MAX 64	       /* waiting to be sent; and kept of those received */
#define DTMF_PAYLOAD_SIZE 4
#define DTMF_DIGIT_MS 200 /* a digit of 100 ms and the pause after it */

/* All zeros has nothing to send. */
struct dtmf_sender {
	uint8_t events[DTMF_DIGITS_MAX];
	uint8_t count, frame;
	uint32_t timestamp;
	uint8_t payload[DTMF_PAYLOAD_SIZE];
};

/* Whether they are all of DTMF_DIGITS, in either case, and at most DTMF_DIGITS_MAX. */
bool dtmf_valid(struct str digits);

/* False, and nothing is queued, if they are not valid or do not fit. */
bool dtmf_queue(struct dtmf_sender *sender, struct str digits);

/*
 * Call it for each frame, with that frame's timestamp. If an event takes the frame's place, fills
 * the packet's marker, timestamp and payload.
 */
bool dtmf_next(struct dtmf_sender *sender, uint32_t timestamp, uint32_t rate,
	       struct rtp_packet *packet);

/* All zeros has received nothing. */
struct dtmf_receiver {
	char digits[DTMF_DIGITS_MAX + 1];
	bool any;
	uint32_t ssrc, timestamp;
};

/* Returns the digit, if the packet is the first to arrive of one; otherwise 0. */
char dtmf_receive(struct dtmf_receiver *receiver, const struct rtp_packet *packet);

#endif
