/* A tunnel that is up: liveness, rekeying, and the ePDG's requests (RFC 7296 1.4, 2.4 and 2.8). */
#include "common/event.h"
#include "swu/notify.h"
#include "swu/state.h"

#define SUSPICION_MS 1000 /* the least silence before ICMP leads to a liveness check */
#define BUSY_MS 1000	  /* after TEMPORARY_FAILURE, once to twice this */
#define REFUSED_MS 600000 /* after any other refusal to rekey */
#define GROUP_REPEATS_MAX 2

void upkeep_heard(struct swu *swu)
{
	uint64_t given = (uint64_t)swu->status.given.liveness_s * 1000;
	uint64_t period = swu->settings->liveness_ms;

	swu->heard_at = swu->now;
	swu->check_at = swu->now + (given ? MIN(given, period) : period);
}

static void warn_if_weak(const struct swu *swu, const char *kind, const struct ike_suite *suite)
{
	const struct transform *weak = ike_suite_weakness(suite);

	if (weak)
		event_warning(swu->setup.listener,
			      "the ePDG chose a weak %s suite, %s: RFC 8247 advises against %s",
			      kind, SUITE_TEXT(suite), weak->name);
}

void upkeep_start(struct swu *swu)
{
	warn_if_weak(swu, "IKE", &swu->status.ike);
	warn_if_weak(swu, "ESP", &swu->status.esp);
	swu->sent_at = swu->now;
	swu->rekey_child_at = swu->now + swu->settings->rekey_ms;
	swu->rekey_ike_at = swu->now + 2 * swu->settings->rekey_ms;
	upkeep_heard(swu);
	if (swu->imei_wanted)
		swu->check_at = swu->now;
}

static void note_rekeyed(struct swu *swu, enum rekeyed what, const char *who)
{
	bool child = what == REKEYED_CHILD;
	struct ike_suite *kept = child ? &swu->status.esp : &swu->status.ike;
	const struct ike_suite *suite =
		child ? &swu->session.child.suite : &swu->session.sa.keys.suite;

	if (child) {
		swu->status.child_rekeys++;
		swu->rekey_child_at = swu->now + swu->settings->rekey_ms;
	} else {
		swu->status.ike_rekeys++;
		swu->rekey_ike_at = swu->now + 2 * swu->settings->rekey_ms;
	}
	event_note(swu->setup.listener, "%s rekeyed the %s SA (%s)", who, child ? "child" : "IKE",
		   SUITE_TEXT(suite));
	if (ike_suite_weakness(suite) != ike_suite_weakness(kept))
		warn_if_weak(swu, child ? "ESP" : "IKE", suite);
	*kept = *suite;
}

static enum swu_state ask_to_rekey(struct swu *swu, const struct transform *group)
{
	if (rekey_request(&swu->session, swu->now, swu->rekeying, group))
		return STATE_REKEYING;
	(void)crypto_error(&swu->status.failure);
	return swu_close(swu);
}

enum swu_state upkeep_due(struct swu *swu, UNUSED const struct swu_input *in)
{
	const struct swu_status *status = &swu->status;
	struct ike_writer w;

	swu->repeats = 0;
	if (swu->now >= swu->rekey_ike_at) {
		swu->rekeying = REKEYED_IKE;
		return ask_to_rekey(swu, status->ike.dh);
	}
	if (swu->now >= swu->rekey_child_at) {
		swu->rekeying = REKEYED_CHILD;
		return ask_to_rekey(swu, status->esp.dh ? status->esp.dh : status->ike.dh);
	}
	swu->rekeying = REKEYED_NOTHING;
	ike_begin(&w, IKE_INFORMATIONAL);
	if (swu->imei_wanted)
		swu_put_device_identity(swu, &w);
	swu->imei_wanted = false;
	return swu_request(swu, &w, STATE_INFORMING);
}

enum swu_state upkeep_informed(UNUSED struct swu *swu, UNUSED const struct swu_input *in)
{
	return STATE_UP;
}

/* Lifetimes are not agreed, so the SA may serve on until the ePDG replaces or deletes it. */
static enum swu_state rekey_refused(struct swu *swu, const struct ike_notify *error)
{
	const struct transform *group =
		transform_find(TRANSFORM_DH, octets_at(error->data, 0, 2), 0);
	bool child = swu->rekeying == REKEYED_CHILD;
	uint64_t *retry_at = child ? &swu->rekey_child_at : &swu->rekey_ike_at;
	imsue_error why;

	if (error->type == N_INVALID_KE_PAYLOAD && swu->repeats++ < GROUP_REPEATS_MAX &&
	    rekey_offers(&swu->session, swu->rekeying, group))
		return ask_to_rekey(swu, group);
	if (error->type == N_TEMPORARY_FAILURE) { /* the SPI is random: both sides may be waiting */
		*retry_at = swu->now + BUSY_MS + swu->session.new_spi % BUSY_MS;
		return STATE_UP;
	}
	notify_explain(error->type, child ? "to rekey the child SA" : "to rekey the IKE SA", &why);
	if (error->type == N_CHILD_SA_NOT_FOUND) {
		swu->status.failure = why;
		return swu_close(swu);
	}
	event_warning(swu->setup.listener, "%s", why.message);
	*retry_at = swu->now + REFUSED_MS;
	return STATE_UP;
}

