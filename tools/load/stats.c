#include "tools/load/stats.h"

#include <inttypes.h>

const struct stats_counter stats_counters[LOAD_COUNTERS] = {
	[LOAD_RETRANSMISSIONS] = { .of_ue = &ue_counters[UE_RETRANSMISSIONS] },
	[LOAD_RESYNCS] = { .of_ue = &ue_counters[UE_RESYNCS], .label = "Resyncs" },
	[LOAD_REFRESHES] = { "refreshes", .label = "Refreshes",
			     .purpose = "Refreshes that succeeded." },
	[LOAD_DEREGISTERED] = { "deregistered", .label = "De-registered",
				.purpose = "UEs that have de-registered." },
	[LOAD_UNNOTIFIED] = { "unnotified" },
	[LOAD_ABANDONED] = { "abandoned" },
	[LOAD_FAILOVERS] = { .of_ue = &ue_counters[UE_FAILOVERS] },
	[LOAD_DISCARDED] = { .of_ue = &ue_counters[UE_DISCARDED], .label = "Discarded" },
	[LOAD_DROPPED] = { "dropped" },
	[LOAD_CAPPED] = { "capped", .purpose = "Starts that waited for --in-flight." },
	[LOAD_LATE] = { "late", .purpose = "Starts that imsue made over 20 ms late." },
	[LOAD_CPU_US] = { "cpu_us" },
	[LOAD_BUSY_THREADS] = { "busy_threads" },
	[LOAD_LEFT_REGISTERED] = { "left_registered", .label = "Left behind" },
	[LOAD_OUTAGES] = { "outages", .purpose = "Times that a UE began to recover." },
	[LOAD_RECOVERED] = { "recovered", .purpose = "UEs that came back after a failure." },
	[LOAD_UES_BUSY] = { "ues_busy" },
	[LOAD_UNFINISHED] = { "unfinished", .label = "Unfinished" },
	[LOAD_CALLS_ATTEMPTED] = { "calls.attempted", .purpose = "Calls placed." },
	[LOAD_CALLS_ANSWERED] = { "calls.answered",
				  .purpose = "Those of them that were answered." },
	[LOAD_CALLS_FAILED] = { "calls.failed", .purpose = "Calls that failed, at any step." },
	[LOAD_CALLS_INCOMING] = { "calls.incoming", .label = "Incoming calls",
				  .purpose = "Calls that came from outside the run." },
	[LOAD_CALLS_ONE_WAY] = { "calls.one_way", .label = "One-way audio",
				 .purpose = "Calls with audio in one direction only." },
	[LOAD_CALLS_NO_AUDIO] = { "calls.no_audio", .label = "No audio",
				  .purpose = "Calls with no audio." },
	[LOAD_CALLS_UNJUDGED] = { "calls.unjudged" },
	[LOAD_RTP_SENT] = { "calls.rtp.sent", .purpose = "RTP packets sent." },
	[LOAD_RTP_RECEIVED] = { "calls.rtp.received", .purpose = "RTP packets received." },
	[LOAD_RTP_LOST] = { "calls.rtp.lost", .purpose = "Incoming RTP packets that are missing." },
	[LOAD_RTP_LATE] = { "calls.rtp.late",
			    .purpose = "Frames that imsue sent over 20 ms late." },
	[LOAD_RTP_DROPPED] = { "calls.rtp.dropped",
			       .purpose = "RTP packets that imsue itself lost." },
	[LOAD_SMS_SENT] = { "sms.sent", .purpose = "Texts sent." },
	[LOAD_SMS_ACCEPTED] = { "sms.accepted", .purpose = "Those of them that got an RP-ACK." },
	[LOAD_SMS_RECEIVED] = { "sms.received", .purpose = "Those of them that reached a UE." },
	[LOAD_SMS_FAILED] = { "sms.failed", .purpose = "Texts that failed, at any step." },
};

const struct stats_measure stats_measures[LOAD_MEASURES] = {
	[MEASURE_RINGING] = { "ringing", "calls.ringing_ms", "Ringing", "ms", 1e3 },
	[MEASURE_ANSWER] = { "answer", "calls.setup_ms", "Answer", "ms", 1e3 },
	[MEASURE_SMS_ACK] = { "accept", "sms.accept_ms", "RP-ACK", "ms", 1e3 },
	[MEASURE_SMS_DELIVERY] = { "delivery", "sms.delivery_ms", "Delivery", "ms", 1e3 },
	[MEASURE_OUTAGE] = { "outage", "outage_ms", "Outages", "ms", 1e3 },
	[MEASURE_JITTER] = { "jitter", "calls.rtp.jitter_ms", "Jitter", "ms", 1e3 },
	[MEASURE_LOSS] = { "loss", "calls.rtp.loss_percent", "Loss", "%", 1e4 },
};

