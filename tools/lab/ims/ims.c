/* The node's entry points, and the checks that hold for any request. */
#include <stdlib.h>

#include "tools/lab/ims/core.h"

static bool check_extensions(struct request *rq, const char *header)
{
	struct sip_cursor cursor = { rq->msg, header };
	struct str tag;

	while (sip_next_item(&cursor, &tag)) {
		if (str_is_nocase(tag, "path") || str_is_nocase(tag, "gruu") ||
		    (str_is_nocase(tag, "sec-agree") && rq->ims->config.port_s))
			continue;
		sip_put_header(&rq->headers, "Unsupported", tag);
		return request_refuse(rq, 420, "%.*s is not supported", STR_ARG(tag));
	}
	return true;
}

/* The node itself is any SIP URI without a user. */
static bool is_for_another_party(const struct sip_msg *msg)
{
	if (str_is(msg->method, "REGISTER") || str_is(msg->method, "SUBSCRIBE"))
		return false;
	return msg->to_tag.p || !str_starts_nocase(msg->uri, "sip:") ||
	       memchr(msg->uri.p, '@', msg->uri.len) || as_is_sms(msg);
}

/* RFC 3261 8.1.1 */
static bool check_basics(struct request *rq)
{
	const struct sip_msg *msg = rq->msg;

	if (!str_starts_nocase(msg->via.branch, "z9hG4bK"))
		return request_refuse(rq, 400, "the Via branch must start with z9hG4bK");
	if (!msg->from_tag.len)
		return request_refuse(rq, 400, "From has no tag");
	if (!sip_header(msg, "Max-Forwards").len)
		return request_refuse(rq, 400, "Max-Forwards is missing");
	return (is_for_another_party(msg) || check_extensions(rq, "Require")) &&
	       check_extensions(rq, "Proxy-Require");
}

static void dispatch(struct request *rq)
{
	struct str method = rq->msg->method;

	if (is_for_another_party(rq->msg)) {
		proxy_serve(rq);
	} else if (str_is(method, "REGISTER")) {
		registrar_serve(rq);
	} else if (str_is(method, "SUBSCRIBE")) {
		notifier_serve(rq);
	} else {
		buf_text(&rq->headers, "Allow: REGISTER, SUBSCRIBE, OPTIONS\r\n");
		if (str_is(method, "OPTIONS"))
			request_respond(rq, 200);
		else
			request_refuse(rq, 405, "the lab does not serve %.*s", STR_ARG(method));
	}
}

static void serve(struct sip_endpoint *ep, const struct sip_request *request)
{
	struct ims *ims = CONTAINER_OF(ep, struct ims, sip);
	const struct flow *flow = request->flow;
	char storage[2048];
	struct request rq = {
		.ims = ims,
		.msg = request->msg,
		.flow = flow,
		.reply = sip_response_flow(request),
		.user = flow->sa ? flow->sa->owner : NULL,
		.tag = ims->next_id++,
		.headers = BUF_OVER(storage),
	};

	if (flow->sa && !rq.user) {
		event_note(ims->config.listener,
			   "ignored a request over SA set %u, which has ended", flow->sa->number);
		return;
	}
	agreement_note_use(&rq);
	if (str_is(rq.msg->method, "ACK"))
		proxy_serve(&rq);
	else if (check_basics(&rq))
		dispatch(&rq);
	user_collect(ims, rq.user);
	buf_free(&rq.headers);
}

static bool loses(const struct ims *ims, const struct flow *flow)
{
	uint32_t draw;

	return ims->config.loss_percent && flow->transport == IMSUE_TRANSPORT_UDP &&
	       crypto_random(&draw, sizeof(draw)) && draw % 100 < ims->config.loss_percent;
}

static imsue_status transmit(struct sip_endpoint *ep, const struct flow *flow, struct str text,
			     bool again, imsue_error *err)
{
	struct ims *ims = CONTAINER_OF(ep, struct ims, sip);

	if (ims_flow_is_internal(flow))
		return internal_send(ims, flow, text) ? IMSUE_OK : error_nomem(err);
	flow_show(ims->config.listener, "UE", flow, text, true, again);
	if (loses(ims, flow))
		event_note(ims->config.listener, "lost that message, by --loss");
	else
		ims->config.ops->send(ims->config.ctx, flow, text);
	return IMSUE_OK;
}

