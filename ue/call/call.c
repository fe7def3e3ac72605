/* The call as a usage and a service, and what its owner may ask of it. */
#include <stdlib.h>

#include "ue/call/state.h"

const struct call_settings call_default_settings = {
	.codecs = { CALL_AMR_WB, CALL_AMR, CALL_PCMA, CALL_PCMU },
	.preconditions = true,
	.session_s = 1800,
	.ring_ms = SECONDS(30),
	.duration_ms = CALL_FOREVER,
	.wait_ms = CALL_FOREVER,
};

static const struct usage_ops usage_ops;

static struct sip_dialog *dialog_of(struct usage *usage, const struct sip_msg *request)
{
	struct call_dialog *dialog = dialogs_find(call_of(usage), request);

	return dialog && !dialog->terminated ? &dialog->sip : NULL;
}

/* A 481 would end the call (RFC 5057 5.1). An empty INFO asks if it is still there. */
static unsigned status_for_other(const struct sip_msg *request)
{
	if (!str_is(request->method, "INFO"))
		return 403;
	if (sip_header(request, "Info-Package").p)
		return 469; /* RFC 6086 4.2.2 */
	return request->body.len ? 415 : 200;
}

static void on_request(struct usage *usage, const struct sip_request *request)
{
	static const struct {
		const char *method;
		enum call_input_kind kind;
	} kinds[] = {
		{ "ACK", IN_ACK },	 { "BYE", IN_BYE },	  { "PRACK", IN_PRACK },
		{ "UPDATE", IN_MODIFY }, { "INVITE", IN_MODIFY },
	};
	struct call *call = call_of(usage);
	const struct sip_msg *msg = request->msg;

	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		if (!str_is(msg->method, kinds[i].method))
			continue;
		call_step(call, &(struct call_input){ kinds[i].kind, msg, request,
						      dialogs_find(call, msg) });
		return;
	}
	sip_reply(ue_endpoint(usage->ue), request, status_for_other(msg));
}

static void on_timer(struct usage *usage)
{
	call_step(call_of(usage), &(struct call_input){ IN_PROCEED });
}

static void on_time_out(struct usage *usage)
{
	call_step(call_of(usage), &(struct call_input){ IN_TIME_OUT });
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	if (change == REG_LEAVING)
		call_hang_up(call_of(usage));
	else
		call_step(call_of(usage), &(struct call_input){ IN_LOST });
}

static void on_free(struct usage *usage)
{
	struct call *call = call_of(usage);

	if (call->state < ST_LINGERING) {
		release_interrupt(call, "the UE was freed during the call");
		owner_tell_end(call);
	}
	release_abort(call);
	dialogs_free_forks(call);
	sip_dialog_end(&call->first.sip);
	free(call->error);
	free(call);
}

static const struct usage_ops usage_ops = {
	.methods = "ACK, BYE, PRACK, UPDATE, INVITE, INFO, MESSAGE",
	.request = on_request,
	.dialog_of = dialog_of,
	.timer = on_timer,
	.time_out = on_time_out,
	.registration = on_registration,
	.free = on_free,
};

/* The first call from that usage on, which may be NULL. */
static struct call *next_call(struct usage *usage)
{
	while (usage && (usage->ops != &usage_ops || usage->ended))
		usage = usage->next;
	return usage ? call_of(usage) : NULL;
}

#define FOR_EACH_CALL(name, ue)                                                    \
	for (struct call * (name) = next_call(usage_find(ue, &usage_ops)); (name); \
	     (name) = next_call((name)->usage.next))

bool call_has_another(const struct call *call)
{
	FOR_EACH_CALL(other, call->usage.ue)
		if (other->state == ST_ESTABLISHED || other->state == ST_ACCEPTING)
			return true;
	return false;
}

void call_set_answered(struct call *call)
{
	call->outcome.answered = true;
	call->outcome.answered_at = call_now(call);
}

void call_confirm(struct call *call)
{
	call->confirmed_at = call_now(call);
	call->outcome.preconditions = call->dialog->session.qos.used;
	call->ready_at = MIN(call->ready_at, call_now(call));
	if (call->release)
		return;
	owner_update_media(call);
	owner_tell(call, CALL_ANSWERED, NULL);
}

/* RFC 3261 8.2.2.2: the same INVITE, come a second way. */
static bool is_merged(const struct call *call, const struct sip_msg *invite)
{
	const struct sip_dialog *dialog = &call->first.sip;

	return call->outcome.incoming && sip_dialog_exists(dialog) &&
	       str_is(invite->call_id, dialog->call_id) &&
	       str_is_nocase(invite->from_tag, dialog->remote_tag);
}

