/* What a call tells its owner: events, the stream to send and receive, and its end. */
#include "ue/call/state.h"

#define DISCARD_PORT 9 /* RFC 863 */

/* The settings were the owner's too. */
void owner_forget(struct call *call)
{
	static const struct call_ops no_ops;

	call->owner = (struct call_owner){ &call_default_settings, &no_ops };
}

void owner_tell(struct call *call, enum call_event event, const struct sip_msg *msg)
{
	if (call->owner.ops->event)
		call->owner.ops->event(call->owner.ctx, event, msg);
}

imsue_status owner_open_media(struct call *call, imsue_error *err)
{
	const struct call_ops *ops = call->owner.ops;
	uint8_t id[4];

	if (call->media_open)
		return IMSUE_OK;
	ue_random(call->usage.ue, id, sizeof(id));
	call->sdp_id = be_load(id, sizeof(id)) >> 1;

	struct imsue_addr local = addr_at(ue_local_addr(call->usage.ue), DISCARD_PORT);
	imsue_status st =
		ops->open_media ? ops->open_media(call->owner.ctx, &local, err) : IMSUE_OK;

	call->media = addr_at(contact_addr(call->usage.ue, NULL), local.port);
	call->media_open = st == IMSUE_OK;
	return st;
}

void owner_close_media(struct call *call)
{
	bool was_open = call->media_open;

	call->media_open = false;
	if (was_open && call->owner.ops->close_media)
		call->owner.ops->close_media(call->owner.ctx);
}

static bool same_stream(const struct call_stream *a, const struct call_stream *b)
{
	return addr_equal(&a->remote, &b->remote) && addr_equal(&a->remote_rtcp, &b->remote_rtcp) &&
	       a->codec == b->codec && a->octet_aligned == b->octet_aligned &&
	       a->mode_set == b->mode_set && a->ptime == b->ptime && a->maxptime == b->maxptime &&
	       a->send_type == b->send_type && a->receive_type == b->receive_type &&
	       a->send_event_type == b->send_event_type &&
	       a->receive_event_type == b->receive_event_type && a->event_rate == b->event_rate &&
	       a->send == b->send && a->receive == b->receive && a->early == b->early;
}

/* GSMA IR.92 2.2.7: of several early dialogs, the newest that has leave to play is heard. */
static const struct call_dialog *heard_dialog(const struct call *call)
{
	const struct call_dialog *best = NULL;

	if (call->dialog)
		return call->dialog->session.agreed ? call->dialog : NULL;
	for (const struct call_dialog *dialog = call->forks; dialog; dialog = dialog->next)
		if (!dialog->terminated && dialog->session.agreed &&
		    (!best || dialog->early_media > best->early_media))
			best = dialog;
	return best;
}

void owner_update_media(struct call *call)
{
	const struct call_dialog *dialog = heard_dialog(call);
	struct call_stream stream = dialog ? dialog->session.stream : call->told;

	if (!call->media_open || !stream.codec)
		return;
	stream.early = !call->outcome.answered;
	if (stream.early) {
		stream.send = false;
		stream.receive &= dialog && dialog->early_media != EARLY_MEDIA_BARRED;
	}
	if (same_stream(&stream, &call->told))
		return;
	call->told = stream;
	call->outcome.codec = stream.codec;
	if (call->owner.ops->stream)
		call->owner.ops->stream(call->owner.ctx, &stream);
}

void owner_tell_end(struct call *call)
{
	imsue_error nomem;

	owner_close_media(call);

	struct call_owner owner = call->owner;

	if (!call->outcome.ended_at)
		call->outcome.ended_at = call_now(call);
	if (call->failed && !call->error)
		(void)error_nomem(&nomem);
	owner_forget(call);
	if (owner.ops->ended)
		owner.ops->ended(owner.ctx, &call->outcome,
				 call->failed && !call->error ? &nomem : call->error);
}
