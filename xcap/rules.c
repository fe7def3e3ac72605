#include "xcap/rules.h"

#include <stdio.h>
#include <stdlib.h>

#include "xcap/tree.h"
#include "xcap/uri.h"

#define DEACTIVATED "rule-deactivated"
#define TIMER "NoReplyTimer"

enum {
	MEDIA_AUDIO = 1 << 0,
	MEDIA_VIDEO = 1 << 1,
	MEDIA_OTHER = 1 << 2,
	MEDIA_ANY = MEDIA_AUDIO | MEDIA_VIDEO | MEDIA_OTHER,
};

struct conditions {
	bool deactivated;
	unsigned media;	     /* the calls that the rule is for */
	unsigned count;	     /* of the other conditions */
	const xmlNode *last; /* of those */
};

static struct conditions conditions_of(const xmlNode *rule)
{
	xmlNode *node = xmlFirstElementChild(tree_child(rule, "conditions"));
	struct conditions found = { 0 };

	for (; node; node = xmlNextElementSibling(node)) {
		if (tree_is(node, DEACTIVATED)) {
			found.deactivated = true;
		} else if (!tree_is(node, "media")) {
			found.count++;
			found.last = node;
		} else if (tree_text_is(node, "audio")) {
			found.media |= MEDIA_AUDIO;
		} else {
			found.media |= tree_text_is(node, "video") ? MEDIA_VIDEO : MEDIA_OTHER;
		}
	}
	if (!found.media)
		found.media = MEDIA_ANY;
	else if (found.media != MEDIA_AUDIO) /* all must hold, and a voice call has only audio */
		found.media &= ~(unsigned)MEDIA_AUDIO;
	return found;
}

static xmlNode *first_rule(const xmlNode *element)
{
	return tree_child(tree_child(element, "ruleset"), "rule");
}

static xmlNode *next_rule(const xmlNode *rule)
{
	return tree_next(rule, "rule");
}

static xmlNode *action_of(const xmlNode *rule, const char *name)
{
	return tree_child(tree_child(rule, "actions"), name);
}

/* NULL also for an empty one, which operators provision for a rule that was never used. */
static xmlNode *target_of(const xmlNode *rule)
{
	xmlNode *target = tree_child(action_of(rule, "forward-to"), "target");

	return tree_text_is(target, "") ? NULL : target;
}

static bool bars(const xmlNode *rule)
{
	const xmlNode *allow = action_of(rule, "allow");

	return tree_text_is(allow, "false") || tree_text_is(allow, "0");
}

/* A rule with a further condition, such as a caller or a time, is not one of the services. */
static bool belongs(const xmlNode *rule, const struct service *service)
{
	struct conditions has = conditions_of(rule);

	if (!service->condition)
		return has.count == 0;
	return has.count == 1 && tree_is(has.last, service->condition);
}

/* This rule if it is the service's, or else the next that is. */
static xmlNode *own_rule(xmlNode *rule, const struct service *service)
{
	while (rule && !belongs(rule, service))
		rule = next_rule(rule);
	return rule;
}

#define FOR_OWN_RULES(rule, element, service)                                   \
	for (xmlNode * (rule) = own_rule(first_rule(element), service); (rule); \
	     (rule) = own_rule(next_rule(rule), service))

static bool in_force(const xmlNode *rule, const struct service *service)
{
	return !conditions_of(rule).deactivated &&
	       (service->kind == SERVICE_BARRING ? bars(rule) : target_of(rule) != NULL);
}

/* Of several, one in force counts most, then one for voice calls, then the first. */
static const xmlNode *stored_target(const xmlNode *element, const struct service *service)
{
	const xmlNode *best = NULL;
	int best_rank = -1;

	FOR_OWN_RULES(rule, element, service) {
		int rank =
			2 * in_force(rule, service) + !!(conditions_of(rule).media & MEDIA_AUDIO);

		if (target_of(rule) && rank > best_rank) {
			best = target_of(rule);
			best_rank = rank;
		}
	}
	return best;
}

