/* An answered call with no audio has not passed: which direction was dead, and the likely cause. */
#include "common/event.h"
#include "media/hearing.h"
#include "ue/host/call_private.h"

#define FEW_PACKETS 10 /* no tone can be told from fewer */

static const char *packing_name(bool octet_aligned)
{
	return octet_aligned ? "octet-aligned" : "bandwidth-efficient";
}

static void put_incoming(struct buf *b, const imsue_call *call, const struct imsue_media *m)
{
	switch (m->incoming) {
	case IMSUE_AUDIO_STOPPED:
		buf_printf(b, "incoming RTP stopped after %u packets", m->received);
		break;
	case IMSUE_AUDIO_OTHER_PACKING:
		buf_printf(b, "the incoming AMR is %s, but %s was agreed",
			   packing_name(!call->stream.octet_aligned),
			   packing_name(call->stream.octet_aligned));
		break;
	case IMSUE_AUDIO_UNREADABLE:
		buf_printf(b, "%u of %u incoming packets are not %s with payload type %u",
			   m->unreadable, m->received, call_codec_name(call->stream.codec),
			   call->stream.receive_type);
		break;
	default:
		buf_printf(b, "no incoming RTP was received at %s", ADDR_TEXT(&call->rtp.local));
		if (m->peer_sent)
			buf_printf(b, ", though the far end reports %u packets sent", m->peer_sent);
		break;
	}
}

static void put_outgoing(struct buf *b, const imsue_call *call, const struct imsue_media *m)
{
	buf_printf(b, "outgoing RTP %s %s: ",
		   m->outgoing == IMSUE_AUDIO_STOPPED ? "stopped reaching" : "did not reach",
		   ADDR_TEXT(&call->stream.remote));
	if (rtp_link_judge(&call->rtp) != IMSUE_AUDIO_UNKNOWN)
		buf_text(b, call->rtp.failure);
	else
		buf_printf(b, "the far end's RTCP reports %s of the %u packets sent",
			   m->outgoing == IMSUE_AUDIO_STOPPED ? "only the first" : "none", m->sent);
}

static void hint_at_cause(const imsue_call *call, const struct imsue_media *m, bool in, bool out,
			  imsue_error *err)
{
	if (m->incoming == IMSUE_AUDIO_OTHER_PACKING)
		error_hint(err, "the far end does not keep to its SDP: try --amr-format %s",
			   call->stream.octet_aligned ? "be" : "oa");
	else if (m->incoming == IMSUE_AUDIO_UNREADABLE)
		error_hint(err, "the far end does not keep to its SDP: try another --codec");
	else if (m->incoming == IMSUE_AUDIO_STOPPED || m->outgoing == IMSUE_AUDIO_STOPPED)
		error_hint(err, "the bearer or a NAT's mapping was lost, or the far end %s",
			   call->outcome.holds || call->outcome.remote_holds
				   ? "or a relay did not resume after the hold"
				   : "went away");
	else if (!in && call->rtp.stray.version)
		error_hint(err,
			   "its RTP comes from %s: a NAT may stand before it, and its SDP "
			   "names the address behind that",
			   ADDR_TEXT(&call->rtp.stray));
	else if (in && !out && m->peer_reports)
		error_hint(err, "RTCP passes, so a firewall or a NAT drops RTP on its way here, or "
				"the far end sends none");
	else if (in)
		error_hint(err,
			   "the network may have set up no bearer for the media; or a firewall "
			   "drops it; or this host is behind a NAT, and the far end sends to the "
			   "address in our SDP");
	else
		error_hint(err, "a firewall on the way, no uplink bearer, or an address in the far "
				"end's SDP that is not reachable from here");
}

static imsue_status word_failure(const imsue_call *call, const struct imsue_media *m, bool in,
				 bool out, imsue_error *err)
{
	char storage[512];
	struct buf b = BUF_OVER(storage);

	buf_text(&b, in && out ? "no audio in either direction: "
		     : in      ? "no audio from the far end: "
			       : "no audio to the far end: ");
	if (in)
		put_incoming(&b, call, m);
	if (in && out)
		buf_text(&b, "; ");
	if (out)
		put_outgoing(&b, call, m);
	error_fill(err, IMSUE_E_NO_AUDIO, NULL, "the call was answered, but there was %s", b.p);
	buf_free(&b);
	hint_at_cause(call, m, in, out, err);
	return IMSUE_E_NO_AUDIO;
}

imsue_status call_judge_audio(imsue_call *call, imsue_error *err)
{
	const struct call_outcome *outcome = &call->outcome;
	const struct imsue_media *m = call_media_measure(call);

	if (!m)
		return error_set(err, IMSUE_E_NO_AUDIO, NULL,
				 "the call was answered, but no audio was agreed");
	if (audio_path_is_dead(m->incoming) || audio_path_is_dead(m->outgoing))
		return word_failure(call, m, audio_path_is_dead(m->incoming),
				    audio_path_is_dead(m->outgoing), err);
	if (m->incoming == IMSUE_AUDIO_UNKNOWN &&
	    (outcome->ended_by != CALL_LOCAL || audio_answered_ms(call->audio) >= JUDGE_MS))
		return error_set(err, IMSUE_E_NO_AUDIO,
				 call->stream.receive ? NULL
						      : "the far end's SDP said that it sends none",
				 "the call was answered, but no audio came from the far end: %s",
				 outcome->ending);
	if (m->incoming == IMSUE_AUDIO_UNKNOWN || m->received < FEW_PACKETS)
		event_warning(call->rtp.listener,
			      "the call was too short to tell whether its audio works");
	return IMSUE_OK;
}
