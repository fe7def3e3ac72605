/*
 * A session description (RFC 4566) as plain data: it holds no pointers, so it may be copied and
 * kept. What to offer and how to answer is for the caller.
 */
#ifndef SIP_SDP_H
#define SIP_SDP_H

#include <imsue/event.h>

#include "common/buf.h"
#include "common/error.h"

#define SDP_TYPE "application/sdp"

/* A description beyond one of these is refused. */
#define SDP_LINES_MAX 256
#define SDP_MEDIA_MAX 4
#define SDP_WORD_SIZE 32 /* a media type, a protocol, or a format that is not RTP's */

/* A format beyond one of these is left out, with SDP_FORMAT_LEFT_OUT. */
#define SDP_FORMATS_MAX 24
#define SDP_ENCODING_SIZE 22
#define SDP_FMTP_SIZE 160

/* As its writer sees it. Two bits, so that they can be masked. */
enum sdp_direction {
	SDP_INACTIVE, /* "none" in a precondition */
	SDP_SEND,
	SDP_RECV,
	SDP_SENDRECV,
};

/* An RTP payload type. */
struct sdp_format {
	uint8_t type;
	uint8_t channels;		  /* 0 if not given, which means 1 */
	char encoding[SDP_ENCODING_SIZE]; /* of a=rtpmap or RFC 3551 6, in any case; or empty */
	uint32_t rate;
	char fmtp[SDP_FMTP_SIZE];
};

enum sdp_bandwidth_type {
	SDP_AS, /* kbit/s */
	SDP_RS, /* bit/s, as is RR (RFC 3556) */
	SDP_RR,
	SDP_BANDWIDTH_TYPES
};

struct sdp_bitrate {
	bool given;
	uint32_t value;
};

/* RFC 3312 5. None, optional and mandatory are in the order in which they can be raised. */
enum sdp_strength {
	SDP_STRENGTH_ABSENT,
	SDP_STRENGTH_NONE,
	SDP_STRENGTH_OPTIONAL,
	SDP_STRENGTH_MANDATORY,
	SDP_STRENGTH_FAILURE,
	SDP_STRENGTH_UNKNOWN,
	SDP_STRENGTHS
};

enum sdp_status_type {
	SDP_LOCAL,
	SDP_REMOTE,
	SDP_E2E,
	SDP_STATUS_TYPES
};

/* The qos precondition's lines of one status type. */
struct sdp_qos {
	bool has_curr, has_conf;
	enum sdp_direction curr, conf;
	enum sdp_strength des_send, des_recv;
};

/* An m= line, with the address and the attributes that it inherits from the session. */
struct sdp_stream {
	char type[SDP_WORD_SIZE];  /* "audio" */
	char proto[SDP_WORD_SIZE]; /* "RTP/AVP" */
	/* Port 0: refused, and written as the m= line alone. Version 0: c= has a name. */
	struct imsue_addr addr;
	enum sdp_direction direction;
	uint16_t ptime, maxptime; /* in ms; 0 if not given */
	struct imsue_addr rtcp;	  /* RFC 3605; the port and the version are 0 if not given */
	bool rtcp_mux;
	struct sdp_bitrate bandwidth[SDP_BANDWIDTH_TYPES];
	struct sdp_qos qos[SDP_STATUS_TYPES];
	char first_format[SDP_WORD_SIZE]; /* of any protocol; written if format_count is 0 */
	size_t format_count;
	struct sdp_format formats[SDP_FORMATS_MAX];
};

/* What was tidied or passed over in reading. */
enum sdp_departure {
	SDP_BARE_LF = 1 << 0,
	SDP_NO_LAST_LINE_END = 1 << 1,
	SDP_BLANK_LINE = 1 << 2,
	SDP_STRAY_BLANKS = 1 << 3,
	SDP_WRONG_CASE = 1 << 4,
	SDP_WRONG_ORDER = 1 << 5,
	SDP_NO_NAME = 1 << 6,
	SDP_NO_TIME = 1 << 7,
	SDP_REPEATED = 1 << 8,
	SDP_UNKNOWN_LINE = 1 << 9,
	SDP_DAMAGED_VALUE = 1 << 10,
	SDP_WRONG_ADDRESS_TYPE = 1 << 11,
	SDP_FORMAT_LEFT_OUT = 1 << 12,
};

struct sdp {
	uint64_t id, version;	  /* of o= */
	struct imsue_addr origin; /* version 0: a name */
	struct sdp_bitrate bandwidth[SDP_BANDWIDTH_TYPES];
	unsigned departures; /* of enum sdp_departure */
	size_t media_count;
	struct sdp_stream media[SDP_MEDIA_MAX];
};

/* Fails with IMSUE_E_PROTOCOL or IMSUE_E_NOMEM. */
imsue_status sdp_parse(struct sdp *sdp, struct str text, imsue_error *err);

/* For a warning: "lines out of order, no t= line". */
void sdp_put_departures(struct buf *b, unsigned departures);

/* The session's c= line has the address of the first stream that is not refused. */
void sdp_put(struct buf *b, const struct sdp *sdp);

#endif