/* TS 24.604 4.9.2 has it before the rules, but some servers keep it among a rule's actions. */
static xmlNode *timer_of(const xmlNode *element, const struct service *service)
{
	FOR_OWN_RULES(rule, element, service) {
		if (action_of(rule, TIMER))
			return action_of(rule, TIMER);
	}
	return tree_child(element, TIMER);
}

/* Leaves out alone if target is NULL. */
static imsue_status copy_target(char out[IMSUE_TARGET_SIZE], const xmlNode *target,
				imsue_error *err)
{
	char *text = xml_text(target);
	bool fits;

	if (!text)
		return target ? error_nomem(err) : IMSUE_OK;
	fits = str_copy(out, IMSUE_TARGET_SIZE, str_from(text));
	free(text);
	if (!fits)
		return error_set(err, IMSUE_E_PROTOCOL, "`imsue xcap get` shows the document",
				 "a target in the document is longer than %d bytes",
				 IMSUE_TARGET_SIZE - 1);
	return IMSUE_OK;
}

static unsigned seconds_in(const xmlNode *timer)
{
	char *text = xml_text(timer);
	uint64_t seconds;
	bool valid = str_to_number(str_from(text), UINT16_MAX, &seconds);

	free(text);
	return valid ? (unsigned)seconds : 0;
}

imsue_status rules_read(const xmlNode *element, const struct service *service,
			struct imsue_service *state, imsue_error *err)
{
	unsigned media = 0;

	FOR_OWN_RULES(rule, element, service) {
		state->present = true;
		if (in_force(rule, service))
			media |= conditions_of(rule).media;
	}
	state->active = media != 0;
	if (media == MEDIA_AUDIO || media == MEDIA_VIDEO)
		state->media = media == MEDIA_AUDIO ? "audio" : "video";
	if (service->info.has_timer)
		state->no_reply_timer_s = seconds_in(timer_of(element, service));
	return copy_target(state->target, stored_target(element, service), err);
}

bool rule_is_deactivated(const xmlNode *rule)
{
	return conditions_of(rule).deactivated;
}

static bool is_blank(const xmlNode *node)
{
	return !node || (tree_text_is(node, "") && !xmlFirstElementChild((xmlNode *)node));
}

/* Whether the rule is known to do nothing, or to let the calls through. */
static bool is_idle(const xmlNode *rule)
{
	xmlNode *action = xmlFirstElementChild(tree_child(rule, "actions"));

	for (; action; action = xmlNextElementSibling(action)) {
		bool allows = tree_is(action, "allow") &&
			      (tree_text_is(action, "true") || tree_text_is(action, "1"));
		bool unregistered =
			tree_is(action, "forward-to") &&
			(is_blank(action) || tree_text_is(tree_child(action, "target"), ""));

		if (!allows && !unregistered && !tree_is(action, TIMER))
			return false;
	}
	return true;
}

/* An operator's own <conditions> or <actions> would pass for none. */
static bool has_known_parts(const xmlNode *rule)
{
	for (xmlNode *part = xmlFirstElementChild((xmlNode *)rule); part;
	     part = xmlNextElementSibling(part)) {
		if (part != tree_child(rule, "conditions") && part != tree_child(rule, "actions") &&
		    !tree_is(part, "transformations"))
			return false;
	}
	return true;
}

bool rules_place(const xmlNode *element, const xmlNode *rule)
{
	const struct service *service;

	if (!element || !tree_is(rule, "rule") || rule->parent != tree_child(element, "ruleset"))
		return false;
	for (size_t i = 0; (service = catalog_at(i)); i++) {
		if (service_has_rules(service) && tree_is(element, service->element) &&
		    belongs(rule, service))
			return in_force(rule, service) || (is_idle(rule) && has_known_parts(rule));
	}
	return false;
}

