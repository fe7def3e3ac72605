/* Emitting events. Each function does nothing for a NULL listener. */
#ifndef COMMON_EVENT_H
#define COMMON_EVENT_H

#include <imsue/event.h>

#include "common/buf.h"

/* Stands between a UE and its listener, and says in each event whom and what it concerns. */
struct event_source {
	struct imsue_listener inlet;
	const struct imsue_listener *listener;
	const char *ue;
	char call_id[256];
};

/* Returns the listener to emit to; NULL if `listener` is. */
const struct imsue_listener *event_source_init(struct event_source *source,
					       const struct imsue_listener *listener,
					       const char *ue);
void event_source_set_call_id(struct event_source *source, struct str call_id);

/* Gives the event its time. */
void event_emit(const struct imsue_listener *listener, const struct imsue_event *event);
void event_note(const struct imsue_listener *listener, const char *format, ...) PRINTF_LIKE(2, 3);
void event_warning(const struct imsue_listener *listener, const char *format, ...)
	PRINTF_LIKE(2, 3);

/*
 * A SIP or HTTP message. The event's text comes from its first line: "REGISTER", "GET /path" or
 * "401 Unauthorized". Without show_keys, the values of ck and ik parameters become asterisks.
 */
void event_message(const struct imsue_listener *listener, enum imsue_event_type type,
		   const struct imsue_message_event *message);

/* Copies the data with those asterisks. If it holds no keys, the copy stays empty. */
void event_mask_keys(struct str data, struct buf *copy);

/* The same for what may be the rest of a key, at the start of a piece of a byte stream. */
void event_mask_split_key(struct str data, struct buf *copy);

#endif
