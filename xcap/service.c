/* Reading and changing services on the server. */
#include <stdio.h>

#include "common/config.h"
#include "common/event.h"
#include "ue/target.h"
#include "xcap/client.h"
#include "xcap/simservs.h"

#define CONFLICTS_MAX 3

/* One change, through all its attempts. */
struct job {
	imsue_xcap *xcap;
	const struct service *service;
	struct imsue_service_change change;
	char target[IMSUE_TARGET_SIZE]; /* what change.target points to */
	struct simservs_put put;	/* the last one, which request points into */
	struct xcap_request request;
	struct imsue_service outcome;
};

static imsue_status find_service(const struct service **out, const char *name, imsue_error *err)
{
	*out = catalog_find(name);
	if (!*out)
		return error_set(err, IMSUE_E_CONFIG, "`imsue xcap --help` lists the services",
				 "there is no service \"%s\"", name ? name : "");
	return IMSUE_OK;
}

/* A user without a document gets an empty one, and the response shows 404. */
static imsue_status fetch(imsue_xcap *xcap, uint64_t deadline, xmlDoc **doc, imsue_error *err)
{
	const struct xcap_request get = { .method = "GET", .deadline = deadline };
	imsue_status st = xcap_send(xcap, &get, err);
	const struct imsue_xcap_response *response = imsue_xcap_response(xcap);

	*doc = NULL;
	if (st != IMSUE_OK)
		return st;
	if (response->status == 404) {
		event_note(xcap_listener(xcap), "this user has no simservs document");
		return simservs_new(doc, err);
	}
	st = xcap_check(xcap, &get, err);
	if (st != IMSUE_OK)
		return st;
	return simservs_parse(doc, str_bytes(response->body, response->body_len), err);
}

/* Fills as much of the caller's struct as the caller knows. */
static void hand_over(struct imsue_service *out, struct imsue_service *state)
{
	state->size = out->size;
	memcpy(out, state, MIN(state->size, sizeof(*state)));
}

imsue_status imsue_xcap_service_get(imsue_xcap *xcap, const char *name,
				    struct imsue_service *service, imsue_error *err)
{
	const struct service *which = NULL;
	struct imsue_service state;
	xmlDoc *doc = NULL;
	imsue_status st = config_copy(&state, sizeof(state), service, err);

	if (st == IMSUE_OK)
		st = find_service(&which, name, err);
	if (st == IMSUE_OK)
		st = fetch(xcap, xcap_deadline(xcap), &doc, err);
	if (st == IMSUE_OK)
		st = simservs_read(doc, which, &state, err);
	if (st == IMSUE_OK)
		hand_over(service, &state);
	xmlFreeDoc(doc);
	return st;
}

imsue_status imsue_xcap_service_list(imsue_xcap *xcap, imsue_service_fn *each, void *ctx,
				     imsue_error *err)
{
	const struct service *service;
	struct imsue_service state;
	xmlDoc *doc;
	imsue_status st = fetch(xcap, xcap_deadline(xcap), &doc, err);

	for (size_t i = 0; st == IMSUE_OK && (service = catalog_at(i)); i++) {
		st = simservs_read(doc, service, &state, err);
		if (st == IMSUE_OK)
			each(ctx, &service->info, &state);
	}
	xmlFreeDoc(doc);
	return st;
}

/* RFC 3966 3: a plus, then digits and visual separators. */
static bool is_global_number(const char *text)
{
	return text[0] == '+' && strpbrk(text, "0123456789") &&
	       !text[1 + strspn(text + 1, "0123456789-.()")];
}

static bool is_uri(const char *text)
{
	size_t scheme = strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");

	for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
		if (*c <= ' ' || *c > '~')
			return false;
	}
	return scheme > 0 && text[scheme] == ':' && text[scheme + 1];
}

static imsue_status take_target(struct job *job, imsue_error *err)
{
	const char *given = job->change.target;
	int len;

	if (!job->service->info.has_target)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s has no target",
				 job->service->info.name);
	if (!is_global_number(given) && !is_uri(given))
		return error_set(err, IMSUE_E_CONFIG,
				 "give +15555550100, sip:user@domain or, for a local number, "
				 "tel:0100;phone-context=DOMAIN",
				 "--to expects +NUMBER or a URI, in ASCII and without spaces");
	len = snprintf(job->target, sizeof(job->target), "%s%s", given[0] == '+' ? "tel:" : "",
		       given);
	if (len >= IMSUE_TARGET_SIZE)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--to is longer than %d bytes",
				 IMSUE_TARGET_SIZE - 1);
	job->change.target = job->target;
	return target_refuse_emergency(str_from(job->target), xcap_card(job->xcap), err);
}

