#include "ue/regevent/subscription.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/field.h"
#include "common/xml.h"
#include "ue/binding.h"
#include "ue/reg/diagnose.h"
#include "ue/reg/recovery.h"
#include "ue/reg/register.h"
#include "ue/regevent/reginfo.h"
#include "ue/state.h"

#define EXPIRES_S 600000 /* TS 24.229 5.1.1.3 */

/* Tells the host, once, that the wait for the first NOTIFY is over. */
static void settle(struct ue *ue)
{
	ue->subscription.notify_by = NEVER;
	if (ue->subscription.settled)
		return;
	ue->subscription.settled = true;
	ue->host->report(ue->ctx, UE_SETTLED, NULL);
}

void subscription_wind_down(struct ue *ue)
{
	struct subscription *sub = &ue->subscription;

	transaction_end(&sub->transaction);
	sub->due = sub->notify_by = NEVER;
}

void subscription_end(struct ue *ue)
{
	subscription_wind_down(ue);
	dialog_end(&ue->subscription.dialog);
}

void subscription_start(struct ue *ue)
{
	struct subscription *sub = &ue->subscription;

	subscription_end(ue);
	sub->expires_s = EXPIRES_S;
	sub->failures = 0;
	sub->settled = false;
	sub->due = ue->now;
}

/* Plans a new dialog. The first retry in a row may be at once; later ones back off. */
static void subscribe_anew(struct ue *ue, uint64_t wait, bool may_hurry)
{
	struct subscription *sub = &ue->subscription;

	if (sub->notified && ue->now - sub->began > ue_timer_f(ue))
		sub->failures = 0;
	count_up(&sub->failures);
	if (wait)
		wait = recovery_wait(ue, wait, sub->failures);
	else if (!may_hurry || sub->failures > 1)
		wait = recovery_back_off(ue, sub->failures);
	subscription_end(ue);
	sub->due = ue->now + wait;
	settle(ue);
}

static void send_subscribe(struct ue *ue)
{
	struct subscription *sub = &ue->subscription;
	char storage[REQUEST_SIZE];
	struct buf b = BUF_OVER(storage);

	sub->due = NEVER;
	if (!ue_registered(ue, ue->now) || ue->reg.purpose == REG_DEREGISTER)
		return;
	if (!sub->dialog.remote_tag || sub->expiry <= ue->now) {
		struct str impu = binding_default_impu(ue);

		sub->notified = false;
		sub->began = ue->now;
		sub->expiry = 0;
		if (!dialog_start(ue, &sub->dialog, impu, impu)) {
			subscribe_anew(ue, 0, false);
			return;
		}
	}
	dialog_begin_request(ue, &sub->dialog, &sub->transaction, &b, "SUBSCRIBE");
	buf_text(&b, "Event: reg\r\nAccept: " REGINFO_TYPE "\r\nExpires: ");
	buf_number(&b, sub->expires_s);
	buf_text(&b, "\r\n");
	sip_put_body(&b, SIP_NO_BODY);
	transaction_send(ue, &sub->transaction, &b);
}

static void granted(struct ue *ue, uint32_t expires_s)
{
	ue->subscription.expiry = ue->now + SECONDS(expires_s);
	ue->subscription.due = ue->now + refresh_delay(expires_s);
}

/* When to send one more SUBSCRIBE in the dialog, which the notifier would have after `wait`. */
static uint64_t plan_extra(struct ue *ue, uint64_t wait)
{
	struct subscription *sub = &ue->subscription;

	if (ue->now > sub->extra_at + ue_timer_f(ue))
		sub->extras = 0;
	sub->extra_at = ue->now + recovery_wait(ue, wait, count_up(&sub->extras));
	return sub->extra_at;
}

/* TS 24.229 5.1.1.3: a failed refresh leaves the subscription valid until it expires. */
static void failed(struct ue *ue, uint64_t retry_after)
{
	struct subscription *sub = &ue->subscription;

	if (!sub->dialog.remote_tag || sub->expiry <= ue->now) {
		subscribe_anew(ue, retry_after, false);
		return;
	}

	uint64_t retry = retry_after ? plan_extra(ue, retry_after) : NEVER;

	sub->due = MIN(retry, sub->expiry);
}

static void accepted(struct ue *ue, const struct sip_msg *ok)
{
	struct subscription *sub = &ue->subscription;
	uint32_t expires_s = sub->expires_s;

	sip_seconds(sip_header(ok, "Expires"), &expires_s);
	if (!dialog_learn(&sub->dialog, ok) || expires_s == 0) {
		subscribe_anew(ue, 0, false);
		return;
	}
	/* A NOTIFY that overtook this response has the last word (TS 24.229 5.1.2.1). */
	if (sub->due == NEVER)
		granted(ue, expires_s);
	if (!sub->notified)
		sub->notify_by = ue->now + ue_timer_f(ue);
}

static bool has_text(const xmlNode *parent, const char *name, const char *text)
{
	char *found = xml_text(xml_child(parent, NULL, name));
	bool same = found && strcmp(found, text) == 0;

	free(found);
	return same;
}

