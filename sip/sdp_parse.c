/* Reading a session description through libosip2. */
#include "sip/sdp_private.h"

#include <errno.h>
#include <osipparser2/osip_port.h>
#include <osipparser2/sdp_message.h>

#include "sip/osip.h"

/* RFC 3551 6: the audio types in use that need no a=rtpmap. */
static const struct {
	const char *encoding;
	uint32_t rate;
} static_types[] = {
	[0] = { "PCMU", 8000 },	 [3] = { "GSM", 8000 },	 [4] = { "G723", 8000 },
	[8] = { "PCMA", 8000 },	 [9] = { "G722", 8000 }, [13] = { "CN", 8000 },
	[18] = { "G729", 8000 },
};

static void read_bandwidths(struct sdp *sdp, struct sdp_bitrate *out, const osip_list_t *list)
{
	for (int i = 0; i < osip_list_size(list); i++) {
		const sdp_bandwidth_t *b = osip_list_get(list, i);
		int type = SDP_FIND_WORD(str_trim(str_from(b->b_bwtype)), sdp_bandwidth_types,
					 &sdp->departures);
		uint64_t value;

		if (type < 0)
			continue;
		if (out[type].given)
			sdp->departures |= SDP_REPEATED;
		else if (str_to_number(str_trim(str_from(b->b_bandwidth)), UINT32_MAX, &value))
			out[type] = (struct sdp_bitrate){ true, value };
		else
			sdp->departures |= SDP_DAMAGED_VALUE;
	}
}

static void read_attributes(struct sdp *sdp, struct sdp_stream *media, const osip_list_t *list)
{
	osip_list_iterator_t it;

	for (const sdp_attribute_t *a = osip_list_get_first(list, &it); a;
	     a = osip_list_get_next(&it))
		sdp_read_attribute(media, str_trim(str_from(a->a_att_field)),
				   str_from(a->a_att_value), &sdp->departures);
}

/* Returns the departure, if any. */
static unsigned add_format(struct sdp_stream *media, const char *text)
{
	uint64_t type;

	if (!str_to_number(str_from(text), 127, &type))
		return SDP_DAMAGED_VALUE;
	for (size_t i = 0; i < media->format_count; i++)
		if (media->formats[i].type == type)
			return SDP_REPEATED;
	if (media->format_count == SDP_FORMATS_MAX)
		return SDP_FORMAT_LEFT_OUT;

	struct sdp_format *format = &media->formats[media->format_count++];

	*format = (struct sdp_format){ .type = type };
	if (type < COUNT_OF(static_types)) {
		format->rate = static_types[type].rate;
		str_copy(format->encoding, sizeof(format->encoding),
			 str_from(static_types[type].encoding));
	}
	return 0;
}

static void read_formats(struct sdp *sdp, struct sdp_stream *media, const osip_list_t *list)
{
	osip_list_iterator_t it;

	for (const char *text = osip_list_get_first(list, &it); text;
	     text = osip_list_get_next(&it))
		sdp->departures |= add_format(media, text);
}

/* Copies a word, in its registered case if it is a usual one. */
static bool copy_word(struct sdp *sdp, char out[SDP_WORD_SIZE], const char *text)
{
	static const char *const usual[] = { "audio",	"video",    "text",	"application",
					     "RTP/AVP", "RTP/AVPF", "RTP/SAVP", "RTP/SAVPF" };
	int i = SDP_FIND_WORD(str_from(text), usual, &sdp->departures);

	return str_copy(out, SDP_WORD_SIZE, str_from(i < 0 ? text : usual[i]));
}