/* These single out calls by the other party, which makes the rule a service of another kind. */
static bool picks_party(const xmlNode *condition)
{
	static const char *const names[] = {
		"identity",	  "anonymous",	   "anonymous-request",
		"other-identity", "external-list", "communication-diverted",
	};

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		if (!strcmp(tree_name(condition), names[i]))
			return true;
	}
	return false;
}

static bool names_service(const xmlNode *condition)
{
	const struct service *service;

	for (size_t i = 0; (service = catalog_at(i)); i++) {
		if (service->condition && !strcmp(tree_name(condition), service->condition))
			return true;
	}
	return false;
}

bool rule_may_serve(const xmlNode *rule, const struct service *service)
{
	xmlNode *condition = xmlFirstElementChild(tree_child(rule, "conditions"));
	bool other = false;

	if (is_idle(rule) && has_known_parts(rule))
		return false;
	if (has_known_parts(rule) && !conditions_of(rule).count)
		return !service->condition;
	for (; condition; condition = xmlNextElementSibling(condition)) {
		if (str_is(str_from(service->condition), tree_name(condition)))
			return true;
		other |= picks_party(condition) || names_service(condition);
	}
	return !other;
}

static void touch(struct touched *touched, xmlNode *rule)
{
	touched->count++;
	touched->rule = rule;
}

static bool deactivate(xmlNode *rule)
{
	return tree_need_first(tree_need_first(rule, NS_POLICY, "conditions"), NS_SIMSERVS,
			       DEACTIVATED);
}

static void activate(xmlNode *rule)
{
	const xmlNode *conditions = tree_child(rule, "conditions");
	xmlNode *mark;

	while ((mark = tree_child(conditions, DEACTIVATED))) {
		xmlUnlinkNode(mark);
		xmlFreeNode(mark);
	}
}

bool rules_silence_others(xmlNode *element, const struct service *service, struct touched *touched)
{
	for (xmlNode *rule = first_rule(element); rule; rule = next_rule(rule)) {
		if (belongs(rule, service) || conditions_of(rule).deactivated)
			continue;
		touch(touched, rule);
		if (!deactivate(rule))
			return false;
	}
	return true;
}

/* RFC 4745 13: a rule holds conditions, actions and transformations, in that order. */
static xmlNode *need_action(xmlNode *rule, const char *name)
{
	xmlNode *next = tree_child(rule, "transformations");

	return tree_need_first(tree_need(rule, next, NS_POLICY, "actions"), NS_SIMSERVS, name);
}

static bool set_target(xmlNode *rule, const char *target)
{
	return tree_set_text(
		tree_need_first(need_action(rule, "forward-to"), NS_SIMSERVS, "target"), target);
}

static bool id_in_use(xmlNode *root, const char *id)
{
	xmlNode *node = root;

	while (node && !str_is(xml_attribute(node, "id"), id))
		node = tree_walk(node, root);
	return node != NULL;
}

/* An id is an xs:ID, so it is unique in the whole document. */
static bool set_id(xmlNode *rule, const char *name)
{
	char id[32];

	snprintf(id, sizeof(id), "%s", name);
	for (unsigned n = 2; id_in_use(xmlDocGetRootElement(rule->doc), id); n++)
		snprintf(id, sizeof(id), "%s-%u", name, n);
	return xmlSetProp(rule, BAD_CAST "id", BAD_CAST id) != NULL;
}

static bool is_conditional_diversion(const xmlNode *rule)
{
	const struct service *service;

	for (size_t i = 0; (service = catalog_at(i)); i++) {
		if (service->kind == SERVICE_DIVERSION && service->condition &&
		    belongs(rule, service))
			return true;
	}
	return false;
}

