/* The core's entry points: they set the time, check where a message may go, and pass it on. */
#include "ue/core.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/crypto.h"
#include "common/field.h"
#include "ue/challenge.h"
#include "ue/deviation.h"
#include "ue/request.h"
#include "ue/state.h"
#include "ue/uas.h"

static void show(struct ue *ue, const struct flow *flow, struct str message, bool outgoing,
		 bool again)
{
	struct str head = message, call_id;

	if (outgoing && ue->listener && field_next_header(&head, "Call-ID", &call_id))
		ue_set_call_id(ue, call_id);
	flow_show(ue->listener, "P-CSCF", flow, message, outgoing, again);
}

static imsue_status send_message(struct sip_endpoint *ep, const struct flow *flow,
				 struct str message, bool again, imsue_error *err)
{
	struct ue *ue = ue_of(ep);

	if (ue->random_failed)
		return error_set(err, IMSUE_E_HOST, "see OpenSSL's configuration on this host",
				 "the random number generator has failed");
	if (again && !str_starts_nocase(message, "SIP/"))
		ue_count(ue, UE_RETRANSMISSIONS);

	imsue_status st = deviation_send(ue, flow, message, err);

	if (st == IMSUE_OK)
		show(ue, flow, message, true, again);
	return st;
}

static bool fits_tls(const struct ue *ue, const struct flow *flow)
{
	return ue->settings->transport != IMSUE_TRANSPORT_TLS ||
	       flow->transport == IMSUE_TRANSPORT_TLS;
}

/* TS 33.203 7.4.1a. Only the refusal of an answer may come the way that the procedure began. */
static bool fits_register(const struct ue *ue, const struct sip_txn *txn, const struct flow *flow,
			  unsigned status)
{
	if (flow->sa == txn->flow.sa)
		return fits_tls(ue, flow);
	if (!txn->flow.sa || txn->flow.sa != ue_sa(ue, SA_TEMPORARY) || status < 300)
		return false;
	return ue->security.began_protected ? flow->sa && flow->sa == ue_sa(ue, SA_ESTABLISHED)
					    : !flow->sa;
}

/* Other traffic may take the established set or the old one. */
static bool fits_traffic(const struct ue *ue, const struct flow *flow)
{
	if (!ue->security.on)
		return addr_same_host(&flow->remote, &ue_pcscf(ue)->addr) && fits_tls(ue, flow);
	return flow->sa && flow->sa != ue_sa(ue, SA_TEMPORARY);
}

/* A request in a dialog can overtake the 200 that establishes its set. */
static bool overtook_200(const struct ue *ue, const struct flow *flow, const struct sip_msg *msg)
{
	struct sip_dialog *dialog;

	return flow->sa && uas_find_usage(ue, msg, &dialog);
}

/* Anyone who can reach a port can send these, at any rate. */
static bool may_show_bad_packet(struct ue *ue)
{
	return throttle_admit(&ue->bad_packets, ue_now(ue), ue->listener, "bad packets");
}

static void discard(struct ue *ue, const struct flow *flow)
{
	if (ue->security.on)
		ue_dropped(ue, flow->sa ? SA_DROP_WRONG_SA : SA_DROP_CLEAR);
	else if (may_show_bad_packet(ue))
		event_note(ue->listener, "ignored a message from %s, which is not %s",
			   ADDR_TEXT(&flow->remote),
			   fits_tls(ue, flow) ? "the P-CSCF" : "under TLS");
}

static bool admits(struct sip_endpoint *ep, const struct sip_txn *txn, const struct flow *flow,
		   const struct sip_msg *response)
{
	struct ue *ue = ue_of(ep);
	bool fits = str_is(response->method, "REGISTER")
			    ? fits_register(ue, txn, flow, response->status)
			    : fits_traffic(ue, flow);

	if (!fits)
		discard(ue, flow);
	return fits;
}

static void leaving_tcp(struct sip_endpoint *ep, const struct sip_txn *txn,
			const struct sip_failure *failure)
{
	struct ue *ue = ue_of(ep);
	imsue_error cause;

	if (failure->kind == SIP_SILENCE)
		error_fill(&cause, IMSUE_E_TIMEOUT, NULL, "no answer to %s over TCP", txn->method);
	else
		ue_explain(txn, failure, &cause);

	/* Advice about the peer is early, as UDP may yet get through. */
	bool advise = cause.status == IMSUE_E_PRIVILEGE;

	event_note(ue->listener, "%s; sending the %u bytes over UDP%s%s%s", cause.message, txn->len,
		   advise ? " (" : "", advise ? cause.hint : "", advise ? ")" : "");
	ue->tcp_failed = true;
}

static void edit(struct sip_endpoint *ep, struct buf *message)
{
	request_edit(ue_of(ep), message);
}

static const struct sip_endpoint_ops endpoint_ops = {
	.send = send_message,
	.request = uas_request,
	.admits = admits,
	.challenged = challenge_answer,
	.put_reply = uas_put_reply,
	.leaving_tcp = leaving_tcp,
	.own_headers = USER_AGENT_LINE,
	.edit = edit,
};

static imsue_status open_parts(struct ue *ue, const struct imsue_listener *listener,
			       imsue_error *err)
{
	const struct ue_service *service;

	if (listener) {
		ue->source = malloc(sizeof(*ue->source));
		if (!ue->source)
			return error_nomem(err);
		ue->listener = event_source_init(ue->source, listener, ue->identity->impi);
	}
	if (!contact_init(ue))
		return crypto_error(err);
	ue->sip = (struct sip_endpoint){
		.ops = &endpoint_ops,
		.listener = ue->listener,
		.tag_key = be_load(ue->uuid, 8),
		.t1_ms = ue->settings->t1_ms,
	};
	for (size_t i = 0; (service = services_next(ue, &i));)
		if (service->open && !service->open(ue))
			return error_nomem(err);
	return IMSUE_OK;
}

