/* The UE's usages and services: their list, and what they may ask of the UE. */
#include "ue/usage.h"

#include "common/addr.h"
#include "common/codec.h"
#include "ue/state.h"

void usage_add(struct ue *ue, struct usage *usage, const struct usage_ops *ops)
{
	struct usage **link = &ue->usages;

	while (*link)
		link = &(*link)->next;
	*usage = (struct usage){ .due = NEVER, .ue = ue, .ops = ops };
	*link = usage;
}

void usage_end(struct usage *usage)
{
	usage->ended = true;
	usage->busy = false;
	usage->due = ue_now(usage->ue);
}

struct usage *usage_find(const struct ue *ue, const struct usage_ops *ops)
{
	FOR_EACH_USAGE(usage, ue)
		if (usage->ops == ops)
			return usage;
	return NULL;
}

void usage_ignore(struct usage *usage, const char *name, const char *state, const char *event)
{
	ue_count(usage->ue, UE_IGNORED_EVENTS);
	event_note(usage->ue->listener, "the %s is %s, and ignores %s", name, state, event);
}

void usages_collect(struct ue *ue)
{
	for (struct usage **link = &ue->usages, *usage; (usage = *link);) {
		if (!usage->ended) {
			link = &usage->next;
			continue;
		}
		*link = usage->next;
		usage->ops->free(usage);
	}
}

bool usages_busy(const struct ue *ue)
{
	FOR_EACH_USAGE(usage, ue)
		if (usage->busy)
			return true;
	return false;
}

void usages_tell(struct ue *ue, enum reg_change change)
{
	FOR_EACH_USAGE(usage, ue)
		if (usage->ops->registration)
			usage->ops->registration(usage, change);
}

void ue_tell_news(struct ue *ue, const struct binding_news *news)
{
	FOR_EACH_USAGE(usage, ue)
		if (usage->ops->news)
			usage->ops->news(usage, news);
}

const struct ue_service *services_next(const struct ue *ue, size_t *index)
{
	for (const struct ue_service *service; (service = ue->services[*index]);) {
		++*index;
		if (!service->feature || (ue->settings->features & service->feature))
			return service;
	}
	return NULL;
}

void ue_enter(struct ue *ue, uint64_t now)
{
	ue->sip.now = now;
	ue_set_call_id(ue, (struct str){ 0 });
}

uint64_t ue_now(const struct ue *ue)
{
	return ue->sip.now;
}

uint64_t ue_timer(const struct ue *ue, enum ue_timer timer)
{
	return timer_length(&ue_timers[timer], ue->settings->t1_ms);
}

bool ue_in_service(const struct ue *ue)
{
	return ue_registered(ue, ue_now(ue)) && ue->leaving == UE_STAYING;
}

/* Another port alone says nothing: a connection has one of its own. */
bool ue_behind_nat(const struct ue *ue)
{
	return !addr_same_host(&ue->advertised, &ue->local);
}

struct sip_endpoint *ue_endpoint(struct ue *ue)
{
	return &ue->sip;
}

const struct ue_settings *ue_settings(const struct ue *ue)
{
	return ue->settings;
}

const struct imsue_identity *ue_identity(const struct ue *ue)
{
	return ue->identity;
}

const struct imsue_listener *ue_listener(const struct ue *ue)
{
	return ue->listener;
}

struct binding *ue_binding(struct ue *ue)
{
	return &ue->binding;
}

void ue_set_call_id(struct ue *ue, struct str call_id)
{
	if (ue->source)
		event_source_set_call_id(ue->source, call_id);
}

void ue_count(struct ue *ue, enum ue_counter counter)
{
	ue->counts[counter]++;
}

void ue_report(struct ue *ue, enum ue_report report, const imsue_error *err)
{
	ue->host->report(ue->ctx, report, err);
}

void ue_random(struct ue *ue, void *out, size_t len)
{
	if (ue->host->random(ue->ctx, out, len))
		return;
	memset(out, 0, len);
	ue->random_failed = true;
}

void ue_token(struct ue *ue, char *out, size_t size)
{
	uint8_t bytes[16];

	ue_random(ue, bytes, size / 2);
	hex_encode(out, bytes, size / 2);
}
