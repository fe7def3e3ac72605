#include "ue/call/formats.h"

#include "common/field.h"
#include "media/format.h"

#define FIRST_DYNAMIC_TYPE 96
#define EVENTS_ENCODING "telephone-event"

static const struct {
	enum codec codec;
	uint8_t type;	/* RFC 3551 6, for G.711 */
	uint8_t kbit_s; /* with the headers of IPv4 (TS 26.114 annex K) */
} codecs[] = {
	[CALL_AMR_WB] = { CODEC_AMR_WB, .kbit_s = 41 },
	[CALL_AMR] = { CODEC_AMR, .kbit_s = 29 },
	[CALL_PCMA] = { CODEC_PCMA, 8, 80 },
	[CALL_PCMU] = { CODEC_PCMU, 0, 80 },
};

static const uint32_t event_rates[EVENT_RATES] = { 16000, 8000 };

static const struct codec_info *info_of(enum call_codec codec)
{
	return &codec_table[codecs[codec].codec];
}

const char *call_codec_name(enum call_codec codec)
{
	return codec >= CALL_AMR_WB && codec <= CALL_PCMU ? info_of(codec)->name : NULL;
}

static bool is_amr(const struct format *format)
{
	return info_of(format->codec)->modes != 0;
}

static enum event_rate event_rate_of(const struct format *format)
{
	return info_of(format->codec)->rate == 16000 ? EVENTS_16000 : EVENTS_8000;
}

static bool same_format(const struct format *a, const struct format *b)
{
	return a->codec == b->codec && a->octet_aligned == b->octet_aligned;
}

/* Lists what the settings allow, the preferred first and without numbers. */
static struct formats allowed_by(const struct call_settings *settings)
{
	struct formats allowed = { 0 };

	for (size_t i = 0; i < CALL_CODECS_MAX && allowed.count + 2 <= FORMATS_MAX; i++) {
		struct format format = { settings->codecs[i] };

		if (!call_codec_name(format.codec) || !info_of(format.codec)->built)
			continue;
		if (!is_amr(&format) || settings->packing != CALL_OCTET_ALIGNED)
			allowed.at[allowed.count++] = format;
		format.octet_aligned = true;
		if (is_amr(&format) && settings->packing != CALL_BANDWIDTH_EFFICIENT)
			allowed.at[allowed.count++] = format;
	}
	return allowed;
}

static bool uses_type(const struct formats *formats, uint8_t type)
{
	for (size_t i = 0; i < formats->count; i++)
		if (formats->at[i].type == type)
			return true;
	return memchr(formats->event_types, type, EVENT_RATES) != NULL;
}

static uint8_t free_type(const struct formats *formats)
{
	uint8_t type = FIRST_DYNAMIC_TYPE;

	while (uses_type(formats, type))
		type++;
	return type;
}

static void add(struct formats *formats, struct format format)
{
	for (size_t i = 0; i < formats->count; i++)
		if (same_format(&formats->at[i], &format))
			return;
	format.type = is_amr(&format) ? free_type(formats) : codecs[format.codec].type;
	formats->at[formats->count++] = format;
}

void formats_add_all(struct formats *formats, const struct call_settings *settings)
{
	struct formats allowed = allowed_by(settings);

	for (size_t i = 0; i < allowed.count && formats->count < FORMATS_MAX; i++)
		add(formats, allowed.at[i]);
	for (size_t i = 0; i < formats->count; i++) {
		uint8_t *type = &formats->event_types[event_rate_of(&formats->at[i])];

		*type = *type ? *type : free_type(formats);
	}
}

static bool is_set(struct str fmtp, const char *name)
{
	return str_is(field_param(fmtp, ';', name), "1");
}

/* False for an option that imsue lacks, or a mode that the codec lacks. */
static bool read_amr_parameters(struct format *format, struct str fmtp)
{
	struct str modes = field_param(fmtp, ';', "mode-set");
	uint64_t mode;

	format->octet_aligned = is_set(fmtp, "octet-align");
	for (struct str item; field_next(&modes, ',', &item);) {
		if (!str_to_number(item, info_of(format->codec)->modes - 1, &mode))
			return false;
		format->mode_set |= 1U << mode;
	}
	return !is_set(fmtp, "crc") && !is_set(fmtp, "robust-sorting") &&
	       !field_param(fmtp, ';', "interleaving").p;
}

static bool is_encoding(const struct sdp_format *given, const char *encoding, uint32_t rate)
{
	return given->rate == rate && given->channels <= 1 &&
	       str_is_nocase(str_from(given->encoding), encoding);
}

static bool read_format(struct format *format, const struct sdp_format *given)
{
	for (enum call_codec codec = CALL_AMR_WB; codec <= CALL_PCMU; codec++) {
		if (!is_encoding(given, info_of(codec)->encoding, info_of(codec)->rate))
			continue;
		*format = (struct format){ codec, given->type };
		return !is_amr(format) || read_amr_parameters(format, str_from(given->fmtp));
	}
	return false;
}

static uint8_t find_events(const struct sdp_stream *media, enum event_rate rate)
{
	for (size_t i = 0; i < media->format_count; i++)
		if (is_encoding(&media->formats[i], EVENTS_ENCODING, event_rates[rate]))
			return media->formats[i].type;
	return 0;
}

