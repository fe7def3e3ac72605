/* The public form of a single request. */
#include <imsue/send.h>
#include <stdlib.h>

#include "common/config.h"
#include "ue/host/public.h"
#include "ue/send/send.h"
#include "ue/sms/sms.h"

struct imsue_send {
	imsue_ue *ue;
	struct send *usage; /* NULL once it is done */
	struct imsue_send_response response;
	char *message, *reason;
	imsue_error failure;
};

static void keep_response(imsue_send *send, const struct sip_msg *msg)
{
	size_t body_at = msg->body.p - msg->text.p, len = body_at + msg->body.len;

	send->message = str_dup(str_bytes(msg->text.p, len));
	send->reason = str_dup(msg->reason);
	if (!send->message || !send->reason) {
		(void)error_nomem(&send->failure);
		return;
	}
	send->response = (struct imsue_send_response){
		msg->status,  send->reason, send->message, len, send->message + body_at,
		msg->body.len
	};
}

static void on_done(void *ctx, const struct sip_msg *response, const imsue_error *err)
{
	imsue_send *send = ctx;

	send->usage = NULL;
	if (response)
		keep_response(send, response);
	else
		send->failure = *err;
	host_wake(send->ue);
}

imsue_status imsue_send_start(imsue_send **out, imsue_ue *ue,
			      const struct imsue_send_request *given, imsue_error *err)
{
	struct imsue_send_request config;
	imsue_status st = config_copy(&config, sizeof(config), given, err);

	*out = NULL;
	if (st == IMSUE_OK)
		st = sms_check_body(str_bytes(config.body, config.body_len), config.allow_short,
				    ue_identity(ue->driver.core), err);
	if (st != IMSUE_OK)
		return st;

	imsue_send *send = calloc(1, sizeof(*send));
	struct send_request request = {
		.method = config.method,
		.target = { config.target, config.allow_short },
		.body = { config.content_type, str_bytes(config.body, config.body_len) },
		.timeout_ms = ue->timeout_ms,
		.done = on_done,
		.ctx = send,
	};

	if (!send)
		return error_nomem(err);
	send->ue = ue;
	st = send_start(&send->usage, host_enter(ue), &request, err);
	host_leave(ue);
	if (st == IMSUE_OK)
		*out = send;
	else
		free(send);
	return st;
}

bool imsue_send_done(const imsue_send *send)
{
	return !send->usage;
}

static bool is_done(void *send)
{
	return imsue_send_done(send);
}

imsue_status imsue_send_wait(imsue_send *send, imsue_error *err)
{
	if (host_run_until(send->ue, is_done, send, IMSUE_FOREVER) != HOST_DONE)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted before the response");
	if (err && send->failure.status != IMSUE_OK)
		*err = send->failure;
	return send->failure.status;
}

const struct imsue_send_response *imsue_send_response(const imsue_send *send)
{
	return send->response.status ? &send->response : NULL;
}

void imsue_send_free(imsue_send *send)
{
	if (!send)
		return;
	if (send->usage) {
		host_enter(send->ue);
		send_abandon(send->usage);
		host_leave(send->ue);
	}
	free(send->message);
	free(send->reason);
	free(send);
}