static imsue_status check_change(struct job *job, imsue_error *err)
{
	unsigned timer = job->change.no_reply_timer_s;

	if ((unsigned)job->change.write > IMSUE_WRITE_DOCUMENT)
		return error_set(err, IMSUE_E_CONFIG, NULL, "there is no such way to write");
	if (timer && !job->service->info.has_timer)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s has no timer",
				 job->service->info.name);
	if (timer && (timer < IMSUE_NO_REPLY_MIN_S || timer > IMSUE_NO_REPLY_MAX_S))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "the no-reply timer must be from %d to %d seconds",
				 IMSUE_NO_REPLY_MIN_S, IMSUE_NO_REPLY_MAX_S);
	return job->change.target ? take_target(job, err) : IMSUE_OK;
}

static void forget_put(struct job *job)
{
	buf_free(&job->put.selector);
	buf_free(&job->put.body);
}

/* Changes the document just fetched, and writes on the condition that it is still the same. */
static imsue_status write_change(struct job *job, xmlDoc *doc, imsue_error *err)
{
	const struct imsue_xcap_response *fetched = imsue_xcap_response(job->xcap);
	struct imsue_service_change change = job->change;
	bool missing = fetched->status == 404;
	imsue_status st;

	if (missing)
		change.write = IMSUE_WRITE_DOCUMENT;
	forget_put(job);
	st = simservs_change(doc, job->service, &change, &job->put, err);
	if (st == IMSUE_OK)
		st = simservs_read(doc, job->service, &job->outcome, err);
	/* The target may be one that was stored before. */
	if (st == IMSUE_OK && change.active)
		st = target_refuse_emergency(str_from(job->outcome.target), xcap_card(job->xcap),
					     err);
	if (st != IMSUE_OK)
		return st;
	job->request.selector = job->put.selector.p;
	job->request.body = buf_view(&job->put.body);
	job->request.if_match = missing ? NULL : fetched->etag;
	job->request.create_only = missing;
	return xcap_send(job->xcap, &job->request, err);
}

static imsue_status attempt(struct job *job, imsue_error *err)
{
	xmlDoc *doc;
	imsue_status st = fetch(job->xcap, job->request.deadline, &doc, err);

	if (st == IMSUE_OK)
		st = write_change(job, doc, err);
	xmlFreeDoc(doc);
	return st;
}

/* How servers say that they cannot write a part. A 403 or a 409 is about the change itself. */
static bool refuses_grain(const struct job *job, unsigned status)
{
	return job->request.selector && (status == 400 || status == 404 || status == 405 ||
					 status == 415 || status == 500 || status == 501);
}

static imsue_status conclude(const struct job *job, imsue_error *err)
{
	imsue_status st = xcap_check(job->xcap, &job->request, err);

	if (refuses_grain(job, imsue_xcap_response(job->xcap)->status))
		error_hint(err, "the server may not take writes this small: try --write auto");
	return st;
}

static imsue_status run(struct job *job, imsue_error *err)
{
	const struct imsue_listener *listener = xcap_listener(job->xcap);

	for (unsigned conflicts = 0;;) {
		imsue_status st = attempt(job, err);
		unsigned status;

		if (st != IMSUE_OK)
			return st;
		status = imsue_xcap_response(job->xcap)->status;
		if (status == 412 && ++conflicts < CONFLICTS_MAX) {
			event_note(listener, "the document changed meanwhile: reading it again");
		} else if (job->change.write == IMSUE_WRITE_AUTO && refuses_grain(job, status)) {
			event_note(listener,
				   "the element got %u: writing the whole document instead",
				   status);
			job->change.write = IMSUE_WRITE_DOCUMENT;
		} else {
			return conclude(job, err);
		}
	}
}

imsue_status imsue_xcap_service_change(imsue_xcap *xcap, const char *name,
				       const struct imsue_service_change *change,
				       struct imsue_service *outcome, imsue_error *err)
{
	struct job job = {
		.xcap = xcap,
		.request = { .method = "PUT", .deadline = xcap_deadline(xcap) },
	};
	imsue_status st = config_copy(&job.change, sizeof(job.change), change, err);

	if (st == IMSUE_OK && outcome)
		st = config_copy(&job.outcome, sizeof(job.outcome), outcome, err);
	if (st == IMSUE_OK)
		st = find_service(&job.service, name, err);
	if (st == IMSUE_OK)
		st = check_change(&job, err);
	if (st == IMSUE_OK)
		st = run(&job, err);
	if (st == IMSUE_OK && outcome)
		hand_over(outcome, &job.outcome);
	forget_put(&job);
	return st;
}

imsue_status imsue_xcap_service_set(imsue_xcap *xcap, const char *name, bool active,
				    imsue_error *err)
{
	struct imsue_service_change change = { .size = sizeof(change), .active = active };

	return imsue_xcap_service_change(xcap, name, &change, NULL, err);
}
