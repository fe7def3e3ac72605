#include "tools/cli/call_result.h"

#include <math.h>
#include <stdlib.h>

#include "tools/cli/expect.h"

static const char *const path_names[] = {
	[IMSUE_AUDIO_UNKNOWN] = "unknown",
	[IMSUE_AUDIO_PASSED] = "passed",
	[IMSUE_AUDIO_NONE] = "none",
	[IMSUE_AUDIO_STOPPED] = "stopped",
	[IMSUE_AUDIO_UNREADABLE] = "unreadable",
	[IMSUE_AUDIO_OTHER_PACKING] = "other-packing",
};

static const char *const side_names[] = {
	[IMSUE_CALL_LOCAL] = "local",
	[IMSUE_CALL_REMOTE] = "remote",
};

static const struct {
	const char *name, *words;
} amr_formats[] = {
	[IMSUE_AMR_BOTH] = { NULL, "" },
	[IMSUE_AMR_BANDWIDTH_EFFICIENT] = { "be", ", bandwidth-efficient" },
	[IMSUE_AMR_OCTET_ALIGNED] = { "oa", ", octet-aligned" },
};

/* What is shown is what --min-mos judges. */
static double hundredths(double value)
{
	return round(value * 100) / 100;
}

static json_t *figure(double value)
{
	return value < 0 ? json_null() : json_real(hundredths(value));
}

static json_t *count(int64_t value)
{
	return value < 0 ? json_null() : json_integer(value);
}

static json_t *media_fields(const struct imsue_media *m)
{
	static const struct imsue_media none = {
		.jitter_ms = -1, .round_trip_ms = -1, .mos = -1, .dtmf = "", .peer_lost = -1
	};

	m = m ? m : &none;
	return json_pack("{so so so so so so so so so so so ss ss ss}", "sent", count(m->sent),
			 "received", count(m->received), "lost", count(m->lost), "late",
			 count(m->late), "duplicates", count(m->duplicates), "unreadable",
			 count(m->unreadable), "peer_lost", count(m->peer_lost), "jitter_ms",
			 figure(m->jitter_ms), "round_trip_ms", figure(m->round_trip_ms), "mos",
			 figure(m->mos), "tone_hz", m->tone_hz ? count(m->tone_hz) : json_null(),
			 "dtmf", m->dtmf, "incoming", path_names[m->incoming], "outgoing",
			 path_names[m->outgoing]);
}

static json_t *diversion_fields(const struct imsue_call_info *info)
{
	json_t *list = json_array();

	for (size_t i = 0; i < info->diversion_count; i++) {
		const struct imsue_diversion *d = &info->diversions[i];

		json_array_append_new(list, json_pack("{so so so}", "from", json_from_text(d->from),
						      "to", json_from_text(d->to), "cause",
						      d->cause ? count(d->cause) : json_null()));
	}
	return list;
}

static void set_fields(struct result *result, const struct imsue_call_info *info)
{
	result_set(result, "status", info->status ? count(info->status) : json_null());
	result_set(result, "answered", json_boolean(info->answered));
	result_set(result, "peer", json_from_text(info->peer));
	result_set(result, "diversions", diversion_fields(info));
	result_set(result, "codec", json_from_text(info->codec));
	result_set(result, "amr_format", json_from_text(amr_formats[info->amr_format].name));
	result_set(result, "preconditions", json_boolean(info->preconditions));
	result_set(result, "early_media", json_boolean(info->early_packets));
	result_set(result, "ringing_ms", count(info->ringing_ms));
	result_set(result, "setup_ms", count(info->setup_ms));
	result_set(result, "duration_s", figure((double)info->duration_ms / 1000));
	result_set(result, "holds", count(info->holds));
	result_set(result, "peer_holds", count(info->peer_holds));
	result_set(result, "ended_by", json_from_text(side_names[info->ended_by]));
	result_set(result, "ending", json_from_text(info->ending));
	result_set(result, "media", media_fields(info->media));
}

void call_result_clear(struct result *result)
{
	set_fields(result, &(struct imsue_call_info){
				   .ringing_ms = -1, .setup_ms = -1, .duration_ms = -1 });
}

static void show_parties(struct result *result, const struct imsue_call_info *info)
{
	const char *label = info->incoming ? "Caller" : "Callee";

	if (info->peer)
		result_row(result, label, "%s", info->peer);
	else if (info->peer_withheld)
		result_row(result, label, "withheld");
	else if (info->from)
		result_row(result, label, "%s, which the network does not assert", info->from);
	for (size_t i = 0; i < info->diversion_count; i++)
		result_row(result, i ? "" : "Diverted", "to %s, cause %u", info->diversions[i].to,
			   info->diversions[i].cause);
}

static void show_sent(struct result *result, const struct imsue_media *m)
{
	if (m->peer_lost >= 0)
		result_row(result, "Sent", "%u packets, %lld lost by the far end's last report",
			   m->sent, (long long)m->peer_lost);
	else if (m->outgoing == IMSUE_AUDIO_UNKNOWN)
		result_row(result, "Sent", "%u packets; no RTCP report says whether they arrived",
			   m->sent);
	else
		result_row(result, "Sent", "%u packets", m->sent);
}

