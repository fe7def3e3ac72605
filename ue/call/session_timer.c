/* The session timer (RFC 4028, GSMA IR.92 2.2.8). */
#include "common/field.h"
#include "ue/call/state.h"

#define EARLY_BYE_MS SECONDS(32)

void session_timer_init(struct call *call)
{
	call->timer = (struct session_timer){
		.interval_s = MAX(call->owner.settings->session_s, SESSION_MIN_S),
		.refresh_at = NEVER,
		.expiry = NEVER,
	};
}

/* RFC 4028 10: the end that does not refresh gives up a little before the expiry. */
static void start(struct call *call)
{
	struct session_timer *timer = &call->timer;
	uint64_t interval = SECONDS(timer->interval_s), now = call_now(call);

	timer->refresh_at = timer->refresher ? now + interval / 2 : NEVER;
	timer->expiry = now + interval - (timer->refresher ? 0 : MIN(EARLY_BYE_MS, interval / 3));
}

static void put_expires(const struct session_timer *timer, struct buf *b, const char *params)
{
	buf_text(b, "Session-Expires: ");
	buf_number(b, timer->interval_s);
	buf_text(b, params);
	buf_text(b, "\r\n");
}

/* A refresh keeps the roles as they are (RFC 4028 7.4). */
void session_timer_put_request(const struct call *call, struct buf *b)
{
	const struct session_timer *timer = &call->timer;
	const char *role = timer->refresher ? ";refresher=uac" : ";refresher=uas";

	put_expires(timer, b, timer->expiry == NEVER ? "" : role);
	if (timer->min_s)
		buf_printf(b, "Min-SE: %u\r\n", timer->min_s);
}

bool session_timer_raise(struct call *call, const struct sip_msg *refusal)
{
	uint32_t min_s;

	if (refusal->status != 422 || !sip_seconds(sip_header(refusal, "Min-SE"), &min_s) ||
	    min_s <= call->timer.interval_s)
		return false;
	call->timer.interval_s = call->timer.min_s = min_s;
	return true;
}

/* False if the message has no Session-Expires. *refresher is absent if it names none. */
static bool read_expires(const struct sip_msg *msg, uint32_t *seconds, struct str *refresher)
{
	struct str value = sip_header(msg, "Session-Expires");

	*refresher = field_param(value, ';', "refresher");
	return sip_seconds(value, seconds);
}

/* RFC 4028 7.2. A far end that knows the timer and names no interval wants none. */
void session_timer_take_response(struct call *call, const struct sip_msg *ok)
{
	struct session_timer *timer = &call->timer;
	uint32_t seconds = timer->interval_s;
	struct str refresher;

	if (!read_expires(ok, &seconds, &refresher) && message_supports(ok, "timer")) {
		timer->refresh_at = timer->expiry = NEVER;
		return;
	}
	timer->interval_s = MAX(seconds, SESSION_MIN_S);
	timer->refresher = !str_is_nocase(refresher, "uas");
	start(call);
}

/* RFC 4028 9: only a caller that knows the timer can make sense of a 422. */
bool session_timer_too_brief(const struct sip_msg *request)
{
	struct str refresher;
	uint32_t seconds;

	return read_expires(request, &seconds, &refresher) && seconds < SESSION_MIN_S &&
	       message_supports(request, "timer");
}

void session_timer_take_request(struct call *call, const struct sip_msg *request)
{
	struct session_timer *timer = &call->timer;
	uint32_t seconds = timer->interval_s, min_s = 0;
	struct str refresher;

	read_expires(request, &seconds, &refresher);
	sip_seconds(sip_header(request, "Min-SE"), &min_s);
	timer->min_s = MAX(timer->min_s, min_s);
	timer->interval_s = MAX(MAX(seconds, min_s), SESSION_MIN_S);
	timer->peer_supports = message_supports(request, "timer");
	if (!timer->peer_supports || refresher.p)
		timer->refresher = !timer->peer_supports || str_is_nocase(refresher, "uas");
}

void session_timer_put_response(struct call *call, struct buf *b)
{
	put_expires(&call->timer, b, call->timer.refresher ? ";refresher=uas" : ";refresher=uac");
	buf_text(b, call->timer.peer_supports ? "Require: timer\r\n" : "");
	start(call);
}

void session_timer_check(struct call *call)
{
	imsue_error err;

	if (!call_is_due(call, call->timer.expiry))
		return;
	if (call->timer.refresher)
		error_fill(&err, IMSUE_E_REFUSED, NULL,
			   "the session of %u s has expired: the far end refused each refresh",
			   call->timer.interval_s);
	else
		error_fill(&err, IMSUE_E_TIMEOUT,
			   "the far end has gone, or its requests no longer reach the UE",
			   "the far end did not refresh the session of %u s in time",
			   call->timer.interval_s);
	release_fail(call, RELEASE_BY_STATUS, 408, &err);
}