/* The functions below return what is wrong, or NULL. */
static const char *read_media_line(struct sdp *sdp, struct sdp_stream *media, const sdp_media_t *m)
{
	const char *first = osip_list_get(&m->m_payloads, 0);
	uint64_t port;

	if (!m->m_media || !m->m_proto || !str_to_number(str_from(m->m_port), UINT16_MAX, &port))
		return "an m= line has a bad port";
	if (!first && port)
		return "an m= line has no format";
	if (!first)
		sdp->departures |= SDP_DAMAGED_VALUE;
	if (!copy_word(sdp, media->type, m->m_media) || !copy_word(sdp, media->proto, m->m_proto) ||
	    !str_copy(media->first_format, SDP_WORD_SIZE, str_from(first ? first : "0")))
		return "an m= line has too long a word";
	media->addr.port = port;
	if (strstr(media->proto, "RTP/"))
		read_formats(sdp, media, &m->m_payloads);
	return NULL;
}

static const char *read_media(struct sdp *sdp, const sdp_message_t *session, const sdp_media_t *m)
{
	struct sdp_stream *media = &sdp->media[sdp->media_count++];
	const sdp_connection_t *c = osip_list_get(&m->c_connections, 0);

	memset(media, 0, offsetof(struct sdp_stream, formats)); /* most of it is room for those */
	/* Before there are formats, to which a session's attributes cannot apply. */
	media->direction = SDP_SENDRECV;
	read_attributes(sdp, media, &session->a_attributes);

	const char *fault = read_media_line(sdp, media, m);

	if (fault)
		return fault;
	if (!c)
		c = session->c_connection;
	if (!c && media->addr.port)
		return "a stream has no c= line";
	if (c && !sdp_is_word(str_from(c->c_nettype), "IN", &sdp->departures))
		return "a c= line names a network other than IN";
	if (c)
		sdp_read_address(&media->addr, str_from(c->c_addrtype), str_from(c->c_addr),
				 &sdp->departures);
	read_bandwidths(sdp, media->bandwidth, &m->b_bandwidths);
	read_attributes(sdp, media, &m->a_attributes);
	return NULL;
}

static const char *read_session(struct sdp *sdp, const sdp_message_t *session)
{
	int count = osip_list_size(&session->m_medias);
	const char *fault = NULL;

	if (!str_to_number(str_from(session->o_sess_version), UINT64_MAX, &sdp->version))
		return "the version in its o= line is no number";
	if (!str_to_number(str_from(session->o_sess_id), UINT64_MAX, &sdp->id))
		sdp->departures |= SDP_DAMAGED_VALUE;
	sdp_read_address(&sdp->origin, str_from(session->o_addrtype), str_from(session->o_addr),
			 &sdp->departures);
	read_bandwidths(sdp, sdp->bandwidth, &session->b_bandwidths);
	for (int i = 0; !fault && i < MIN(count, SDP_MEDIA_MAX); i++)
		fault = read_media(sdp, session, osip_list_get(&session->m_medias, i));
	return fault;
}

static imsue_status malformed(const char *fault, imsue_error *err)
{
	return error_set(err, IMSUE_E_PROTOCOL, NULL, "malformed SDP: %s", fault);
}

static imsue_status parse_tidy(struct sdp *sdp, const struct buf *tidy, imsue_error *err)
{
	sdp_message_t *session;

	sip_silence_osip();
	if (tidy->failed || sdp_message_init(&session) != OSIP_SUCCESS)
		return error_nomem(err);
	errno = 0;

	bool parsed = sdp_message_parse(session, tidy->p) == OSIP_SUCCESS;
	/* libosip2 leaves out a line that it has no memory to list, and still reports success. */
	bool starved = errno == ENOMEM;
	const char *fault = parsed && !starved ? read_session(sdp, session) : "a line is damaged";

	sdp_message_free(session);
	if (starved)
		return error_nomem(err);
	return fault ? malformed(fault, err) : IMSUE_OK;
}

imsue_status sdp_parse(struct sdp *sdp, struct str text, imsue_error *err)
{
	char storage[2048];
	struct buf tidy = BUF_OVER(storage);

	memset(sdp, 0, offsetof(struct sdp, media));

	const char *fault = sdp_tidy(&tidy, text, &sdp->departures);
	imsue_status st = fault ? malformed(fault, err) : parse_tidy(sdp, &tidy, err);

	buf_free(&tidy);
	return st;
}
