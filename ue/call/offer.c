/* Offer and answer (RFC 3264, RFC 6337), for one stream of audio. */
#include "common/field.h"
#include "sip/body.h"
#include "ue/call/state.h"

#define PTIME_MS 20
#define MAXPTIME_MS 240
#define RTCP_SENDERS_BIT_S 600
#define RTCP_RECEIVERS_BIT_S 2000

#define CODEC_HINT "see --codec and --amr-format"

unsigned offer_find(const struct sip_msg *msg, struct str *sdp, imsue_error *err)
{
	struct str type = sip_header(msg, "Content-Type");
	struct str disposition = sip_header(msg, "Content-Disposition");

	*sdp = (struct str){ 0 };
	if (!msg->body.len)
		return 0;
	if (sip_body_find(msg, SDP_TYPE, sdp, err) != IMSUE_OK)
		return 400;
	if (sdp->p || str_starts_nocase(type, "multipart/") ||
	    str_is_nocase(field_param(disposition, ';', "handling"), "optional"))
		return 0;
	error_fill(err, IMSUE_E_PROTOCOL, NULL, "its body is %.*s, not SDP",
		   STR_ARG(type.len ? type : str_from("of no type")));
	return type.len ? 415 : 400;
}

static imsue_status parse(const struct call *call, struct sdp *sdp, struct str text,
			  imsue_error *err)
{
	imsue_status st = sdp_parse(sdp, text, err);

	if (st == IMSUE_OK && sdp->departures && ue_listener(call->usage.ue)) {
		char storage[256];
		struct buf words = BUF_OVER(storage);

		sdp_put_departures(&words, sdp->departures);
		call_warn(call, "the far end's SDP is faulty: %s", words.p);
		buf_free(&words);
	}
	return st;
}

/* What keeps a stream from carrying our audio, but for its formats; or NULL. */
static const char *fault_of(const struct call *call, const struct sdp_stream *media)
{
	if (strcmp(media->type, "audio") != 0)
		return "has no audio";
	if (!media->addr.port)
		return "turns the audio down with port 0";
	if (strcmp(media->proto, "RTP/AVP") != 0 && strcmp(media->proto, "RTP/AVPF") != 0)
		return "wants another protocol than plain RTP";
	if (!media->addr.version)
		return "gives a name in place of an address";
	if (media->addr.version != contact_addr(call->usage.ue, NULL).version)
		return media->addr.version == 6 ? "has an IPv6 address, but the UE has IPv4"
						: "has an IPv4 address, but the UE has IPv6";
	return NULL;
}

static void explain(const struct call *call, const char *what, const struct sdp_stream *media,
		    imsue_error *err)
{
	char storage[256];
	struct buf names = BUF_OVER(storage);
	const char *fault = media ? fault_of(call, media) : "has no audio";

	if (fault) {
		error_fill(err, IMSUE_E_PROTOCOL, NULL, "the %s %s", what, fault);
		return;
	}
	formats_put_names(&names, media);
	error_fill(err, IMSUE_E_PROTOCOL, CODEC_HINT, "no codec is in common: the %s has %s", what,
		   names.p);
	buf_free(&names);
}

/* RFC 3264 8.4: nothing is sent to an address of zeros, which once was the way to hold. */
static enum sdp_direction direction_of(const struct sdp_stream *media)
{
	bool nowhere = addr_same_host(&media->addr,
				      &(struct imsue_addr){ .version = media->addr.version });

	return media->direction & (nowhere ? SDP_SEND : SDP_SENDRECV);
}

/* RFC 3556 2 */
static bool has_rtcp(const struct sdp_stream *media)
{
	const struct sdp_bitrate *rs = &media->bandwidth[SDP_RS], *rr = &media->bandwidth[SDP_RR];

	return !rs->given || !rr->given || rs->value || rr->value;
}

static void agree(struct call_dialog *dialog, const struct sdp *sdp)
{
	struct session *session = &dialog->session;
	const struct sdp_stream *media = &sdp->media[session->audio_line];
	enum sdp_direction direction = session->direction & sdp_reversed(direction_of(media));
	struct call_stream *stream = &session->stream;
	uint16_t rtcp_port = media->rtcp.port ? media->rtcp.port : media->addr.port + 1;

	stream->remote = media->addr;
	stream->remote_rtcp = addr_at(media->rtcp.version ? media->rtcp : media->addr,
				      has_rtcp(media) ? rtcp_port : 0);
	stream->ptime = media->ptime ? media->ptime : PTIME_MS;
	stream->maxptime = media->maxptime;
	stream->send = direction & SDP_SEND;
	stream->receive = direction & SDP_RECV;
	session->agreed = true;
	session->remote_version = sdp->version;
}