/* TS 24.229 5.1.2A.1.6: the S-CSCF has lost the registration, and asks for a new one. */
static bool asks_for_restoration(const struct ue *ue, const struct sip_msg *response)
{
	struct str sender = sip_address(sip_header(response, "P-Asserted-Identity"), NULL);
	xmlDoc *doc;

	if (response->status != 504 ||
	    !(binding_lists(ue->binding.service_route, sender) ||
	      binding_lists(ue->binding.path, sender)) ||
	    xml_parse(&doc, response->body, "the 504's body", NULL) != IMSUE_OK)
		return false;

	xmlNode *service = xml_child(xmlDocGetRootElement(doc), NULL, "alternative-service");
	bool asks = has_text(service, "type", "restoration") &&
		    has_text(service, "action", "initial-registration");

	xmlFreeDoc(doc);
	return asks;
}

static void refused(struct ue *ue, const struct sip_msg *response)
{
	struct subscription *sub = &ue->subscription;
	uint32_t seconds = 0;

	if (response->status == 423 && sip_seconds(sip_header(response, "Min-Expires"), &seconds) &&
	    seconds > sub->expires_s && sub->expires_s == EXPIRES_S) {
		sub->expires_s = seconds;
		sub->due = ue->now;
		return;
	}
	if (response->status == 481 && sub->dialog.remote_tag) {
		event_note(ue->listener,
			   "the notifier has lost the subscription; making a new one");
		subscribe_anew(ue, 0, true);
		return;
	}
	event_warning(ue->listener, "SUBSCRIBE to the reg event got %u %.*s", response->status,
		      STR_ARG(response->reason));
	seconds = 0;
	sip_seconds(sip_header(response, "Retry-After"), &seconds);
	failed(ue, SECONDS(seconds));
}

void subscription_response(struct ue *ue, const struct sip_msg *response)
{
	imsue_error err;

	if (response->status < 300) {
		accepted(ue, response);
	} else if (asks_for_restoration(ue, response)) {
		error_fill(&err, IMSUE_E_REFUSED, "--hold registers again",
			   "SUBSCRIBE got 504: the S-CSCF has lost the registration");
		reg_step(ue, &(struct reg_input){ EV_ENDED, .error = &err });
	} else {
		refused(ue, response);
	}
}

void subscription_time_out(struct ue *ue)
{
	struct subscription *sub = &ue->subscription;
	imsue_error err;

	if (sub->settled || !ue_registered(ue, ue->now))
		return;
	if (sub->transaction.request) {
		diagnose_silence(ue, &sub->transaction, &err);
		event_warning(ue->listener, "%s", err.message);
	} else {
		event_warning(ue->listener, "no NOTIFY followed the SUBSCRIBE to the reg event");
	}
	settle(ue);
}

void subscription_tick(struct ue *ue)
{
	struct subscription *sub = &ue->subscription;
	imsue_error err;

	if (transaction_tick(ue, &sub->transaction, &err)) {
		event_warning(ue->listener, "%s", err.message);
		failed(ue, 0);
	}
	/* Timer N: RFC 6665 4.1.2.4 */
	if (sub->notify_by <= ue->now) {
		event_warning(ue->listener, "no NOTIFY followed the SUBSCRIBE to the reg event");
		subscribe_anew(ue, 0, false);
	}
	if (sub->due <= ue->now && !sub->transaction.active)
		send_subscribe(ue);
}

uint64_t subscription_deadline(const struct ue *ue)
{
	const struct subscription *sub = &ue->subscription;
	uint64_t next =
		sub->transaction.active ? transaction_deadline(&sub->transaction) : sub->due;

	return MIN(next, sub->notify_by);
}

unsigned subscription_check_notify(const struct ue *ue, const struct sip_msg *notify)
{
	const struct dialog *dialog = &ue->subscription.dialog;
	struct str event = sip_header(notify, "Event");

	if (!dialog_matches(dialog, notify))
		return 481;
	if (!str_is_nocase(str_trim(str_cut(&event, ';')), "reg"))
		return 489;
	/* RFC 3261 12.2.2 */
	return ue->subscription.notified && notify->cseq <= dialog->remote_cseq ? 500 : 200;
}

/* RFC 6665 4.1.3 */
static void terminated(struct ue *ue, struct str params)
{
	struct str reason = field_param(params, ';', "reason");
	uint32_t seconds = 0;

	if (str_is_nocase(reason, "rejected") || str_is_nocase(reason, "noresource") ||
	    str_is_nocase(reason, "invariant")) {
		event_warning(ue->listener, "the notifier ended the subscription for good (%.*s)",
			      STR_ARG(reason));
		subscription_end(ue);
		return;
	}
	sip_seconds(field_param(params, ';', "retry-after"), &seconds);
	subscribe_anew(ue, SECONDS(seconds), !str_is_nocase(reason, "probation"));
}

void subscription_notified(struct ue *ue, const struct sip_msg *notify)
{
	struct subscription *sub = &ue->subscription;
	struct str params = sip_header(notify, "Subscription-State");
	struct str state = str_trim(str_cut(&params, ';'));
	uint32_t expires_s = EXPIRES_S;

	dialog_learn(&sub->dialog, notify);
	if (ue->reg.purpose == REG_DEREGISTER)
		return;
	if (sip_seconds(field_param(params, ';', "expires"), &expires_s))
		granted(ue, expires_s);
	if (notify->body.len && reginfo_apply(ue, notify->body) == REGINFO_GAP) {
		uint64_t extra = plan_extra(ue, 0);

		sub->due = MIN(sub->due, extra);
	}
	/* The document may have ended the registration, and the subscription with it. */
	if (!sub->dialog.local_uri)
		return;
	sub->notified = true;
	if (str_is_nocase(state, "terminated") || expires_s == 0)
		terminated(ue, params);
	settle(ue);
}
