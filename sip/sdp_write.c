/* Writing a session description straight into a buffer. */
#include "sip/sdp_private.h"

#include "common/addr.h"

static void put_word(struct buf *b, const char *before, const char *word)
{
	buf_text(b, before);
	buf_text(b, word);
}

static void put_number(struct buf *b, const char *before, uint64_t number)
{
	buf_text(b, before);
	buf_number(b, number);
}

static void end_line(struct buf *b)
{
	buf_text(b, "\r\n");
}

/* A name is not kept, and one in .invalid stands for no address (RFC 6157 4.1). */
static void put_address(struct buf *b, const char *before, const struct imsue_addr *addr)
{
	buf_text(b, before);
	buf_text(b, addr->version == 6 ? "IN IP6 " : "IN IP4 ");
	if (addr->version)
		addr_put_ip(b, addr);
	else
		buf_text(b, "unknown.invalid");
}

static void put_connection(struct buf *b, const struct imsue_addr *addr)
{
	put_address(b, "c=", addr);
	end_line(b);
}

static void put_bandwidths(struct buf *b, const struct sdp_bitrate *bandwidth)
{
	for (size_t i = 0; i < SDP_BANDWIDTH_TYPES; i++) {
		if (!bandwidth[i].given)
			continue;
		put_word(b, "b=", sdp_bandwidth_types[i]);
		put_number(b, ":", bandwidth[i].value);
		end_line(b);
	}
}

static void put_format(struct buf *b, const struct sdp_format *format)
{
	if (format->encoding[0]) {
		put_number(b, "a=rtpmap:", format->type);
		put_word(b, " ", format->encoding);
		put_number(b, "/", format->rate);
		if (format->channels)
			put_number(b, "/", format->channels);
		end_line(b);
	}
	if (format->fmtp[0]) {
		put_number(b, "a=fmtp:", format->type);
		put_word(b, " ", format->fmtp);
		end_line(b);
	}
}

static void put_time(struct buf *b, const char *start, uint16_t ms)
{
	if (!ms)
		return;
	put_number(b, start, ms);
	end_line(b);
}

static void put_rtcp(struct buf *b, const struct sdp_stream *media)
{
	if (media->rtcp.port) {
		put_number(b, "a=rtcp:", media->rtcp.port);
		if (media->rtcp.version)
			put_address(b, " ", &media->rtcp);
		end_line(b);
	}
	if (media->rtcp_mux)
		buf_text(b, "a=rtcp-mux\r\n");
}

static void put_status(struct buf *b, const char *before, size_t type, enum sdp_direction direction)
{
	put_word(b, before, sdp_status_types[type]);
	put_word(b, " ", sdp_qos_directions[direction]);
	end_line(b);
}

static void put_des(struct buf *b, enum sdp_strength strength, size_t type,
		    enum sdp_direction direction)
{
	if (strength == SDP_STRENGTH_ABSENT)
		return;
	put_word(b, "a=des:qos ", sdp_strengths[strength]);
	put_status(b, " ", type, direction);
}

/* RFC 3312 5.1.1: both directions share a line if they have one strength. */
static void put_qos(struct buf *b, const struct sdp_qos *qos)
{
	for (size_t i = 0; i < SDP_STATUS_TYPES; i++)
		if (qos[i].has_curr)
			put_status(b, "a=curr:qos ", i, qos[i].curr);
	for (size_t i = 0; i < SDP_STATUS_TYPES; i++) {
		if (qos[i].des_send == qos[i].des_recv) {
			put_des(b, qos[i].des_send, i, SDP_SENDRECV);
		} else {
			put_des(b, qos[i].des_send, i, SDP_SEND);
			put_des(b, qos[i].des_recv, i, SDP_RECV);
		}
	}
	for (size_t i = 0; i < SDP_STATUS_TYPES; i++)
		if (qos[i].has_conf)
			put_status(b, "a=conf:qos ", i, qos[i].conf);
}

static void put_media_line(struct buf *b, const struct sdp_stream *media)
{
	put_word(b, "m=", media->type);
	put_number(b, " ", media->addr.port);
	put_word(b, " ", media->proto);
	for (size_t i = 0; i < media->format_count; i++)
		put_number(b, " ", media->formats[i].type);
	if (!media->format_count)
		put_word(b, " ", media->first_format[0] ? media->first_format : "0");
	end_line(b);
}

static void put_media(struct buf *b, const struct sdp_stream *media,
		      const struct imsue_addr *session)
{
	put_media_line(b, media);
	if (!media->addr.port)
		return;
	if (!addr_same_host(&media->addr, session))
		put_connection(b, &media->addr);
	put_bandwidths(b, media->bandwidth);
	for (size_t i = 0; i < media->format_count; i++)
		put_format(b, &media->formats[i]);
	put_time(b, "a=ptime:", media->ptime);
	put_time(b, "a=maxptime:", media->maxptime);
	put_word(b, "a=", sdp_directions[media->direction]);
	end_line(b);
	put_rtcp(b, media);
	put_qos(b, media->qos);
}

static const struct imsue_addr *session_address(const struct sdp *sdp)
{
	for (size_t i = 0; i < sdp->media_count; i++)
		if (sdp->media[i].addr.port)
			return &sdp->media[i].addr;
	return &sdp->origin;
}

void sdp_put(struct buf *b, const struct sdp *sdp)
{
	const struct imsue_addr *session = session_address(sdp);

	put_number(b, "v=0\r\no=- ", sdp->id);
	put_number(b, " ", sdp->version);
	put_address(b, " ", &sdp->origin);
	buf_text(b, "\r\ns=-\r\n");
	put_connection(b, session);
	put_bandwidths(b, sdp->bandwidth);
	buf_text(b, "t=0 0\r\n");
	for (size_t i = 0; i < sdp->media_count; i++)
		put_media(b, &sdp->media[i], session);
}
