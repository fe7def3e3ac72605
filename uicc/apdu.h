/* One command and its whole response, over either protocol (TS 102 221 7.3). */
#ifndef UICC_APDU_H
#define UICC_APDU_H

#include "uicc/codes.h"
#include "uicc/link.h"
#include "uicc/trace.h"

#define DATA_MAX 255
#define LE_ANY 256

struct command {
	uint8_t ins, p1, p2;
	struct str data; /* at most DATA_MAX bytes */
	size_t le;	 /* 0 if no data is expected */
};

struct response {
	uint16_t sw; /* every kind of success is SW_OK */
	size_t len;
	uint8_t data[LE_ANY + ANSWER_MAX]; /* room for one more piece after a full response */
};

static inline struct str response_view(const struct response *response)
{
	return str_bytes(response->data, response->len);
}

/* Any status word for the command is a success. A command that expects no data is never sent twice.
 */
imsue_status apdu_exchange(struct link *link, struct trace *trace, const struct command *command,
			   struct response *response, imsue_error *err);

/* The IMSUE_E_CARD for a status word that ends the work, such as at "SELECT", "EF_IMSI". */
imsue_status apdu_refused(const char *verb, const char *object, uint16_t sw, imsue_error *err);

#endif
