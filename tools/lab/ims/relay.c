/* A server transaction and the client transaction that serves it (RFC 3261 16.6 to 16.10). */
#include <stdio.h>
#include <stdlib.h>

#include "tools/lab/ims/proxy.h"

#define RELAYS_MAX (1U << 19)
#define TIMER_C_MS (5 * 60 * 1000) /* above three minutes, by RFC 3261 16.6 */
#define NOT_REACHABLE_MS 4000	   /* TS 24.604 4.5.2.6.6; enough for three repeats */

static void release(struct relay *relay)
{
	relay->ims->relays--;
	buf_free(&relay->history);
	free(relay->request);
	free(relay);
}

static void discard(struct ims *ims UNUSED, struct alarm *alarm)
{
	struct relay *relay = CONTAINER_OF(alarm, struct relay, alarm);

	sip_txn_abort(&relay->upstream);
	sip_txn_abort(&relay->downstream);
	release(relay);
}

static void leave_callee(struct relay *relay)
{
	if (relay->downstream && relay->downstream->invite)
		sip_client_cancel(relay->downstream, str_from(""));
	sip_txn_detach(&relay->downstream);
}

static void finish(struct relay *relay)
{
	leave_callee(relay);
	sip_txn_detach(&relay->upstream);
	alarm_cancel(relay->ims, &relay->alarm);
	release(relay);
}

void relay_refuse(struct relay *relay, unsigned status, const char *why)
{
	char tag[HEX_SIZE(8)], warning[128];

	snprintf(tag, sizeof(tag), IMS_ID, relay->tag);
	snprintf(warning, sizeof(warning), LAB_WARNING, why);
	sip_server_respond(relay->upstream, &(struct sip_response){ status, .to_tag = tag,
								    .headers = str_from(warning) });
	event_note(relay->ims->config.listener, "refused: %s", why);
	finish(relay);
}

static void expire(struct ims *ims UNUSED, struct alarm *alarm)
{
	struct relay *relay = CONTAINER_OF(alarm, struct relay, alarm);

	if (!sip_txn_pending(relay->upstream)) {
		finish(relay);
		return;
	}
	bool heard = relay->downstream && relay->downstream->provisional;

	leave_callee(relay);
	if (!mmtel_divert(relay, heard ? MMTEL_CFNR : MMTEL_CFNRC))
		relay_refuse(relay, 408, "the call was not answered");
}

/* The no-reply timer starts with the ringing (TS 24.604 4.5.2.6.3). */
static void take_provisional(struct relay *relay, const struct sip_msg *response)
{
	if (response->status != 100)
		rewrite_response(relay, response);
	if (!relay_is_call(relay) || relay->rang)
		return;
	relay->rang = response->status == 180;
	alarm_set(relay->ims, &relay->alarm,
		  relay->rang && relay->of_callee & MMTEL_BIT(MMTEL_CFNR)
			  ? relay->no_reply_timer_s * UINT64_C(1000)
			  : TIMER_C_MS);
}

/* The callee repeats a 2xx until the caller's ACK reaches it, so each must pass (RFC 6026 8.3). */
static void take_acceptance(struct relay *relay, const struct sip_msg *response)
{
	if (sip_txn_pending(relay->upstream)) {
		mmtel_note_response(relay, response);
		alarm_set(relay->ims, &relay->alarm, sip_timer(&relay->ims->sip, SIP_TIMER_M));
	}
	rewrite_response(relay, response);
}

static void take_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct relay *relay = txn->owner;

	if (response->status < 200) {
		take_provisional(relay, response);
	} else if (txn->invite && response->status < 300) {
		take_acceptance(relay, response);
	} else if (response->status == 486 && ims_fault(relay->ims, FAULT_BUSY_AS_ERROR)) {
		if (!mmtel_divert(relay, MMTEL_CFB))
			relay_refuse(relay, 500, "the call has failed");
	} else if (!mmtel_divert(relay, mmtel_diversion_for(relay, response->status))) {
		mmtel_note_response(relay, response);
		rewrite_response(relay, response);
		finish(relay);
	}
}