static void keep_lines(struct session *session, const struct sdp *offer)
{
	session->line_count = offer->media_count;
	for (size_t i = 0; i < offer->media_count; i++) {
		memcpy(session->lines[i].type, offer->media[i].type, SDP_WORD_SIZE);
		memcpy(session->lines[i].proto, offer->media[i].proto, SDP_WORD_SIZE);
		memcpy(session->lines[i].format, offer->media[i].first_format, SDP_WORD_SIZE);
	}
}

static bool choose_audio(struct call_dialog *dialog, const struct sdp *offer, imsue_error *err)
{
	struct session *session = &dialog->session;
	const struct sdp_stream *first_audio = NULL;

	for (size_t i = 0; i < offer->media_count; i++) {
		const struct sdp_stream *media = &offer->media[i];

		session->audio_line = i;
		if (!fault_of(dialog->call, media) &&
		    formats_answer(&session->formats, media, dialog->call->owner.settings,
				   &session->stream))
			return true;
		if (!first_audio && strcmp(media->type, "audio") == 0)
			first_audio = media;
	}
	explain(dialog->call, "offer", first_audio, err);
	return false;
}

static unsigned take_parsed(struct call_dialog *dialog, const struct sip_msg *request,
			    const struct sdp *offer, imsue_error *err)
{
	struct session *session = &dialog->session;

	if (!choose_audio(dialog, offer, err))
		return 488;

	const struct sdp_stream *media = &offer->media[session->audio_line];

	if (!preconditions_take(dialog, request, media, true)) {
		error_fill(err, IMSUE_E_PROTOCOL, "an IMS phone has only local and remote ones",
			   "the offer insists on end-to-end preconditions");
		return 580;
	}
	/* An offer that repeats its version only refreshes the session. */
	if (!session->agreed || offer->version != session->remote_version)
		session->held_by_peer = !(direction_of(media) & SDP_RECV);
	session->direction =
		sdp_reversed(direction_of(media)) & (dialog->call->held ? SDP_SEND : SDP_SENDRECV);
	session->offer = OFFER_RECEIVED;
	keep_lines(session, offer);
	agree(dialog, offer);
	return 0;
}

/* RFC 3261 14.2: an offer that is refused leaves the session as it was. */
unsigned offer_take(struct call_dialog *dialog, const struct sip_msg *request, struct str text,
		    imsue_error *err)
{
	struct session before = dialog->session;
	struct sdp offer;
	imsue_status st = parse(dialog->call, &offer, text, err);

	if (st != IMSUE_OK)
		return st == IMSUE_E_NOMEM ? 500 : 400;

	unsigned refusal = take_parsed(dialog, request, &offer, err);

	if (refusal)
		dialog->session = before;
	return refusal;
}

static imsue_status take_answer(struct call_dialog *dialog, const struct sip_msg *msg,
				struct str text, imsue_error *err)
{
	struct session *session = &dialog->session;
	struct sdp answer;
	imsue_status st = parse(dialog->call, &answer, text, err);

	if (st != IMSUE_OK)
		return st;

	const struct sdp_stream *media = session->audio_line < answer.media_count
						 ? &answer.media[session->audio_line]
						 : NULL;

	if (!media || fault_of(dialog->call, media) ||
	    !formats_agree(&session->formats, media, &session->stream)) {
		explain(dialog->call, "answer", media, err);
		return IMSUE_E_PROTOCOL;
	}
	preconditions_take(dialog, msg, media, false);
	if (session->direction == SDP_SENDRECV)
		session->held_by_peer = !(direction_of(media) & SDP_RECV);
	agree(dialog, &answer);
	return IMSUE_OK;
}

static void fail(struct call *call, const struct sip_msg *msg, imsue_error *err)
{
	if (msg->status)
		error_prefix(err, "the %u to %.*s", msg->status, STR_ARG(msg->method));
	else
		error_prefix(err, "the %.*s", STR_ARG(msg->method));
	release_fail(call, RELEASE_BY_STATUS, 488, err);
}