static void on_invite(struct ue *ue, const struct sip_request *request)
{
	struct call *waiting = NULL;
	unsigned status = str_is(request->msg->method, "INVITE") ? 486 : 481;

	FOR_EACH_CALL(call, ue) {
		if (status == 486 && is_merged(call, request->msg))
			status = 482;
		if (!waiting && call->state == ST_WAITING && !call->release)
			waiting = call;
	}
	if (status == 486 && waiting && ue_in_service(ue))
		call_step(waiting, &(struct call_input){ IN_INVITE, request->msg, request });
	else
		sip_reply(ue_endpoint(ue), request, status);
}

const struct ue_service call_service = {
	.feature = FEATURE_MTSI,
	.methods = "INVITE, BYE, PRACK, UPDATE",
	.option_tags = "100rel, precondition, timer",
	.accept = SDP_TYPE,
	.request = on_invite,
};

static void wake(struct call *call)
{
	call->usage.due = MIN(call->usage.due, call_now(call));
}

static imsue_status check(struct ue *ue, const struct call_settings *settings, imsue_error *err)
{
	struct formats formats = { 0 };

	formats_add_all(&formats, settings);
	if (!(ue_settings(ue)->features & FEATURE_MTSI))
		return error_set(err, IMSUE_E_CONFIG, "add mtsi to --features",
				 "a UE that does not announce MMTel has no calls");
	if (!formats.count)
		return error_set(err, IMSUE_E_CONFIG, "see --codec",
				 "this build has none of the call's codecs");
	return IMSUE_OK;
}

static struct call *call_new(struct ue *ue, const struct call_owner *owner, enum call_state state,
			     imsue_error *err)
{
	if (check(ue, owner->settings, err) != IMSUE_OK)
		return NULL;

	struct call *call = calloc(1, sizeof(*call));

	if (!call) {
		(void)error_nomem(err);
		return NULL;
	}
	usage_add(ue, &call->usage, &usage_ops);
	call->owner = *owner;
	call->state = state;
	call->first.call = call;
	session_timer_init(call);
	return call;
}

/*
 * An answered call lingers only for a late 2xx from another fork, whose sender gives up by itself
 * (RFC 3261 13.3.1.4). A UE that calls without pause would otherwise keep timer M's worth of them.
 */
static void forget_answered_calls(struct ue *ue)
{
	FOR_EACH_CALL(call, ue) {
		if (call->state == ST_LINGERING && call->outcome.answered)
			call_step(call, &(struct call_input){ IN_SUPERSEDED });
	}
}

static struct call *dial(struct ue *ue, const struct call_owner *owner, struct str uri,
			 imsue_error *err)
{
	forget_answered_calls(ue);

	struct call *call = call_new(ue, owner, ST_DIALLING, err);

	if (!call)
		return NULL;
	if (!identity_start_dialog(call, uri)) {
		call->state = ST_ENDED;
		usage_end(&call->usage);
		(void)error_nomem(err);
		return NULL;
	}
	call->usage.busy = true;
	wake(call);
	return call;
}

struct call *call_place(struct ue *ue, uint64_t now, const struct call_owner *owner,
			const char *dialled, const char *allowed_short, imsue_error *err)
{
	char storage[256];
	struct buf uri = BUF_OVER(storage);
	struct call *call = NULL;

	ue_enter(ue, now);
	if (ue_target(ue, &(struct target){ dialled, allowed_short }, &uri, err) == IMSUE_OK) {
		if (ue_in_service(ue))
			call = dial(ue, owner, buf_view(&uri), err);
		else
			error_fill(err, IMSUE_E_CONFIG, NULL,
				   "cannot call: the UE is not registered");
	}
	buf_free(&uri);
	return call;
}

struct call *call_await(struct ue *ue, uint64_t now, const struct call_owner *owner,
			imsue_error *err)
{
	ue_enter(ue, now);

	struct call *call = call_new(ue, owner, ST_WAITING, err);

	if (!call)
		return NULL;
	call->outcome.incoming = true;
	call->limit = call->usage.due = call_after(now, owner->settings->wait_ms);
	return call;
}

void call_answer(struct call *call)
{
	call->wants_answer = true;
	wake(call);
}

static void want_release(struct call *call, enum release_cause cause)
{
	if (!call->release)
		call->release = cause;
	wake(call);
}

void call_reject(struct call *call, unsigned status)
{
	if (!call->release && status >= 400 && status <= 699) {
		call->rejected = true;
		call->release_status = status;
	}
	want_release(call, RELEASE_USER);
}

void call_hold(struct call *call, bool hold)
{
	call->wants_hold = hold;
	wake(call);
}

void call_hang_up(struct call *call)
{
	want_release(call, RELEASE_USER);
}

void call_hang_up_silent(struct call *call)
{
	want_release(call, RELEASE_RTP_TIME_OUT);
}

void call_abandon(struct call *call)
{
	owner_forget(call);
	call_hang_up(call);
}

const struct call_outcome *call_outcome(const struct call *call)
{
	return &call->outcome;
}
