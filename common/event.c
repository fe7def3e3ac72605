#include "common/event.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#include "common/buf.h"
#include "common/clock.h"

#define TEXT_SIZE 1024

static bool listening(const struct imsue_listener *listener)
{
	return listener && listener->on_event;
}

void event_emit(const struct imsue_listener *listener, const struct imsue_event *event)
{
	if (!listening(listener))
		return;

	struct imsue_event timed = *event;

	if (!timed.time_us)
		timed.time_us = clock_us(CLOCK_REALTIME);
	listener->on_event(listener->ctx, &timed);
}

static void pass_on(void *ctx, const struct imsue_event *event)
{
	const struct event_source *source = ctx;
	struct imsue_event named = *event;

	named.ue = source->ue;
	named.call_id = *source->call_id ? source->call_id : NULL;
	event_emit(source->listener, &named);
}

const struct imsue_listener *event_source_init(struct event_source *source,
					       const struct imsue_listener *listener,
					       const char *ue)
{
	*source = (struct event_source){ .listener = listener, .ue = ue };
	if (!listening(listener))
		return NULL;
	source->inlet = (struct imsue_listener){ pass_on, source, listener->show_keys };
	return &source->inlet;
}

void event_source_set_call_id(struct event_source *source, struct str call_id)
{
	call_id.len = MIN(call_id.len, sizeof(source->call_id) - 1);
	str_copy(source->call_id, sizeof(source->call_id), call_id);
}

PRINTF_LIKE(3, 0)
static void emit_text(const struct imsue_listener *listener, enum imsue_event_type type,
		      const char *format, va_list args)
{
	char text[TEXT_SIZE];

	if (!listening(listener))
		return;
	vsnprintf(text, sizeof(text), format, args);
	event_emit(listener, &(struct imsue_event){ .type = type, .text = text });
}

void event_note(const struct imsue_listener *listener, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit_text(listener, IMSUE_EVENT_NOTE, format, args);
	va_end(args);
}

void event_warning(const struct imsue_listener *listener, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	emit_text(listener, IMSUE_EVENT_WARNING, format, args);
	va_end(args);
}

static bool is_delimiter(char c)
{
	return str_space(c) || c == ',' || c == ';' || c == '"';
}

/* Whether the text before an "=" ends in a parameter named ck or ik. */
static bool names_key(struct str before)
{
	while (before.len > 0 && str_space(before.p[before.len - 1]))
		before.len--;
	if (before.len < 3 || !is_delimiter(before.p[before.len - 3]))
		return false;

	struct str name = str_skip(before, before.len - 2);

	return str_is_nocase(name, "ck") || str_is_nocase(name, "ik");
}

/* The value at the start of the text after an "=". One with no closing quote ends with its line. */
static struct str value_of(struct str after)
{
	size_t len = 0;

	after = str_trim(after);

	bool quoted = after.len > 0 && after.p[0] == '"';

	after = str_skip(after, quoted);
	while (len < after.len && !strchr(quoted ? "\"\r\n" : "\"\r\n\t ,;", after.p[len]))
		len++;
	return str_bytes(after.p, len);
}

static void mask(struct str data, struct str part, struct buf *copy)
{
	if (part.len == 0)
		return;
	if (!copy->p)
		buf_str(copy, data);
	if (!copy->failed)
		memset(copy->p + (part.p - data.p), '*', part.len);
}

/* Works on bytes, as a message that no parser accepts is shown too. */
void event_mask_keys(struct str data, struct buf *copy)
{
	struct str rest = data;

	for (struct str before = str_cut(&rest, '='); rest.p; before = str_cut(&rest, '='))
		if (names_key(before))
			mask(data, value_of(rest), copy);
}

/* A key is in hex (TS 24.229 7.2A.1), which tells its end from most other text. */
void event_mask_split_key(struct str data, struct buf *copy)
{
	struct str rest = data, name = str_trim(str_cut(&rest, '='));
	bool cut_in_name = rest.p && (name.len == 0 || str_is_nocase(name, "k") ||
				      str_is_nocase(name, "ck") || str_is_nocase(name, "ik"));
	struct str value = value_of(cut_in_name ? rest : data);

	if (str_made_of(value, isxdigit, ""))
		mask(data, value, copy);
}

static struct str summary(enum imsue_event_type type, struct str data)
{
	data = str_trim(data);

	struct str line = str_trim(str_cut(&data, '\n'));
	struct str rest = line;
	struct str first = str_cut(&rest, ' ');

	if (str_starts_nocase(first, "SIP/") || str_starts_nocase(first, "HTTP/"))
		return str_trim(rest);
	if (type == IMSUE_EVENT_HTTP && rest.len > 0)
		first.len += 1 + str_cut(&rest, ' ').len;
	return first;
}

void event_message(const struct imsue_listener *listener, enum imsue_event_type type,
		   const struct imsue_message_event *message)
{
	struct buf masked = { 0 };
	char text[TEXT_SIZE];

	if (!listening(listener))
		return;
	if (!listener->show_keys)
		event_mask_keys(str_bytes(message->data, message->len), &masked);
	if (masked.failed) {
		event_warning(listener, "a message with keys is not shown: out of memory");
		return;
	}

	struct imsue_message_event shown = *message;

	if (masked.p)
		shown.data = (const uint8_t *)masked.p;

	struct str line = summary(type, str_bytes(shown.data, shown.len));

	line.len = MIN(line.len, sizeof(text) - 1);
	str_copy(text, sizeof(text), line);
	event_emit(listener,
		   &(struct imsue_event){ .type = type, .text = text, .message = &shown });
	buf_free(&masked);
}