/* One that is not final is a preview, in a 1xx that was not sent reliably (RFC 6337 3.1.1). */
void offer_take_answer(struct call_dialog *dialog, const struct sip_msg *msg, bool final)
{
	struct session *session = &dialog->session;
	struct formats offered = session->formats;
	bool previewed = session->previewed;
	struct str text;
	imsue_error err;

	if (session->offer != OFFER_SENT)
		return;

	bool usable = !offer_find(msg, &text, &err);

	if (usable && !text.p && msg->status / 100 == 1)
		return;
	if (usable && text.p) {
		usable = take_answer(dialog, msg, text, &err) == IMSUE_OK;
	} else if (usable && previewed) {
		call_warn(dialog->call, "the 2xx has no answer: using that of an unreliable 1xx");
	} else if (usable) {
		usable = false;
		error_fill(&err, IMSUE_E_PROTOCOL, NULL, "it has no SDP to answer the offer");
	}
	session->previewed = !final && (usable || previewed);
	if (final)
		session->offer = OFFER_NONE;
	else
		session->formats = offered;
	if (!usable && final)
		fail(dialog->call, msg, &err);
	else if (!usable)
		call_warn(dialog->call, "passed over the SDP of the %u: %s", msg->status,
			  err.message);
}

static void describe_audio(struct call_dialog *dialog, struct sdp_stream *media)
{
	const struct session *session = &dialog->session;
	bool rtcp = !session->agreed || session->stream.remote_rtcp.port;

	media->addr = dialog->call->media;
	media->direction = session->direction;
	media->ptime = PTIME_MS;
	media->maxptime = MAXPTIME_MS;
	media->bandwidth[SDP_RS] = (struct sdp_bitrate){ true, rtcp ? RTCP_SENDERS_BIT_S : 0 };
	media->bandwidth[SDP_RR] = (struct sdp_bitrate){ true, rtcp ? RTCP_RECEIVERS_BIT_S : 0 };
	formats_describe(&session->formats, media);
	preconditions_describe(dialog, media);
}

/* Most of a description is room for formats, which is not cleared. */
static void describe(struct call_dialog *dialog, struct sdp *sdp)
{
	const struct session *session = &dialog->session;

	memset(sdp, 0, offsetof(struct sdp, media));
	sdp->id = dialog->call->sdp_id;
	sdp->version = session->version;
	sdp->origin = dialog->call->media;
	sdp->media_count = session->line_count;
	for (size_t i = 0; i < session->line_count; i++) {
		struct sdp_stream *media = &sdp->media[i];

		memset(media, 0, offsetof(struct sdp_stream, formats));
		memcpy(media->type, session->lines[i].type, SDP_WORD_SIZE);
		memcpy(media->proto, session->lines[i].proto, SDP_WORD_SIZE);
		memcpy(media->first_format, session->lines[i].format, SDP_WORD_SIZE);
	}
	describe_audio(dialog, &sdp->media[session->audio_line]);
	sdp->bandwidth[SDP_AS] = sdp->media[session->audio_line].bandwidth[SDP_AS];
}

/*
 * TS 24.610 4.5.2.1: a call that the far end holds stays so. A request for an offer asks what this
 * end wants by itself (RFC 6337 5.3).
 */
static void prepare_offer(struct call_dialog *dialog, bool all_formats)
{
	struct session *session = &dialog->session;
	const struct call *call = dialog->call;

	if (!session->line_count)
		session->lines[session->line_count++] = (struct media_line){ "audio", "RTP/AVP" };
	if (all_formats)
		formats_add_all(&session->formats, call->owner.settings);
	session->offers_hold =
		all_formats || call->state != ST_ESTABLISHED ? call->held : call->wants_hold;
	session->direction = session->offers_hold ? SDP_SEND : SDP_SENDRECV;
	if (!all_formats && call->held_by_peer)
		session->direction &= SDP_RECV;
}

/* RFC 3264 8: the version rises by one if anything else has changed, and only then. */
void offer_put(struct call_dialog *dialog, struct buf *b, bool all_formats)
{
	struct session *session = &dialog->session;
	bool answers = session->offer == OFFER_RECEIVED;
	struct sdp sdp;

	if (!answers)
		prepare_offer(dialog, all_formats);
	describe(dialog, &sdp);
	if (session->version)
		sdp_put(b, &sdp);
	if (!session->version || table_hash(buf_view(b)) != session->hash) {
		sdp.version = ++session->version;
		buf_consume(b, b->len);
		sdp_put(b, &sdp);
		session->hash = table_hash(buf_view(b));
	}
	session->offer = answers ? OFFER_NONE : OFFER_SENT;
}
