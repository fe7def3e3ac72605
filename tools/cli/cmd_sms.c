#include "tools/cli/cmd_sms.h"

#include <time.h>

#include "common/clock.h"
#include "common/field.h"
#include "tools/cli/expect.h"
#include "tools/input.h"
#include "ue/host/public.h"
#include "ue/sms/sms.h"

#define TEXT_BYTES_MAX (1 << 20)

struct sending {
	struct action action;
	struct buf input;
	struct imsue_sms_config config;
	imsue_sms *sms;
};

struct receiving {
	struct action action;
	json_t *messages;
	uint64_t count, wanted, until;
	imsue_error unmet; /* the first expectation that was */
};

static struct sending *sending_of(struct action *action)
{
	return CONTAINER_OF(action, struct sending, action);
}

static struct receiving *receiving_of(struct action *action)
{
	return CONTAINER_OF(action, struct receiving, action);
}

struct imsue_sms_config sms_config_of(const struct options *o, const char *to, const char *text)
{
	return (struct imsue_sms_config){
		.size = sizeof(struct imsue_sms_config),
		.to = to,
		.text = text,
		.smsc = option_text(o, OPT_SMSC),
		.smsc_uri = option_text(o, OPT_SMSC_URI),
		.allow_short = option_text(o, OPT_ALLOW_SHORT),
		.timeout_ms = option_number(o, OPT_TIMEOUT),
		.report = option_on(o, OPT_REPORT),
		.report_wait_ms = MAX(option_number(o, OPT_WAIT), 1),
	};
}

/* The end of the last line is not a part of the text. */
static imsue_status read_text(struct sending *sending, imsue_error *err)
{
	struct buf *text = &sending->input;
	imsue_status st = input_read(text, "-", TEXT_BYTES_MAX, "TEXT", err);

	if (st != IMSUE_OK)
		return st;
	if (text->len && text->p[text->len - 1] == '\n')
		text->p[--text->len] = '\0';
	sending->config.text = text->p;
	return input_check(buf_view(text), err);
}

static imsue_status prepare_sending(struct action *action, imsue_error *err)
{
	struct sending *sending = sending_of(action);
	const struct options *o = action->options;

	if (o->arg_count != 2)
		return error_set(err, IMSUE_E_CONFIG, "as in imsue sms send +15555550101 'Hello'",
				 "sms send needs a number and a text");
	if (option_given(o, OPT_FEATURES) &&
	    !field_has_token(str_from(option_text(o, OPT_FEATURES)), "smsip"))
		return error_set(err, IMSUE_E_CONFIG, "add it, or leave out --features",
				 "sms send needs smsip among the --features");
	sending->config = sms_config_of(o, o->args[0], o->args[1]);

	imsue_status st = expect_check(o, err);

	if (st == IMSUE_OK && strcmp(o->args[1], "-") == 0)
		st = read_text(sending, err);
	if (st != IMSUE_OK)
		return st;
	return sms_check(&sending->config, imsue_card_identity(action->session->card), err);
}

static imsue_status start_sending(struct action *action, imsue_error *err)
{
	struct sending *sending = sending_of(action);

	return imsue_sms_start(&sending->sms, action->session->ue, &sending->config, err);
}

static enum action_phase advance_sending(struct action *action, uint64_t now_ms UNUSED)
{
	return imsue_sms_done(sending_of(action)->sms) ? ACTION_DONE : ACTION_RUNNING;
}

static void describe_sending(const struct sending *sending)
{
	const struct imsue_sms_result *sent = imsue_sms_result(sending->sms);
	struct result *r = sending->action.result;

	result_set(r, "parts", json_integer(sent->parts));
	result_set(r, "accepted", json_boolean(sent->accepted));
	if (sending->config.report)
		result_set(r, "delivered", json_boolean(sent->delivered));
	result_set(r, "status", sent->status ? json_integer(sent->status) : json_null());
	result_set(r, "rp_cause", sent->rp_cause ? json_integer(sent->rp_cause) : json_null());
	result_row(r, "SMS to", "%s, in %u %s of %s", sending->config.to, sent->parts,
		   sent->parts == 1 ? "part" : "parts", sent->ucs2 ? "UCS-2" : "GSM 7-bit");
	if (sent->accepted)
		result_row(r, "Accepted", "by the service centre, in %u ms", sent->accept_ms);
	else if (sent->parts_accepted)
		result_row(r, "Accepted", "only %u of the parts", sent->parts_accepted);
	else
		result_row(r, "Accepted", "no");
	if (sending->config.report)
		result_row(r, "Delivered", "%s", sent->delivered ? "yes" : "not confirmed");
}

static imsue_status finish_sending(struct action *action, imsue_error *err)
{
	const struct options *o = action->options;
	imsue_sms *sms = sending_of(action)->sms;
	unsigned status = imsue_sms_result(sms)->status;
	bool refusal_is_judged = status >= 300 && option_given(o, OPT_EXPECT);
	imsue_status st = IMSUE_OK;

	describe_sending(sending_of(action));
	if (!imsue_sms_done(sms))
		return error_set(err, IMSUE_E_INTERRUPTED, NULL,
				 "interrupted while sending the SMS");
	if (!refusal_is_judged)
		st = imsue_sms_wait(sms, err);
	if (st == IMSUE_OK)
		st = expect_status(o, status, err);
	return st == IMSUE_OK ? expect_headers(o, str_from(imsue_sms_response(sms)), err) : st;
}