static void take_silence(struct sip_txn *txn, const struct sip_failure *failure UNUSED)
{
	struct relay *relay = txn->owner;

	if (!sip_txn_pending(relay->upstream))
		finish(relay);
	else if (relay->cancelled)
		relay_refuse(relay, 487, "the callee did not confirm the CANCEL");
	else if (!mmtel_divert(relay, mmtel_diversion_for(relay, 408)))
		relay_refuse(relay, 408, "the other party does not respond");
}

static void lose_caller(struct sip_txn *txn, const struct sip_failure *failure UNUSED)
{
	finish(txn->owner);
}

static void take_cancel(struct sip_txn *txn, const struct sip_msg *cancel)
{
	struct relay *relay = txn->owner;
	struct str reason = sip_header(cancel, "Reason");
	struct buf headers = { 0 };

	relay->cancelled = true;
	if (ims_fault(relay->ims, FAULT_LOSE_CANCEL)) {
		sip_txn_detach(&relay->downstream);
		relay_refuse(relay, 500, "the CANCEL was not passed on");
		return;
	}
	if (reason.len)
		sip_put_header(&headers, "Reason", reason);
	sip_client_cancel(relay->downstream, headers.failed ? str_from("") : buf_view(&headers));
	buf_free(&headers);
	if (!relay->downstream->provisional)
		relay_refuse(relay, 487, "the callee has not responded yet");
}

struct relay *relay_new(struct request *rq, struct leg from)
{
	static const struct alarm_ops alarm_ops = { expire, discard };
	static const struct sip_txn_ops ops = { .failed = lose_caller, .cancelled = take_cancel };
	struct ims *ims = rq->ims;
	struct relay *relay = ims->relays < RELAYS_MAX ? malloc(sizeof(*relay)) : NULL;

	if (!relay) {
		request_out_of_memory(rq);
		return NULL;
	}
	*relay = (struct relay){
		.ims = ims,
		.alarm.ops = &alarm_ops,
		.from = from,
		.came = { rq->flow->transport, ims_server_addr(rq->flow), rq->flow->remote },
		.call_id = table_hash(rq->msg->call_id),
		.tag = rq->tag,
		.initial = !rq->msg->to_tag.p,
	};
	ims->relays++;
	if (alarm_set(ims, &relay->alarm, TIMER_C_MS))
		relay->upstream = sip_server_start(
			&ims->sip, &(struct sip_request){ rq->msg, rq->flow }, &ops, relay);
	if (!relay->upstream) {
		finish(relay);
		request_out_of_memory(rq);
		return NULL;
	}
	if (relay->upstream->invite)
		sip_server_respond(relay->upstream, &(struct sip_response){ 100 });
	return relay;
}

/* The SAs are chosen for each request, so that a dialog outlives them. */
bool party_flow(const struct ims *ims, uint64_t party, const struct flow *near, struct flow *out)
{
	const struct user *user = user_by_key(ims, party);
	struct sa_set *set = user ? agreement_for_requests(ims, user) : NULL;

	if (party == PARTY_SERVERS) {
		*out = ims_internal_flow(ims_server_addr(near));
		return true;
	}
	if (!user || !user->binding || (user->binding->is_protected && !set))
		return false;
	*out = user->binding->is_protected ? flow_protected(set, user->binding->flow.transport)
					   : user->binding->flow;
	return true;
}

void relay_forward(struct relay *relay, const struct sip_msg *request, struct str dialled)
{
	static const struct sip_txn_ops ops = { take_response, take_silence };
	char storage[2 * SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);
	struct ims *ims = relay->ims;
	struct flow flow;

	if (!party_flow(ims, relay->to.party, &relay->came, &flow)) {
		relay_refuse(relay, relay->initial ? 480 : 481,
			     "the other party is not registered");
		return;
	}
	rewrite_request(&b, relay, request, dialled, &flow);
	if (b.len > SIP_MESSAGE_MAX) {
		buf_free(&b);
		relay_refuse(relay, 513, "the request is too large to pass on");
		return;
	}
	leave_callee(relay);
	relay->rang = false;
	relay->downstream = sip_client_start(&ims->sip, &flow, &b, &ops, relay);
	if (relay->downstream)
		alarm_set(ims, &relay->alarm,
			  relay->of_callee & MMTEL_BIT(MMTEL_CFNRC) ? NOT_REACHABLE_MS
								    : TIMER_C_MS);
	else
		relay_refuse(relay, 503, "the lab is out of memory");
}
