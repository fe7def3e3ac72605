#include "tools/check/transcript.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/crypto.h"
#include "common/field.h"
#include "common/table.h"
#include "sip/message.h"

static struct str head_of(const struct entry *entry)
{
	struct str head = entry ? str_trim(str_bytes(entry->text, entry->len)) : str_from(NULL);

	for (struct str rest = head; rest.len;) {
		struct str line = str_cut(&rest, '\n');

		if (!str_trim(line).len)
			return str_bytes(head.p, line.p - head.p);
	}
	return head;
}

struct str entry_header(const struct entry *entry, const char *name)
{
	struct str rest = head_of(entry), value = { 0 };

	field_next_header(&rest, name, &value);
	return value;
}

void entry_join(struct buf *b, const struct entry *entry, const char *name)
{
	for (struct str rest = head_of(entry), value; field_next_header(&rest, name, &value);) {
		buf_text(b, b->len ? "," : "");
		buf_str(b, value);
	}
}

const char *entry_label(const struct entry *entry)
{
	return entry ? entry->label : "no message";
}

/* The UE marks its own retransmissions; the network's are known by their text. */
static bool is_repeat(const struct transcript *t, const struct imsue_event *event, uint64_t hash)
{
	if (event->type != IMSUE_EVENT_SIP || event->message->outgoing)
		return event->message->retransmission;
	for (size_t i = 0; i < t->count; i++)
		if (t->at[i].hash == hash)
			return true;
	return false;
}

/* RFC 3261 17.1.3, as the UE does it: a response may come long after its step has ended. */
static void link_sip(const struct transcript *t, struct entry *entry)
{
	struct sip_msg msg;

	if (sip_parse(&msg, entry->text, entry->len, NULL) != IMSUE_OK)
		return;
	entry->branch = msg.via.branch;
	if (!entry->status)
		return;
	for (const struct entry *e = t->at; e < entry; e++)
		if (!e->status && e->outgoing != entry->outgoing && str_is(msg.method, e->method) &&
		    str_equal_nocase(msg.via.branch, e->branch))
			entry->request = e;
}

/* A client waits for each response, but a call may go on meanwhile. */
static void link_http(const struct transcript *t, struct entry *response)
{
	for (const struct entry *e = t->at; e < response; e++)
		if (e->http && !e->status)
			response->request = e;
}

static void put_label(struct entry *entry, const char *text)
{
	snprintf(entry->label, sizeof(entry->label), "#%u %s", entry->number, text);

	char *comment = strstr(entry->label, " - "); /* as Kamailio adds to a reason phrase */

	if (comment)
		*comment = '\0';
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	struct transcript *t = CONTAINER_OF(sink, struct transcript, sink);
	const struct imsue_message_event *message = event->message;

	if (event->type != IMSUE_EVENT_SIP && event->type != IMSUE_EVENT_HTTP)
		return;

	struct str data = str_bytes(message->data, message->len);
	uint64_t hash = table_hash(data);

	if (is_repeat(t, event, hash))
		return;

	char *text = t->count < TRANSCRIPT_MAX ? str_dup(data) : NULL;

	if (!text) {
		t->overflowed = true;
		return;
	}

	struct entry *entry = &t->at[t->count];
	struct str words = str_from(event->text), first = str_cut(&words, ' ');
	uint64_t status = 0;

	str_to_number(first, 999, &status);
	*entry = (struct entry){
		.number = sink->fanout->messages,
		.outgoing = message->outgoing,
		.http = event->type == IMSUE_EVENT_HTTP,
		.party = sink->fanout->party,
		.status = status,
		.text = text,
		.len = data.len,
		.hash = hash,
	};
	if (!status)
		str_copy(entry->method, sizeof(entry->method), first);
	if (event->type == IMSUE_EVENT_SIP)
		link_sip(t, entry);
	else if (status)
		link_http(t, entry);
	put_label(entry, status ? event->text : entry->method);
	t->count++;
}

void transcript_init(struct transcript *t)
{
	*t = (struct transcript){ .sink.on_event = on_event };
}

void transcript_clear(struct transcript *t)
{
	while (t->count) {
		struct entry *entry = &t->at[--t->count];

		crypto_wipe(entry->text, entry->len);
		free(entry->text);
	}
	t->overflowed = false;
}

static bool has_method(const struct entry *request, const char *method)
{
	return !method || strcmp(request->method, method) == 0;
}

static bool answers_since(const struct transcript *t, const struct entry *entry, size_t since)
{
	return entry->request && entry->request >= &t->at[since];
}

const struct entry *transcript_response(const struct transcript *t, size_t since,
					const char *method)
{
	const struct entry *last = NULL;

	for (const struct entry *e = &t->at[since]; e < &t->at[t->count]; e++)
		if (e->status >= 200 && answers_since(t, e, since) &&
		    has_method(e->request, method) && (!last || e->request >= last->request))
			last = e;
	return last;
}

const struct entry *transcript_request(const struct transcript *t, size_t since, const char *method)
{
	for (size_t i = t->count; i > since; i--)
		if (!t->at[i - 1].status && has_method(&t->at[i - 1], method))
			return &t->at[i - 1];
	return NULL;
}

const struct entry *transcript_status(const struct transcript *t, size_t since, unsigned status)
{
	for (size_t i = since; i < t->count; i++)
		if (t->at[i].status == status && answers_since(t, &t->at[i], since))
			return &t->at[i];
	return NULL;
}