static void free_sending(struct action *action)
{
	imsue_sms_free(sending_of(action)->sms);
	buf_free(&sending_of(action)->input);
}

const struct action_ops sms_send_action = {
	.size = sizeof(struct sending),
	.features = "smsip",
	.prepare = prepare_sending,
	.start = start_sending,
	.advance = advance_sending,
	.finish = finish_sending,
	.free = free_sending,
};

static imsue_status prepare_receiving(struct action *action, imsue_error *err)
{
	struct receiving *receiving = receiving_of(action);

	receiving->wanted = MAX(option_number(action->options, OPT_UE_COUNT), 1);
	receiving->messages = json_array();
	return receiving->messages ? expect_check(action->options, err) : error_nomem(err);
}

static imsue_status start_receiving(struct action *action, imsue_error *err UNUSED)
{
	uint64_t now = clock_monotonic_ms(), wait = option_number(action->options, OPT_WAIT);

	receiving_of(action)->until = now + MIN(wait, NEVER - now);
	return IMSUE_OK;
}

/* RFC 3339; null if the centre gave no time. */
static json_t *json_from_time(time_t time)
{
	char text[sizeof("2000-01-01T00:00:00Z")];
	struct tm fields;

	if (!time || !strftime(text, sizeof(text), "%FT%TZ", gmtime_r(&time, &fields)))
		return json_null();
	return json_string(text);
}

static void take_message(struct receiving *receiving, const struct imsue_sms_message *message)
{
	const struct options *o = receiving->action.options;
	struct result *r = receiving->action.result;
	struct str lines = str_from(message->text);

	receiving->count++;
	json_array_append_new(receiving->messages,
			      json_pack("{so so si so}", "from", json_from_text(message->from),
					"text", json_from_text(message->text), "parts",
					(int)message->parts, "time",
					json_from_time(message->sent_at)));
	result_row(r, "SMS from", "%s", message->from);
	for (const char *label = "Text"; lines.p; label = "") {
		struct str line = str_cut(&lines, '\n');

		result_row(r, label, "%.*s", STR_ARG(line));
	}
	if (receiving->unmet.status == IMSUE_OK &&
	    expect_text(o, str_from(message->text), &receiving->unmet) == IMSUE_OK)
		expect_headers(o, str_bytes(message->sip, message->sip_len), &receiving->unmet);
}

static enum action_phase advance_receiving(struct action *action, uint64_t now_ms)
{
	struct receiving *receiving = receiving_of(action);
	imsue_ue *ue = action->session->ue;
	struct imsue_sms_message *message;

	while (receiving->count < receiving->wanted && (message = imsue_sms_take(ue))) {
		take_message(receiving, message);
		imsue_sms_message_free(message);
	}
	action->due = receiving->until;
	if (receiving->count == receiving->wanted || now_ms >= receiving->until)
		return ACTION_DONE;
	return imsue_ue_state(ue) == IMSUE_UE_IDLE ? ACTION_DONE : ACTION_READY;
}

static imsue_status explain_shortfall(const struct receiving *receiving, imsue_error *err)
{
	imsue_ue *ue = receiving->action.session->ue;
	imsue_status st = IMSUE_OK;

	if (imsue_ue_state(ue) != IMSUE_UE_REGISTERED)
		st = imsue_ue_last_failure(ue, err);
	if (st == IMSUE_OK && clock_monotonic_ms() < receiving->until)
		st = error_set(err, IMSUE_E_INTERRUPTED, NULL,
			       "interrupted while waiting for an SMS");
	if (st == IMSUE_OK)
		st = sms_explain_silence(ue->driver.core, err);
	if (receiving->count)
		error_prefix(err, "after %u of %u messages", (unsigned)receiving->count,
			     (unsigned)receiving->wanted);
	return st;
}

static imsue_status finish_receiving(struct action *action, imsue_error *err)
{
	struct receiving *receiving = receiving_of(action);

	result_set(action->result, "messages", json_incref(receiving->messages));
	if (receiving->unmet.status != IMSUE_OK) {
		*err = receiving->unmet;
		return err->status;
	}
	return receiving->count < receiving->wanted ? explain_shortfall(receiving, err) : IMSUE_OK;
}

static void free_receiving(struct action *action)
{
	json_decref(receiving_of(action)->messages);
}

const struct action_ops sms_receive_action = {
	.size = sizeof(struct receiving),
	.features = "smsip",
	.prepare = prepare_receiving,
	.start = start_receiving,
	.advance = advance_receiving,
	.finish = finish_receiving,
	.free = free_receiving,
};

imsue_status cmd_sms_send(struct session *s, imsue_error *err)
{
	return action_run(s, &sms_send_action, err);
}

imsue_status cmd_sms_receive(struct session *s, imsue_error *err)
{
	return action_run(s, &sms_receive_action, err);
}
