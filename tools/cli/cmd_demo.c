#include <imsue/call.h>

#include "common/event.h"
#include "tools/cli/registration.h"
#include "tools/cli/signals.h"

#define TONE_NUMBER "+999100"
#define TALK_MS 1000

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

static imsue_status make_call(struct session *s, imsue_call **call, imsue_error *err)
{
	struct imsue_call_config config = { .size = sizeof(config), .duration_ms = TALK_MS };
	imsue_status st;

	session_heading(s, "7. Call", TONE_NUMBER " plays a tone, which is decoded and measured.");
	signals_interrupt(s->ue);
	st = imsue_call_place(call, s->ue, TONE_NUMBER, &config, err);
	return st == IMSUE_OK ? imsue_call_wait(*call, IMSUE_CALL_ENDED, err) : st;
}

static void summarise(struct session *s, const struct imsue_call_info *call)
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
	result_set(s->result, "tone_hz", json_integer(call->media->tone_hz));
	result_row(s->result, "Call", "heard %u Hz in %s; %u packets, %u lost",
		   call->media->tone_hz, call->codec, call->media->received, call->media->lost);
	result_row(s->result, "Now", "de-registered");
}

imsue_status cmd_demo(struct session *s, imsue_error *err)
{
	imsue_call *call = NULL;
	imsue_status st;

	session_heading(s, "1. Card", "A SIM, and a private network that knows its key.");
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
		session_heading(s, "8. De-register", "The network forgets the UE.");
	st = registration_end(s, st, err);
	if (st == IMSUE_OK)
		summarise(s, imsue_call_info(call));
	imsue_call_free(call);
	return st;
}
