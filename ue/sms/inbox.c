/* A usage that lasts as long as the UE, from its first short message on. */
#include <stdlib.h>

#include "common/event.h"
#include "common/table.h"
#include "ue/sms/parts.h"

#define SEEN_MAX 256 /* deliveries whose repeats are known */
/*
 * Two equal texts of one second have equal TPDUs at a centre that does not keep its time stamps
 * apart. They come closer together than this, and a repeat that nothing has provoked comes later.
 */
#define REPEAT_AFTER_MS 2000

struct seen {
	uint64_t tpdu, call_id; /* hashes */
	uint64_t repeat_from;
};

/* One block, with its texts. */
struct kept {
	struct imsue_sms_message message;
	struct kept *next;
	char texts[];
};

struct inbox {
	struct usage usage;
	struct parts parts;
	struct kept *kept;
	struct seen *seen;
	size_t kept_count, deliveries;
	void (*arrived)(void *ctx);
	void *ctx;
	uint8_t next_reference;
};

static struct inbox *inbox_of(struct usage *usage)
{
	return usage ? CONTAINER_OF(usage, struct inbox, usage) : NULL;
}

static void schedule(struct inbox *inbox)
{
	const struct stored_part *oldest = inbox->parts.oldest;

	inbox->usage.due =
		oldest ? oldest->came_at + ue_timer(inbox->usage.ue, UE_TIMER_SMS_PARTS) : NEVER;
}

static void on_timer(struct usage *usage)
{
	parts_give_up_oldest(&inbox_of(usage)->parts);
	schedule(inbox_of(usage));
}

static struct imsue_sms_message *take(struct inbox *inbox)
{
	struct kept *kept = inbox ? inbox->kept : NULL;

	if (!kept)
		return NULL;
	inbox->kept = kept->next;
	inbox->kept_count--;
	return &kept->message;
}

static void on_free(struct usage *usage)
{
	struct inbox *inbox = inbox_of(usage);

	while (inbox->parts.oldest)
		parts_remove(&inbox->parts, inbox->parts.oldest);
	while (inbox->kept)
		free(take(inbox));
	free(inbox->seen);
	free(inbox);
}

static const struct usage_ops usage_ops = { .timer = on_timer, .free = on_free };

static struct inbox *find_inbox(const struct ue *ue)
{
	return inbox_of(usage_find(ue, &usage_ops));
}

/* References start anywhere, so that a report on an earlier run's message is not taken for ours. */
static struct inbox *open_inbox(struct ue *ue)
{
	struct inbox *inbox = find_inbox(ue);

	if (inbox)
		return inbox;
	inbox = calloc(1, sizeof(*inbox));
	if (!inbox)
		return NULL;
	usage_add(ue, &inbox->usage, &usage_ops);
	inbox->parts.listener = ue_listener(ue);
	ue_random(ue, &inbox->next_reference, 1);
	return inbox;
}

bool inbox_reserve_references(struct ue *ue, unsigned count, uint8_t *first)
{
	struct inbox *inbox = open_inbox(ue);

	if (!inbox)
		return false;
	*first = inbox->next_reference;
	inbox->next_reference += count;
	return true;
}

static bool is_repeat(struct inbox *inbox, const struct seen *fresh)
{
	for (size_t i = 0; i < MIN(inbox->deliveries, SEEN_MAX); i++) {
		const struct seen *seen = &inbox->seen[i];

		if (seen->tpdu == fresh->tpdu && (seen->call_id == fresh->call_id ||
						  ue_now(inbox->usage.ue) >= seen->repeat_from))
			return true;
	}
	return false;
}

static bool make_room_to_remember(struct inbox *inbox)
{
	if (inbox->deliveries >= SEEN_MAX)
		return true;

	struct seen *seen = reallocarray(inbox->seen, inbox->deliveries + 1, sizeof(*seen));

	if (seen)
		inbox->seen = seen;
	return seen != NULL;
}

void inbox_expect_repeat(struct ue *ue, uint64_t call_id_hash)
{
	struct inbox *inbox = find_inbox(ue);

	for (size_t i = 0; inbox && i < MIN(inbox->deliveries, SEEN_MAX); i++)
		if (inbox->seen[i].call_id == call_id_hash)
			inbox->seen[i].repeat_from = 0;
}

static const char *place(char **at, struct str text)
{
	char *start = *at;

	str_copy(start, text.len + 1, text);
	*at += text.len + 1;
	return start;
}

static struct kept *pack(const struct sip_msg *request, const struct tpdu *tpdu, struct str text)
{
	struct str from = str_from(tpdu->address);
	struct kept *kept = malloc(sizeof(*kept) + from.len + text.len + request->text.len + 3);

	if (!kept)
		return NULL;

	char *at = kept->texts;

