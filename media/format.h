/* The codecs, and what an offer and its answer settle about a stream of audio. */
#ifndef MEDIA_FORMAT_H
#define MEDIA_FORMAT_H

#include "common/str.h"

/* In the order of preference (GSMA IR.92 3.2.1). */
enum codec {
	CODEC_AMR_WB,
	CODEC_AMR,
	CODEC_PCMA,
	CODEC_PCMU,
	CODECS
};

#define FRAME_MS 20
#define FRAME_SAMPLES_MAX 320

struct codec_info {
	const char *name;     /* "amr-wb", as users write it */
	const char *encoding; /* "AMR-WB", as in a=rtpmap */
	uint32_t rate;	      /* of the samples and of the RTP clock */
	uint8_t modes;	      /* how many AMR modes; 0 for G.711 */
	bool built;	      /* AMR needs libraries that a build may lack */
};

extern const struct codec_info codec_table[CODECS];

/* In any case, so by either name. */
bool codec_find(struct str name, enum codec *out);

static inline size_t codec_frame_samples(enum codec codec)
{
	return codec_table[codec].rate * FRAME_MS / 1000;
}

struct media_format {
	enum codec codec;
	uint8_t type;	    /* the payload type that we send */
	uint8_t dtmf_type;  /* that of telephone-event; 0 if the peer has none */
	bool octet_aligned; /* AMR: otherwise bandwidth-efficient (RFC 4867 4.3, 4.4) */
	uint16_t mode_set;  /* AMR: a bit for each mode allowed; 0 for all */
	uint32_t dtmf_rate; /* 0 for the codec's */
	/* An answer may number them otherwise than our offer (RFC 3264 6.1). 0: as we send. */
	uint8_t receive_type, receive_dtmf_type;
};

#endif
