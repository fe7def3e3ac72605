/*
 * Responses that need no transaction. Keeping the 200 to each NOTIFY for timer J would cost 100 MB
 * at 5,000 UEs a second; its status alone lets a repeat be answered alike (RFC 3261 17.2.2).
 */
#include "sip/transaction_private.h"

#include <stdlib.h>

#include "common/codec.h"

struct reply {
	uint64_t id;
	uint64_t until : 48;
	uint64_t status : 16;
};

/* The oldest first. Stale ones go when the next is added, so that no timer is needed. */
struct sip_replies {
	size_t count;
	struct reply at[];
};

unsigned reply_find(const struct sip_endpoint *ep, const struct sip_msg *request)
{
	const struct sip_replies *replies = ep->replies;

	if (!replies)
		return 0;

	uint64_t id = server_request_id(request, server_method(request));

	for (size_t i = 0; i < replies->count; i++)
		if (replies->at[i].id == id && replies->at[i].until > ep->now)
			return replies->at[i].status;
	return 0;
}

/* Returns how many are left, which leaves room for one more. */
static size_t forget_stale(struct sip_replies *replies, uint64_t now)
{
	size_t stale = replies->count == SIP_REPLIES_MAX;

	while (stale < replies->count && replies->at[stale].until <= now)
		stale++;
	replies->count -= stale;
	memmove(replies->at, replies->at + stale, replies->count * sizeof(struct reply));
	return replies->count;
}

void sip_replies_trim(struct sip_endpoint *ep, uint64_t now)
{
	const struct sip_replies *replies = ep->replies;

	if (replies && replies->count && replies->at[replies->count - 1].until > now)
		return;
	free(ep->replies);
	ep->replies = NULL;
}

/* Without memory it is not remembered, and a repeat counts as a new request. */
static void remember(struct sip_endpoint *ep, const struct sip_msg *request, unsigned status)
{
	size_t count = ep->replies ? forget_stale(ep->replies, ep->now) : 0;
	struct sip_replies *replies =
		realloc(ep->replies, sizeof(*replies) + (count + 1) * sizeof(struct reply));

	if (!replies)
		return;
	replies->count = count + 1;
	replies->at[count] = (struct reply){ server_request_id(request, request->method),
					     ep->now + sip_timer(ep, SIP_TIMER_J), status };
	ep->replies = replies;
}

void reply_send(struct sip_endpoint *ep, const struct sip_request *request, unsigned status,
		bool again)
{
	const struct sip_msg *msg = request->msg;
	struct flow back = sip_response_flow(request);
	char storage[SIP_USUAL_SIZE], tag[HEX_SIZE(8)] = "";
	struct buf b = BUF_OVER(storage);
	imsue_error err;

	if (!msg->to_tag.p)
		hex_encode(tag, &(uint64_t){ server_request_id(msg, msg->method) ^ ep->tag_key },
			   8);
	sip_put_response(&b, msg, status, NULL, tag, &request->flow->remote);
	if (ep->ops->put_reply)
		ep->ops->put_reply(ep, request, status, &b);
	txn_finish_message(ep, &b, SIP_NO_BODY);
	if ((b.failed ? error_nomem(&err) : ep->ops->send(ep, &back, buf_view(&b), again, &err)) !=
	    IMSUE_OK)
		server_warn_unsent(ep, msg->method, &err);
	buf_free(&b);
}

void sip_reply(struct sip_endpoint *ep, const struct sip_request *request, unsigned status)
{
	remember(ep, request->msg, status);
	reply_send(ep, request, status, false);
}
