#include "media/dtmf.h"

#include <ctype.h>

#include "common/util.h"
#include "media/format.h"

#define TONE_FRAMES 5
#define END_REPEATS 2 /* the last packet goes three times (RFC 4733 2.5.1.4) */
#define END 0x80
#define VOLUME 10 /* -dBm0 */

static const char digit_table[] = DTMF_DIGITS;

static int event_of(char digit)
{
	const char *found = digit ? strchr(digit_table, toupper((unsigned char)digit)) : NULL;

	return found ? (int)(found - digit_table) : -1;
}

bool dtmf_valid(struct str digits)
{
	for (size_t i = 0; i < digits.len; i++)
		if (event_of(digits.p[i]) < 0)
			return false;
	return digits.len <= DTMF_DIGITS_MAX;
}

bool dtmf_queue(struct dtmf_sender *sender, struct str digits)
{
	if (!dtmf_valid(digits) || sender->count + digits.len > DTMF_DIGITS_MAX)
		return false;
	for (size_t i = 0; i < digits.len; i++)
		sender->events[sender->count++] = event_of(digits.p[i]);
	return true;
}

bool dtmf_next(struct dtmf_sender *sender, uint32_t timestamp, uint32_t rate,
	       struct rtp_packet *packet)
{
	if (!sender->count && !sender->frame)
		return false;

	unsigned frames = sender->frame + 1U;

	sender->frame = frames % (DTMF_DIGIT_MS / FRAME_MS);
	if (frames > TONE_FRAMES + END_REPEATS)
		return false;
	if (frames == 1) {
		sender->timestamp = timestamp;
		sender->payload[0] = sender->events[0];
	}
	if (frames == TONE_FRAMES)
		memmove(sender->events, sender->events + 1, --sender->count);
	sender->payload[1] = VOLUME | (frames >= TONE_FRAMES ? END : 0);
	be_store(sender->payload + 2, 2, MIN(frames, TONE_FRAMES) * FRAME_MS * rate / 1000);
	packet->marker = frames == 1;
	packet->timestamp = sender->timestamp;
	packet->payload = str_bytes(sender->payload, DTMF_PAYLOAD_SIZE);
	return true;
}

/* All packets of a digit share a timestamp, so any one of them is enough. */
char dtmf_receive(struct dtmf_receiver *receiver, const struct rtp_packet *packet)
{
	size_t count = strlen(receiver->digits);

	if (packet->payload.len < DTMF_PAYLOAD_SIZE)
		return 0;

	uint8_t event = packet->payload.p[0];

	if (event >= sizeof(digit_table) - 1 ||
	    (receiver->any && receiver->ssrc == packet->ssrc &&
	     (int32_t)(packet->timestamp - receiver->timestamp) <= 0))
		return 0;
	receiver->any = true;
	receiver->ssrc = packet->ssrc;
	receiver->timestamp = packet->timestamp;
	if (count < DTMF_DIGITS_MAX)
		receiver->digits[count] = digit_table[event];
	return digit_table[event];
}
