#include "ue/send/send.h"

#include <stdlib.h>

#include "common/field.h"

#define BODY_MAX 60000 /* leaves room for the headers in a datagram */

/* Those that would make a dialog, or refresh its target (RFC 3261 8.1.1.8), and OPTIONS. */
#define WITH_CONTACT "SUBSCRIBE,REFER,NOTIFY,UPDATE,OPTIONS"

struct send {
	struct usage usage;
	struct sip_txn *txn;
	void (*done)(void *ctx, const struct sip_msg *response, const imsue_error *err);
	void *ctx;
};

static struct send *send_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct send, usage);
}

void send_abandon(struct send *send)
{
	sip_txn_abort(&send->txn);
	usage_end(&send->usage);
}

static void finish(struct send *send, const struct sip_msg *response, const imsue_error *err)
{
	sip_txn_detach(&send->txn);
	usage_end(&send->usage);
	send->done(send->ctx, response, err);
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct usage *usage = txn->owner;

	if (response->status < 200)
		return;
	finish(send_of(usage), response, NULL);
	binding_restore_if_asked(usage->ue, response);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	imsue_error err;

	ue_explain(txn, failure, &err);
	finish(send_of(txn->owner), NULL, &err);
}

static void on_time_out(struct usage *usage)
{
	sip_client_time_out(send_of(usage)->txn);
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	struct send *send = send_of(usage);
	imsue_error err;

	if (change != REG_LOST)
		return;
	error_fill(&err, IMSUE_E_TIMEOUT, NULL, "the registration ended before %s got an answer",
		   send->txn->method);
	sip_txn_abort(&send->txn);
	finish(send, NULL, &err);
}

static void on_free(struct usage *usage)
{
	struct send *send = send_of(usage);

	sip_txn_abort(&send->txn);
	free(send);
}

static const struct usage_ops usage_ops = {
	.timer = on_time_out,
	.time_out = on_time_out,
	.registration = on_registration,
	.free = on_free,
};

static imsue_status check_method(const char *method, imsue_error *err)
{
	static const struct {
		const char *method, *hint;
	} others[] = {
		{ "INVITE", "use imsue call, with --header" },
		{ "ACK", "it belongs to a call: use imsue call" },
		{ "CANCEL", "use imsue call, with --ring" },
		{ "REGISTER", "use imsue register, with --header" },
	};
	struct str text = str_from(method);

	if (!sip_is_token(text))
		return error_set(err, IMSUE_E_CONFIG, "the method comes first, as in OPTIONS",
				 "\"%.*s\" is no SIP method", STR_ARG(text));
	for (size_t i = 0; i < COUNT_OF(others); i++)
		if (str_is_nocase(text, others[i].method))
			return error_set(err, IMSUE_E_CONFIG, others[i].hint,
					 "%s cannot be sent as a single request", others[i].method);
	return IMSUE_OK;
}

static imsue_status check_body(struct sip_body body, imsue_error *err)
{
	struct str type = str_from(body.type);

	if (body.data.len > BODY_MAX)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--body has more than %d bytes",
				 BODY_MAX);
	if (body.data.len && !type.len)
		return error_set(err, IMSUE_E_CONFIG, "as in --content-type text/plain",
				 "--body needs --content-type");
	if (type.len && (!field_is_safe(type) || !strchr(body.type, '/')))
		return error_set(err, IMSUE_E_CONFIG, NULL,
				 "--content-type expects one line, such as text/plain");
	return IMSUE_OK;
}

imsue_status send_check(const struct send_request *request, const struct imsue_identity *card,
			imsue_error *err)
{
	imsue_status st = check_method(request->method, err);

	if (st == IMSUE_OK)
		st = target_check(&request->target, card, err);
	return st == IMSUE_OK ? check_body(request->body, err) : st;
}

static imsue_status send_to(struct send *send, struct str uri, const struct send_request *request,
			    imsue_error *err)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	struct ue *ue = send->usage.ue;
	bool has_contact = field_has_token(str_from(WITH_CONTACT), request->method);
	struct sip_dialog dialog = { 0 };
	imsue_error own;

	if (!ue_dialog_start(ue, &dialog, binding_sip_impu(ue), uri))
		return error_nomem(err);
	send->txn =
		ue_request(&send->usage,
			   &(struct ue_request){ request->method, &dialog, has_contact ? "" : NULL,
						 .body = request->body, .ops = &ops },
			   &own);
	sip_dialog_end(&dialog);
	if (!send->txn && err)
		*err = own;
	return send->txn ? IMSUE_OK : own.status;
}

imsue_status send_start(struct send **out, struct ue *ue, const struct send_request *request,
			imsue_error *err)
{
	imsue_status st = send_check(request, NULL, err);
	struct buf uri = { 0 };

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	if (!ue_in_service(ue))
		return error_set(err, IMSUE_E_TIMEOUT, NULL,
				 "cannot send %s: the UE is not registered", request->method);

	struct send *send = malloc(sizeof(*send));

	if (!send)
		return error_nomem(err);
	*send = (struct send){ .done = request->done, .ctx = request->ctx };
	usage_add(ue, &send->usage, &usage_ops);
	st = ue_target(ue, &request->target, &uri, err);
	if (st == IMSUE_OK)
		st = send_to(send, buf_view(&uri), request, err);
	buf_free(&uri);
	if (st != IMSUE_OK) {
		send_abandon(send);
		return st;
	}
	if (request->timeout_ms)
		send->usage.due = ue_now(ue) + request->timeout_ms;
	*out = send;
	return IMSUE_OK;
}
