/* What the requests and responses of a call have in common. */
#include "ue/call/state.h"

#define CONTACT_PARAMS_SIZE 192

void message_init(struct call_message *message)
{
	message->headers = BUF_OVER(message->header_storage);
	message->sdp = BUF_OVER(message->sdp_storage);
}

void message_free(struct call_message *message)
{
	buf_free(&message->headers);
	buf_free(&message->sdp);
}

bool message_supports(const struct sip_msg *msg, const char *tag)
{
	return sip_has_token(msg, "Supported", tag) || sip_has_token(msg, "Require", tag);
}

static const char *contact_params(const struct call *call, char out[CONTACT_PARAMS_SIZE])
{
	struct buf b = buf_over(out, CONTACT_PARAMS_SIZE);

	if (!call->owner.settings->instance)
		return MMTEL_CONTACT_PARAMS;
	buf_text(&b, MMTEL_CONTACT_PARAMS);
	contact_put_instance(call->usage.ue, &b);
	return out;
}

static bool is_whole(struct call *call, const struct call_message *message)
{
	if (message->headers.failed || message->sdp.failed)
		release_fail_nomem(call);
	return !message->headers.failed && !message->sdp.failed;
}

struct sip_txn *message_request(struct call_dialog *dialog, const char *method,
				struct call_message *message, const struct sip_txn_ops *ops)
{
	struct call *call = dialog->call;
	bool refreshes_target = strcmp(method, "INVITE") == 0 || strcmp(method, "UPDATE") == 0;
	char params[CONTACT_PARAMS_SIZE];
	struct ue_request request = {
		.method = method,
		.dialog = &dialog->sip,
		.contact_params = refreshes_target ? contact_params(call, params) : NULL,
		.headers = buf_view(&message->headers),
		.body = { SDP_TYPE, buf_view(&message->sdp) },
		.ops = ops,
	};
	struct sip_txn *txn = NULL;
	imsue_error err;

	if (is_whole(call, message)) {
		txn = ue_request(&call->usage, &request, &err);
		if (txn)
			txn->owner = dialog;
		else
			release_fail(call, RELEASE_BY_STATUS, 500, &err);
	}
	message_free(message);
	return txn;
}

void message_respond(struct call *call, struct sip_txn *txn, const struct sip_request *request,
		     unsigned status, struct call_message *message, bool reliable)
{
	bool refreshes_target = status < 300 && (txn || str_is(request->msg->method, "UPDATE"));
	char params[CONTACT_PARAMS_SIZE];

	ue_put_response_headers(call->usage.ue, &message->headers,
				refreshes_target ? contact_params(call, params) : NULL);

	struct sip_response response = {
		.status = status,
		.to_tag = txn ? call->first.sip.local_tag : NULL,
		.headers = buf_view(&message->headers),
		.body = { SDP_TYPE, buf_view(&message->sdp) },
		.reliable = reliable,
	};

	if (!is_whole(call, message))
		response = (struct sip_response){ 500, .to_tag = response.to_tag };
	if (txn)
		sip_server_respond(txn, &response);
	else
		sip_respond(ue_endpoint(call->usage.ue), request, &response);
	message_free(message);
}

/* RFC 3261 14.2 */
static unsigned random_retry_after(struct call *call)
{
	uint8_t byte;

	ue_random(call->usage.ue, &byte, 1);
	return byte % 11;
}

void message_refuse(struct call *call, const struct sip_request *request, unsigned status,
		    const imsue_error *cause)
{
	struct call_message message;

	message_init(&message);
	if (cause)
		call_warn(call, "refused %.*s with %u: %s", STR_ARG(request->msg->method), status,
			  cause->message);
	if (status == 415)
		buf_text(&message.headers, "Accept: " SDP_TYPE ", multipart/mixed\r\n");
	if (status == 420)
		buf_text(&message.headers, "Unsupported: precondition\r\n");
	if (status == 421)
		buf_text(&message.headers, "Require: 100rel\r\n");
	if (status == 422)
		buf_printf(&message.headers, "Min-SE: %u\r\n", SESSION_MIN_S);
	if (status == 500)
		buf_printf(&message.headers, "Retry-After: %u\r\n", random_retry_after(call));
	message_respond(call, NULL, request, status, &message, false);
}
