/* The numbers that take calls, as a UE of GSMA IR.92 would (RFC 3262, RFC 3312, RFC 4028). */
#include <stdlib.h>

#include "sip/body.h"
#include "tools/lab/as/core.h"

#define CALLS_MAX (1U << 17)
#define CALL_MAX_S (2 * 60 * 60) /* from its last refresh */
#define SESSION_MIN_S 90	 /* RFC 4028 4 */
#define SESSION_DEFAULT_S 1800
#define MMTEL_ICSI "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel\""

struct session_timer {
	uint32_t interval_s; /* 0 for none */
	bool required;	     /* the peer knows session timers */
	bool we_refresh;
};

struct call {
	struct as *as;
	struct table_entry entry;
	struct as_timer timer;
	struct sip_dialog dialog;
	struct sip_txn *invite; /* until its ACK */
	uint32_t invite_cseq, rseq;
	struct sip_txn *refresh;
	uint64_t number;
	bool reliable_ringing;
	bool awaits_prack, answer_sent, rang, answered;
	struct session_timer session;
	struct answer answer;
	struct player player;
};

static void destroy(struct call *call)
{
	player_stop(call->as, &call->player, false);
	as_timer_set(call->as, &call->timer, NEVER);
	table_remove(&call->as->calls, &call->entry);
	sip_txn_abort(&call->invite);
	sip_txn_abort(&call->refresh);
	sip_dialog_end(&call->dialog);
	free(call->answer.text);
	free(call);
}

/* `status` is for an INVITE that still waits. */
static void end(struct call *call, unsigned status)
{
	if (sip_txn_pending(call->invite)) {
		sip_server_respond(
			call->invite,
			&(struct sip_response){ status, .to_tag = call->dialog.local_tag });
		sip_txn_detach(&call->invite);
	}
	player_stop(call->as, &call->player, true);
	destroy(call);
}

static void hang_up(struct call *call, const char *why)
{
	struct sip_txn *bye = NULL;

	event_note(call->as->config.listener, NUMBER_FORMAT " ends a call: %s", call->number, why);
	if (call->answered)
		bye = as_request(call->as, &call->dialog, "BYE", str_from(""), SIP_NO_BODY, NULL,
				 NULL);
	sip_txn_detach(&bye);
	end(call, 500);
}

/* RFC 4028 10 */
static void restart_session(struct call *call)
{
	uint32_t seconds = call->session.interval_s ? call->session.interval_s : CALL_MAX_S;
	uint64_t ms = MIN(seconds, CALL_MAX_S) * 1000ULL;

	as_timer_set(call->as, &call->timer,
		     call->session.we_refresh ? ms / 2 : ms - MIN(32000, ms / 3));
}

static void refresh_answered(struct sip_txn *txn, const struct sip_msg *response)
{
	struct call *call = txn->owner;

	if (response->status < 200)
		return;
	sip_txn_detach(&call->refresh);
	if (response->status == 408 || response->status == 481)
		hang_up(call, "the session was not refreshed");
}

static void transaction_failed(struct sip_txn *txn, const struct sip_failure *failure UNUSED)
{
	hang_up(txn->owner, txn->server ? "no PRACK or ACK came" : "a refresh got no response");
}

static void put_contact(struct buf *b, const struct call *call)
{
	buf_printf(b, "Contact: <sip:" NUMBER_FORMAT "@%s>;%s\r\n", call->number,
		   ADDR_TEXT(&call->as->node.remote), MMTEL_ICSI);
}

static void expire(struct as *as, struct as_timer *timer)
{
	static const struct sip_txn_ops ops = { refresh_answered, transaction_failed };
	struct call *call = CONTAINER_OF(timer, struct call, timer);
	struct buf b = { 0 };

	if (!call->answered || !call->session.we_refresh) {
		hang_up(call, "its time is over");
		return;
	}
	put_contact(&b, call);
	buf_printf(&b, "Supported: timer\r\nSession-Expires: %" PRIu32 ";refresher=uac\r\n",
		   call->session.interval_s);
	sip_txn_abort(&call->refresh);
	call->refresh =
		as_request(as, &call->dialog, "UPDATE", buf_view(&b), SIP_NO_BODY, &ops, call);
	buf_free(&b);
	restart_session(call);
}