static void show_received(struct result *result, const struct imsue_media *m)
{
	if (m->jitter_ms < 0)
		result_row(result, "Received", "%u packets", m->received);
	else
		result_row(result, "Received", "%u packets, %u lost (%.1f%%), jitter %.1f ms",
			   m->received, m->lost, 100.0 * m->lost / (m->received + m->lost),
			   m->jitter_ms);
	if (m->late || m->duplicates || m->unreadable)
		result_row(result, "", "%u too late, %u twice, %u unreadable", m->late,
			   m->duplicates, m->unreadable);
	if (m->round_trip_ms >= 0)
		result_row(result, "Round trip", "%.1f ms", m->round_trip_ms);
	if (m->tone_hz)
		result_row(result, "Heard", "a tone of %u Hz", m->tone_hz);
	else if (m->incoming == IMSUE_AUDIO_PASSED)
		result_row(result, "Heard", "%s",
			   m->silent ? "only silence" : "sound, no steady tone");
	if (*m->dtmf)
		result_row(result, "DTMF", "%s", m->dtmf);
	if (m->mos >= 0)
		result_row(result, "MOS", "%.2f, an estimate from the codec, loss and delay",
			   m->mos);
}

void call_result_show(struct result *result, const struct imsue_call_info *info)
{
	set_fields(result, info);
	if (info->answered)
		result_row(result, "Call", "answered after %lld ms%s", (long long)info->setup_ms,
			   info->preconditions ? ", with preconditions" : "");
	else if (info->status)
		result_row(result, "Call", "not answered: %u", info->status);
	show_parties(result, info);
	if (info->early_packets)
		result_row(result, "Early media", "%u packets, such as an announcement",
			   info->early_packets);
	if (info->answered && info->codec)
		result_row(result, "Codec", "%s%s", info->codec,
			   amr_formats[info->amr_format].words);
	if (info->answered && info->media) {
		show_sent(result, info->media);
		show_received(result, info->media);
	}
	if (info->holds || info->peer_holds)
		result_row(result, "Holds", "%u by this end, %u by the far end", info->holds,
			   info->peer_holds);
	if (info->ending && info->status)
		result_row(result, "Ended", "%s", info->ending);
}

static imsue_status expect_tone(const struct options *o, const struct imsue_media *m,
				imsue_error *err)
{
	long wanted = (long)option_number(o, OPT_EXPECT_TONE), heard = m ? m->tone_hz : 0;

	if (!option_given(o, OPT_EXPECT_TONE) || labs(heard - wanted) <= 5 + wanted / 100)
		return IMSUE_OK;
	if (heard)
		return error_set(err, IMSUE_E_REFUSED, NULL,
				 "expected a tone of %ld Hz, got one of %ld Hz", wanted, heard);
	return error_set(err, IMSUE_E_REFUSED, NULL, "expected a tone of %ld Hz, got %s", wanted,
			 !m || m->incoming != IMSUE_AUDIO_PASSED ? "no audio"
			 : m->silent				 ? "silence"
								 : "sound without a steady tone");
}

static imsue_status expect_mos(const struct options *o, const struct imsue_media *m,
			       imsue_error *err)
{
	const char *wanted = option_text(o, OPT_MIN_MOS);

	if (!option_given(o, OPT_MIN_MOS))
		return IMSUE_OK;
	if (!m || m->mos < 0)
		return error_set(err, IMSUE_E_REFUSED, NULL,
				 "expected a MOS of %s or more, got no audio", wanted);
	if (lround(m->mos * 100) * 10 >= (long)option_number(o, OPT_MIN_MOS))
		return IMSUE_OK;
	return error_set(err, IMSUE_E_REFUSED, NULL,
			 "expected a MOS of %s or more, got an estimate of %.2f (%u of %u packets "
			 "lost, jitter %.1f ms)",
			 wanted, m->mos, m->lost, m->received + m->lost, m->jitter_ms);
}

/* The 487 that our own CANCEL draws is no refusal, so a class of statuses does not excuse it. */
static bool is_left_to_expect(const struct options *o, const struct imsue_call_info *info,
			      imsue_status outcome)
{
	bool cancelled =
		!info->incoming && info->status == 487 && info->ended_by == IMSUE_CALL_LOCAL;

	if (!option_given(o, OPT_EXPECT) || info->status < 300 || outcome == IMSUE_E_INTERRUPTED)
		return false;
	return !cancelled || strcmp(option_text(o, OPT_EXPECT), "487") == 0;
}

imsue_status call_result_judge(const struct options *o, const struct imsue_call_info *info,
			       imsue_status outcome, imsue_error *err)
{
	const struct imsue_media *media = info->answered ? info->media : NULL;
	struct str message = str_bytes(info->message, info->message_len);
	imsue_status st = is_left_to_expect(o, info, outcome) ? IMSUE_OK : outcome;

	if (st == IMSUE_OK)
		st = expect_status(o, info->status, err);
	if (st == IMSUE_OK)
		st = expect_message(o, message, err);
	if (st == IMSUE_OK)
		st = expect_tone(o, media, err);
	if (st == IMSUE_OK)
		st = expect_mos(o, media, err);
	return st;
}
