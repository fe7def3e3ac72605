/* The servers' entry points, and which of them a request is for. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/lab/as/smsc.h"

/* The node never repeats a request to us, so few finished transactions need be kept. */
#define TRANSACTIONS_KEPT 64

const char *as_new_id(struct as *as, char out[AS_ID_SIZE])
{
	snprintf(out, AS_ID_SIZE, "%016" PRIx64, as->next_id++);
	return out;
}

struct sip_txn *as_request(struct as *as, struct sip_dialog *dialog, const char *method,
			   struct str headers, struct sip_body body, const struct sip_txn_ops *ops,
			   void *owner)
{
	char storage[SIP_USUAL_SIZE], branch[AS_ID_SIZE];
	struct buf b = BUF_OVER(storage);

	sip_put_request_line(&b, method, str_from(dialog->remote_target),
			     &(struct sip_sender){ as->node.remote, as_new_id(as, branch) });
	sip_dialog_put_headers(dialog, &b);
	sip_put_cseq(&b, ++dialog->local_cseq, method);
	buf_str(&b, headers);
	sip_put_body(&b, body);
	return sip_client_start(&as->sip, &as->node, &b, ops, owner);
}

bool as_refuse(struct as *as, const struct sip_request *request, unsigned status, const char *why)
{
	char warning[256];

	snprintf(warning, sizeof(warning), LAB_WARNING, why);
	sip_respond(&as->sip, request,
		    &(struct sip_response){ status, .headers = str_from(warning) });
	event_note(as->config.listener, "refused: %s", why);
	return false;
}

static void serve_number(struct as *as, const struct sip_request *request)
{
	uint64_t number = number_of_uri(request->msg->uri);
	struct str method = request->msg->method;
	unsigned status = number_refusal(number);

	if (status)
		as_refuse(as, request, status, "this number refuses everything");
	else if (number != NUMBER_TONE && number != NUMBER_ECHO && number != NUMBER_RINGING)
		as_refuse(as, request, 404, "the lab does not serve that number");
	else if (str_is(method, "INVITE"))
		answerer_invite(as, request, number);
	else
		sip_respond(
			&as->sip, request,
			&(struct sip_response){
				str_is(method, "OPTIONS") || str_is(method, "MESSAGE") ? 200 : 405,
				.headers = str_from(AS_ALLOW) });
}

static void serve(struct sip_endpoint *ep, const struct sip_request *request)
{
	struct as *as = CONTAINER_OF(ep, struct as, sip);
	const struct sip_msg *msg = request->msg;

	if (str_is(msg->method, "CANCEL"))
		sip_respond(ep, request, &(struct sip_response){ 481 });
	else if (msg->to_tag.p)
		answerer_serve_dialog(as, request);
	else if (as_is_sms(msg))
		smsc_serve(as, request);
	else if (!str_is(msg->method, "ACK"))
		serve_number(as, request);
}

static imsue_status transmit(struct sip_endpoint *ep, const struct flow *flow, struct str text,
			     bool again UNUSED, imsue_error *err)
{
	const struct as_config *config = &CONTAINER_OF(ep, struct as, sip)->config;

	return config->send(config->ctx, flow, text) ? IMSUE_OK : error_nomem(err);
}

struct as *as_new(const struct as_config *config)
{
	static const struct sip_endpoint_ops ops = { transmit, serve };
	struct as *as = calloc(1, sizeof(*as));

	if (!as)
		return NULL;
	as->config = *config;
	as->next_id = config->first_id;
	as->sip = (struct sip_endpoint){
		.ops = &ops,
		.listener = config->listener,
		.index = &as->transactions,
		.t1_ms = config->t1_ms,
	};
	sip_index_init(&as->transactions, TRANSACTIONS_KEPT);
	return as;
}

void as_free(struct as *as)
{
	if (!as)
		return;
	answerer_free(as);
	players_free(as);
	mailboxes_free(as);
	sip_endpoint_close(&as->sip);
	timers_free(&as->timers);
	free(as);
}

void as_receive(struct as *as, const struct flow *flow, char *data, size_t len, uint64_t now)
{
	struct sip_msg msg;

	as->sip.now = now;
	as->node = *flow;
	if (sip_parse(&msg, data, len, NULL) == IMSUE_OK)
		sip_receive(&as->sip, flow, &msg);
}

void as_receive_media(struct as *as, const struct imsue_addr *from, struct str packet, uint64_t now)
{
	as->sip.now = now;
	player_receive(as, from, packet);
}

void as_registered(struct as *as, uint64_t number, uint64_t now)
{
	as->sip.now = now;
	mailbox_alert(as, number);
}

uint64_t as_deadline(const struct as *as)
{
	return MIN(timers_next(&as->timers), sip_deadline(&as->sip));
}

void as_tick(struct as *as, uint64_t now)
{
	struct timer *due;

	as->sip.now = now;
	sip_tick(&as->sip);
	while ((due = timers_pop(&as->timers, now))) {
		struct as_timer *timer = CONTAINER_OF(due, struct as_timer, timer);

		timer->fire(as, timer);
	}
}