static bool knows(const struct sip_msg *msg, const char *tag)
{
	return sip_has_token(msg, "Supported", tag) || sip_has_token(msg, "Require", tag);
}

/* RFC 4028 9. We refresh only by UPDATE, and only if the peer asks us to. */
static struct session_timer session_timer_of(const struct sip_msg *msg)
{
	struct str header = sip_header(msg, "Session-Expires");
	struct session_timer timer = { .required = knows(msg, "timer") };

	if (sip_seconds(header, &timer.interval_s)) {
		timer.interval_s = MAX(timer.interval_s, 1);
		timer.we_refresh = !timer.required ||
				   str_is_nocase(field_param(header, ';', "refresher"), "uas");
	} else if (timer.required) {
		sip_seconds(sip_header(msg, "Min-SE"), &timer.interval_s);
		timer.interval_s = MAX(timer.interval_s, SESSION_DEFAULT_S);
	}
	return timer;
}

static bool check_interval(struct as *as, const struct sip_request *request)
{
	uint32_t interval_s = session_timer_of(request->msg).interval_s;

	if (!interval_s || interval_s >= SESSION_MIN_S)
		return true;
	sip_respond(&as->sip, request,
		    &(struct sip_response){ 422, .headers = str_from("Min-SE: 90\r\n") });
	return false;
}

static bool check_extensions(struct as *as, const struct sip_request *request)
{
	struct sip_cursor cursor = { request->msg, "Require" };
	struct buf unsupported = { 0 };

	for (struct str tag; sip_next_item(&cursor, &tag);) {
		if (str_is_nocase(tag, "100rel") || str_is_nocase(tag, "precondition") ||
		    str_is_nocase(tag, "timer"))
			continue;
		sip_put_header(&unsupported, "Unsupported", tag);
		sip_respond(&as->sip, request,
			    &(struct sip_response){ 420, .headers = buf_view(&unsupported) });
		buf_free(&unsupported);
		return false;
	}
	return true;
}

static void put_session_timer(struct buf *b, const struct session_timer *timer)
{
	if (timer->interval_s)
		buf_printf(b, "Session-Expires: %" PRIu32 ";refresher=%s\r\n%s", timer->interval_s,
			   timer->we_refresh ? "uas" : "uac",
			   timer->required ? "Require: timer\r\n" : "");
}

static struct sip_body put_answer(struct buf *b, const struct call *call)
{
	if (call->answer.settled.has_qos)
		buf_text(b, "Require: precondition\r\n");
	return (struct sip_body){ SDP_TYPE, str_from(call->answer.text) };
}

/* The first reliable response carries the answer (RFC 3262 5). */
static void respond_to_invite(struct call *call, unsigned status, bool reliable)
{
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);
	struct sip_response response = { status, .to_tag = call->dialog.local_tag,
					 .reliable = reliable };

	if (!call->answered)
		sip_dialog_put_record_route(&call->dialog, &b);
	put_contact(&b, call);
	buf_printf(&b, "P-Asserted-Identity: <tel:" NUMBER_FORMAT ">\r\n" AS_ALLOW, call->number);
	call->awaits_prack = reliable && status < 200;
	if (call->awaits_prack)
		buf_printf(&b, "Require: 100rel\r\nRSeq: %" PRIu32 "\r\n", ++call->rseq);
	if (status == 200)
		put_session_timer(&b, &call->session);
	if (reliable && !call->answer_sent)
		response.body = put_answer(&b, call);
	call->answer_sent |= reliable;
	response.headers = buf_view(&b);
	sip_server_respond(call->invite, &response);
	buf_free(&b);
}

