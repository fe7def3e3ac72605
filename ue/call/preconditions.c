/*
 * QoS preconditions (RFC 3312, TS 24.229 5.1.3.1 and 5.1.4.1). imsue has no bearer, so the time
 * when its resources are ready is a setting.
 */
#include "ue/call/state.h"

/* `invite` is NULL for a caller. They need reliable responses to carry them. */
void preconditions_start(struct call_dialog *dialog, const struct sip_msg *invite)
{
	const struct call_settings *settings = dialog->call->owner.settings;
	bool possible = !invite || (message_supports(invite, "precondition") &&
				    message_supports(invite, "100rel"));

	dialog->call->ready_at = settings->reserved ? 0 : NEVER;
	dialog->session.qos =
		(struct preconditions){ .possible = settings->preconditions && possible };
	dialog->session.qos.used = dialog->session.qos.possible;
}

void preconditions_reserve(struct call *call)
{
	if (call->ready_at == NEVER)
		call->ready_at = call_after(call_now(call), call->owner.settings->reserve_ms);
}

static bool is_mandatory(const struct sdp_qos *qos)
{
	return qos->des_send == SDP_STRENGTH_MANDATORY || qos->des_recv == SDP_STRENGTH_MANDATORY;
}

/* The far end's "local" is our "remote". */
bool preconditions_take(struct call_dialog *dialog, const struct sip_msg *msg,
			const struct sdp_stream *media, bool offer)
{
	struct preconditions *qos = &dialog->session.qos;
	const struct sdp_qos *theirs = &media->qos[SDP_LOCAL], *ours = &media->qos[SDP_REMOTE];
	bool required = sip_has_token(msg, "Require", "precondition");

	if (offer && qos->possible && is_mandatory(&media->qos[SDP_E2E]))
		return false;
	qos->required |= required;
	/* A callee that asks for confirmation waits for it, whatever its Require says. */
	qos->used = qos->possible && theirs->has_curr &&
		    (!msg->status || qos->required || ours->has_conf);
	qos->remote = sdp_reversed(theirs->curr);
	qos->asked = ours->has_conf;
	qos->mandatory = is_mandatory(theirs);
	if (!offer && qos->offered_ready)
		qos->told = true;
	if (!offer || qos->remote == SDP_SENDRECV)
		preconditions_reserve(dialog->call);
	return true;
}

static bool is_ready(struct call *call)
{
	return call_is_due(call, call->ready_at);
}

static struct sdp_qos status_of(enum sdp_direction current, bool mandatory)
{
	enum sdp_strength strength = mandatory ? SDP_STRENGTH_MANDATORY : SDP_STRENGTH_OPTIONAL;

	return (struct sdp_qos){ true, .curr = current, .des_send = strength,
				 .des_recv = strength };
}

void preconditions_describe(struct call_dialog *dialog, struct sdp_stream *media)
{
	struct preconditions *qos = &dialog->session.qos;
	struct sdp_qos *remote = &media->qos[SDP_REMOTE];

	if (!qos->used)
		return;
	qos->offered_ready = is_ready(dialog->call);
	qos->told |= qos->offered_ready && dialog->session.offer == OFFER_RECEIVED;
	media->qos[SDP_LOCAL] = status_of(qos->offered_ready ? SDP_SENDRECV : SDP_INACTIVE, true);
	*remote = status_of(qos->remote, qos->mandatory || !dialog->sip.caller);
	remote->conf = SDP_SENDRECV;
	remote->has_conf =
		!dialog->sip.caller && !dialog->call->outcome.rang && qos->remote != SDP_SENDRECV;
}

bool preconditions_met(struct call_dialog *dialog)
{
	const struct preconditions *qos = &dialog->session.qos;

	return !qos->used || (qos->remote == SDP_SENDRECV && is_ready(dialog->call));
}

/* A caller tells unasked, since the callee may not ring before (TS 24.229 5.1.3.1). */
bool preconditions_update_due(struct call_dialog *dialog)
{
	const struct preconditions *qos = &dialog->session.qos;

	return qos->used && !qos->told && (qos->asked || dialog->sip.early) &&
	       is_ready(dialog->call);
}