/*
 * The rule that a new one goes before; NULL for the end. In diversion the first match wins
 * (TS 24.604 4.9.1). So an unconditional rule follows those that single out some calls, which it
 * would hide, and precedes the conditional services, which it overrides. A conditional rule
 * precedes one that matches everything and forwards nothing.
 */
static xmlNode *place_for(const xmlNode *element, const struct service *service)
{
	xmlNode *place = first_rule(element);

	if (service->kind != SERVICE_DIVERSION)
		return NULL;
	for (xmlNode *rule = place; rule; rule = next_rule(rule)) {
		struct conditions has = conditions_of(rule);

		if (service->condition && !has.count && !has.deactivated && !target_of(rule))
			return rule;
		if (service->condition || !is_conditional_diversion(rule))
			place = next_rule(rule);
	}
	return place;
}

static bool add_rule(xmlNode *element, const struct service *service, struct touched *touched)
{
	xmlNode *next = place_for(element, service), *rule, *conditions;

	/* A PUT of one rule cannot make the ruleset, and puts it last (RFC 4825 8.2.3). */
	if (next || !tree_child(element, "ruleset"))
		touch(touched, NULL);
	rule = tree_add(tree_need(element, NULL, NS_POLICY, "ruleset"), next, NS_POLICY, "rule");
	touched->added = rule;
	conditions = tree_add(rule, NULL, NS_POLICY, "conditions");
	return conditions && set_id(rule, service->info.name) &&
	       (!service->condition || tree_add(conditions, NULL, NS_SIMSERVS, service->condition));
}

static bool has_voice_rule(const xmlNode *element, const struct service *service)
{
	FOR_OWN_RULES(rule, element, service) {
		if (conditions_of(rule).media & MEDIA_AUDIO)
			return true;
	}
	return false;
}

/* `stored` is for a rule that has no target of its own. */
static bool change_rule(xmlNode *rule, const struct service *service,
			const struct imsue_service_change *change, const char *stored)
{
	if (change->target && !set_target(rule, change->target))
		return false;
	if (!change->active)
		return deactivate(rule);
	activate(rule);
	if (service->kind == SERVICE_BARRING)
		return bars(rule) || tree_set_text(need_action(rule, "allow"), "false");
	return target_of(rule) || set_target(rule, stored);
}

static bool change_rules(xmlNode *element, const struct service *service,
			 const struct imsue_service_change *change, const char *stored,
			 struct touched *touched)
{
	if ((change->active || change->target) && !has_voice_rule(element, service) &&
	    !add_rule(element, service, touched))
		return false;
	FOR_OWN_RULES(rule, element, service) {
		touch(touched, rule);
		if (!change_rule(rule, service, change, stored))
			return false;
	}
	return true;
}

static bool set_timer(xmlNode *element, const struct service *service, unsigned seconds,
		      struct touched *touched)
{
	xmlNode *timer = timer_of(element, service);
	char text[16];

	snprintf(text, sizeof(text), "%u", seconds);
	if (!timer || timer->parent == element)
		touch(touched, NULL);
	return tree_set_text(timer ? timer : tree_need_first(element, NS_SIMSERVS, TIMER), text);
}

imsue_status rules_change(xmlNode *element, const struct service *service,
			  const struct imsue_service_change *change, struct touched *touched,
			  imsue_error *err)
{
	char stored[IMSUE_TARGET_SIZE] = "";

	if (service->info.has_target && change->active && !change->target) {
		imsue_status st = copy_target(stored, stored_target(element, service), err);

		if (st != IMSUE_OK)
			return st;
		if (!stored[0])
			return error_set(err, IMSUE_E_CONFIG,
					 "give one with --to, such as --to +15555550100",
					 "%s has no stored target to forward to",
					 service->info.name);
	}
	if (!change_rules(element, service, change, stored, touched) ||
	    (change->no_reply_timer_s &&
	     !set_timer(element, service, change->no_reply_timer_s, touched)))
		return error_nomem(err);
	return IMSUE_OK;
}
