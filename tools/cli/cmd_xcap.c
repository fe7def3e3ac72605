#include "tools/cli/cmd_xcap.h"

#include <stdlib.h>

#include "common/event.h"
#include "common/xml.h"
#include "tools/check/original.h"
#include "tools/cli/expect.h"
#include "tools/cli/identity.h"
#include "tools/cli/registration.h"
#include "tools/cli/services.h"
#include "tools/cli/suggest.h"
#include "tools/cli/xcap_list.h"
#include "tools/input.h"
#include "xcap/forward.h"

enum action {
	GET,
	PUT,
	DELETE,
	ON,
	OFF,
	STATUS,
	APPLY,
	VERIFY,
};

static const char *const action_names[] = { "get", "put",    "delete", "on",
					    "off", "status", "apply",  "verify" };
static const char usage[] =
	"use xcap status, xcap SERVICE on|off|status, xcap get|put|delete [SELECTOR], or "
	"xcap apply|verify FILE";

struct request {
	enum action action;
	const char *selector;
	const struct imsue_service_info *service; /* NULL with STATUS means all */
	struct buf body;
	bool in_case; /* which must know beforehand whose document it has to put back */
};

static bool find_action(enum action *out, enum action first, enum action last,
			struct suggestion *word)
{
	for (*out = first; *out <= last; (*out)++) {
		if (str_is(word->typed, action_names[*out]))
			return true;
		suggest(word, action_names[*out]);
	}
	return false;
}

static const struct imsue_service_info *find_service(struct suggestion *word)
{
	const struct imsue_service_info *service;

	for (size_t i = 0; (service = imsue_xcap_service_info(i)); i++) {
		if (str_is_nocase(word->typed, service->name))
			break;
		suggest(word, service->name);
	}
	return service;
}

static imsue_status read_words(struct request *request, const struct options *o, imsue_error *err)
{
	const char *second = o->arg_count > 1 ? o->args[1] : NULL;
	struct suggestion word;

	if (!o->arg_count)
		return error_set(err, IMSUE_E_CONFIG, usage, "xcap needs to know what to do");
	word = (struct suggestion){ .typed = str_from(o->args[0]) };
	if (find_action(&request->action, GET, DELETE, &word)) {
		request->selector = second;
		return IMSUE_OK;
	}
	if (find_action(&request->action, APPLY, VERIFY, &word))
		return second ? IMSUE_OK
			      : error_set(err, IMSUE_E_CONFIG, "it starts like this: imsi,cw,cfu",
					  "xcap %s needs a CSV file", o->args[0]);
	if (find_action(&request->action, STATUS, STATUS, &word))
		return second ? error_set(err, IMSUE_E_CONFIG,
					  "for one service, use xcap SERVICE status",
					  "xcap status takes no argument")
			      : IMSUE_OK;
	request->service = find_service(&word);
	if (!request->service)
		return suggestion_error(&word, "action or service", "", usage, err);
	word = (struct suggestion){ .typed = str_from(second ? second : "status") };
	if (!find_action(&request->action, ON, STATUS, &word))
		return suggestion_error(&word, "action", "", "use on, off or status", err);
	return IMSUE_OK;
}

static imsue_status check_flags(const struct request *request, const struct options *o,
				imsue_error *err)
{
	enum action action = request->action;
	bool switching = action == ON || action == OFF, one = action < APPLY;
	const struct {
		enum option_id id;
		bool fits;
		const char *use;
	} flags[] = {
		{ OPT_BODY, action == PUT, "xcap put" },
		{ OPT_IF_MATCH, action == PUT || action == DELETE, "xcap put and xcap delete" },
		{ OPT_TO, switching && request->service->has_target,
		  "turning a forwarding service on or off" },
		{ OPT_NO_REPLY_TIMER, switching && request->service->has_timer,
		  "xcap cfnr on|off" },
		{ OPT_WRITE, switching || action == APPLY, "xcap SERVICE on|off and xcap apply" },
		{ OPT_IN_FLIGHT, !one, "xcap apply and xcap verify" },
		{ OPT_IMSI, one, "a single subscriber" },
		{ OPT_XUI, one, "a single subscriber" },
		{ OPT_PCSCF, one, "a single subscriber" },
		{ OPT_EXPECT, action == STATUS && request->service, "xcap SERVICE status" },
	};

	for (size_t i = 0; i < COUNT_OF(flags); i++) {
		if (o->at[flags[i].id].source == SOURCE_FLAG && !flags[i].fits)
			return error_set(err, IMSUE_E_CONFIG, NULL, "--%s is only for %s",
					 option_table[flags[i].id].name, flags[i].use);
	}
	/* Wherever it is set, whoever set it expects that nothing is written. */
	if (option_on(o, OPT_DRY_RUN) && (switching || action == PUT || action == DELETE))
		return error_set(err, IMSUE_E_CONFIG, NULL, "--dry-run is only for xcap apply");
	return IMSUE_OK;
}