enum swu_state upkeep_rekeyed(struct swu *swu, const struct swu_input *in)
{
	struct ike_notify error;

	if (ike_find_error(in->message, &error))
		return rekey_refused(swu, &error);
	if (!rekey_accept(&swu->session, swu->now, swu->rekeying, in->message)) {
		error_fill(&swu->status.failure, IMSUE_E_PROTOCOL,
			   "-v and --pcap show the exchange",
			   "the ePDG's answer to CREATE_CHILD_SA gives no usable SA");
		return swu->session.sa.keyed ? swu_close(swu) : STATE_DOWN;
	}
	note_rekeyed(swu, swu->rekeying, "the UE");
	return swu->session.sa.waiting ? STATE_INFORMING : STATE_UP;
}

/* RFC 7296 2.4: ICMP proves nothing, but is a reason to ask. */
enum swu_state upkeep_unreachable(struct swu *swu, UNUSED const struct swu_input *in)
{
	swu->check_at = MIN(swu->check_at, swu->heard_at + SUSPICION_MS);
	return STATE_UP;
}

enum swu_state upkeep_no_answer(struct swu *swu, UNUSED const struct swu_input *in)
{
	error_fill(&swu->status.failure, IMSUE_E_TIMEOUT,
		   "it has restarted, or the way to it has changed",
		   "the ePDG at %s did not answer %s", ADDR_TEXT(&swu->session.path.remote),
		   swu->rekeying ? "while an SA was rekeyed" : "a liveness check");
	return STATE_DOWN;
}

/* TS 24.302 7.2.3.2: the UE echoes the types, and registers with the new P-CSCFs. */
static void restore_pcscfs(struct swu *swu, struct str body, struct ike_writer *w)
{
	struct str rest = str_skip(body, 4), value;
	struct configuration update;
	unsigned type;

	if (octets_at(body, 0, 1) != CFG_REQUEST || !configuration_parse(&update, body))
		return;
	if (update.pcscfs.count > 0)
		swu->status.given.pcscfs = update.pcscfs;
	ike_put_typed(w, PAYLOAD_CP, CFG_REPLY, str_from(NULL));
	while (configuration_next(&rest, &type, &value))
		configuration_put_attribute(&w->b, type, str_from(NULL));
}

static void explain_delete(struct swu *swu, const struct ike_message *m, const char *what)
{
	if (swu->state == STATE_DELETING)
		return;
	if (ike_find_error(m, NULL))
		swu_refused(swu, m, "to keep the tunnel");
	else
		error_fill(&swu->status.failure, IMSUE_E_REFUSED,
			   ike_find_notify(m, N_REACTIVATION_REQUESTED, NULL)
				   ? "it asks the UE to connect again"
				   : "it may be restarting, or the SIM has connected elsewhere",
			   "the ePDG deleted the %s", what);
}

static enum swu_state answer_informational(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;
	bool ike_deleted = ike_deletes(m, PROTOCOL_IKE, 0), child_deleted = false;
	struct ike_writer w;

	ike_begin(&w, IKE_INFORMATIONAL);
	if (!ike_deleted) {
		child_deleted = ike_session_answer_deletes(&swu->session, m, &w);
		restore_pcscfs(swu, ike_find(m, PAYLOAD_CP), &w);
		if (ike_find_notify(m, N_DEVICE_IDENTITY, NULL))
			swu_put_device_identity(swu, &w);
	}
	ike_sa_respond(in->sa, &w);
	if (ike_deleted && in->sa == &swu->session.sa) {
		explain_delete(swu, m, "tunnel");
		return STATE_DOWN;
	}
	if (child_deleted) {
		explain_delete(swu, m, "tunnel's child SA");
		swu_stop(swu, swu->now);
	}
	return swu->state;
}

/* RFC 7296 2.25: while an SA is being rekeyed or deleted by us, the ePDG is asked to wait. */
static enum swu_state answer_rekey(struct swu *swu, const struct swu_input *in)
{
	bool only_checking = swu->state == STATE_INFORMING && !swu->rekeying;
	enum rekeyed what;

	if (in->sa != &swu->session.sa || (swu->state != STATE_UP && !only_checking)) {
		rekey_refuse(in->sa, in->message, N_TEMPORARY_FAILURE);
		return swu->state;
	}
	what = rekey_answer(&swu->session, swu->now, in->message);
	if (!swu->session.sa.keyed) {
		(void)crypto_error(&swu->status.failure);
		return STATE_DOWN;
	}
	if (what)
		note_rekeyed(swu, what, "the ePDG");
	return swu->session.sa.waiting ? swu->state : STATE_UP;
}

enum swu_state upkeep_request(struct swu *swu, const struct swu_input *in)
{
	const struct ike_message *m = in->message;

	if (m->unsupported)
		rekey_refuse(in->sa, m, N_UNSUPPORTED_CRITICAL_PAYLOAD);
	else if (!m->malformed && m->exchange == IKE_INFORMATIONAL)
		return answer_informational(swu, in);
	else if (!m->malformed && m->exchange == IKE_CREATE_CHILD_SA)
		return answer_rekey(swu, in);
	else
		rekey_refuse(in->sa, m, N_INVALID_SYNTAX);
	return swu->state;
}