const struct stats_traffic *stats_traffic(const struct stats *s)
{
	static const struct stats_traffic kinds[] = {
		{ "call", "calls.", "Calls", "calls", "answered", LOAD_CALLS_ATTEMPTED,
		  LOAD_CALLS_FAILED, MEASURE_ANSWER },
		{ "sms", "sms.", "Texts", "texts", "accepted", LOAD_SMS_SENT, LOAD_SMS_FAILED,
		  MEASURE_SMS_ACK },
	};

	for (size_t i = 0; i < COUNT_OF(kinds); i++)
		if (strcmp(s->scenario, kinds[i].scenario) == 0)
			return &kinds[i];
	return NULL;
}

bool stats_has(const struct stats *s, const char *name)
{
	const struct stats_traffic *traffic = stats_traffic(s);

	return !strchr(name, '.') ||
	       (traffic && str_starts_nocase(str_from(name), traffic->prefix));
}

static uint64_t failed_ues(const struct stats *s, const struct stats_traffic *traffic)
{
	return s->failures.total - MIN(s->failures.total, s->counters[traffic->failed]);
}

uint64_t stats_trials(const struct stats *s)
{
	const struct stats_traffic *traffic = stats_traffic(s);

	if (!traffic)
		return s->attempted;
	return s->counters[traffic->attempted] + s->counters[LOAD_CALLS_INCOMING] +
	       failed_ues(s, traffic);
}

void stats_put_failed(struct buf *b, const struct stats *s)
{
	const struct stats_traffic *traffic = stats_traffic(s);

	buf_printf(b, "%" PRIu64 " of %" PRIu64 " %s%s failed", s->failures.total, stats_trials(s),
		   traffic ? traffic->noun : "UEs",
		   traffic && failed_ues(s, traffic) ? " and UEs" : "");
}

const struct histogram *stats_main_latency(const struct stats *s)
{
	const struct stats_traffic *traffic = stats_traffic(s);

	return traffic ? &s->measures[traffic->success] : &s->latency;
}

void storm_merge(struct storm *storm, struct storm other)
{
	if (MAX(storm->began_us, other.began_us) <=
	    MIN(storm->ended_us, other.ended_us) + STORM_GAP_US)
		*storm = (struct storm){ MIN(storm->began_us, other.began_us),
					 MAX(storm->ended_us, other.ended_us) };
	else if (other.ended_us - other.began_us > storm->ended_us - storm->began_us)
		*storm = other;
}

void stats_merge(struct stats *s, const struct stats *other)
{
	memcpy(s->scenario, other->scenario, sizeof(s->scenario));
	s->started_us = s->processes ? MIN(s->started_us, other->started_us) : other->started_us;
	s->last_success_us = MAX(s->last_success_us, other->last_success_us);
	s->ended_us = MAX(s->ended_us, other->ended_us);
	s->planned += other->planned;
	s->attempted += other->attempted;
	s->processes += other->processes;
	s->interrupted += other->interrupted;
	s->threads += other->threads;
	s->rate += other->rate;
	for (enum load_counter c = 0; c < LOAD_COUNTERS; c++)
		s->counters[c] += other->counters[c];
	histogram_merge(&s->latency, &other->latency);
	for (enum load_measure m = 0; m < LOAD_MEASURES; m++)
		histogram_merge(&s->measures[m], &other->measures[m]);
	timeline_merge(&s->timeline, &other->timeline);
	timeline_merge(&s->traffic, &other->traffic);
	causes_merge(&s->failures, &other->failures);
	causes_merge(&s->retried, &other->retried);
	storm_merge(&s->storm, other->storm);
}

double stats_per_second(const struct stats *s)
{
	if (s->last_success_us <= s->started_us)
		return 0;
	return (double)s->latency.count * 1e6 / (double)(s->last_success_us - s->started_us);
}

const char *stats_success_word(const struct stats *s)
{
	return strcmp(s->scenario, "register") && !stats_traffic(s) ? "succeeded" : "registered";
}
