/* An event's label and tone, whichever ladder shows it. */
#ifndef TOOLS_REPORT_LABEL_H
#define TOOLS_REPORT_LABEL_H

#include <imsue/event.h>

#include "common/buf.h"

enum tone {
	TONE_PLAIN,
	TONE_REQUEST,
	TONE_GOOD,
	TONE_WARNING,
	TONE_BAD,
	TONE_SECURE,
	TONE_COUNT,
};

/* Of a SIP or HTTP event's text. A challenge is no failure. */
enum tone tone_of_message(const char *text);

/* Of a message of any protocol. */
enum tone tone_of_event(const struct imsue_event *event);

/* Adds the text of such a message; for IKE, a line for each payload. */
void label_put_content(struct buf *b, const struct imsue_event *event);

/* The same text cut to fit. A path keeps its last step, which tells the most. */
void label_shorten(char *label, size_t size, const char *text);

/* "udp", "tcp" or "tls". */
const char *label_of_transport(const struct imsue_message_event *m);

#define SA_LABEL_SIZE 128
void label_of_sa(char label[SA_LABEL_SIZE], const struct imsue_event *event);

#define DISCARDED_LABEL_SIZE 256
void label_of_discarded(char label[DISCARDED_LABEL_SIZE], const struct imsue_event *event);

/* Follows AUTHENTICATE, whose answer comes with a later GET RESPONSE over T=0. Starts as zeros. */
struct card_watch {
	const char *awaited; /* from the AUTHENTICATE under way; NULL if there is none */
};

struct apdu_label {
	bool authenticate; /* the command is one */
	char answer[32];   /* empty unless the response completes one */
	enum tone tone;	   /* of the answer */
};

struct apdu_label label_of_apdu(struct card_watch *watch, const struct imsue_apdu_event *apdu);

#endif
