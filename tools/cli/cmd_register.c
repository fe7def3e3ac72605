#include "common/addr.h"
#include "common/event.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"

static void show(struct session *s)
{
	const struct imsue_registration *reg = imsue_ue_registration(s->ue);

	result_row(s->result, "Registered", "%s", reg->impu);
	result_row(s->result, "P-CSCF", "%s", ADDR_TEXT(&reg->pcscf));
	result_row(s->result, "Expires", "%u s", reg->expires_s);
	result_rows(s->result, "Identities", reg->associated_uris, reg->associated_uri_count);
	result_rows(s->result, "Service-Route", reg->service_route, reg->service_route_count);
	registration_security_row(s);
	if (reg->resyncs)
		result_row(s->result, "Resyncs", "%u", reg->resyncs);
}

static void show_availability(struct session *s)
{
	struct imsue_availability seen = imsue_ue_availability(s->ue);
	double seconds = (double)seen.unregistered_ms / 1000;

	result_set(s->result, "refreshes", json_integer(seen.refreshes));
	result_set(s->result, "outages", json_integer(seen.outages));
	result_set(s->result, "unregistered_s", json_real(seconds));
	result_row(s->result, "Refreshes", "%u", seen.refreshes);
	if (!seen.outages) {
		result_row(s->result, "Outages", "none");
		return;
	}
	result_row(s->result, "Outages", "%u, with %.1f s unregistered", seen.outages, seconds);
	event_warning(s->listener, "the UE was unregistered for %.1f s of the hold, in %u outage%s",
		      seconds, seen.outages, seen.outages == 1 ? "" : "s");
}

/* A phone goes on after a first failure, so only the state at the end counts. */
static imsue_status hold(struct session *s, imsue_status first, imsue_error *err)
{
	uint64_t duration = option_number(s->options, OPT_HOLD);
	imsue_status st;

	if (first != IMSUE_OK)
		event_warning(s->listener, "%s", err->message);
	if (duration == IMSUE_FOREVER)
		event_note(s->listener, "holding until stopped");
	else
		event_note(s->listener, "holding for %s s", option_text(s->options, OPT_HOLD));
	result_flush(s->result);

	st = imsue_ue_hold(s->ue, duration, err);
	if (st == IMSUE_OK && first != IMSUE_OK)
		show(s);
	show_availability(s);
	return st == IMSUE_OK ? registration_remember(s, err) : st;
}

static imsue_status register_and_hold(struct session *s, imsue_error *err)
{
	imsue_status st = imsue_ue_register(s->ue, err);

	if (st == IMSUE_OK) {
		show(s);
		st = registration_remember(s, err);
		if (st != IMSUE_OK)
			return st;
	}
	return option_number(s->options, OPT_HOLD) && !signals_stop ? hold(s, st, err) : st;
}

imsue_status cmd_register(struct session *s, imsue_error *err)
{
	imsue_status st = session_open(s, err);

	if (st == IMSUE_OK)
		st = session_ue(s, err);
	if (st != IMSUE_OK)
		return st;
	signals_interrupt(s->ue);
	st = register_and_hold(s, err);
	registration_describe(s);
	st = registration_end(s, st, err);
	if (st == IMSUE_OK)
		result_row(s->result, "Now", "%s",
			   option_on(s->options, OPT_KEEP) ? "still registered" : "de-registered");
	return st;
}
