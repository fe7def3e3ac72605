#include "tools/cli/load_traffic.h"

#include "common/event.h"
#include "common/field.h"
#include "sip/timers.h"
#include "tools/cli/cmd_call.h"
#include "tools/cli/cmd_sms.h"
#include "tools/load/traffic.h"
#include "ue/host/call_config.h"
#include "ue/sms/sms.h"

#define TALK_MS 5000
#define SOME_NUMBER "+15555550100" /* for a partner's, which the network has yet to give */

enum {
	IN_CALL = 1 << SCENARIO_CALL,
	IN_SMS = 1 << SCENARIO_SMS,
	IN_SIP = 1 << SCENARIO_REGISTER | IN_CALL | IN_SMS,
};

static unsigned scenarios_of(enum option_id id)
{
	switch (id) {
	case OPT_RECOVER:
		return IN_SIP;
	case OPT_TO:
	case OPT_TO_COUNT:
	case OPT_CALLS:
	case OPT_REGISTER_RATE:
	case OPT_ALLOW_SHORT:
		return IN_CALL | IN_SMS;
	case OPT_SMSC:
	case OPT_SMSC_URI:
		return IN_SMS;
	default:
		return option_table[id].group == GROUP_CALL ? IN_CALL : ~0U;
	}
}

/* A profile may have them for another run. */
imsue_status load_check_flags(const struct options *o, imsue_error *err)
{
	unsigned scenario = 1U << option_number(o, OPT_SCENARIO);

	for (enum option_id id = 0; id < OPT_COUNT; id++)
		if (o->at[id].source == SOURCE_FLAG && !(scenarios_of(id) & scenario))
			return error_set(err, IMSUE_E_CONFIG, "see --scenario",
					 "the scenario %s does not take --%s",
					 option_text(o, OPT_SCENARIO), option_table[id].name);
	return IMSUE_OK;
}

static uint32_t call_time(uint64_t ms)
{
	return (uint32_t)MIN(ms, CALL_FOREVER);
}

/* --ring is the caller's patience with --to, and else the time that a callee takes. */
static imsue_status plan_calls(struct traffic_plan *traffic, const struct options *o,
			       imsue_error *err)
{
	struct imsue_call_config config = call_config_of(o, true);
	uint64_t talk_ms = option_given(o, OPT_DURATION) ? option_number(o, OPT_DURATION) : TALK_MS;
	uint64_t ring_ms = traffic->to ? 0 : option_number(o, OPT_RING);
	uint64_t bye_ms = 2 * timer_length(&sip_timers[SIP_TIMER_F], option_number(o, OPT_T1));
	imsue_status st = call_settings_from(&traffic->caller, &config, false, err);

	if (st != IMSUE_OK)
		return st;
	if (talk_ms >= CALL_FOREVER && traffic->each > 1)
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "with --duration forever, a UE cannot make several --calls");
	traffic->callee = traffic->caller;
	traffic->callee.ring_ms = call_time(ring_ms);
	traffic->partner = traffic->callee;
	traffic->caller.duration_ms = call_time(talk_ms);
	traffic->partner.duration_ms = call_time(call_time(talk_ms) + bye_ms);
	if (!traffic->to)
		traffic->caller.ring_ms = call_time(call_default_settings.ring_ms + ring_ms);
	traffic->talk_ms = call_time(talk_ms) + ring_ms;
	traffic->media = option_on(o, OPT_MEDIA);
	traffic->tone_hz = config.audio.tone_hz;
	return IMSUE_OK;
}

static imsue_status check_targets(struct traffic_plan *traffic, const struct imsue_identity *card,
				  imsue_error *err)
{
	struct target first = { traffic->to, traffic->allow_short };
	imsue_status st;

	if (traffic->to_count == 1)
		return target_check(&first, card, err);
	st = target_check_range(&first, traffic->to_count, card, err);
	if (st == IMSUE_OK)
		st = target_number(&first, card, traffic->first_number, err);
	traffic->to = traffic->first_number;
	return st;
}

static imsue_status check_pairs(const struct load_plan *plan, struct session *s, imsue_error *err)
{
	if (option_given(s->options, OPT_TO_COUNT))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--to-count needs --to");
	if (plan->count == 1 && plan->shards == 1 && plan->traffic.each)
		return error_set(err, IMSUE_E_CONFIG, "give --to, or a --count of 2 or more",
				 "one UE has nobody to pair up with");
	if (plan->count % 2 && plan->traffic.each)
		event_warning(s->listener,
			      "the last of the %zu UEs has no partner, and only registers",
			      plan->count);
	return IMSUE_OK;
}

static void warn_of_pace(const struct load_plan *plan, const struct imsue_listener *listener)
{
	const struct traffic_plan *traffic = &plan->traffic;
	double callers = (double)traffic_round_size(traffic, plan->count);
	double round_s = traffic_least_round_s(traffic);

	if (traffic->each > 1 && callers > 0 && traffic->rate * round_s > callers)
		event_warning(
			listener,
			"a UE has one call at a time, so these make only %.1f a second: raise "
			"--count, or lower --duration",
			callers / round_s);
}

imsue_status load_plan_traffic(struct load_plan *plan, struct session *s, const char *feature,
			       imsue_error *err)
{
	const struct options *o = s->options;
	const struct imsue_identity *card = imsue_card_identity(s->card);
	struct traffic_plan *traffic = &plan->traffic;
	imsue_status st;

	if (!field_has_token(str_from(plan->ue.features), feature))
		return error_set(err, IMSUE_E_CONFIG, "add it, or leave out --features",
				 "the scenario %s needs %s among the --features",
				 option_text(o, OPT_SCENARIO), feature);
	traffic->each = option_number(o, OPT_CALLS);
	traffic->to = option_text(o, OPT_TO);
	traffic->to_count = option_number(o, OPT_TO_COUNT);
	traffic->allow_short = option_text(o, OPT_ALLOW_SHORT);
	st = traffic->to ? check_targets(traffic, card, err) : check_pairs(plan, s, err);
	if (st != IMSUE_OK)
		return st;
	if (traffic->kind == TRAFFIC_TEXTS) {
		traffic->sms = sms_config_of(o, traffic->to ? traffic->to : SOME_NUMBER, "imsue");
		return sms_check(&traffic->sms, card, err);
	}
	st = plan_calls(traffic, o, err);
	if (st == IMSUE_OK)
		warn_of_pace(plan, s->listener);
	return st;
}