/* RFC 4733 2.1 wants the codec's rate, but some phones have only 8000 beside any codec. */
static void settle(struct formats *own, struct format ours, struct format theirs,
		   const struct sdp_stream *media, struct call_stream *stream)
{
	enum event_rate rate = event_rate_of(&ours);

	if (!find_events(media, rate))
		rate = rate == EVENTS_8000 ? EVENTS_16000 : EVENTS_8000;
	stream->send_event_type = find_events(media, rate);
	stream->has_events = stream->send_event_type != 0;
	stream->receive_event_type = stream->has_events && own->event_types[rate]
					     ? own->event_types[rate]
					     : stream->send_event_type;
	stream->event_rate = event_rates[rate];
	ours.mode_set = theirs.mode_set ? theirs.mode_set : ours.mode_set;
	stream->codec = ours.codec;
	stream->octet_aligned = ours.octet_aligned;
	stream->mode_set = ours.mode_set;
	stream->send_type = theirs.type;
	stream->receive_type = ours.type;
	*own = (struct formats){ { ours }, 1 };
	own->event_types[rate] = stream->receive_event_type;
}

static bool find_offered(const struct sdp_stream *offer, const struct format *wanted,
			 struct format *found)
{
	for (size_t i = 0; i < offer->format_count; i++)
		if (read_format(found, &offer->formats[i]) && same_format(found, wanted))
			return true;
	return false;
}

bool formats_answer(struct formats *own, const struct sdp_stream *offer,
		    const struct call_settings *settings, struct call_stream *stream)
{
	struct formats allowed = allowed_by(settings);
	struct format format;
	bool found = own->count && find_offered(offer, &own->at[0], &format);

	for (size_t i = 0; !found && i < allowed.count; i++)
		found = find_offered(offer, &allowed.at[i], &format);
	if (!found)
		return false;
	*own = (struct formats){ 0 };
	settle(own, format, format, offer, stream);
	return true;
}

/* RFC 3264 6.1 lets an answer renumber a format. One of our numbers must keep its meaning. */
static const struct format *find_own(const struct formats *own, const struct format *answered)
{
	const struct format *found = NULL;

	for (const struct format *format = own->at; format < own->at + own->count; format++) {
		if (format->type == answered->type && format->codec == answered->codec)
			return same_format(format, answered) ? format : NULL;
		if (!found && same_format(format, answered))
			found = format;
	}
	return found;
}

bool formats_agree(struct formats *own, const struct sdp_stream *answer, struct call_stream *stream)
{
	for (size_t i = 0; i < answer->format_count; i++) {
		struct format theirs;
		const struct format *ours =
			read_format(&theirs, &answer->formats[i]) ? find_own(own, &theirs) : NULL;

		if (ours) {
			settle(own, *ours, theirs, answer, stream);
			return true;
		}
	}
	return false;
}

static struct sdp_format *describe(struct sdp_stream *media, uint8_t type, const char *encoding,
				   uint32_t rate)
{
	struct sdp_format *out = &media->formats[media->format_count++];

	*out = (struct sdp_format){ type, .rate = rate };
	str_copy(out->encoding, sizeof(out->encoding), str_from(encoding));
	return out;
}

static void describe_amr(const struct format *format, struct sdp_format *out)
{
	struct buf fmtp = BUF_OVER(out->fmtp);
	const char *before = "mode-set=";

	out->channels = 1;
	buf_text(&fmtp, format->octet_aligned ? "octet-align=1;" : "");
	for (unsigned mode = 0; format->mode_set >> mode; mode++) {
		if (!(format->mode_set >> mode & 1))
			continue;
		buf_text(&fmtp, before);
		buf_number(&fmtp, mode);
		before = ",";
	}
	buf_text(&fmtp, format->mode_set ? ";" : "");
	buf_text(&fmtp, "mode-change-capability=2;max-red=220");
}

/* The header of IPv6 is 20 bytes longer, 50 times a second. */
static uint32_t bandwidth_of(const struct format *format, const struct imsue_addr *addr)
{
	return codecs[format->codec].kbit_s + (addr->version == 6 ? 8 : 0) +
	       (format->codec == CALL_AMR && format->octet_aligned);
}

void formats_describe(const struct formats *formats, struct sdp_stream *media)
{
	uint32_t kbit_s = 0;

	for (const struct format *f = formats->at; f < formats->at + formats->count; f++) {
		const struct codec_info *info = info_of(f->codec);
		struct sdp_format *out = describe(media, f->type, info->encoding, info->rate);

		if (is_amr(f))
			describe_amr(f, out);
		kbit_s = MAX(kbit_s, bandwidth_of(f, &media->addr));
	}
	for (enum event_rate rate = 0; rate < EVENT_RATES; rate++) {
		if (!formats->event_types[rate])
			continue;

		struct sdp_format *out = describe(media, formats->event_types[rate],
						  EVENTS_ENCODING, event_rates[rate]);

		str_copy(out->fmtp, sizeof(out->fmtp), str_from("0-15"));
	}
	media->bandwidth[SDP_AS] = (struct sdp_bitrate){ true, kbit_s };
}

void formats_put_names(struct buf *b, const struct sdp_stream *media)
{
	const char *before = "";

	for (size_t i = 0; i < media->format_count; i++) {
		const struct sdp_format *given = &media->formats[i];
		struct format format = { 0 };

		if (str_is_nocase(str_from(given->encoding), EVENTS_ENCODING))
			continue;
		buf_text(b, before);
		before = ", ";
		if (*given->encoding)
			buf_text(b, given->encoding);
		else
			buf_printf(b, "type %u", given->type);
		if (!read_format(&format, given) && format.codec)
			buf_printf(b, " (%s)", given->fmtp);
		else if (format.codec && is_amr(&format))
			buf_text(b, format.octet_aligned ? " (octet-aligned)"
							 : " (bandwidth-efficient)");
	}
	buf_text(b, *before ? "" : "no codec");
}