static imsue_status read_request(struct request *request, const struct options *o, imsue_error *err)
{
	imsue_status st = read_words(request, o, err);

	if (st == IMSUE_OK)
		st = check_flags(request, o, err);
	if (st != IMSUE_OK)
		return st;
	if (request->action == STATUS && request->service)
		return expect_check_switch(o, err);
	if (request->action != PUT)
		return IMSUE_OK;
	if (!option_given(o, OPT_BODY))
		return error_set(err, IMSUE_E_CONFIG, "--body - reads standard input",
				 "xcap put needs --body FILE");
	st = input_read_xml(&request->body, option_text(o, OPT_BODY), XML_SIZE_MAX, "--body", err);
	if (st == IMSUE_OK && !request->body.len)
		return error_set(err, IMSUE_E_CONFIG, "xcap delete removes things",
				 "--body is empty");
	return st;
}

static imsue_status check_diversions(struct session *s, const struct request *request,
				     imsue_error *err)
{
	const struct imsue_identity *card = s->card ? imsue_card_identity(s->card) : NULL;

	if (request->action == PUT)
		return services_check_body(s, buf_view(&request->body), card, err);
	if ((request->action == ON || request->action == OFF) && request->service->has_target)
		return services_check_target(s, option_text(s->options, OPT_TO), card, err);
	return IMSUE_OK;
}

static imsue_status use_service(struct session *s, const struct request *request, imsue_error *err)
{
	if (!request->service)
		return services_show_all(s, err);
	result_set(s->result, "service", json_string(request->service->name));
	if (request->action == STATUS)
		return services_show(s, request->service, err);
	return services_switch(s, request->service, request->action == ON, err);
}

static imsue_status send_request(struct session *s, const struct request *request, imsue_error *err)
{
	const char *if_match = option_text(s->options, OPT_IF_MATCH);

	switch (request->action) {
	case GET:
		return imsue_xcap_get(s->xcap, request->selector, err);
	case PUT:
		return imsue_xcap_put(s->xcap, request->selector, request->body.p,
				      request->body.len, if_match, err);
	case DELETE:
		return imsue_xcap_delete(s->xcap, request->selector, if_match, err);
	default:
		return use_service(s, request, err);
	}
}

static void show(struct result *r, const struct request *request,
		 const struct imsue_xcap_response *response, bool succeeded)
{
	struct str body = str_bytes(response->body, response->body_len);

	result_set(r, "status", json_integer(response->status));
	result_set(r, "etag", json_from_text(response->etag));
	result_set(r, "content_type", json_from_text(response->content_type));
	result_set(r, "body", json_from_str(body));
	if (!succeeded || request->action > DELETE)
		return;
	if (request->action == GET) {
		result_document(r, body);
		return;
	}
	result_row(r, request->action == PUT ? "Stored" : "Deleted", "%s",
		   request->selector ? request->selector : "the document");
	if (response->etag)
		result_row(r, "ETag", "%s", response->etag);
}

/*
 * The card's own identity; or if that is tried first, the number under which `xcap apply` writes.
 * Whoever names a user with --xui must not have another's document changed, copied or judged.
 */
static void put_fallback(struct buf *b, const struct session *s, const struct request *request,
			 const char *xui)
{
	bool looks = request->action == STATUS && !option_given(s->options, OPT_EXPECT);
	const struct imsue_identity *id = s->card ? imsue_card_identity(s->card) : NULL;

	if (!id || request->in_case || (option_given(s->options, OPT_XUI) && !looks))
		return;
	if (s->row.msisdn && !strcmp(xui, id->impus[0]))
		subscribers_put_number(b, &s->row, id->domain);
	else
		buf_text(b, id->impus[0]);
}

