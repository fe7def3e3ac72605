#include "sip/framing.h"

#include "common/field.h"
#include "common/util.h"
#include "sip/message.h"

#define TOO_LARGE "a message is too large"

static struct frame broken(const char *flaw)
{
	return (struct frame){ FRAME_BROKEN, .flaw = flaw };
}

/* The length up to and with the empty line, or 0. A bare LF ends a line too. */
static size_t find_body(struct framing *f, struct str input)
{
	for (size_t i = MAX(f->searched, 2); i < input.len; i++) {
		const char *p = memchr(input.p + i, '\n', input.len - i);

		if (!p)
			break;
		i = p - input.p;
		if (p[-1] == '\n' || (p[-1] == '\r' && p[-2] == '\n'))
			return i + 1;
	}
	f->searched = input.len;
	return 0;
}

/* Why the headers do not tell the body's length, or NULL. */
static const char *read_length(struct str head, uint64_t *length)
{
	bool found = false;

	str_cut(&head, '\n');
	while (head.len > 0) {
		struct str value = field_cut_header(&head);
		struct str name = str_trim(str_cut(&value, ':'));
		uint64_t number;

		if (!str_is_nocase(name, "Content-Length") && !str_is_nocase(name, "l"))
			continue;
		if (!str_to_number(str_trim(value), UINT32_MAX, &number))
			return "a message has a bad Content-Length";
		if (found && number != *length)
			return "a message has two different Content-Lengths";
		*length = number;
		found = true;
	}
	return found ? NULL : "a message has no Content-Length";
}

static struct frame next_line_end(struct framing *f, struct str input)
{
	if (input.len == 1 && input.p[0] == '\r')
		return (struct frame){ FRAME_PARTIAL };

	bool crlf = input.p[0] == '\r' && input.p[1] == '\n';
	bool ping = crlf && f->after_crlf;

	f->after_crlf = crlf && !ping;
	return (struct frame){ ping ? FRAME_PING : FRAME_BLANK, crlf ? 2 : 1 };
}

struct frame framing_next(struct framing *f, struct str input)
{
	if (input.len > 0 && (input.p[0] == '\r' || input.p[0] == '\n'))
		return next_line_end(f, input);
	if (!f->expected) {
		size_t head_len = find_body(f, str_bytes(input.p, MIN(input.len, SIP_MESSAGE_MAX)));
		uint64_t body_len = 0;

		if (!head_len)
			return input.len < SIP_MESSAGE_MAX ? (struct frame){ FRAME_PARTIAL }
							   : broken(TOO_LARGE);

		const char *flaw = read_length(str_bytes(input.p, head_len), &body_len);

		if (flaw || head_len + body_len > SIP_MESSAGE_MAX)
			return broken(flaw ? flaw : TOO_LARGE);
		f->expected = head_len + body_len;
	}
	if (input.len < f->expected)
		return (struct frame){ FRAME_PARTIAL };

	struct frame message = { FRAME_MESSAGE, f->expected };

	*f = (struct framing){ 0 };
	return message;
}
