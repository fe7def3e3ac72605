/* The RTP payload of AMR and AMR-WB, in both packings (RFC 4867 4). Needs no codec library. */
#ifndef MEDIA_AMR_H
#define MEDIA_AMR_H

#include "media/format.h"

#define AMR_FRAMES_MAX 12 /* 240 ms, our a=maxptime; a payload with more is not read */
#define AMR_FRAME_BYTES_MAX 60
#define AMR_PAYLOAD_MAX (1 + AMR_FRAMES_MAX * (1 + AMR_FRAME_BYTES_MAX))
#define AMR_SPEECH_LOST 14 /* a frame type of AMR-WB */
#define AMR_NO_DATA 15	   /* a frame type */
#define AMR_ANY_MODE 15	   /* a mode request */

struct amr_frame {
	uint8_t type; /* a mode; the number of modes for a SID; or AMR_NO_DATA */
	bool good;
	uint8_t bits[AMR_FRAME_BYTES_MAX]; /* high bit first, then zeros */
};

struct amr_payload {
	uint8_t mode_request; /* CMR */
	size_t count;
	struct amr_frame frames[AMR_FRAMES_MAX];
};

/* -1 for a type that the codec does not have. */
int amr_frame_bits(enum codec codec, unsigned type);

/* False unless the length is just what the table of contents says. */
bool amr_parse(struct amr_payload *payload, enum codec codec, bool octet_aligned, struct str data);

/* Whether it makes more sense in the packing that was not agreed. */
bool amr_is_other_packing(enum codec codec, bool octet_aligned, struct str data);

/* Returns the length. */
size_t amr_write(uint8_t out[AMR_PAYLOAD_MAX], enum codec codec, bool octet_aligned,
		 const struct amr_payload *payload);

/* The highest mode of the format's set that the request allows, or else the lowest of the set. */
unsigned amr_mode(const struct media_format *format, unsigned mode_request);

#endif
