/* The reg event package at the S-CSCF (TS 24.229 5.4.2.1, RFC 3680, RFC 6665). */
#include <stdio.h>
#include <stdlib.h>

#include "sip/dialog.h"
#include "tools/lab/ims/core.h"

#define REGINFO_TYPE "application/reginfo+xml"
#define DEFAULT_EXPIRES_S 3761 /* RFC 3680 4.4 */
#define DIALOG_PART_MAX 1024

/* A user has at most one, and only while registered. */
struct subscription {
	struct alarm expiry;
	struct user *user;
	enum imsue_transport transport; /* of the last SUBSCRIBE, and so of each NOTIFY */
	struct flow clear_flow;		/* for a user without SAs */
	struct sip_dialog dialog;
	struct sip_txn *notify; /* the last; if it fails, so does the subscription */
};

static void discard(struct ims *ims UNUSED, struct alarm *alarm)
{
	struct subscription *sub = CONTAINER_OF(alarm, struct subscription, expiry);

	sip_txn_detach(&sub->notify);
	sip_dialog_end(&sub->dialog);
	free(sub);
}

void notifier_drop(struct ims *ims, struct user *user)
{
	struct subscription *sub = user->subscription;

	if (!sub)
		return;
	user->subscription = NULL;
	alarm_cancel(ims, &sub->expiry);
	discard(ims, &sub->expiry);
}

static void drop_owner(struct sip_txn *notify)
{
	struct subscription *sub = notify->owner;

	notifier_drop(CONTAINER_OF(notify->ep, struct ims, sip), sub->user);
}

static void notify_answered(struct sip_txn *notify, const struct sip_msg *response)
{
	struct subscription *sub = notify->owner;

	if (response->status >= 300)
		drop_owner(notify);
	else if (response->status >= 200)
		sip_txn_detach(&sub->notify);
}

static void notify_failed(struct sip_txn *notify, const struct sip_failure *failure UNUSED)
{
	event_note(notify->ep->listener, "%s did not answer a NOTIFY",
		   ADDR_TEXT(&notify->flow.remote));
	drop_owner(notify);
}

static void put_dialog_headers(struct buf *b, const struct user *user, const struct flow *flow)
{
	struct imsue_addr server = ims_server_addr(flow);

	buf_printf(b, "Record-Route: <sip:%s;lr>\r\nContact: <sip:scscf.%s>\r\n",
		   ADDR_TEXT(&server), user_domain(user));
}

static void put_notify(struct buf *b, struct subscription *sub, const struct flow *flow,
		       uint64_t branch)
{
	struct imsue_addr server = ims_server_addr(flow);

	buf_printf(b,
		   "NOTIFY %.*s SIP/2.0\r\n"
		   "Via: SIP/2.0/UDP %s;branch=" IMS_BRANCH "\r\n"
		   "Max-Forwards: 69\r\n",
		   STR_ARG(sip_dialog_request_uri(&sub->dialog)), ADDR_TEXT(&server), branch);
	sip_dialog_put_headers(&sub->dialog, b);
	sip_put_cseq(b, ++sub->dialog.local_cseq, "NOTIFY");
	buf_text(b, "Event: reg\r\n");
	put_dialog_headers(b, sub->user, flow);
}

static void notify(struct ims *ims, struct subscription *sub, const char *state)
{
	static const struct sip_txn_ops ops = { notify_answered, notify_failed };
	struct sa_set *set = agreement_for_requests(ims, sub->user);
	struct flow flow = set ? flow_protected(set, sub->transport) : sub->clear_flow;
	char text_storage[4096], body_storage[3072];
	struct buf text = BUF_OVER(text_storage), body = BUF_OVER(body_storage);
	uint64_t branch = ims->next_id++;

	if ((!set && sub->user->binding->is_protected) || ims_fault(ims, FAULT_NO_NOTIFY))
		return;
	/* Documents count from 0, and requests from 1. */
	if (reginfo_put(&body, ims, sub->user, sub->dialog.local_cseq)) {
		put_notify(&text, sub, &flow, branch);
		sip_put_header(&text, "Subscription-State", str_from(state));
		sip_put_body(&text, (struct sip_body){ REGINFO_TYPE, buf_view(&body) });
		sip_txn_detach(&sub->notify);
		sub->notify = sip_client_start(&ims->sip, &flow, &text, &ops, sub);
	}
	buf_free(&body);
}

void notifier_expired(struct ims *ims, struct user *user)
{
	if (user->subscription)
		notify(ims, user->subscription, "terminated;reason=noresource");
}

static void expire(struct ims *ims, struct alarm *alarm)
{
	struct subscription *sub = CONTAINER_OF(alarm, struct subscription, expiry);

	notify(ims, sub, "terminated;reason=timeout");
	notifier_drop(ims, sub->user);
}

