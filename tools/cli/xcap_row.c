#include "tools/cli/xcap_row.h"

#include <stdlib.h>

#include "common/clock.h"
#include "common/event.h"
#include "tools/cli/identity.h"
#include "tools/cli/services.h"
#include "xcap/forward.h"

struct job {
	const struct xcap_plan *plan;
	const struct settings_row *row;
	struct xcap_outcome *out;
	struct imsue_listener listener;
	struct subscriber subscriber;
	imsue_card *card;
	imsue_gba *gba;
	imsue_xcap *xcap;

	/* From the latest reading. */
	json_t *differences;
	uint64_t differing; /* a bit for each of the row's services */
};

/* Each reading of the document brings the same warnings. */
static void on_event(void *ctx, const struct imsue_event *event)
{
	struct job *job = ctx;
	json_t *warnings = job->out->warnings;

	if (event->type != IMSUE_EVENT_WARNING) {
		event_emit(job->plan->watcher, event);
		return;
	}
	for (size_t i = 0; i < json_array_size(warnings); i++) {
		if (str_is(str_from(event->text), json_string_value(json_array_get(warnings, i))))
			return;
	}
	json_array_append_new(warnings, json_from_text(event->text));
}

static imsue_status choose_xui(struct job *job, imsue_error *err)
{
	const struct imsue_identity *id = imsue_card_identity(job->card);
	struct buf *xui = &job->out->xui;
	char *registered = NULL;
	imsue_status st = identity_load(job->plan->gba.state_dir, id->impi, &registered, err);

	if (job->row->xui || registered)
		buf_text(xui, job->row->xui ? job->row->xui : registered);
	else if (job->subscriber.msisdn && !job->subscriber.config.impu)
		subscribers_put_number(xui, &job->subscriber, id->domain);
	else
		buf_text(xui, id->impus[0]);
	free(registered);
	return xui->failed ? error_nomem(err) : st;
}

static imsue_status open_clients(struct job *job, imsue_error *err)
{
	struct imsue_gba_config gba = job->plan->gba;
	struct imsue_xcap_config xcap = job->plan->xcap;
	imsue_status st;

	job->subscriber.config.listener = gba.listener = xcap.listener = &job->listener;
	st = imsue_card_open_soft(&job->card, &job->subscriber.config, err);
	gba.card = job->card;
	if (st == IMSUE_OK)
		st = imsue_gba_new(&job->gba, &gba, err);
	if (st == IMSUE_OK)
		st = choose_xui(job, err);
	if (st != IMSUE_OK)
		return st;
	xcap.gba = job->gba;
	xcap.xui = job->out->xui.p;
	xcap.fallback_xui = job->row->xui ? NULL : imsue_card_identity(job->card)->impus[0];
	return imsue_xcap_new(&job->xcap, &xcap, err);
}

static bool is_video_only(const struct imsue_service *found)
{
	return str_is(str_from(found->media), "video");
}

static bool is_as_wanted(const struct imsue_service *found, const struct wanted_service *wanted)
{
	return !found->doubt && found->active == wanted->active && !is_video_only(found) &&
	       (!wanted->target || forward_matches(found->target, wanted->target));
}

static json_t *describe(const struct imsue_service *found, const struct wanted_service *wanted)
{
	const char *word = is_video_only(found)		     ? "on for video only"
			   : found->active && *found->target ? found->target
							     : services_word(found);

	return json_pack("{ss so ss}", "service", wanted->info->name, "found", json_from_text(word),
			 "wanted",
			 wanted->target	  ? wanted->target
			 : wanted->active ? "on"
					  : "off");
}

static void on_service(void *ctx, const struct imsue_service_info *info,
		       const struct imsue_service *found)
{
	struct job *job = ctx;

	for (size_t i = 0; i < job->row->count; i++) {
		const struct wanted_service *wanted = &job->row->services[i];

		if (wanted->info != info || is_as_wanted(found, wanted))
			continue;
		job->differing |= UINT64_C(1) << i;
		json_array_append_new(job->differences, describe(found, wanted));
	}
}

