/* Where SIP messages begin and end in a stream (RFC 3261 18.3). No I/O, and no allocation. */
#ifndef SIP_FRAMING_H
#define SIP_FRAMING_H

#include "common/str.h"

/* All zeros at the start of a stream. */
struct framing {
	size_t searched; /* bytes known not to hold the end of the headers */
	size_t expected; /* the message's length, once the headers are whole */
	bool after_crlf; /* the last frame was the first half of a ping */
};

struct frame {
	enum {
		FRAME_PARTIAL, /* more bytes are needed */
		FRAME_MESSAGE,
		FRAME_BLANK,  /* a line end between messages, to be skipped (RFC 3261 7.5) */
		FRAME_PING,   /* the second CRLF in a row, which wants a pong (RFC 5626 4.4.1) */
		FRAME_BROKEN, /* nothing more can be read from this stream */
	} kind;
	size_t len;	  /* what to remove from the input before the next call */
	const char *flaw; /* of a broken one */
};

/* The frame at the start of the input. After FRAME_PARTIAL, pass the same bytes and more. */
struct frame framing_next(struct framing *f, struct str input);

#endif
