/* A user's registered contact, and the 200 that grants it (TS 24.229 5.4.1.2.2F, 5.4.1.4). */
#include <stdlib.h>

#include "tools/lab/ims/core.h"

static void release(struct binding *binding)
{
	free(binding->uri);
	free(binding->params);
	crypto_wipe(binding, sizeof(*binding));
	free(binding);
}

static void discard(struct ims *ims UNUSED, struct alarm *alarm)
{
	release(CONTAINER_OF(alarm, struct binding, expiry));
}

static void destroy(struct ims *ims, struct binding *binding)
{
	if (!binding)
		return;
	alarm_cancel(ims, &binding->expiry);
	release(binding);
}

static void unbind(struct ims *ims, struct user *user)
{
	notifier_drop(ims, user);
	destroy(ims, user->binding);
	user->binding = NULL;
}

void binding_revoke(struct ims *ims, struct user *user)
{
	if (!user->binding)
		return;
	alarm_cancel(ims, &user->binding->expiry);
	notifier_expired(ims, user);
	unbind(ims, user);
}

static void expire(struct ims *ims, struct alarm *alarm)
{
	struct user *user = CONTAINER_OF(alarm, struct binding, expiry)->user;

	event_note(ims->config.listener, "the registration of %s expired", user->impi);
	binding_revoke(ims, user);
	user_collect(ims, user);
}

uint32_t binding_seconds_left(const struct ims *ims, const struct binding *binding)
{
	const struct timer *timer = &binding->expiry.timer;

	return timer->place && timer->due > ims->sip.now ? (timer->due - ims->sip.now + 999) / 1000
							 : 0;
}

/* Without its angle brackets; absent if the Contact has none. */
static struct str instance_of(struct str params)
{
	struct str instance = field_param(params, ';', "+sip.instance");

	if (instance.len < 3 || instance.p[0] != '<' || instance.p[instance.len - 1] != '>')
		return str_from(NULL);
	return str_bytes(instance.p + 1, instance.len - 2);
}

/* A hash stands for the instance, since a GRUU must not reveal an IMEI (TS 24.229 5.4.7A.2). */
void binding_put_pub_gruu(struct buf *b, const struct binding *binding, const char *impu)
{
	buf_printf(b, "%s;gr=" IMS_ID, impu, table_hash(instance_of(str_from(binding->params))));
}

static void put_temp_gruu(struct buf *b, const struct binding *binding)
{
	buf_printf(b, "sip:tgruu." IMS_ID "@%s;gr", binding->id, user_domain(binding->user));
}

static char *params_without_expires(struct str params)
{
	struct buf b = { 0 };
	struct str param, name, value;

	while (field_next(&params, ';', &param)) {
		field_split(param, &name, &value);
		if (!str_is_nocase(name, "expires"))
			buf_printf(&b, ";%.*s", STR_ARG(param));
	}
	return b.p || b.failed ? buf_take(&b) : str_dup(str_from(""));
}

static struct binding *binding_new(struct request *rq, const struct contact *contact,
				   const struct secret *secret)
{
	static const struct alarm_ops ops = { expire, discard };
	struct binding *binding = malloc(sizeof(*binding));

	if (!binding)
		return NULL;
	*binding = (struct binding){
		.user = rq->user,
		.expiry.ops = &ops,
		.secret = *secret,
		.flow = { rq->reply.transport, rq->reply.local, rq->reply.remote },
		.call_id = table_hash(rq->msg->call_id),
		.is_protected = rq->flow->sa != NULL,
		.wants_gruu = sip_has_token(rq->msg, "Supported", "gruu") &&
			      instance_of(contact->params).p,
		.id = rq->tag,
		.uri = str_dup(contact->uri),
		.params = params_without_expires(contact->params),
	};
	if (binding->uri && binding->params &&
	    alarm_set(rq->ims, &binding->expiry, (uint64_t)contact->expires_s * 1000))
		return binding;
	destroy(rq->ims, binding);
	return NULL;
}

static void put_grant(struct request *rq, uint32_t expires_s)
{
	const struct user *user = rq->user;
	const struct binding *binding = user->binding;
	struct buf *b = &rq->headers;
	struct hss_impus impus;

	buf_printf(b, "Contact: <%s>%s;expires=%" PRIu32, binding->uri, binding->params, expires_s);
	if (binding->wants_gruu) {
		buf_text(b, ";pub-gruu=\"");
		binding_put_pub_gruu(b, binding, user->impu);
		buf_text(b, "\";temp-gruu=\"");
		put_temp_gruu(b, binding);
		buf_text(b, "\"");
	}
	buf_printf(b, "\r\nPath: <sip:term@pcscf.%s;lr>\r\n", user_domain(user));
	if (!ims_fault(rq->ims, FAULT_NO_SERVICE_ROUTE))
		buf_printf(b, "Service-Route: <" IMS_SERVICE_ROUTE ">\r\n", user_domain(user));
	hss_impus(rq->ims->config.hss, str_from(user->impi), &impus);
	for (size_t i = 0; i < impus.count; i++)
		buf_printf(b, "%s<%s>", i ? ", " : "P-Associated-URI: ", impus.at[i]);
	buf_text(b, "\r\n");
}

/*
 * No NOTIFY follows: the SAs that it would need end here, and the UE takes its subscription to have
 * ended with them (TS 24.229 5.1.1.6.1, 5.2.5.1).
 */
static void deregister(struct request *rq)
{
	if (ims_fault(rq->ims, FAULT_KEEP_BINDING) && rq->user->binding)
		put_grant(rq, binding_seconds_left(rq->ims, rq->user->binding));
	request_respond(rq, 200);
	event_note(rq->ims->config.listener, "de-registered %s", rq->user->impi);
	unbind(rq->ims, rq->user);
	for (enum stage stage = 0; stage < STAGES; stage++)
		agreement_retire(rq->ims, rq->user, stage);
}

void binding_serve(struct request *rq, const struct contact *contact, const struct secret *secret)
{
	struct user *user = rq->user;
	struct binding *binding, *before = user->binding;

	if (!contact->expires_s) {
		deregister(rq);
		return;
	}
	binding = binding_new(rq, contact, secret);
	if (!binding) {
		request_out_of_memory(rq);
		return;
	}
	if (before && before->is_protected == binding->is_protected &&
	    strcmp(before->uri, binding->uri) == 0)
		binding->id = before->id;
	else
		notifier_drop(rq->ims, user);
	/* A UE that starts anew has a new Call-ID, and no calls. */
	if (before && before->call_id == binding->call_id)
		memcpy(binding->calls, before->calls, sizeof(binding->calls));
	else
		as_registered(rq->ims->servers, user->by_impu.key, rq->ims->sip.now);
	destroy(rq->ims, before);
	user->binding = binding;
	agreement_extend(rq->ims, user, contact->expires_s);
	put_grant(rq, contact->expires_s);
	request_respond(rq, 200);
	event_note(rq->ims->config.listener, "registered %s for %" PRIu32 " s", user->impi,
		   contact->expires_s);
}