/* A UE may re-authenticate while a call rings, or while another request is on its way. */
static bool is_successor(const struct sip_txn *txn, const struct sa_set *set)
{
	const struct sa_set *first = txn->flow.sa;

	return first && set && strcmp(txn->method, "NOTIFY") != 0 && set->number > first->number &&
	       addr_same_host(&set->remote, &first->remote) &&
	       set->theirs.port_s == first->theirs.port_s;
}

/* Over the set that the request took, and over UDP to the server port (TS 33.203 7.1). */
static bool admits(struct sip_endpoint *ep, const struct sip_txn *txn, const struct flow *flow,
		   const struct sip_msg *response UNUSED)
{
	if ((flow->sa == txn->flow.sa || is_successor(txn, flow->sa)) &&
	    (!flow->sa || flow->transport == IMSUE_TRANSPORT_TCP ||
	     flow->local.port == flow->sa->ours.port_s))
		return true;
	event_note(ep->listener, "ignored a response that came on the wrong SA");
	return false;
}

static const struct sip_endpoint_ops endpoint_ops = { transmit, serve, admits };

imsue_status ims_new(struct ims **out, const struct ims_config *config, imsue_error *err)
{
	struct ims *ims = calloc(1, sizeof(*ims));

	*out = NULL;
	if (!ims)
		return error_nomem(err);
	ims->config = *config;
	ims->sip = (struct sip_endpoint){
		.ops = &endpoint_ops,
		.listener = config->listener,
		.index = &ims->transactions,
		.t1_ms = IMS_T1_MS,
		.serves_many = true,
	};
	sip_index_init(&ims->transactions,
		       config->transactions_max ? config->transactions_max : IMS_TRANSACTIONS_MAX);
	ims->pairs = security_pairs(ims);
	if (!crypto_random(&ims->next_id, sizeof(ims->next_id)) ||
	    !crypto_random(&ims->next_spi, sizeof(ims->next_spi))) {
		free(ims);
		return crypto_error(err);
	}
	if (!internal_open(ims)) {
		free(ims);
		return error_nomem(err);
	}
	*out = ims;
	return IMSUE_OK;
}

void ims_free(struct ims *ims)
{
	struct timer *timer;

	if (!ims)
		return;
	as_free(ims->servers);
	users_free(ims);
	while ((timer = timers_pop(&ims->alarms, NEVER - 1))) {
		struct alarm *alarm = CONTAINER_OF(timer, struct alarm, timer);

		alarm->ops->discard(ims, alarm);
	}
	sip_endpoint_close(&ims->sip);
	timers_free(&ims->alarms);
	free(ims);
}

uint64_t ims_deadline(const struct ims *ims)
{
	uint64_t own = MIN(timers_next(&ims->alarms), sip_deadline(&ims->sip));

	return MIN(own, as_deadline(ims->servers));
}

void ims_tick(struct ims *ims, uint64_t now)
{
	struct timer *timer;

	ims->sip.now = now;
	sip_tick(&ims->sip);
	while ((timer = timers_pop(&ims->alarms, now))) {
		struct alarm *alarm = CONTAINER_OF(timer, struct alarm, timer);

		alarm->ops->fire(ims, alarm);
	}
	as_tick(ims->servers, now);
	internal_deliver(ims);
}

void ims_receive_media(struct ims *ims, const struct imsue_addr *from, struct str packet,
		       uint64_t now)
{
	as_receive_media(ims->servers, from, packet, now);
}

void ims_receive(struct ims *ims, const struct flow *flow, char *data, size_t len, uint64_t now)
{
	struct sip_msg msg;
	imsue_error err;

	ims->sip.now = now;
	if (!str_trim(str_bytes(data, len)).len)
		return; /* a keep-alive */
	if (loses(ims, flow)) {
		event_note(ims->config.listener, "lost a message from %s, by --loss",
			   ADDR_TEXT(&flow->remote));
		return;
	}
	if (sip_parse(&msg, data, len, &err) != IMSUE_OK) {
		event_note(ims->config.listener, "ignored a message from %s: %s",
			   ADDR_TEXT(&flow->remote), err.message);
		return;
	}
	if (ims->config.listener)
		flow_show(ims->config.listener, "UE", flow, msg.text, false,
			  !msg.status && sip_matches(&ims->sip, flow, &msg));
	sip_receive(&ims->sip, flow, &msg);
	internal_deliver(ims);
}
