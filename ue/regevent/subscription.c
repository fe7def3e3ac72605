#include "ue/regevent/subscription.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/field.h"
#include "ue/regevent/reginfo.h"

#define EXPIRES_S 600000 /* TS 24.229 5.1.1.3 */

enum sub_state {
	SUB_WAITING, /* without a dialog, until the next try is due */
	SUB_TRYING,  /* the dialog's first SUBSCRIBE is out */
	SUB_ACTIVE,
	SUB_REFRESHING,
	SUB_LEAVING, /* the UE de-registers: a last NOTIFY is only answered */
	SUB_ENDED,
	SUB_NSTATES,
};

enum sub_event {
	EV_DUE,
	EV_TIMER_N,
	EV_2XX, /* these three come with a message */
	EV_REFUSAL,
	EV_NOTIFY,
	EV_FAILURE,
	EV_LEAVE,
	EV_END,
	SUB_NEVENTS,
};

struct subscription {
	struct usage usage;
	struct sip_dialog dialog;
	struct sip_txn *txn;
	uint64_t due; /* of the next SUBSCRIBE */
	uint64_t expiry, notify_by, began;
	uint64_t extra_at;  /* of the last SUBSCRIBE that the dialog needed besides its refreshes */
	uint32_t expires_s; /* what to ask for */
	struct reginfo_version version;
	enum sub_state state;
	bool notified, settled, behind_nat;
	uint8_t failures, extras; /* in a row */
};

typedef enum sub_state sub_fn(struct subscription *sub, const struct sip_msg *msg);

static void step(struct subscription *sub, enum sub_event event, const struct sip_msg *msg);

static struct subscription *sub_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct subscription, usage);
}

static uint64_t now_of(const struct subscription *sub)
{
	return ue_now(sub->usage.ue);
}

static const struct imsue_listener *listener_of(const struct subscription *sub)
{
	return ue_listener(sub->usage.ue);
}

static bool is_valid(const struct subscription *sub)
{
	return sip_dialog_established(&sub->dialog) && sub->expiry > now_of(sub);
}

/* Tells the host, once, that the wait for the first NOTIFY is over. */
static void settle(struct subscription *sub)
{
	sub->notify_by = NEVER;
	if (sub->settled)
		return;
	sub->settled = true;
	ue_report(sub->usage.ue, UE_SETTLED, NULL);
}

static enum sub_state wind_down(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	sip_txn_abort(&sub->txn);
	sub->due = sub->notify_by = NEVER;
	return SUB_LEAVING;
}

static enum sub_state end(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	sip_txn_abort(&sub->txn);
	usage_end(&sub->usage);
	return SUB_ENDED;
}

/* Plans a new dialog. The first retry in a row may be at once; later ones back off. */
static enum sub_state subscribe_anew(struct subscription *sub, uint64_t wait, bool may_hurry)
{
	struct ue *ue = sub->usage.ue;

	if (sub->notified && now_of(sub) - sub->began > ue_timer(ue, UE_TIMER_STEADY))
		sub->failures = 0;
	count_up(&sub->failures);
	if (wait)
		wait = backoff_as_asked(ue, wait, sub->failures);
	else if (!may_hurry || sub->failures > 1)
		wait = backoff_after(ue, sub->failures);
	sip_txn_abort(&sub->txn);
	sip_dialog_end(&sub->dialog);
	sub->due = now_of(sub) + wait;
	settle(sub);
	return SUB_WAITING;
}

/* When to send one more SUBSCRIBE in the dialog, which the notifier would have after `wait`. */
static uint64_t plan_extra(struct subscription *sub, uint64_t wait)
{
	struct ue *ue = sub->usage.ue;

	if (now_of(sub) > sub->extra_at + ue_timer(ue, UE_TIMER_STEADY))
		sub->extras = 0;
	sub->extra_at = now_of(sub) + backoff_as_asked(ue, wait, count_up(&sub->extras));
	return sub->extra_at;
}