static bool check_sender(struct request *rq)
{
	struct str from = sip_address(sip_header(rq->msg, "From"), NULL);
	struct str to = sip_address(sip_header(rq->msg, "To"), NULL);
	struct user *user = rq->flow->sa ? rq->user : user_by_uri(rq->ims, from);
	struct str impu;

	if (!sender_check(rq, user))
		return false;
	impu = str_from(user->impu);
	if (!sip_uri_equal(from, impu) || !sip_uri_equal(to, impu) ||
	    (!rq->msg->to_tag.p && !sip_uri_equal(rq->msg->uri, impu)))
		return request_refuse(rq, 403, "Request-URI, From and To must be %s", user->impu);
	return security_check_protected(rq);
}

static bool check_package(struct request *rq)
{
	struct str event = sip_header(rq->msg, "Event");
	struct sip_cursor cursor = { rq->msg, "Accept" };
	bool acceptable = !sip_header(rq->msg, "Accept").p;
	struct str range;

	if (!str_is_nocase(str_trim(str_cut(&event, ';')), "reg")) {
		buf_text(&rq->headers, "Allow-Events: reg\r\n");
		return request_refuse(rq, 489, "Event must be reg");
	}
	while (sip_next_item(&cursor, &range))
		acceptable |= str_starts_nocase(range, REGINFO_TYPE) ||
			      str_starts_nocase(range, "application/*") ||
			      str_starts_nocase(range, "*/*");
	return acceptable || request_refuse(rq, 406, "Accept must allow " REGINFO_TYPE);
}

static bool begin_dialog(struct request *rq)
{
	static const struct alarm_ops ops = { expire, discard };
	const struct sip_msg *msg = rq->msg;
	struct subscription *sub;
	char tag[HEX_SIZE(8)];

	if (msg->call_id.len > DIALOG_PART_MAX || msg->from_tag.len > DIALOG_PART_MAX)
		return request_refuse(rq, 400, "Call-ID or the From tag is too long");
	sub = calloc(1, sizeof(*sub));
	if (!sub)
		return request_out_of_memory(rq);
	sub->expiry.ops = &ops;
	sub->user = rq->user;
	snprintf(tag, sizeof(tag), IMS_ID, rq->tag);
	if (!sip_dialog_accept(&sub->dialog, msg, tag) || !alarm_set(rq->ims, &sub->expiry, 0)) {
		alarm_cancel(rq->ims, &sub->expiry);
		discard(rq->ims, &sub->expiry);
		return request_out_of_memory(rq);
	}
	notifier_drop(rq->ims, rq->user);
	rq->user->subscription = sub;
	return true;
}

static bool check_dialog(struct request *rq)
{
	struct subscription *sub = rq->user->subscription;

	if (!sub)
		return request_refuse(rq, 481, "the user has no subscription");
	if (!sip_dialog_matches(&sub->dialog, rq->msg))
		return request_refuse(rq, 481,
				      "Call-ID and tags are not those of the subscription");
	if (!sip_dialog_advance(&sub->dialog, rq->msg))
		return request_refuse(rq, 500, "CSeq must be above %" PRIu32,
				      sub->dialog.remote_cseq);
	return sip_dialog_learn(&sub->dialog, rq->msg) || request_out_of_memory(rq);
}

static bool check_target(struct request *rq, struct str target)
{
	if (!str_starts_nocase(target, "sip:") || target.len > DIALOG_PART_MAX ||
	    !sip_uri_is_plain(target))
		return request_refuse(rq, 400, "Contact must be a sip: URI");
	return security_check_contact(rq, target);
}

static void grant(struct request *rq)
{
	struct subscription *sub = rq->user->subscription;
	uint32_t expires_s;
	char state[32];

	if (!sip_seconds(sip_header(rq->msg, "Expires"), &expires_s))
		expires_s = DEFAULT_EXPIRES_S;
	expires_s = MIN(expires_s, IMS_EXPIRES_MAX_S);
	sub->transport = rq->flow->transport;
	if (!rq->flow->sa)
		sub->clear_flow = rq->reply;
	put_dialog_headers(&rq->headers, rq->user, rq->flow);
	buf_printf(&rq->headers, "Expires: %" PRIu32 "\r\n", expires_s);
	request_respond(rq, 200);
	if (!expires_s) {
		expire(rq->ims, &sub->expiry);
		return;
	}
	alarm_set(rq->ims, &sub->expiry, (uint64_t)expires_s * 1000);
	snprintf(state, sizeof(state), "active;expires=%" PRIu32, expires_s);
	notify(rq->ims, sub, state);
}

void notifier_serve(struct request *rq)
{
	struct str target = sip_address(sip_header(rq->msg, "Contact"), NULL);

	if (!check_sender(rq) || !check_package(rq) || !check_target(rq, target))
		return;
	if (rq->msg->to_tag.p ? check_dialog(rq) : sender_check_route(rq) && begin_dialog(rq))
		grant(rq);
}