static imsue_status open_client(struct session *s, const struct request *request, const char *xui,
				imsue_error *err)
{
	struct imsue_xcap_config config = session_xcap_config(s, xui);
	struct buf fallback = { 0 };
	imsue_status st;

	put_fallback(&fallback, s, request, xui);
	config.fallback_xui = fallback.p;
	st = fallback.failed ? error_nomem(err) : imsue_xcap_new(&s->xcap, &config, err);
	buf_free(&fallback);
	return st;
}

static imsue_status perform(struct session *s, const char *default_impu, void *request,
			    imsue_error *err)
{
	const char *xui = option_text(s->options, OPT_XUI);
	const struct imsue_xcap_response *response;
	imsue_status st;

	if (!xui)
		xui = default_impu ? default_impu : imsue_card_identity(s->card)->impus[0];
	result_set(s->result, "xui", json_from_text(xui));
	st = open_client(s, request, xui, err);
	if (st != IMSUE_OK)
		return st;
	event_note(s->listener, "the document of %s", xui);
	st = send_request(s, request, err);
	result_set(s->result, "xui", json_from_text(imsue_xcap_xui(s->xcap)));
	response = imsue_xcap_response(s->xcap);
	if (response)
		show(s->result, request, response, st == IMSUE_OK);
	return st;
}

static imsue_status perform_registered(struct session *s, struct request *request, imsue_error *err)
{
	imsue_status st = registration_during(s, perform, request, err);

	if (st != IMSUE_OK)
		return registration_end(s, st, err);
	/* The change is made, and the exit status must not deny it. */
	if (registration_end(s, st, err) != IMSUE_OK)
		event_warning(s->listener, "%s", err->message);
	return IMSUE_OK;
}

static imsue_status perform_unregistered(struct session *s, struct request *request,
					 imsue_error *err)
{
	imsue_status st = IMSUE_OK;
	char *stored = NULL;

	if (!option_given(s->options, OPT_XUI))
		st = identity_load(s->state_dir, imsue_card_identity(s->card)->impi, &stored, err);
	if (st == IMSUE_OK)
		st = perform(s, stored, request, err);
	free(stored);
	return st;
}

imsue_status cmd_xcap(struct session *s, imsue_error *err)
{
	struct request request = { 0 };
	imsue_status st = read_request(&request, s->options, err);

	if (st == IMSUE_OK && request.action >= APPLY)
		return xcap_list_run(s, s->options->args[1], request.action == APPLY, err);
	if (st == IMSUE_OK)
		st = session_open(s, err);
	if (st == IMSUE_OK)
		st = check_diversions(s, &request, err);
	if (st == IMSUE_OK) {
		originals_warn(s->state_dir, s->listener);
		st = session_gba(s, err);
	}
	if (st == IMSUE_OK)
		st = session_has_pcscf(s) ? perform_registered(s, &request, err)
					  : perform_unregistered(s, &request, err);
	buf_free(&request.body);
	return st;
}

imsue_status xcap_line_check(struct xcap_intent *out, struct session *s, imsue_error *err)
{
	const char *to = option_text(s->options, OPT_TO);
	struct request request = { 0 };
	imsue_status st = read_request(&request, s->options, err);

	if (st == IMSUE_OK && request.action >= APPLY)
		return error_set(err, IMSUE_E_CONFIG, "write a line for each party and service",
				 "a case cannot run xcap %s", s->options->args[0]);
	if (st == IMSUE_OK)
		st = check_diversions(s, &request, err);
	if (st == IMSUE_OK && to)
		st = forward_to_uri((char[IMSUE_TARGET_SIZE]){ 0 }, to, "--to", err);
	out->writes = request.action != GET && request.action != STATUS;
	out->service = request.service ? request.service->name : NULL;
	buf_free(&request.body);
	return st;
}

imsue_status xcap_line_perform(struct session *s, const char *xui, imsue_error *err)
{
	struct request request = { .in_case = true };
	imsue_status st = read_request(&request, s->options, err);

	if (st == IMSUE_OK)
		st = perform(s, xui, &request, err);
	buf_free(&request.body);
	return st;
}
