#include "ue/host/call_config.h"

#include "media/coder.h"
#include "media/tone.h"

#define SAMPLE_RATE_MIN 8000
#define SAMPLE_RATE_MAX 96000

static const enum call_codec signalled[CODECS] = {
	[CODEC_AMR_WB] = CALL_AMR_WB,
	[CODEC_AMR] = CALL_AMR,
	[CODEC_PCMA] = CALL_PCMA,
	[CODEC_PCMU] = CALL_PCMU,
};

static void add_codec(struct call_settings *settings, enum codec codec)
{
	size_t i = 0;

	while (settings->codecs[i] != CALL_NO_CODEC && settings->codecs[i] != signalled[codec])
		i++;
	settings->codecs[i] = signalled[codec];
}

static imsue_status choose_codecs(struct call_settings *settings, struct str list, imsue_error *err)
{
	enum codec codec;

	memset(settings->codecs, 0, sizeof(settings->codecs));
	for (codec = 0; !list.p && codec < CODECS; codec++)
		if (codec_table[codec].built)
			add_codec(settings, codec);
	while (list.p) {
		struct str name = str_trim(str_cut(&list, ','));

		if (!codec_find(name, &codec))
			return error_set(err, IMSUE_E_CONFIG,
					 "there are amr-wb, amr, pcma and pcmu",
					 "no codec is called \"%.*s\"", STR_ARG(name));
		if (!codec_table[codec].built)
			return coder_not_built(codec, err);
		add_codec(settings, codec);
	}
	return IMSUE_OK;
}

static const char *find_fault(const struct imsue_call_config *config)
{
	const struct imsue_audio *audio = &config->audio;

	if ((unsigned)config->amr_format > IMSUE_AMR_OCTET_ALIGNED)
		return "amr_format is unknown";
	if ((unsigned)config->privacy > IMSUE_PRIVACY_NONE)
		return "privacy is unknown";
	if (config->reject && (config->reject < 400 || config->reject > 699))
		return "reject is not from 400 to 699";
	if (config->session_s && config->session_s < SESSION_MIN_S)
		return "session_s is under 90";
	if (audio->tone_hz && (audio->tone_hz < TONE_HZ_MIN || audio->tone_hz > TONE_HZ_MAX))
		return "tone_hz is not from 200 to 3400";
	if (!audio->samples != !audio->sample_count)
		return "samples and sample_count do not go together";
	if (audio->samples &&
	    (audio->sample_rate < SAMPLE_RATE_MIN || audio->sample_rate > SAMPLE_RATE_MAX))
		return "sample_rate is not from 8000 to 96000";
	return NULL;
}

imsue_status call_settings_from(struct call_settings *settings,
				const struct imsue_call_config *config, bool incoming,
				imsue_error *err)
{
	static const enum call_packing packings[] = {
		[IMSUE_AMR_BOTH] = CALL_BOTH_PACKINGS,
		[IMSUE_AMR_BANDWIDTH_EFFICIENT] = CALL_BANDWIDTH_EFFICIENT,
		[IMSUE_AMR_OCTET_ALIGNED] = CALL_OCTET_ALIGNED,
	};
	static const enum call_privacy privacies[] = {
		[IMSUE_PRIVACY_DEFAULT] = CALL_PRIVACY_DEFAULT,
		[IMSUE_PRIVACY_ID] = CALL_PRIVACY_ID,
		[IMSUE_PRIVACY_NONE] = CALL_PRIVACY_NONE,
	};
	const char *fault = find_fault(config);

	if (fault)
		return error_set(err, IMSUE_E_CONFIG, NULL, "the call's %s", fault);
	*settings = call_default_settings;
	settings->packing = packings[config->amr_format];
	settings->privacy = privacies[config->privacy];
	settings->preconditions = !config->no_preconditions;
	settings->reserved = config->reserved;
	settings->instance = config->instance;
	settings->reject = config->reject;
	if (config->reserve_ms)
		settings->reserve_ms = config->reserve_ms;
	if (config->session_s)
		settings->session_s = config->session_s;
	if (config->ring_ms || incoming)
		settings->ring_ms = incoming && config->no_answer ? CALL_FOREVER : config->ring_ms;
	settings->duration_ms = config->duration_ms ? config->duration_ms : CALL_FOREVER;
	settings->wait_ms = config->wait_ms ? config->wait_ms : CALL_FOREVER;
	return choose_codecs(settings, str_from(config->codecs), err);
}

struct media_format call_media_format(const struct call_stream *stream)
{
	struct media_format format = {
		.type = stream->send_type,
		.receive_type = stream->receive_type,
		.octet_aligned = stream->octet_aligned,
		.mode_set = stream->mode_set,
	};

	codec_find(str_from(call_codec_name(stream->codec)), &format.codec);
	if (stream->has_events) {
		format.dtmf_type = stream->send_event_type;
		format.receive_dtmf_type = stream->receive_event_type;
		format.dtmf_rate = stream->event_rate;
	}
	return format;
}