/* TS 24.229 5.1.1.3: a failed refresh leaves the subscription valid until it expires. */
static enum sub_state retry(struct subscription *sub, uint64_t retry_after)
{
	if (!is_valid(sub))
		return subscribe_anew(sub, retry_after, false);

	uint64_t extra = retry_after ? plan_extra(sub, retry_after) : NEVER;

	sub->due = MIN(extra, sub->expiry);
	return SUB_ACTIVE;
}

static enum sub_state failed(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	return retry(sub, 0);
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct subscription *sub = sub_of(txn->owner);

	if (response->status < 200)
		return;
	sip_txn_detach(&sub->txn);
	step(sub, response->status < 300 ? EV_2XX : EV_REFUSAL, response);
}

static void warn_of_failure(const struct subscription *sub, const struct sip_failure *failure)
{
	imsue_error err;

	ue_set_call_id(sub->usage.ue, str_from(sub->dialog.call_id));
	ue_explain(sub->txn, failure, &err);
	event_warning(listener_of(sub), "%s", err.message);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct subscription *sub = sub_of(txn->owner);

	warn_of_failure(sub, failure);
	sip_txn_detach(&sub->txn);
	step(sub, EV_FAILURE, NULL);
}

static bool start_request(struct subscription *sub, imsue_error *err)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	char storage[128];
	struct buf headers = BUF_OVER(storage);

	buf_text(&headers, "Event: reg\r\nAccept: " REGINFO_TYPE "\r\nExpires: ");
	buf_number(&headers, sub->expires_s);
	buf_text(&headers, "\r\n");
	sub->txn = ue_request(&sub->usage,
			      &(struct ue_request){ "SUBSCRIBE", &sub->dialog, "",
						    buf_view(&headers), .ops = &ops },
			      err);
	buf_free(&headers);
	return sub->txn != NULL;
}

static bool start_dialog(struct subscription *sub, imsue_error *err)
{
	struct str impu = binding_sip_impu(sub->usage.ue);

	sub->notified = false;
	sub->version = (struct reginfo_version){ 0 };
	sub->began = now_of(sub);
	sub->expiry = 0;
	if (ue_dialog_start(sub->usage.ue, &sub->dialog, impu, impu))
		return true;
	(void)error_nomem(err);
	return false;
}

static enum sub_state send_subscribe(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	bool refresh = is_valid(sub);
	imsue_error err;

	sub->due = NEVER;
	if (!ue_in_service(sub->usage.ue))
		return sub->state;
	if ((refresh || start_dialog(sub, &err)) && start_request(sub, &err))
		return refresh ? SUB_REFRESHING : SUB_TRYING;
	event_warning(listener_of(sub), "%s", err.message);
	return retry(sub, 0);
}

static void granted(struct subscription *sub, uint32_t expires_s)
{
	sub->expiry = now_of(sub) + SECONDS(expires_s);
	sub->due = now_of(sub) + refresh_delay(expires_s);
}

static enum sub_state accepted(struct subscription *sub, const struct sip_msg *ok)
{
	uint32_t expires_s = sub->expires_s;

	sub->behind_nat = contact_behind_nat(sub->usage.ue, ok);
	sip_seconds(sip_header(ok, "Expires"), &expires_s);
	if (!sip_dialog_learn(&sub->dialog, ok) || expires_s == 0)
		return subscribe_anew(sub, 0, false);
	/* A NOTIFY that overtook this response has the last word (TS 24.229 5.1.2.1). */
	if (sub->due == NEVER)
		granted(sub, expires_s);
	if (!sub->notified)
		sub->notify_by = now_of(sub) + ue_timer(sub->usage.ue, UE_TIMER_N);
	return SUB_ACTIVE;
}

static enum sub_state refused(struct subscription *sub, const struct sip_msg *response)
{
	uint32_t seconds = 0;