imsue_status ue_new(struct ue **out, const struct ue_setup *setup, imsue_error *err)
{
	struct ue *ue = malloc(sizeof(*ue));

	*out = NULL;
	if (!ue)
		return error_nomem(err);
	*ue = (struct ue){
		.settings = setup->settings,
		.services = setup->services,
		.host = setup->host,
		.ctx = setup->ctx,
		.texts = setup->texts,
		.identity = setup->identity,
		.number = setup->number,
	};

	imsue_status st = open_parts(ue, setup->listener, err);

	if (st == IMSUE_OK)
		*out = ue;
	else
		ue_free(ue);
	return st;
}

void ue_free(struct ue *ue)
{
	if (!ue)
		return;
	FOR_EACH_USAGE(usage, ue)
		usage_end(usage);
	usages_collect(ue);
	sip_endpoint_close(&ue->sip);
	binding_free(&ue->binding);
	free(ue->giba_impu);
	free(ue->realm);
	free(ue->source);
	free(ue);
}

/* An old set outlasts its successor's first message only for a transaction that is on it. */
static void sweep(struct ue *ue)
{
	const struct sa_set *old = ue_sa(ue, SA_OLD);

	sa_life_sweep(&ue->security.life, ue_now(ue), sip_uses_sa(old) ? old : NULL);
}

/* What has to wait until the handlers have returned. */
static void finish(struct ue *ue)
{
	if (ue->leaving == UE_DRAINING && !usages_busy(ue))
		ue_tell_news(ue, &(struct binding_news){ BINDING_UNUSED });
	usages_collect(ue);
}

void ue_tick(struct ue *ue, uint64_t now)
{
	ue_enter(ue, now);
	sweep(ue);
	sip_tick(&ue->sip);
	FOR_EACH_USAGE(usage, ue) {
		if (usage->due > now)
			continue;
		usage->due = NEVER;
		usage->ops->timer(usage);
	}
	finish(ue);
}

uint64_t ue_deadline(const struct ue *ue)
{
	uint64_t deadline = sip_deadline(&ue->sip), sas = sa_life_deadline(&ue->security.life);

	for (const struct usage *usage = ue->usages; usage; usage = usage->next)
		deadline = MIN(deadline, usage->due);
	return MIN(deadline, sas);
}

void ue_time_out(struct ue *ue, uint64_t now)
{
	ue_enter(ue, now);
	FOR_EACH_USAGE(usage, ue)
		if (usage->ops->time_out)
			usage->ops->time_out(usage);
	finish(ue);
}

/* A copy of the 200 that established the set does not show that the P-CSCF has moved to it. */
static bool is_late_grant(const struct ue *ue, const struct flow *flow, const struct sip_msg *msg)
{
	return msg->status && str_is(msg->method, "REGISTER") && !sip_matches(&ue->sip, flow, msg);
}

void ue_receive_parsed(struct ue *ue, uint64_t now, const struct flow *flow,
		       const struct sip_msg *msg)
{
	ue_enter(ue, now);
	ue_set_call_id(ue, msg->call_id);
	show(ue, flow, msg->text, false, false);
	if (msg->departure && may_show_bad_packet(ue))
		event_warning(ue->listener, "the message from %s is faulty: %s",
			      ADDR_TEXT(&flow->remote), msg->departure);
	if (!is_late_grant(ue, flow, msg))
		sa_life_heard(&ue->security.life, flow->sa);
	if (msg->status || fits_traffic(ue, flow) || overtook_200(ue, flow, msg))
		sip_receive(&ue->sip, flow, msg);
	else
		discard(ue, flow);
	sweep(ue);
	finish(ue);
}

void ue_receive(struct ue *ue, uint64_t now, const struct flow *flow, char *data, size_t len)
{
	struct sip_msg msg;
	imsue_error err;

	if (!str_trim(str_bytes(data, len)).len)
		return; /* a keep-alive */
	if (sip_parse(&msg, data, len, &err) != IMSUE_OK) {
		ue_enter(ue, now);
		if (!may_show_bad_packet(ue))
			return;
		show(ue, flow, str_bytes(data, len), false, false);
		event_warning(ue->listener, "%s", err.message);
		return;
	}
	ue_receive_parsed(ue, now, flow, &msg);
}

void ue_flow_failed(struct ue *ue, uint64_t now, const struct flow *flow, int errnum)
{
	ue_enter(ue, now);
	sip_flow_failed(&ue->sip, flow, errnum);
}

void ue_dropped(struct ue *ue, enum sa_drop why)
{
	ue->drops[why]++;
	ue_count(ue, UE_DISCARDED);
	if (may_show_bad_packet(ue))
		event_note(ue->listener, "discarded a packet: %s", sa_drop_name(why));
}

bool ue_registered(const struct ue *ue, uint64_t now)
{
	return now < ue->binding.expiry && (!ue->security.on || ue_sa(ue, SA_ESTABLISHED));
}

struct ue_status ue_status(const struct ue *ue)
{
	return (struct ue_status){
		.impi = ue->identity->impi,
		.impu = ue_impu(ue),
		.default_impu = binding_default_impu(ue),
		.pcscf = &ue_pcscf(ue)->addr,
		.binding = &ue->binding,
		.suite = ue->security.on ? &ue->security.suite : NULL,
		.counts = ue->counts,
		.drops = ue->drops,
	};
}