/* It may end the call. */
static void play(struct call *call)
{
	restart_session(call);
	if (!player_set(call->as, &call->player, &call->answer.settled,
			call->number == NUMBER_ECHO))
		hang_up(call, "the lab is out of memory");
}

/* Takes the set-up as far as it can go. It may end the call. */
static void proceed(struct call *call)
{
	if (call->answered || call->awaits_prack || !call->answer.settled.peer_ready)
		return;
	if (!call->rang)
		respond_to_invite(call, 180, call->reliable_ringing);
	call->rang = true;
	if (call->awaits_prack || call->number == NUMBER_RINGING)
		return;
	respond_to_invite(call, 200, true);
	call->answered = true;
	play(call);
}

static void cancelled(struct sip_txn *txn, const struct sip_msg *cancel UNUSED)
{
	struct call *call = txn->owner;

	if (!call->answered)
		end(call, 487);
}

static const struct sip_txn_ops invite_ops = { .failed = transaction_failed,
					       .cancelled = cancelled };

/* *offered is false for a request without SDP, which is no failure. */
static bool take_offer(struct call *call, const struct sip_request *request, bool *offered)
{
	struct str offer = { 0 };
	const char *why = NULL;

	if (sip_body_find(request->msg, SDP_TYPE, &offer, NULL) != IMSUE_OK)
		return as_refuse(call->as, request, 400, "the body is damaged");
	*offered = offer.len > 0;
	if (*offered || !call->answer.text)
		why = answer_offer(&call->answer, offer);
	return !why || as_refuse(call->as, request, 488, why);
}

static struct call *call_new(struct as *as, const struct sip_msg *invite, uint64_t number)
{
	struct call *call = as->calls.count < CALLS_MAX ? malloc(sizeof(*call)) : NULL;
	char tag[AS_ID_SIZE];

	if (!call)
		return NULL;
	*call = (struct call){
		.as = as,
		.timer.fire = expire,
		.invite_cseq = invite->cseq,
		.number = number,
		.reliable_ringing = sip_has_token(invite, "Require", "100rel") ||
				    (number == NUMBER_RINGING && knows(invite, "100rel")),
		.session = session_timer_of(invite),
		.answer = { .id = as->next_id % UINT32_MAX,
			    .version = 1,
			    .addr = addr_at(as->node.local, as->config.rtp_port),
			    .with_qos = knows(invite, "precondition") && knows(invite, "100rel") },
	};
	if (sip_dialog_accept(&call->dialog, invite, as_new_id(as, tag)) &&
	    table_add(&as->calls, &call->entry, table_hash(str_from(tag))) &&
	    as_timer_set(as, &call->timer, CALL_MAX_S * 1000ULL))
		return call;
	destroy(call);
	return NULL;
}

void answerer_invite(struct as *as, const struct sip_request *request, uint64_t number)
{
	struct call *call;
	bool offered = false;

	if (!check_extensions(as, request) || !check_interval(as, request))
		return;
	call = call_new(as, request->msg, number);
	if (!call) {
		as_refuse(as, request, 503, "the lab is full, or From or To is no URI");
		return;
	}
	if (take_offer(call, request, &offered))
		call->invite = sip_server_start(&as->sip, request, &invite_ops, call);
	if (!call->invite)
		destroy(call);
	else if (call->answer.settled.has_qos)
		respond_to_invite(call, 183, true);
	else
		proceed(call);
}

/* The 200 to a PRACK or an UPDATE. In an answered call, that refreshes the session. */
static void accept_request(struct call *call, const struct sip_request *request, bool offered)
{
	bool is_update = str_is(request->msg->method, "UPDATE");
	struct sip_response response = { 200 };
	char storage[512];
	struct buf b = BUF_OVER(storage);

	if (is_update)
		put_contact(&b, call);
	if (is_update && call->answered) {
		call->session = session_timer_of(request->msg);
		put_session_timer(&b, &call->session);
	}
	if (offered)
		response.body = put_answer(&b, call);
	response.headers = buf_view(&b);
	sip_respond(&call->as->sip, request, &response);
	buf_free(&b);
	if (call->answered)
		play(call);
	else
		proceed(call);
}