	if (binding_restore_if_asked(sub->usage.ue, response))
		return sub->state;
	if (response->status == 423 && sip_seconds(sip_header(response, "Min-Expires"), &seconds) &&
	    seconds > sub->expires_s && sub->expires_s == EXPIRES_S) {
		sub->expires_s = seconds;
		sub->due = now_of(sub);
		return is_valid(sub) ? SUB_ACTIVE : SUB_WAITING;
	}
	if (response->status == 481 && sip_dialog_established(&sub->dialog)) {
		event_note(listener_of(sub),
			   "the notifier has lost the subscription; making a new one");
		return subscribe_anew(sub, 0, true);
	}
	event_warning(listener_of(sub), "SUBSCRIBE to the reg event got %u %.*s", response->status,
		      STR_ARG(response->reason));
	seconds = 0;
	sip_seconds(sip_header(response, "Retry-After"), &seconds);
	return retry(sub, SECONDS(seconds));
}

static void warn_of_no_notify(const struct subscription *sub)
{
	event_warning(listener_of(sub), "no NOTIFY followed the SUBSCRIBE to the reg event%s",
		      sub->behind_nat ? ": a NAT is in the path, and the network cannot reach the "
					"UE's contact behind it; route without it, or use "
					"--no-subscribe"
				      : "");
}

/* RFC 6665 4.1.2.4 */
static enum sub_state unnotified(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	warn_of_no_notify(sub);
	return subscribe_anew(sub, 0, false);
}

/* RFC 6665 4.1.3 */
static enum sub_state terminated(struct subscription *sub, struct str params)
{
	struct str reason = field_param(params, ';', "reason");
	uint32_t seconds = 0;

	if (str_is_nocase(reason, "rejected") || str_is_nocase(reason, "noresource") ||
	    str_is_nocase(reason, "invariant")) {
		event_warning(listener_of(sub),
			      "the notifier ended the subscription for good (%.*s)",
			      STR_ARG(reason));
		settle(sub);
		return end(sub, NULL);
	}
	sip_seconds(field_param(params, ';', "retry-after"), &seconds);
	return subscribe_anew(sub, SECONDS(seconds), !str_is_nocase(reason, "probation"));
}

static enum sub_state notified(struct subscription *sub, const struct sip_msg *notify)
{
	struct str params = sip_header(notify, "Subscription-State");
	struct str state = str_trim(str_cut(&params, ';'));
	uint32_t expires_s = EXPIRES_S;

	sip_dialog_learn(&sub->dialog, notify);
	if (sip_seconds(field_param(params, ';', "expires"), &expires_s))
		granted(sub, expires_s);
	if (notify->body.len &&
	    reginfo_apply(sub->usage.ue, &sub->version, notify->body) == REGINFO_GAP) {
		uint64_t extra = plan_extra(sub, 0);

		sub->due = MIN(sub->due, extra);
	}
	/* The document may have ended the registration, and the subscription with it. */
	if (sub->state == SUB_ENDED)
		return SUB_ENDED;
	sub->notified = true;
	if (str_is_nocase(state, "terminated") || expires_s == 0)
		return terminated(sub, params);
	settle(sub);
	return sub->state;
}

static enum sub_state stay(struct subscription *sub, const struct sip_msg *msg UNUSED)
{
	return sub->state;
}

#define ENDINGS [EV_LEAVE] = wind_down, [EV_END] = end
#define IN_DIALOG ENDINGS, [EV_NOTIFY] = notified, [EV_TIMER_N] = unnotified
#define RESULTS [EV_2XX] = accepted, [EV_REFUSAL] = refused, [EV_FAILURE] = failed

/* clang-format off */
static sub_fn *const sub_table[SUB_NSTATES][SUB_NEVENTS] = {
	[SUB_WAITING]    = { ENDINGS, [EV_DUE] = send_subscribe },
	[SUB_TRYING]     = { IN_DIALOG, RESULTS },
	[SUB_ACTIVE]     = { IN_DIALOG, [EV_DUE] = send_subscribe },
	[SUB_REFRESHING] = { IN_DIALOG, RESULTS },
	[SUB_LEAVING]    = { ENDINGS, [EV_NOTIFY] = stay },
};
/* clang-format on */