static imsue_status compare(struct job *job, imsue_error *err)
{
	json_decref(job->differences);
	job->differences = json_array();
	job->differing = 0;
	return imsue_xcap_service_list(job->xcap, on_service, job, err);
}

static imsue_status expect_no_difference(const struct job *job, const char *when, imsue_error *err)
{
	struct buf text = { 0 };

	if (!job->differing)
		return IMSUE_OK;
	xcap_put_differences(&text, job->differences, ", not ");
	error_fill(err, STATUS_FAILED, NULL, "%s%.*s", when, STR_ARG(buf_view(&text)));
	buf_free(&text);
	return STATUS_FAILED;
}

/* A server may answer 200 and store something else, so the document is read once more. */
static imsue_status apply(struct job *job, imsue_error *err)
{
	imsue_status st = IMSUE_OK;

	for (size_t i = 0; st == IMSUE_OK && i < job->row->count; i++) {
		const struct wanted_service *wanted = &job->row->services[i];
		const struct imsue_service_change change = { sizeof(change), wanted->active,
							     wanted->target,
							     .write = job->plan->write };

		if (!(job->differing >> i & 1))
			continue;
		st = imsue_xcap_service_change(job->xcap, wanted->info->name, &change, NULL, err);
		job->out->writes += st == IMSUE_OK;
		if (st == IMSUE_E_CONFIG && !wanted->target)
			error_hint(err, "write a target in its cell");
	}
	if (st == IMSUE_OK)
		st = compare(job, err);
	return st == IMSUE_OK ? expect_no_difference(job, "after the change, ", err) : st;
}

static imsue_status run(struct job *job, imsue_error *err)
{
	imsue_status st = open_clients(job, err);

	if (st != IMSUE_OK || !job->row->count)
		return st;
	st = compare(job, err);
	job->out->differences = json_incref(job->differences);
	buf_free(&job->out->xui);
	buf_text(&job->out->xui, imsue_xcap_xui(job->xcap));
	if (st != IMSUE_OK || !job->differing || job->plan->mode == XCAP_DRY_RUN)
		return st;
	return job->plan->mode == XCAP_APPLY ? apply(job, err) : expect_no_difference(job, "", err);
}

void xcap_row_run(const struct xcap_plan *plan, const struct settings_row *row,
		  struct xcap_outcome *out)
{
	struct job job = { plan, row, out, { on_event, &job, plan->xcap.listener->show_keys } };
	uint64_t started_us = clock_us(CLOCK_MONOTONIC);
	imsue_error err;

	*out = (struct xcap_outcome){ .warnings = json_array() };
	subscribers_at(plan->subscribers, row->subscriber, &job.subscriber);
	memcpy(out->imsi, job.subscriber.imsi, sizeof(out->imsi));
	if (run(&job, &err) != IMSUE_OK)
		out->failure = err;
	json_decref(job.differences);
	imsue_xcap_free(job.xcap);
	imsue_gba_free(job.gba);
	imsue_card_free(job.card);
	out->ms = (double)(clock_us(CLOCK_MONOTONIC) - started_us) / 1e3;
}

void xcap_put_differences(struct buf *b, const json_t *differences, const char *joint)
{
	for (size_t i = 0; i < json_array_size(differences); i++) {
		const char *service, *found, *wanted;

		if (!json_unpack(json_array_get(differences, i), "{ss ss ss}", "service", &service,
				 "found", &found, "wanted", &wanted))
			buf_printf(b, "%s%s: %s%s%s", i ? "; " : "", service, found, joint, wanted);
	}
}

void xcap_outcome_free(struct xcap_outcome *outcome)
{
	buf_free(&outcome->xui);
	json_decref(outcome->differences);
	json_decref(outcome->warnings);
}