	*kept = (struct kept){ .message.sent_at = tpdu->time.utc };
	kept->message.from = place(&at, from);
	kept->message.text = place(&at, text);
	kept->message.sip = (const uint8_t *)place(&at, request->text);
	kept->message.sip_len = request->text.len;
	return kept;
}

static void keep(struct inbox *inbox, struct kept *kept)
{
	struct kept **link = &inbox->kept;

	event_note(ue_listener(inbox->usage.ue), "SMS from %s: %s", kept->message.from,
		   kept->message.text);
	if (inbox->kept_count == SMS_TEXTS_MAX)
		free(take(inbox));
	while (*link)
		link = &(*link)->next;
	*link = kept;
	inbox->kept_count++;
	if (inbox->arrived)
		inbox->arrived(inbox->ctx);
}

static bool take_text(struct inbox *inbox, const struct sip_msg *request, const struct tpdu *tpdu,
		      const struct sms_part *part)
{
	struct ue *ue = inbox->usage.ue;
	const struct stored_part *stored =
		parts_add(&inbox->parts, tpdu->address, part, ue_now(ue));
	char storage[512];
	struct buf text = BUF_OVER(storage);

	if (!stored)
		return false;
	if (parts_count(&inbox->parts, stored) < part->total) {
		event_note(ue_listener(ue), "part %u of %u of an SMS from %s", part->number,
			   part->total, tpdu->address);
		return true;
	}
	parts_join(&inbox->parts, stored, &text);

	struct kept *kept = text.failed ? NULL : pack(request, tpdu, buf_view(&text));

	buf_free(&text);
	if (!kept)
		return false;
	parts_remove(&inbox->parts, stored);
	kept->message.parts = part->total;
	keep(inbox, kept);
	return true;
}

/* Each is acknowledged all the same, or the centre would deliver nothing else. */
static bool show_if_not_text(const struct imsue_listener *listener, const struct tpdu *tpdu,
			     const struct sms_part *part)
{
	if (tpdu->pid == TP_PID_CARD_DATA)
		event_note(listener, "an SMS from %s has data for the card, which is not passed on",
			   tpdu->address);
	else if (tpdu->pid == TP_PID_SILENT)
		event_note(listener, "a silent SMS from %s", tpdu->address);
	else if (part->alphabet == SMS_OCTETS)
		event_note(listener, "an SMS from %s has %u bytes of data, and no text",
			   tpdu->address, part->len);
	else if (part->national)
		event_warning(listener, "cannot read an SMS from %s: it uses a national alphabet",
			      tpdu->address);
	else
		return false;
	return true;
}

bool inbox_deliver(struct ue *ue, const struct sip_msg *request, const struct tpdu *tpdu,
		   const struct sms_part *part, struct str bytes)
{
	/* The first octet says whether more is waiting, which may differ in a repeat. */
	const struct seen fresh = { table_hash(str_skip(bytes, 1)), table_hash(request->call_id),
				    ue_now(ue) + REPEAT_AFTER_MS };
	struct inbox *inbox = open_inbox(ue);

	if (!inbox || !make_room_to_remember(inbox))
		return false;
	if (is_repeat(inbox, &fresh)) {
		event_warning(ue_listener(ue), "the SMS from %s has come again, and counts once",
			      tpdu->address);
		return true;
	}

	bool taken = show_if_not_text(ue_listener(ue), tpdu, part) ||
		     take_text(inbox, request, tpdu, part);

	if (taken)
		inbox->seen[inbox->deliveries++ % SEEN_MAX] = fresh;
	schedule(inbox);
	return taken;
}

bool sms_watch(struct ue *ue, void (*arrived)(void *ctx), void *ctx)
{
	struct inbox *inbox = open_inbox(ue);

	if (!inbox)
		return false;
	inbox->arrived = arrived;
	inbox->ctx = ctx;
	return true;
}

bool sms_waiting(const struct ue *ue)
{
	const struct inbox *inbox = find_inbox(ue);

	return inbox && inbox->kept;
}

struct imsue_sms_message *sms_take(struct ue *ue)
{
	return take(find_inbox(ue));
}

imsue_status sms_explain_silence(const struct ue *ue, imsue_error *err)
{
	const struct inbox *inbox = find_inbox(ue);
	const struct stored_part *oldest = inbox ? inbox->parts.oldest : NULL;

	if (oldest)
		return error_set(err, IMSUE_E_TIMEOUT, "the service centre may hold the others",
				 "only %u of the %u parts of an SMS from %s came",
				 parts_count(&inbox->parts, oldest), oldest->part.total,
				 oldest->from);
	return error_set(err, IMSUE_E_TIMEOUT,
			 ue_settings(ue)->features & FEATURE_SMSIP
				 ? "was one sent to this subscriber, and has it SMS over IP?"
				 : "the UE does not announce smsip: see --features",
			 "no SMS came");
}
