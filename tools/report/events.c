#include "tools/report/events.h"

#include <errno.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/clock.h"
#include "tools/report/label.h"
#include "tools/report/result.h"
#include "tools/report/spool.h"

#define PATIENCE_MS 5000 /* at the end, with a reader that takes nothing */

struct events {
	struct sink sink;
	const struct report_target *target;
	struct spool spool;
	json_int_t dropped; /* and not yet told */
};

static struct events *events_of(struct sink *sink)
{
	return CONTAINER_OF(sink, struct events, sink);
}

static int add_text(const char *data, size_t len, void *line)
{
	buf_add(line, data, len);
	return 0;
}

/* Takes over the fields. */
static bool put_line(struct events *e, uint64_t time_us, const char *type, json_t *fields)
{
	const size_t flags = JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15);
	char time[RFC3339_SIZE];
	json_t *object = json_pack("{ss ss}", "time", text_rfc3339(time, time_us), "type", type);
	struct buf line = { 0 };
	bool taken = !json_object_update_new(object, fields) &&
		     !json_dump_callback(object, add_text, &line, flags);

	buf_text(&line, "\n");
	taken = taken && !line.failed && spool_put(&e->spool, buf_view(&line));
	buf_wipe(&line);
	json_decref(object);
	return taken;
}

static void put(struct events *e, uint64_t time_us, const char *type, json_t *fields)
{
	if (!time_us)
		time_us = clock_us(CLOCK_REALTIME);
	if (e->dropped && put_line(e, time_us, "dropped", json_pack("{sI}", "count", e->dropped)))
		e->dropped = 0;
	e->dropped += !put_line(e, time_us, type, fields);
}

static json_t *address(const struct imsue_addr *addr)
{
	return addr->version ? json_string(ADDR_TEXT(addr)) : json_null();
}

static json_t *describe_route(const struct imsue_message_event *m)
{
	return json_pack("{ss ss? ss so so si}", "direction", m->outgoing ? "out" : "in", "peer",
			 m->peer, "transport", label_of_transport(m), "local", address(&m->local),
			 "remote", address(&m->remote), "sa", (int)m->sa);
}

static json_t *describe_message(const struct imsue_event *event)
{
	const struct imsue_message_event *m = event->message;
	json_t *fields = describe_route(m);
	struct buf content = { 0 };

	label_put_content(&content, event);
	json_object_set_new(fields, "retransmission", json_boolean(m->retransmission));
	json_object_set_new(fields, "message", json_from_str(buf_view(&content)));
	buf_wipe(&content);
	return fields;
}

static json_t *hex(const uint8_t *data, size_t len)
{
	struct buf text = { 0 };
	json_t *value;

	buf_hex(&text, data, len);
	value = json_from_str(buf_view(&text));
	buf_wipe(&text);
	return value;
}

static json_t *describe(const struct imsue_event *event)
{
	switch (event->type) {
	case IMSUE_EVENT_SIP:
	case IMSUE_EVENT_HTTP:
	case IMSUE_EVENT_IKE:
		return describe_message(event);
	case IMSUE_EVENT_DISCARDED:
		return describe_route(event->message);
	case IMSUE_EVENT_APDU:
		return json_pack("{so so}", "command",
				 hex(event->apdu->command, event->apdu->command_len), "response",
				 hex(event->apdu->response, event->apdu->response_len));
	case IMSUE_EVENT_SA:
		return json_pack("{si ss? ss?}", "sa", (int)event->sa->number, "alg",
				 event->sa->alg, "ealg", event->sa->ealg);
	default:
		return json_object();
	}
}

/* Single packets of ESP and RTP are for the capture. */
static const char *type_of(const struct events *e, enum imsue_event_type type)
{
	static const char *const names[] = {
		[IMSUE_EVENT_SIP] = "sip",	   [IMSUE_EVENT_HTTP] = "http",
		[IMSUE_EVENT_APDU] = "apdu",	   [IMSUE_EVENT_SA] = "sa",
		[IMSUE_EVENT_STATE] = "state",	   [IMSUE_EVENT_NOTE] = "note",
		[IMSUE_EVENT_WARNING] = "warning", [IMSUE_EVENT_DISCARDED] = "discarded",
		[IMSUE_EVENT_OUTAGE] = "outage",   [IMSUE_EVENT_MEDIA] = "media",
		[IMSUE_EVENT_IKE] = "ike",
	};

	if (type >= COUNT_OF(names) || (type == IMSUE_EVENT_APDU && !e->target->verbose))
		return NULL;
	return names[type];
}

static void on_event(struct sink *sink, const struct imsue_event *event)
{
	const char *type = type_of(events_of(sink), event->type);
	json_t *fields;

	if (!type)
		return;
	fields = json_pack("{so}", "text", json_from_text(event->text));
	if (event->ue)
		json_object_set_new(fields, "ue", json_from_text(event->ue));
	if (event->call_id)
		json_object_set_new(fields, "call_id", json_from_text(event->call_id));
	json_object_update_new(fields, describe(event));
	put(events_of(sink), event->time_us, type, fields);
}

static void on_case_end(struct sink *sink, const struct case_report *report)
{
	put(events_of(sink), 0, "case",
	    json_pack("{so ss so}", "id", json_from_text(report->id), "verdict",
		      verdict_name(report->verdict), "reason", json_from_text(report->reason)));
}

static void on_news(struct sink *sink, const struct news *news)
{
	if (news->type)
		put(events_of(sink), 0, news->type, json_incref(news->fields));
}

static imsue_status start(struct sink **out, const struct report_target *target, imsue_error *err)
{
	struct events *e = calloc(1, sizeof(*e));

	if (!e)
		return error_nomem(err);
	e->sink = (struct sink){ .on_event = on_event,
				 .on_case_end = on_case_end,
				 .on_news = on_news };
	e->target = target;
	spool_init(&e->spool, fileno(target->file));
	put(e, 0, "start", json_pack("{ss?}", "command", target->command));
	*out = &e->sink;
	return IMSUE_OK;
}

static imsue_status finish(struct sink *sink, const imsue_error *failure, imsue_error *err)
{
	struct events *e = events_of(sink);
	const char *path = e->target->path;
	int cause;

	e->spool.ending = true;
	put(e, 0, "end",
	    json_pack("{sb so*}", "ok", !failure, "error",
		      failure ? json_from_error(failure) : NULL));
	cause = spool_close(&e->spool, PATIENCE_MS);
	free(e);
	if (!cause)
		return IMSUE_OK;
	return error_set(err, IMSUE_E_HOST, NULL, "--events: cannot write %s: %s", path,
			 cause == ETIMEDOUT ? "its reader does not keep up" : strerror(cause));
}

const struct report_format events_format = { start, finish };
