/* A TCP stream: its frames do not depend on how it was cut, and the parser takes each message. */
#include "sip/framing.h"
#include "sip/message.h"
#include "tests/fuzz/fuzz.h"

/* The next frame of a stream that arrives `piece` bytes at a time. */
static struct frame trickle(struct framing *f, struct str stream, size_t piece)
{
	struct frame frame = { FRAME_PARTIAL };

	for (size_t len = 0; frame.kind == FRAME_PARTIAL && len < stream.len;) {
		len = MIN(len + piece, stream.len);
		frame = framing_next(f, str_bytes(stream.p, len));
	}
	return frame;
}

/* If the parser saw another end than the framing did, one message could hide in another. */
static void parse(struct str message)
{
	char *copy = str_dup(message);
	struct sip_msg msg;

	REQUIRE(copy);
	if (sip_parse(&msg, copy, message.len, NULL) == IMSUE_OK)
		REQUIRE(msg.body.len == 0 || msg.body.p + msg.body.len == copy + message.len);
	free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct framing whole = { 0 }, cut = { 0 };
	struct str stream = str_bytes(data, size);

	for (;;) {
		struct frame frame = framing_next(&whole, stream);
		struct frame same = trickle(&cut, stream, 1 + size % 7);

		REQUIRE(frame.kind == same.kind && frame.len == same.len);
		if (frame.kind == FRAME_PARTIAL || frame.kind == FRAME_BROKEN)
			return 0;
		REQUIRE(frame.len > 0 && frame.len <= MIN(stream.len, SIP_MESSAGE_MAX));
		if (frame.kind == FRAME_MESSAGE)
			parse(str_bytes(stream.p, frame.len));
		stream = str_skip(stream, frame.len);
	}
}
