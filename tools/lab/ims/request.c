/* Answering the request that is being served. */
#include <stdarg.h>
#include <stdio.h>

#include "tools/lab/ims/core.h"

void request_respond(struct request *rq, unsigned status)
{
	char tag[HEX_SIZE(8)];
	struct sip_response response = { status, .to_tag = tag, .headers = buf_view(&rq->headers),
					 .flow = &rq->reply };

	snprintf(tag, sizeof(tag), IMS_ID, rq->tag);
	if (!rq->headers.failed)
		sip_respond(&rq->ims->sip, &(struct sip_request){ rq->msg, rq->flow }, &response);
}

bool request_refuse(struct request *rq, unsigned status, const char *format, ...)
{
	char why[256];
	va_list args;

	va_start(args, format);
	vsnprintf(why, sizeof(why), format, args);
	va_end(args);
	/* It may quote the request, and must stay one quoted string. */
	for (char *c = why; *c; c++) {
		if (*c < ' ' || *c > '~' || *c == '"' || *c == '\\')
			*c = '?';
	}
	buf_printf(&rq->headers, LAB_WARNING, why);
	request_respond(rq, status);
	event_note(rq->ims->config.listener, "refused: %s", why);
	return false;
}

bool request_out_of_memory(struct request *rq)
{
	return request_refuse(rq, 503, "the lab is full, or out of memory");
}