static void take_prack(struct call *call, const struct sip_request *request)
{
	uint32_t rseq;
	bool offered = false;

	if (!call->awaits_prack || !sip_seconds(sip_header(request->msg, "RAck"), &rseq) ||
	    rseq != call->rseq) {
		as_refuse(call->as, request, 481, "RAck names no response that waits for it");
	} else if (take_offer(call, request, &offered)) {
		call->awaits_prack = false;
		sip_server_acknowledged(call->invite);
		accept_request(call, request, offered);
	}
}

static void take_update(struct call *call, const struct sip_request *request)
{
	bool offered = false;

	if (check_interval(call->as, request) && take_offer(call, request, &offered))
		accept_request(call, request, offered);
}

/* One without an offer gets our last description as an offer (RFC 3261 14.2). */
static void take_reinvite(struct call *call, const struct sip_request *request)
{
	bool offered = false;

	if (!call->answered) {
		sip_respond(
			&call->as->sip, request,
			&(struct sip_response){ 500, .headers = str_from("Retry-After: 1\r\n") });
		return;
	}
	if (!check_interval(call->as, request) || !take_offer(call, request, &offered))
		return;
	sip_txn_abort(&call->invite); /* the peer has had its 200, even if the ACK was lost */
	call->invite = sip_server_start(&call->as->sip, request, &invite_ops, call);
	if (!call->invite)
		return;
	call->invite_cseq = request->msg->cseq;
	call->session = session_timer_of(request->msg);
	call->answer_sent = false;
	respond_to_invite(call, 200, true);
	play(call);
}

static void serve_request(struct call *call, const struct sip_request *request)
{
	struct str method = request->msg->method;
	bool is_bye = str_is(method, "BYE");

	if (str_is(method, "INVITE") || str_is(method, "UPDATE"))
		sip_dialog_learn(&call->dialog, request->msg);
	if (str_is(method, "PRACK")) {
		take_prack(call, request);
	} else if (str_is(method, "UPDATE")) {
		take_update(call, request);
	} else if (str_is(method, "INVITE")) {
		take_reinvite(call, request);
	} else {
		sip_respond(&call->as->sip, request,
			    &(struct sip_response){ is_bye || str_is(method, "OPTIONS") ? 200 : 405,
						    .headers = str_from(is_bye ? "" : AS_ALLOW) });
		if (is_bye)
			end(call, 487);
	}
}

void answerer_serve_dialog(struct as *as, const struct sip_request *request)
{
	const struct sip_msg *msg = request->msg;
	struct table_entry *entry = table_find(&as->calls, table_hash(msg->to_tag));
	struct call *call = entry ? CONTAINER_OF(entry, struct call, entry) : NULL;
	bool known = call && sip_dialog_matches(&call->dialog, msg);

	if (str_is(msg->method, "ACK")) {
		if (known && call->answered && msg->cseq == call->invite_cseq)
			sip_txn_abort(&call->invite);
	} else if (!known) {
		as_refuse(as, request, 481, "there is no such call");
	} else if (!sip_dialog_advance(&call->dialog, msg) && !str_is(msg->method, "PRACK")) {
		/* A PRACK that was lost may come behind a later request, and still counts. */
		as_refuse(as, request, 500, "CSeq is out of order");
	} else if (check_extensions(as, request)) {
		serve_request(call, request);
	}
}

static void release(struct table_entry *entry)
{
	destroy(CONTAINER_OF(entry, struct call, entry));
}

void answerer_free(struct as *as)
{
	table_free(&as->calls, release);
}
