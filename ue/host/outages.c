#include "ue/host/outages.h"

#include <stdio.h>

#include "common/event.h"
#include "ue/reg/reg.h"

static void tell(const struct outages *o, const char *text)
{
	event_emit(o->listener, &(struct imsue_event){ IMSUE_EVENT_OUTAGE, text });
}

static void begin(struct outages *o, uint64_t since)
{
	char text[sizeof(o->cause) + 32];

	o->registered = false;
	o->in_outage = true;
	o->since = since;
	o->total.outages++;
	snprintf(text, sizeof(text), "not registered: %s",
		 o->cause[0] ? o->cause : "the binding has expired");
	tell(o, text);
}

static void end(struct outages *o, uint64_t now)
{
	o->total = outages_total(o, now);
	o->in_outage = false;
}

/* A binding can lapse while its refresh is under way, or while the host sleeps. */
static void notice_lapse(struct outages *o, uint64_t now)
{
	if (o->registered && now >= o->expiry)
		begin(o, o->expiry);
}

void outages_hear(struct outages *o, enum ue_report report, const imsue_error *err, uint64_t now)
{
	o->total.refreshes += report == UE_REFRESHED;
	if (report == UE_FAILED)
		str_copy(o->cause, sizeof(o->cause), str_from(err->message));
	notice_lapse(o, now);
	if (report != UE_FAILED && report != UE_SETTLED)
		o->cause[0] = '\0';
	if (report == UE_STOPPED) {
		end(o, now);
		o->registered = false;
	}
}

uint64_t outages_watch(struct outages *o, const struct ue *ue, uint64_t now)
{
	char text[64];

	notice_lapse(o, now);
	if (!ue_registered(ue, now)) {
		/* Before the first 200, it takes a failure of every P-CSCF. */
		if (o->registered || (!o->in_outage && o->cause[0] && reg_resting(ue, now)))
			begin(o, now);
		return NEVER;
	}
	if (o->in_outage) {
		snprintf(text, sizeof(text), "over after %.1f s", (double)(now - o->since) / 1000);
		end(o, now);
		tell(o, text);
	}
	o->registered = true;
	o->expiry = ue_status(ue).binding->expiry;
	return o->expiry;
}

struct imsue_availability outages_total(const struct outages *o, uint64_t now)
{
	struct imsue_availability total = o->total;

	if (o->in_outage)
		total.unregistered_ms += now - o->since;
	return total;
}