static const char *const state_names[SUB_NSTATES] = {
	"waiting", "being made", "active", "being refreshed", "ending", "ended",
};

static const char *const event_names[SUB_NEVENTS] = {
	"its timer", "timer N",	  "a 2xx",	     "a refusal",
	"a NOTIFY",  "a failure", "de-registration", "its end",
};

/* One SUBSCRIBE at a time: the next waits for the response to this one. */
static void schedule(struct subscription *sub)
{
	if (sub->state != SUB_ENDED)
		sub->usage.due = MIN(sub->notify_by, sub->txn ? NEVER : sub->due);
}

static void step(struct subscription *sub, enum sub_event event, const struct sip_msg *msg)
{
	sub_fn *fn = sub_table[sub->state][event];

	if (fn)
		sub->state = fn(sub, msg);
	else
		usage_ignore(&sub->usage, "subscription", state_names[sub->state],
			     event_names[event]);
	schedule(sub);
}

static void on_request(struct usage *usage, const struct sip_request *notify)
{
	struct str event = sip_header(notify->msg, "Event");
	bool ours = str_is_nocase(str_trim(str_cut(&event, ';')), "reg");

	sip_reply(ue_endpoint(usage->ue), notify, ours ? 200 : 489);
	if (ours)
		step(sub_of(usage), EV_NOTIFY, notify->msg);
}

static void on_timer(struct usage *usage)
{
	struct subscription *sub = sub_of(usage);

	ue_set_call_id(usage->ue, str_from(sub->dialog.call_id));
	step(sub, sub->notify_by <= now_of(sub) ? EV_TIMER_N : EV_DUE, NULL);
}

/* The host stops waiting for the first NOTIFY; the subscription goes on. */
static void on_time_out(struct usage *usage)
{
	struct subscription *sub = sub_of(usage);

	if (sub->settled || !ue_in_service(usage->ue))
		return;
	if (sip_txn_pending(sub->txn))
		warn_of_failure(sub, &(struct sip_failure){ SIP_SILENCE });
	else
		warn_of_no_notify(sub);
	settle(sub);
	schedule(sub);
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	step(sub_of(usage), change == REG_LEAVING ? EV_LEAVE : EV_END, NULL);
}

static void on_free(struct usage *usage)
{
	struct subscription *sub = sub_of(usage);

	sip_txn_abort(&sub->txn);
	sip_dialog_end(&sub->dialog);
	free(sub);
}

static const struct usage_ops usage_ops = {
	.methods = "NOTIFY",
	.request = on_request,
	.timer = on_timer,
	.time_out = on_time_out,
	.registration = on_registration,
	.free = on_free,
};

static void start(struct ue *ue)
{
	struct usage *earlier = usage_find(ue, &usage_ops);
	struct subscription *sub = malloc(sizeof(*sub));

	if (earlier)
		step(sub_of(earlier), EV_END, NULL);
	if (!sub) {
		event_warning(ue_listener(ue), "cannot subscribe to the reg event: out of memory");
		ue_report(ue, UE_SETTLED, NULL);
		return;
	}
	*sub = (struct subscription){ .due = ue_now(ue),
				      .notify_by = NEVER,
				      .expires_s = EXPIRES_S };
	usage_add(ue, &sub->usage, &usage_ops);
	sub->usage.dialog = &sub->dialog;
	schedule(sub);
}

void regevent_subscribe(struct ue *ue, uint64_t now)
{
	ue_enter(ue, now);
	start(ue);
}

static void on_registered(struct ue *ue)
{
	if (ue_settings(ue)->subscribe)
		start(ue);
	else
		ue_report(ue, UE_SETTLED, NULL);
}

const struct ue_service regevent_service = {
	.methods = "NOTIFY",
	.accept = REGINFO_TYPE,
	.events = "reg",
	.registered = on_registered,
};
