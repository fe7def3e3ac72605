/* Reading and changing services on the server. */
#include "common/config.h"
#include "common/event.h"
#include "ue/target.h"
#include "xcap/client.h"
#include "xcap/forward.h"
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
	xmlDoc *doc; /* with the change */
	struct imsue_service outcome;
	bool adapts;	     /* a refusal leads to a larger write */
	imsue_error verdict; /* the first refusal that may be about the change itself */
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
	const struct xcap_request get = { .method = "GET" };
	imsue_status st = xcap_get_document(xcap, deadline, err);
	const struct imsue_xcap_response *response = imsue_xcap_response(xcap);

	*doc = NULL;
	if (st != IMSUE_OK)
		return st;
	if (response->status == 404) {
		xcap_warn_of_no_document(xcap);
		return simservs_new(doc, err);
	}
	st = xcap_check(xcap, &get, err);
	if (st != IMSUE_OK)
		return st;
	return simservs_parse(doc, str_bytes(response->body, response->body_len), err);
}

/* A missing document more often means a wrong URL than a user without services. */
static imsue_status read_state(const imsue_xcap *xcap, const xmlDoc *doc,
			       const struct service *service, struct imsue_service *state,
			       imsue_error *err)
{
	imsue_status st = simservs_read(doc, service, state, err);

	if (imsue_xcap_response(xcap)->status == 404)
		state->doubt = "there is no document";
	return st;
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
		st = read_state(xcap, doc, which, &state, err);
	if (st == IMSUE_OK) {
		simservs_warn(doc, which, xcap_listener(xcap));
		hand_over(service, &state);
	}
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
		if (!i || strcmp(service->element, catalog_at(i - 1)->element) != 0)
			simservs_warn(doc, service, xcap_listener(xcap));
		st = read_state(xcap, doc, service, &state, err);
		if (st == IMSUE_OK)
			each(ctx, &service->info, &state);
	}
	xmlFreeDoc(doc);
	return st;
}

static imsue_status take_target(struct job *job, imsue_error *err)
{
	const char *given = job->change.target;
	imsue_status st;

	if (!job->service->info.has_target)
		return error_set(err, IMSUE_E_CONFIG, NULL, "%s has no target",
				 job->service->info.name);
	job->change.target = job->target;
	st = forward_to_uri(job->target, given, "--to", err);
	if (st != IMSUE_OK)
		return st;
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

static void forget_attempt(struct job *job)
{
	xmlFreeDoc(job->doc);
	job->doc = NULL;
	buf_free(&job->put.selector);
	buf_free(&job->put.body);
}

/* Changes the document just fetched, and writes on the condition that it is still the same. */
static imsue_status write_change(struct job *job, imsue_error *err)
{
	const struct imsue_xcap_response *fetched = imsue_xcap_response(job->xcap);
	struct imsue_service_change change = job->change;
	bool missing = fetched->status == 404;
	imsue_status st;

	if (missing)
		change.write = IMSUE_WRITE_DOCUMENT;
	st = simservs_change(job->doc, job->service, &change, &job->put, err);
	if (st == IMSUE_OK)
		st = simservs_read(job->doc, job->service, &job->outcome, err);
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
	imsue_status st;

	forget_attempt(job);
	st = fetch(job->xcap, job->request.deadline, &job->doc, err);
	return st == IMSUE_OK ? write_change(job, err) : st;
}

/* These are meant for a change that is not allowed, but some servers mean the way to write it. */
static bool judges_change(unsigned status)
{
	return status == 403 || status == 409;
}

/* How servers say that they cannot write a part. */
static bool refuses_grain(const struct job *job, unsigned status)
{
	return job->request.selector && (status == 400 || status == 404 || status == 405 ||
					 status == 415 || status == 500 || status == 501);
}

static void write_more(struct job *job, unsigned status)
{
	bool was_rule = job->put.grain == IMSUE_WRITE_FINE;

	if (judges_change(status) && job->verdict.status == IMSUE_OK)
		xcap_check(job->xcap, &job->request, &job->verdict);
	event_note(xcap_listener(job->xcap), "the %s got %u: writing the whole %s instead",
		   was_rule ? "rule" : "element", status, was_rule ? "element" : "document");
	job->change.write = was_rule ? IMSUE_WRITE_ELEMENT : IMSUE_WRITE_DOCUMENT;
}

/* A server that takes only small writes gave its real reason at the first of them. */
static imsue_status conclude(const struct job *job, unsigned status, imsue_error *err)
{
	imsue_status st = xcap_check(job->xcap, &job->request, err);

	if (st != IMSUE_OK && status != 412 && job->verdict.status != IMSUE_OK) {
		st = error_pass(err, &job->verdict);
		error_extend_hint(err, ". The whole document got %u", status);
	} else if (refuses_grain(job, status)) {
		error_hint(err, "the server may not take writes this small: try --write auto");
	}
	return st;
}

static imsue_status run(struct job *job, imsue_error *err)
{
	for (unsigned conflicts = 0;;) {
		imsue_status st = attempt(job, err);
		unsigned status;

		if (st != IMSUE_OK)
			return st;
		status = imsue_xcap_response(job->xcap)->status;
		if (status == 412 && ++conflicts < CONFLICTS_MAX)
			event_note(xcap_listener(job->xcap),
				   "the document changed meanwhile: reading it again");
		else if (job->adapts && job->request.selector &&
			 (judges_change(status) || refuses_grain(job, status)))
			write_more(job, status);
		else
			return conclude(job, status, err);
	}
}

/* The server has taken the change, which may still not be all that the user wants. */
static imsue_status review(const struct job *job, imsue_error *err)
{
	const struct imsue_listener *listener = xcap_listener(job->xcap);
	const char *name = job->service->info.name;

	simservs_warn(job->doc, job->service, listener);
	if (job->put.adds_rule) /* GSMA IR.92 2.3.2 */
		event_warning(listener,
			      "created a rule for %s: a phone would take the lack of one to mean "
			      "that the service is not provisioned",
			      name);
	if (!job->outcome.doubt)
		return IMSUE_OK;
	return error_set(
		err, IMSUE_E_PROTOCOL,
		"`imsue xcap get` shows the document, and `imsue xcap put` changes any part",
		"%s may still be at work after the change: %s", name, job->outcome.doubt);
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
	job.adapts = job.change.write == IMSUE_WRITE_AUTO;
	if (st == IMSUE_OK)
		st = run(&job, err);
	if (st == IMSUE_OK)
		st = review(&job, err);
	if (st == IMSUE_OK && outcome)
		hand_over(outcome, &job.outcome);
	forget_attempt(&job);
	return st;
}

imsue_status imsue_xcap_service_set(imsue_xcap *xcap, const char *name, bool active,
				    imsue_error *err)
{
	struct imsue_service_change change = { .size = sizeof(change), .active = active };

	return imsue_xcap_service_change(xcap, name, &change, NULL, err);
}
