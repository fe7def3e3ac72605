/* Answering an offer with one codec (RFC 3264 6, RFC 4867 8.3.1, RFC 3312 5.2, GSMA IR.92 2.4). */
#include <stdlib.h>

#include "tools/lab/as/core.h"

#define TELEPHONE_EVENT "telephone-event"

static bool has_flag(const struct sdp_format *offered, const char *name)
{
	return str_is(field_param(str_from(offered->fmtp), ';', name), "1");
}

static bool read_modes(struct media_format *format, struct str list)
{
	uint64_t mode;

	for (struct str item; field_next(&list, ',', &item);) {
		if (!str_to_number(item, codec_table[format->codec].modes - 1, &mode))
			return false;
		format->mode_set |= 1U << mode;
	}
	return true;
}

static bool read_format(struct media_format *format, const struct sdp_format *offered)
{
	struct str fmtp = str_from(offered->fmtp);

	*format = (struct media_format){ .type = offered->type };
	if (!codec_find(str_from(offered->encoding), &format->codec) ||
	    !codec_table[format->codec].built || offered->rate != codec_table[format->codec].rate ||
	    offered->channels > 1)
		return false;
	if (!codec_table[format->codec].modes)
		return true;
	format->octet_aligned = has_flag(offered, "octet-align");
	return !has_flag(offered, "crc") && !has_flag(offered, "robust-sorting") &&
	       !field_param(fmtp, ';', "interleaving").p &&
	       read_modes(format, field_param(fmtp, ';', "mode-set"));
}

/* The caller's first choice that we have, and the telephone events of its rate. */
static bool narrow_formats(struct sdp_stream *m, struct media_format *format)
{
	size_t chosen = 0, count = m->format_count;
	struct sdp_format codec;

	while (chosen < count && !read_format(format, &m->formats[chosen]))
		chosen++;
	if (chosen == count)
		return false;
	codec = m->formats[chosen];
	m->format_count = 1;
	for (size_t i = 0; i < count && m->format_count == 1; i++) {
		if (m->formats[i].rate == codec.rate &&
		    str_is_nocase(str_from(m->formats[i].encoding), TELEPHONE_EVENT)) {
			format->dtmf_type = m->formats[i].type;
			m->formats[m->format_count++] = m->formats[i];
		}
	}
	m->formats[0] = codec;
	return true;
}

/* We have no bearer to wait for, and ask to be told when the caller has its own. */
static void answer_qos(struct sdp_stream *m, struct settlement *settled, bool with_qos)
{
	struct sdp_qos theirs = m->qos[SDP_LOCAL];
	struct sdp_qos ours = { .has_curr = true,
				.curr = SDP_SENDRECV,
				.des_send = SDP_STRENGTH_MANDATORY,
				.des_recv = SDP_STRENGTH_MANDATORY };

	memset(m->qos, 0, sizeof(m->qos));
	settled->has_qos = with_qos && theirs.has_curr;
	settled->peer_ready = !settled->has_qos || theirs.curr == SDP_SENDRECV;
	if (!settled->has_qos)
		return;
	m->qos[SDP_LOCAL] = m->qos[SDP_REMOTE] = ours;
	m->qos[SDP_REMOTE].curr = theirs.curr;
	m->qos[SDP_REMOTE].has_conf = !settled->peer_ready;
	m->qos[SDP_REMOTE].conf = SDP_SENDRECV;
}

/* Turns the offer's stream into the answer's. */
static bool accept_stream(const struct answer *answer, struct sdp_stream *m,
			  struct settlement *settled)
{
	static const uint8_t unspecified[sizeof(m->addr.ip)];
	enum sdp_direction offered = m->direction;

	if (strcmp(m->type, "audio") != 0 || strcmp(m->proto, "RTP/AVP") != 0 || !m->addr.port ||
	    m->addr.version != answer->addr.version || !narrow_formats(m, &settled->format))
		return false;
	settled->rtp = m->addr;
	settled->rtcp = addr_at(m->rtcp.version ? m->rtcp : m->addr,
				m->rtcp.port ? m->rtcp.port : m->addr.port + 1);
	/* An address of zeros is the older way to hold a call (RFC 3264 8.4). */
	settled->sends =
		offered & SDP_RECV && memcmp(m->addr.ip, unspecified, addr_ip_len(&m->addr)) != 0;
	answer_qos(m, settled, answer->with_qos);
	m->addr = answer->addr;
	m->rtcp = (struct imsue_addr){ 0 };
	m->rtcp_mux = false;
	m->direction = (offered & SDP_SEND ? SDP_RECV : 0) | (offered & SDP_RECV ? SDP_SEND : 0);
	m->ptime = FRAME_MS;
	m->maxptime = AMR_FRAMES_MAX * FRAME_MS;
	return true;
}

static char *text_of(const struct sdp *sdp)
{
	char storage[1024];
	struct buf b = BUF_OVER(storage);

	sdp_put(&b, sdp);
	return buf_take(&b);
}

/* The version rises only with a change (RFC 3264 8). */
static bool keep_text(struct answer *answer, struct sdp *sdp)
{
	char *text;

	sdp->id = answer->id;
	sdp->origin = answer->addr;
	sdp->version = answer->version;
	text = text_of(sdp);
	if (text && answer->text && strcmp(text, answer->text) != 0) {
		free(text);
		sdp->version++;
		text = text_of(sdp);
	}
	if (!text)
		return false;
	free(answer->text);
	answer->text = text;
	answer->version = sdp->version;
	return true;
}

const char *answer_offer(struct answer *answer, struct str offer)
{
	struct settlement settled;
	bool accepted = false;
	struct sdp sdp;

	if (sdp_parse(&sdp, offer, NULL) != IMSUE_OK)
		return "the body is no SDP offer";
	for (struct sdp_stream *m = sdp.media; m < sdp.media + sdp.media_count; m++) {
		if (!accepted && accept_stream(answer, m, &settled))
			accepted = true;
		else
			m->addr.port = 0;
	}
	if (!accepted)
		return "the offer has no audio with a codec and an IP version of the lab's";
	if (!keep_text(answer, &sdp))
		return "the lab is out of memory";
	answer->settled = settled;
	return NULL;
}
