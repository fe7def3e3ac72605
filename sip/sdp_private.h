/* What the files that read and write SDP share. */
#ifndef SIP_SDP_PRIVATE_H
#define SIP_SDP_PRIVATE_H

#include "sip/sdp.h"

/* SDP's words, by the values of their enums. */
extern const char *const sdp_directions[SDP_SENDRECV + 1];
extern const char *const sdp_qos_directions[SDP_SENDRECV + 1];
extern const char *const sdp_strengths[SDP_STRENGTHS];
extern const char *const sdp_status_types[SDP_STATUS_TYPES];
extern const char *const sdp_bandwidth_types[SDP_BANDWIDTH_TYPES];

/*
 * Rewrites a description in the one form that libosip2 takes, without the lines that struct sdp
 * has no use for. Adds to *departures, and returns what is wrong, or NULL.
 */
const char *sdp_tidy(struct buf *out, struct str text, unsigned *departures);

/* Whether text is the word, in any case. Another case than the word's is a departure. */
bool sdp_is_word(struct str text, const char *word, unsigned *departures);

/* The word's place among the others, or -1. */
int sdp_find_word(struct str text, const char *const *words, size_t count, unsigned *departures);
#define SDP_FIND_WORD(text, words, departures) \
	sdp_find_word(text, words, COUNT_OF(words), departures)

/* "IP4" and "192.0.2.1". Leaves the port alone, and gives version 0 for a name. */
void sdp_read_address(struct imsue_addr *addr, struct str type, struct str host,
		      unsigned *departures);

/* Takes in one a= line. A format that does not fit is removed. */
void sdp_read_attribute(struct sdp_stream *media, struct str name, struct str value,
			unsigned *departures);

#endif
