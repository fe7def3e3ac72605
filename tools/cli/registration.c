#include "tools/cli/registration.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/event.h"
#include "tools/cli/identity.h"
#include "tools/cli/signals.h"
#include "tools/cli/vowifi.h"

imsue_status registration_remember(struct session *s, imsue_error *err)
{
	const struct imsue_registration *reg = imsue_ue_registration(s->ue);

	return reg ? identity_store(s->state_dir, reg->impi, reg->default_impu, err) : IMSUE_OK;
}

/* Only a second signal ends it: the first may have been meant for a call that is over. */
static imsue_status deregister(imsue_ue *ue, imsue_error *err)
{
	imsue_status st;

	signals_interrupt(ue);
	do
		st = imsue_ue_deregister(ue, err);
	while (st == IMSUE_E_INTERRUPTED && !signals_abandon);
	signals_interrupt(NULL);
	if (st != IMSUE_E_INTERRUPTED)
		return st;

	const struct imsue_registration *reg = imsue_ue_registration(ue);

	return error_set(err, st, "register again without --keep to remove the binding",
			 "a second signal abandoned the de-registration: %s may stay registered "
			 "until its binding expires",
			 reg ? reg->impu : "the subscriber");
}

void registration_set_fields(struct result *result, const struct imsue_registration *reg)
{
	if (!reg)
		return;
	result_set(result, "pcscf", json_string(ADDR_TEXT(&reg->pcscf)));
	result_set(result, "default_impu", json_from_text(reg->default_impu));
	result_set(result, "latency_ms", json_real((double)reg->latency_us / 1e3));
}

imsue_status registration_end(struct session *s, imsue_status outcome, imsue_error *err)
{
	imsue_error own;
	imsue_status st;

	signals_interrupt(NULL);
	if (s->ue)
		registration_set_fields(s->result, imsue_ue_registration(s->ue));
	if (!s->ue || option_on(s->options, OPT_KEEP))
		return outcome;
	st = deregister(s->ue, &own);
	if (st == IMSUE_OK)
		return outcome;
	if (outcome == IMSUE_OK) {
		*err = own;
		return st;
	}
	if (imsue_ue_registration(s->ue) || st == IMSUE_E_INTERRUPTED)
		event_warning(s->listener, "%s", own.message);
	return outcome;
}

void registration_describe(struct session *s)
{
	const struct imsue_registration *reg = s->ue ? imsue_ue_registration(s->ue) : NULL;
	struct result *r = s->result;

	if (!reg)
		return;
	result_set(r, "impi", json_from_text(reg->impi));
	result_set(r, "impu", json_from_text(reg->impu));
	result_set(r, "associated_uris",
		   json_from_texts(reg->associated_uris, reg->associated_uri_count));
	result_set(r, "service_route",
		   json_from_texts(reg->service_route, reg->service_route_count));
	result_set(r, "pub_gruu", json_from_text(reg->pub_gruu));
	result_set(r, "expires", json_integer(reg->expires_s));
	result_set(r, "resyncs", json_integer(reg->resyncs));
	result_set(r, "security",
		   reg->alg ? json_pack("{ss ss ss}", "alg", reg->alg, "ealg", reg->ealg, "backend",
					reg->backend)
			    : json_null());
}

void registration_security_row(struct session *s)
{
	const struct imsue_registration *reg = imsue_ue_registration(s->ue);

	if (reg->alg)
		result_row(s->result, "IPsec", "%s with %s (back end: %s)", reg->alg, reg->ealg,
			   reg->backend);
	else
		result_row(s->result, "IPsec", "none");
	if (s->vowifi)
		vowifi_row(s->vowifi);
}

static void *serve(void *ctx)
{
	struct session *s = ctx;
	imsue_error err;

	if (imsue_ue_hold(s->ue, IMSUE_FOREVER, &err) != IMSUE_OK)
		event_warning(s->listener, "the registration was lost: %s", err.message);
	return NULL;
}

static imsue_status work_while_serving(struct session *s, registered_fn *work,
				       const char *default_impu, void *ctx, imsue_error *err)
{
	pthread_t thread;
	sigset_t mask;
	imsue_status st;
	int cause;

	signals_block(&mask);
	cause = pthread_create(&thread, NULL, serve, s);
	pthread_sigmask(SIG_SETMASK, &mask, NULL);
	if (cause)
		return error_set(err, IMSUE_E_HOST, NULL, "cannot start a thread: %s",
				 strerror(cause));
	st = work(s, default_impu, ctx, err);
	imsue_ue_interrupt(s->ue);
	pthread_join(thread, NULL);
	return st;
}

imsue_status registration_serve_during(struct session *s, registered_fn *work, void *ctx,
				       imsue_error *err)
{
	char *impu =
		strdup(imsue_ue_registration(s->ue)->default_impu); /* the UE is about to run */
	imsue_status st = impu ? work_while_serving(s, work, impu, ctx, err) : error_nomem(err);

	free(impu);
	return st;
}

imsue_status registration_during(struct session *s, registered_fn *work, void *ctx,
				 imsue_error *err)
{
	imsue_status st = session_ue(s, err);

	if (st != IMSUE_OK)
		return st;
	signals_interrupt(s->ue);
	st = imsue_ue_register(s->ue, err);
	signals_interrupt(NULL);
	if (st == IMSUE_OK)
		st = registration_remember(s, err);
	return st == IMSUE_OK ? registration_serve_during(s, work, ctx, err) : st;
}
