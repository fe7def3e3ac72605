#include <imsue/call.h>
#include <imsue/sms.h>

#include "common/event.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"

#define TONE_NUMBER "+999100"
#define ECHO_NUMBER "+999101"
#define TALK_MS 1000
#define ECHO_WAIT_MS 30000
#define GREETING "Hello from imsue"

static imsue_status expect_oip(struct session *s, bool active, imsue_error *err)
{
	struct imsue_service oip = { .size = sizeof(oip) };
	imsue_status st = imsue_xcap_service_get(s->xcap, "oip", &oip, err);

	if (st != IMSUE_OK)
		return st;
	if (oip.active != active)
		return error_set(err, IMSUE_E_PROTOCOL, NULL,
				 "the XCAP server took the change to OIP, but did not keep it");
	event_note(s->listener, "OIP is %s", active ? "on" : "off");
	return IMSUE_OK;
}

static imsue_status use_services(struct session *s, const char *default_impu, UNUSED void *ctx,
				 imsue_error *err)
{
	imsue_status st;

	session_heading(s, "3. Bootstrap", "GBA turns one more AKA run into keys for HTTP.");
	st = imsue_gba_bootstrap(s->gba, err);
	if (st == IMSUE_OK)
		st = session_xcap(s, default_impu, err);
	if (st != IMSUE_OK)
		return st;

	session_heading(s, "4. OIP on", "Caller ID is a setting on the XCAP server; GBA logs in.");
	st = imsue_xcap_service_set(s->xcap, "oip", true, err);
	if (st != IMSUE_OK)
		return st;

	session_heading(s, "5. Read back", "The server has kept the change.");
	st = expect_oip(s, true, err);
	if (st != IMSUE_OK)
		return st;

	session_heading(s, "6. OIP off", "The rest of the document stays as it is.");
	st = imsue_xcap_service_set(s->xcap, "oip", false, err);
	return st == IMSUE_OK ? expect_oip(s, false, err) : st;
}

static bool announces(const struct options *o, const char *feature)
{
	return !option_given(o, OPT_FEATURES) || strstr(option_text(o, OPT_FEATURES), feature);
}

static imsue_status leave_out(struct session *s, const char *feature)
{
	event_note(s->listener, "left out, as --features lacks %s", feature);
	return IMSUE_OK;
}

static imsue_status make_call(struct session *s, imsue_call **call, imsue_error *err)
{
	struct imsue_call_config config = { .size = sizeof(config), .duration_ms = TALK_MS };
	imsue_status st;

	session_heading(s, "7. Call", TONE_NUMBER " plays a tone, which is decoded and measured.");
	signals_interrupt(s->ue);
	if (!announces(s->options, "mtsi"))
		return leave_out(s, "mtsi");
	st = imsue_call_place(call, s->ue, TONE_NUMBER, &config, err);
	return st == IMSUE_OK ? imsue_call_wait(*call, IMSUE_CALL_ENDED, err) : st;
}

static imsue_status exchange_sms(struct session *s, imsue_error *err)
{
	struct imsue_sms_config config = { sizeof(config), .to = ECHO_NUMBER, .text = GREETING };
	struct imsue_sms_message *echo = NULL;
	imsue_status st;

	session_heading(s, "8. SMS",
			"The service centre takes it, and " ECHO_NUMBER " returns it.");
	if (!announces(s->options, "smsip"))
		return leave_out(s, "smsip");
	st = imsue_sms_send(s->ue, &config, err);
	if (st == IMSUE_OK)
		st = imsue_sms_receive(&echo, s->ue, ECHO_WAIT_MS, err);
	if (st == IMSUE_OK && !str_is(str_from(echo->text), GREETING))
		st = error_set(err, IMSUE_E_PROTOCOL, NULL, "the SMS came back with another text");
	imsue_sms_message_free(echo);
	return st;
}

static void summarise_call(struct result *result, const struct imsue_call_info *call)
{
	const struct imsue_media *media = call->media;

	result_set(result, "tone_hz", media->tone_hz ? json_integer(media->tone_hz) : json_null());
	result_row(result, "Call", "heard %u Hz in %s; %u packets, %u lost", media->tone_hz,
		   call->codec, media->received, media->lost);
}

static void summarise(struct session *s, imsue_call *call)
{
	const struct imsue_gba_session *gba = imsue_gba_session(s->gba);

	session_heading(s, "Done",
			"Next: imsue demo -v shows every message, imsue --help the rest.");
	registration_describe(s);
	result_set(s->result, "btid", json_from_text(gba->btid));
	result_row(s->result, "Registered", "%s", imsue_ue_registration(s->ue)->default_impu);
	registration_security_row(s);
	result_row(s->result, "B-TID", "%s", gba->btid);
	result_row(s->result, "OIP", "turned on, read back, turned off");
	if (call)
		summarise_call(s->result, imsue_call_info(call));
	if (announces(s->options, "smsip"))
		result_row(s->result, "SMS", "sent, and received back");
	result_row(s->result, "Now", "de-registered");
}

imsue_status cmd_demo(struct session *s, imsue_error *err)
{
	imsue_call *call = NULL;
	imsue_status st;

	session_heading(s, "1. Card", "A SIM, and a private network that knows its key.");
	session_need_features(s, "smsip");
	st = session_open(s, err);
	if (st == IMSUE_OK)
		st = session_gba(s, err);
	if (st != IMSUE_OK)
		return st;
	event_note(s->listener, "IMPI %s", imsue_card_identity(s->card)->impi);

	session_heading(s, "2. Register",
			"Card and network prove the key to each other (IMS AKA).");
	st = registration_during(s, use_services, NULL, err);
	if (st == IMSUE_OK)
		st = make_call(s, &call, err);
	if (st == IMSUE_OK)
		st = exchange_sms(s, err);
	if (st == IMSUE_OK)
		session_heading(s, "9. De-register", "The network forgets the UE.");
	st = registration_end(s, st, err);
	if (st == IMSUE_OK)
		summarise(s, call);
	imsue_call_free(call);
	return st;
}
