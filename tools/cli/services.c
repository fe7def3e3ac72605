#include "tools/cli/services.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/xml.h"
#include "tools/cli/expect.h"
#include "ue/target.h"
#include "xcap/tree.h"

#define TITLE_WIDTH 37

struct table_view {
	const imsue_xcap *xcap;
	struct result *result;
	json_t *services;
	bool failed;
};

const char *services_word(const struct imsue_service *state)
{
	return state->doubt ? "unknown" : state->active ? "on" : "off";
}

/* NULL without memory. */
static json_t *to_json(const struct imsue_service_info *info, const struct imsue_service *state)
{
	unsigned timer = state->no_reply_timer_s;

	return json_pack("{s:s, s:o, s:b, s:o, s:o, s:s?, s:s?}", "service", info->name, "active",
			 state->doubt ? json_null() : json_boolean(state->active), "present",
			 state->present, "target",
			 json_from_text(state->target[0] ? state->target : NULL), "no_reply_timer",
			 timer ? json_integer(timer) : json_null(), "media", state->media, "doubt",
			 state->doubt);
}

static void put_details(struct buf *b, const struct imsue_service *state)
{
	if (state->target[0])
		buf_printf(b, " to %s", state->target);
	if (state->no_reply_timer_s)
		buf_printf(b, " after %u s", state->no_reply_timer_s);
	if (state->media)
		buf_printf(b, " (%s only)", state->media);
	if (state->doubt)
		buf_printf(b, " (%s)", state->doubt);
	else if (!state->present)
		buf_text(b, " (not in the document)");
}

static void add_row(struct result *result, const char *name, const char *title,
		    const struct imsue_service *state)
{
	char storage[IMSUE_TARGET_SIZE + 64];
	struct buf details = BUF_OVER(storage);
	const char *word = services_word(state);

	put_details(&details, state);
	if (title)
		result_row(result, name, "%-4s %-*s%.*s", word, details.len ? TITLE_WIDTH : 0,
			   title, STR_ARG(buf_view(&details)));
	else
		result_row(result, name, "%s%s%.*s", word,
			   !state->active && state->target[0] ? ", set" : "",
			   STR_ARG(buf_view(&details)));
	buf_free(&details);
}

static bool has_document(const imsue_xcap *xcap)
{
	const struct imsue_xcap_response *response = imsue_xcap_response(xcap);

	return response && response->status != 404;
}

static void on_service(void *ctx, const struct imsue_service_info *info,
		       const struct imsue_service *state)
{
	struct table_view *view = ctx;

	view->failed |= json_array_append_new(view->services, to_json(info, state)) != 0;
	if (has_document(view->xcap))
		add_row(view->result, info->name, info->title, state);
}

imsue_status services_show_all(struct session *s, imsue_error *err)
{
	struct table_view view = { s->xcap, s->result, json_array() };
	imsue_status st = imsue_xcap_service_list(s->xcap, on_service, &view, err);

	result_set(s->result, "services", view.services);
	if (st == IMSUE_OK && !has_document(s->xcap))
		result_row(s->result, "Services", "unknown (there is no document)");
	return st == IMSUE_OK && view.failed ? error_nomem(err) : st;
}

static imsue_status show_one(struct result *result, const struct imsue_service_info *info,
			     const struct imsue_service *state, imsue_error *err)
{
	add_row(result, info->name, NULL, state);
	return json_object_update_new(result->fields, to_json(info, state)) ? error_nomem(err)
									    : IMSUE_OK;
}

imsue_status services_show(struct session *s, const struct imsue_service_info *info,
			   imsue_error *err)
{
	struct imsue_service state = { .size = sizeof(state) };
	imsue_status st = imsue_xcap_service_get(s->xcap, info->name, &state, err);

	if (st == IMSUE_OK)
		st = show_one(s->result, info, &state, err);
	return st == IMSUE_OK ? expect_switch(s->options, services_word(&state), err) : st;
}

imsue_status services_switch(struct session *s, const struct imsue_service_info *info, bool active,
			     imsue_error *err)
{
	const struct options *o = s->options;
	struct imsue_service state = { .size = sizeof(state) };
	struct imsue_service_change change = {
		.size = sizeof(change),
		.active = active,
		.write = (enum imsue_write)option_number(o, OPT_WRITE),
	};
	imsue_status st;

	/* A profile's values are for the services that take them. */
	if (info->has_target)
		change.target = option_text(o, OPT_TO);
	if (info->has_timer)
		change.no_reply_timer_s = (unsigned)option_number(o, OPT_NO_REPLY_TIMER);
	st = imsue_xcap_service_change(s->xcap, info->name, &change, &state, err);
	return st == IMSUE_OK ? show_one(s->result, info, &state, err) : st;
}

/* Voicemail often has a short number, so one that is not known as an emergency number passes. */
imsue_status services_check_target(const struct session *s, const char *text,
				   const struct imsue_identity *card, imsue_error *err)
{
	struct target target = { text, option_text(s->options, OPT_ALLOW_SHORT) };
	imsue_status st = target_refuse_emergency(str_trim(str_from(text)), card, err);
	imsue_error risk;

	if (st == IMSUE_OK && target_refuse_risk(&target, card, &risk) != IMSUE_OK)
		event_warning(s->listener, "%s; %s", risk.message, risk.hint);
	return st;
}

imsue_status services_check_body(const struct session *s, struct str xml,
				 const struct imsue_identity *card, imsue_error *err)
{
	xmlDoc *doc;
	imsue_status st = xml_parse(&doc, xml, "--body", NULL);

	/* An attribute's value is no XML, and a tester may send what is broken on purpose. */
	if (st != IMSUE_OK)
		return st == IMSUE_E_NOMEM ? error_nomem(err) : IMSUE_OK;
	for (const xmlNode *root = xmlDocGetRootElement(doc), *node = root; node && st == IMSUE_OK;
	     node = tree_walk(node, root)) {
		/* In any namespace, since a fragment takes its own from the place where it is put.
		 */
		if (strcmp(tree_name(node), "target") != 0)
			continue;

		char *target = xml_text(node);

		st = target ? services_check_target(s, target, card, err) : error_nomem(err);
		free(target);
	}
	xmlFreeDoc(doc);
	return st;
}
