#include "gba/http_trace.h"

#include "common/addr.h"
#include "common/event.h"
#include "gba/http.h"

/* Room for the largest response that is accepted, with its chunk framing. */
#define WIRE_MAX (HTTP_HEAD_MAX + 2 * HTTP_BODY_MAX)

void http_trace_flush(struct http_trace *trace)
{
	if (trace->wire.len > 0 && !trace->wire.failed) {
		trace->message.data = (const uint8_t *)trace->wire.p;
		trace->message.len = trace->wire.len;
		event_message(trace->listener, IMSUE_EVENT_HTTP, &trace->message);
	}
	buf_free(&trace->wire);
}

static bool head_is_complete(const struct buf *wire)
{
	return wire->len >= 4 && memcmp(wire->p + wire->len - 4, "\r\n\r\n", 4) == 0;
}

static void record(struct http_trace *trace, bool outgoing, struct str data)
{
	trace->message.outgoing = outgoing;
	buf_add(&trace->wire, data.p, MIN(data.len, WIRE_MAX - trace->wire.len));
}

static int on_traffic(UNUSED CURL *easy, curl_infotype type, char *data, size_t len, void *ctx)
{
	struct http_trace *trace = ctx;

	if (type == CURLINFO_HEADER_OUT) {
		if (!trace->message.outgoing)
			http_trace_flush(trace); /* a proxy's answer to CONNECT */
		record(trace, true, str_bytes(data, len));
		if (head_is_complete(&trace->wire)) {
			if (!str_starts_nocase(buf_view(&trace->wire), "CONNECT "))
				record(trace, true, trace->request_body);
			http_trace_flush(trace);
		}
	} else if (type == CURLINFO_HEADER_IN || type == CURLINFO_DATA_IN) {
		if (type == CURLINFO_HEADER_IN && head_is_complete(&trace->wire))
			http_trace_flush(trace); /* that was a 1xx */
		record(trace, false, str_bytes(data, len));
	}
	return 0;
}

static int on_connected(void *ctx, char *remote_ip, char *local_ip, int remote_port, int local_port)
{
	struct imsue_message_event *message = &((struct http_trace *)ctx)->message;

	addr_parse(&message->remote, str_from(remote_ip), (uint16_t)remote_port);
	addr_parse(&message->local, str_from(local_ip), (uint16_t)local_port);
	return CURL_PREREQFUNC_OK;
}

void http_trace_attach(struct http_trace *trace, CURL *easy)
{
	if (!trace->listener)
		return;
	trace->message.transport = IMSUE_TRANSPORT_TCP;
	curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, on_connected);
	curl_easy_setopt(easy, CURLOPT_PREREQDATA, trace);
	curl_easy_setopt(easy, CURLOPT_DEBUGFUNCTION, on_traffic);
	curl_easy_setopt(easy, CURLOPT_DEBUGDATA, trace);
	curl_easy_setopt(easy, CURLOPT_VERBOSE, 1L);
}
