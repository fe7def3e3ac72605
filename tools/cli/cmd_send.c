#include <ctype.h>
#include <imsue/send.h>
#include <stdlib.h>

#include "common/event.h"
#include "tools/cli/action.h"
#include "tools/cli/expect.h"
#include "tools/input.h"
#include "ue/send/send.h"
#include "ue/sms/sms.h"

struct send_action {
	struct action action;
	char *method;
	struct buf body;
	imsue_send *send;
};

static struct send_action *send_of(struct action *action)
{
	return CONTAINER_OF(action, struct send_action, action);
}

/* A method has a case, but whoever types it in small letters means the usual one. */
static char *spell_method(const char *typed)
{
	char *method = strdup(typed);

	if (!method || !str_made_of(str_from(typed), islower, ""))
		return method;
	for (char *c = method; *c; c++)
		*c = (char)toupper((uint8_t)*c);
	return method;
}

static imsue_status read_body(struct send_action *a, imsue_error *err)
{
	const struct options *o = a->action.options;

	if (option_given(o, OPT_BODY))
		return input_read_bytes(&a->body, option_text(o, OPT_BODY), SIP_MESSAGE_MAX,
					"--body", err);
	if (o->at[OPT_CONTENT_TYPE].source == SOURCE_FLAG)
		return error_set(err, IMSUE_E_CONFIG, NULL, "--content-type needs --body");
	return IMSUE_OK;
}

static imsue_status prepare(struct action *action, imsue_error *err)
{
	struct send_action *a = send_of(action);
	const struct options *o = action->options;

	if (o->arg_count != 2)
		return error_set(err, IMSUE_E_CONFIG, "as in: imsue send OPTIONS +15555550101",
				 "send needs a method and a URI");
	a->method = spell_method(o->args[0]);

	imsue_status st = a->method ? expect_check(o, err) : error_nomem(err);

	if (st == IMSUE_OK)
		st = read_body(a, err);
	if (st != IMSUE_OK)
		return st;

	struct send_request request = {
		.method = a->method,
		.target = { o->args[1], option_text(o, OPT_ALLOW_SHORT) },
		.body = { option_text(o, OPT_CONTENT_TYPE), buf_view(&a->body) },
	};
	const struct imsue_identity *card = imsue_card_identity(action->session->card);

	st = sms_check_body(request.body.data, request.target.allow_short, card, err);
	if (st == IMSUE_OK)
		st = option_edits_check_parties(&action->session->edits, request.target.allow_short,
						card, err);
	return st == IMSUE_OK ? send_check(&request, card, err) : st;
}

static imsue_status start(struct action *action, imsue_error *err)
{
	struct send_action *a = send_of(action);
	const struct options *o = action->options;
	struct imsue_send_request request = {
		.size = sizeof(request),
		.method = a->method,
		.target = o->args[1],
		.allow_short = option_text(o, OPT_ALLOW_SHORT),
		.content_type = option_text(o, OPT_CONTENT_TYPE),
		.body = a->body.p,
		.body_len = a->body.len,
	};

	return imsue_send_start(&a->send, action->session->ue, &request, err);
}

static enum action_phase advance(struct action *action, UNUSED uint64_t now_ms)
{
	return imsue_send_done(send_of(action)->send) ? ACTION_DONE : ACTION_READY;
}

static bool is_first_of_name(const struct sip_msg *msg, size_t index)
{
	for (size_t i = 0; i < index; i++)
		if (str_equal_nocase(msg->headers[i].name, msg->headers[index].name))
			return false;
	return true;
}

/* Each name once, with the values of its lines joined by commas. */
static json_t *headers_to_json(const struct sip_msg *msg)
{
	json_t *object = json_object();

	for (size_t i = 0; i < msg->header_count; i++) {
		char name[128];
		struct buf value = { 0 };

		if (!is_first_of_name(msg, i) || !sip_is_token(msg->headers[i].name) ||
		    !str_copy(name, sizeof(name), msg->headers[i].name))
			continue;
		buf_text(&value, "");
		sip_join(&value, msg, name);
		json_object_set_new(object, name, json_from_text(value.p ? value.p : ""));
		buf_free(&value);
	}
	return object;
}

static void show(struct result *r, const struct sip_msg *msg)
{
	const char *label = "Headers";

	result_row(r, "Status", "%u %.*s", msg->status, STR_ARG(msg->reason));
	for (size_t i = 0; i < msg->header_count; i++, label = "")
		result_row(r, label, "%.*s: %.*s", STR_ARG(msg->headers[i].name),
			   STR_ARG(msg->headers[i].value));
	label = "Body";
	for (struct str rest = msg->body; rest.len; label = "") {
		struct str line = str_cut(&rest, '\n');

		line.len -= line.len && line.p[line.len - 1] == '\r';
		result_row(r, label, "%.*s", STR_ARG(line));
	}
	result_set(r, "status", json_integer(msg->status));
	result_set(r, "headers", headers_to_json(msg));
	result_set(r, "body", json_from_str(msg->body));
}

static imsue_status judge(const struct send_action *a, const struct sip_msg *msg, imsue_error *err)
{
	const struct options *o = a->action.options;

	if (option_given(o, OPT_EXPECT) || msg->status < 300)
		return expect_message(o, msg->text, err);
	error_fill(err, IMSUE_E_REFUSED, NULL, "%s got %u %.*s", a->method, msg->status,
		   STR_ARG(msg->reason));
	error_hint(err, "if that is the right answer, say so with --expect %u", msg->status);
	return IMSUE_E_REFUSED;
}

static imsue_status show_and_judge(struct send_action *a, struct str message, imsue_error *err)
{
	struct buf copy = { 0 };
	struct sip_msg msg;

	if (!option_on(a->action.options, OPT_SHOW_KEYS))
		event_mask_keys(message, &copy);
	if (!copy.len)
		buf_str(&copy, message);

	imsue_status st = copy.failed ? error_nomem(err) : sip_parse(&msg, copy.p, copy.len, err);

	if (st == IMSUE_OK) {
		show(a->action.result, &msg);
		st = judge(a, &msg, err);
	}
	buf_free(&copy);
	return st;
}

static imsue_status finish(struct action *action, imsue_error *err)
{
	struct send_action *a = send_of(action);
	const struct imsue_send_response *response = imsue_send_response(a->send);

	if (response)
		return show_and_judge(a, str_bytes(response->message, response->message_len), err);
	result_set(action->result, "status", json_null());
	if (imsue_send_done(a->send))
		return imsue_send_wait(a->send, err);
	return error_set(err, IMSUE_E_INTERRUPTED, NULL, "interrupted before %s got an answer",
			 a->method);
}

static void free_send(struct action *action)
{
	struct send_action *a = send_of(action);

	imsue_send_free(a->send);
	buf_free(&a->body);
	free(a->method);
}

const struct action_ops send_action = {
	.size = sizeof(struct send_action),
	.prepare = prepare,
	.start = start,
	.advance = advance,
	.finish = finish,
	.free = free_send,
};

imsue_status cmd_send(struct session *s, imsue_error *err)
{
	return action_run(s, &send_action, err);
}
