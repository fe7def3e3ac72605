/* Reading the values of a= lines, which libosip2 leaves as text. */
#include "sip/sdp_private.h"

#include <ctype.h>

struct attribute {
	struct sdp_stream *media;
	struct str rest; /* of the value */
	unsigned *departures;
};

static struct str next_field(struct attribute *a)
{
	return str_cut(&a->rest, ' ');
}

/* Takes the payload type. *format is NULL if the m= line does not list it, which does no harm. */
static bool take_format(struct attribute *a, struct sdp_format **format)
{
	struct sdp_stream *media = a->media;
	uint64_t type;

	*format = NULL;
	if (!str_to_number(next_field(a), 127, &type))
		return media->format_count == 0; /* other protocols name their formats */
	for (size_t i = 0; i < media->format_count; i++)
		if (media->formats[i].type == type)
			*format = &media->formats[i];
	return true;
}

/* With its parameters cut short, a format could be taken for another. */
static void leave_out(struct attribute *a, struct sdp_format *format)
{
	const struct sdp_format *last = &a->media->formats[--a->media->format_count];

	memmove(format, format + 1, (last - format) * sizeof(*format));
	*a->departures |= SDP_FORMAT_LEFT_OUT;
}

/* The readers return false for a damaged value. This one: "96 AMR-WB/16000/1". */
static bool read_rtpmap(struct attribute *a)
{
	struct sdp_format *format;
	uint64_t rate, channels = 0;

	if (!take_format(a, &format))
		return false;
	if (!format)
		return true;

	struct str encoding = str_cut(&a->rest, '/');

	if (!str_made_of(encoding, isgraph, "") ||
	    !str_to_number(str_cut(&a->rest, '/'), UINT32_MAX, &rate) ||
	    (a->rest.p && !str_to_number(a->rest, UINT8_MAX, &channels)))
		return false;
	format->rate = rate;
	format->channels = channels;
	if (!str_copy(format->encoding, sizeof(format->encoding), encoding))
		leave_out(a, format);
	return true;
}

static bool read_fmtp(struct attribute *a)
{
	struct sdp_format *format;

	if (!take_format(a, &format))
		return false;
	if (format && format->fmtp[0])
		*a->departures |= SDP_REPEATED;
	else if (format && !str_copy(format->fmtp, sizeof(format->fmtp), a->rest))
		leave_out(a, format);
	return true;
}

/* RFC 8866 6.4 allows a fraction, which is dropped. */
static bool read_milliseconds(struct attribute *a, uint16_t *out)
{
	uint64_t ms;

	if (!str_to_number(str_cut(&a->rest, '.'), UINT16_MAX, &ms))
		return false;
	*out = ms;
	return true;
}

static bool read_ptime(struct attribute *a)
{
	return read_milliseconds(a, &a->media->ptime);
}

static bool read_maxptime(struct attribute *a)
{
	return read_milliseconds(a, &a->media->maxptime);
}

/* RFC 3605 2.1: "53020", or "53020 IN IP4 192.0.2.1". */
static bool read_rtcp(struct attribute *a)
{
	struct imsue_addr rtcp = { 0 };
	uint64_t port;

	if (!str_to_number(next_field(a), UINT16_MAX, &port))
		return false;
	if (a->rest.len) {
		if (!sdp_is_word(next_field(a), "IN", a->departures))
			return false;

		struct str type = next_field(a);

		sdp_read_address(&rtcp, type, a->rest, a->departures);
		if (!rtcp.version)
			return false;
	}
	rtcp.port = port;
	a->media->rtcp = rtcp;
	return true;
}

static bool read_rtcp_mux(struct attribute *a)
{
	a->media->rtcp_mux = true;
	return true;
}

/* RFC 3312 5: "local sendrecv", the end of each of its lines. NULL if it is damaged. */
static struct sdp_qos *read_status(struct attribute *a, enum sdp_direction *direction)
{
	int type = SDP_FIND_WORD(next_field(a), sdp_status_types, a->departures);
	int tag = SDP_FIND_WORD(a->rest, sdp_qos_directions, a->departures);

	if (type < 0 || tag < 0)
		return NULL;
	*direction = tag;
	return &a->media->qos[type];
}

static bool read_curr(struct attribute *a)
{
	enum sdp_direction direction;
	struct sdp_qos *qos = read_status(a, &direction);

	if (qos) {
		qos->has_curr = true;
		qos->curr = direction;
	}
	return qos;
}

static bool read_conf(struct attribute *a)
{
	enum sdp_direction direction;
	struct sdp_qos *qos = read_status(a, &direction);

	if (qos) {
		qos->has_conf = true;
		qos->conf = direction;
	}
	return qos;
}

static bool read_des(struct attribute *a)
{
	int strength = SDP_FIND_WORD(next_field(a), sdp_strengths, a->departures);
	enum sdp_direction direction;
	struct sdp_qos *qos = read_status(a, &direction);

	if (!qos || strength < 0)
		return false;
	if (direction & SDP_SEND)
		qos->des_send = strength;
	if (direction & SDP_RECV)
		qos->des_recv = strength;
	return true;
}

static const struct reader {
	const char *name;
	bool (*read)(struct attribute *a);
	bool precondition; /* the value starts with a type, of which only qos is known */
} readers[] = {
	{ "rtpmap", read_rtpmap },     { "fmtp", read_fmtp },	  { "ptime", read_ptime },
	{ "maxptime", read_maxptime }, { "rtcp", read_rtcp },	  { "rtcp-mux", read_rtcp_mux },
	{ "curr", read_curr, true },   { "des", read_des, true }, { "conf", read_conf, true },
};

void sdp_read_attribute(struct sdp_stream *media, struct str name, struct str value,
			unsigned *departures)
{
	struct attribute a = { media, str_trim(value), departures };
	int direction = SDP_FIND_WORD(name, sdp_directions, departures);

	if (direction >= 0)
		media->direction = direction;
	for (const struct reader *r = readers; r < readers + COUNT_OF(readers); r++) {
		if (!sdp_is_word(name, r->name, departures))
			continue;
		if (a.rest.len != value.len)
			*departures |= SDP_STRAY_BLANKS;
		if (r->precondition && !sdp_is_word(next_field(&a), "qos", departures))
			return;
		if (!r->read(&a))
			*departures |= SDP_DAMAGED_VALUE;
	}
}
