/* The parts of long messages, kept until each is whole (TS 23.040 9.2.3.24.1). */
#ifndef UE_SMS_PARTS_H
#define UE_SMS_PARTS_H

#include "ue/sms/private.h"

struct stored_part {
	struct stored_part *next;
	uint64_t came_at;
	char from[SMS_ADDRESS_SIZE];
	struct sms_part part;
};

/* All zeros but for the listener is an empty store. */
struct parts {
	const struct imsue_listener *listener; /* is warned of each text that is given up */
	struct stored_part *oldest;
	size_t count;
};

/* A part that is there already is not added again. NULL without memory. */
const struct stored_part *parts_add(struct parts *parts, const char *from,
				    const struct sms_part *part, uint64_t now);

/* These three are about the text that `one` is a part of. */
unsigned parts_count(const struct parts *parts, const struct stored_part *one);
void parts_join(const struct parts *parts, const struct stored_part *one, struct buf *text);
void parts_remove(struct parts *parts, const struct stored_part *one);

void parts_give_up_oldest(struct parts *parts);

#endif
