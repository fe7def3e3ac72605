/* The payload formats of an offer or an answer (TS 26.114 6.2.2, RFC 4867 8.3). */
#ifndef UE_CALL_FORMATS_H
#define UE_CALL_FORMATS_H

#include "sip/sdp.h"
#include "ue/call/call.h"

#define FORMATS_MAX 7 /* each codec in each packing, and one that the far end has brought */

struct format {
	uint8_t codec; /* of enum call_codec */
	uint8_t type;
	bool octet_aligned;
	uint16_t mode_set;
};

enum event_rate {
	EVENTS_16000,
	EVENTS_8000,
	EVENT_RATES,
};

/* What this end's SDP lists. Once the far end has agreed, one format and its events are left. */
struct formats {
	struct format at[FORMATS_MAX];
	uint8_t count;
	uint8_t event_types[EVENT_RATES]; /* 0 for none */
};

/* Adds all that the settings allow and the build has, under numbers that are still free. */
void formats_add_all(struct formats *formats, const struct call_settings *settings);

/*
 * Both choose one format, leave only that in `own`, and describe it in `stream`. They change
 * nothing and return false if none will do. An answer keeps the format in use if it can.
 */
bool formats_answer(struct formats *own, const struct sdp_stream *offer,
		    const struct call_settings *settings, struct call_stream *stream);
bool formats_agree(struct formats *own, const struct sdp_stream *answer,
		   struct call_stream *stream);

/* Fills the formats and b=AS of a stream that has its address. */
void formats_describe(const struct formats *formats, struct sdp_stream *media);

/* For people: "EVS, AMR-WB (octet-aligned)". */
void formats_put_names(struct buf *b, const struct sdp_stream *media);

#endif
