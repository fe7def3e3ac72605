#include "uicc/trace.h"

#include <stdio.h>

#include "common/event.h"
#include "uicc/codes.h"
#include "uicc/link.h"

static const struct instruction {
	uint8_t ins;
	bool has_pin;
	const char *name;
} instructions[] = {
	{ INS_VERIFY, true, "VERIFY PIN" },
	{ INS_CHANGE_PIN, true, "CHANGE PIN" },
	{ INS_DISABLE_PIN, true, "DISABLE PIN" },
	{ INS_ENABLE_PIN, true, "ENABLE PIN" },
	{ INS_UNBLOCK_PIN, true, "UNBLOCK PIN" },
	{ INS_AUTHENTICATE, false, "AUTHENTICATE" },
	{ INS_SELECT, false, "SELECT" },
	{ INS_READ_BINARY, false, "READ BINARY" },
	{ INS_READ_RECORD, false, "READ RECORD" },
	{ INS_GET_RESPONSE, false, "GET RESPONSE" },
	{ INS_UPDATE_BINARY, false, "UPDATE BINARY" },
};

static const struct {
	uint16_t fid;
	const char *name;
} file_names[] = {
	{ FID_TELECOM, "DF_TELECOM" },
	{ FID_PSISMSC, "EF_PSISMSC" },
	{ FID_SMSP, "EF_SMSP" },
	{ FID_ECC, "EF_ECC" },
	{ FID_MF, "MF" },
	{ FID_DIR, "EF_DIR" },
	{ FID_ICCID, "EF_ICCID" },
	{ FID_IMSI, "EF_IMSI" },
	{ FID_UST, "EF_UST" },
	{ FID_AD, "EF_AD" },
	{ FID_IMPI, "EF_IMPI" },
	{ FID_DOMAIN, "EF_DOMAIN" },
	{ FID_IMPU, "EF_IMPU" },
	{ FID_PCSCF, "EF_PCSCF" },
	{ FID_USIM_GBABP, "EF_GBABP" },
	{ FID_ISIM_GBABP, "EF_GBABP" },
	{ FID_EPDG_ID, "EF_ePDGId" },
};

const char *trace_file_name(uint16_t fid, bool in_isim)
{
	if (in_isim && fid == FID_IST)
		return "EF_IST";
	for (size_t i = 0; i < COUNT_OF(file_names); i++)
		if (file_names[i].fid == fid)
			return file_names[i].name;
	return "file";
}

static const struct instruction *find_instruction(uint8_t ins)
{
	static const struct instruction unknown = { .name = "unknown command" };

	for (size_t i = 0; i < COUNT_OF(instructions); i++)
		if (instructions[i].ins == ins)
			return &instructions[i];
	return &unknown;
}

/* The command is padded with zeros. */
static const char *follow_select(struct trace *trace, const uint8_t command[COMMAND_MAX])
{
	const uint8_t *target = command + AT_DATA;

	if (command[AT_P1] != SELECT_BY_AID)
		return trace_file_name(be_load(target, 2), trace->in_isim);
	trace->in_isim = memcmp(target, AID_ISIM, AID_PREFIX_LEN) == 0;
	if (trace->in_isim)
		return "ISIM";
	return memcmp(target, AID_USIM, AID_PREFIX_LEN) == 0 ? "USIM" : "application";
}

/* Of a response to AUTHENTICATE, only the tag, RES or AUTS, and the lengths of keys stay. */
static void blank_keys(const struct trace *trace, uint8_t *data, size_t len)
{
	size_t at = 0;

	if (!trace->data_started && len >= 2 &&
	    (data[0] == TAG_AKA_SUCCESS || data[0] == TAG_AKA_RESYNC)) {
		at = trace->challenged ? 2 + data[1] : 1;
		for (; at < len && data[at] < len - at; at += 1 + data[at])
			memset(data + at + 1, BLANK, data[at]);
	}
	if (at < len)
		memset(data + at, BLANK, len - at);
}

static void emit(struct trace *trace, struct str command, struct str answer)
{
	uint8_t sent[COMMAND_MAX] = { 0 }, received[ANSWER_MAX];
	struct imsue_apdu_event apdu = { sent, received, command.len, answer.len };
	struct imsue_event event = { .type = IMSUE_EVENT_APDU, .apdu = &apdu };
	const struct instruction *instruction;
	char text[32];

	memcpy(sent, command.p, command.len);
	memcpy(received, answer.p, answer.len);
	instruction = find_instruction(sent[AT_INS]);
	event.text = instruction->name;
	if (instruction->has_pin)
		memset(sent + AT_DATA, BLANK, sizeof(sent) - AT_DATA);
	if (sent[AT_INS] == INS_SELECT) {
		snprintf(text, sizeof(text), "SELECT %s", follow_select(trace, sent));
		event.text = text;
	}
	if (sent[AT_INS] != INS_GET_RESPONSE) {
		trace->ins = sent[AT_INS];
		trace->challenged =
			sent[AT_P2] == CONTEXT_AKA ||
			(sent[AT_P2] == CONTEXT_GBA && sent[AT_DATA] == TAG_GBA_BOOTSTRAP);
		trace->data_started = false;
	}
	if (answer.len > 2) {
		if (trace->ins == INS_AUTHENTICATE && !trace->listener->show_keys)
			blank_keys(trace, received, answer.len - 2);
		trace->data_started = true;
	}
	event_emit(trace->listener, &event);
	crypto_wipe(received, answer.len);
}

void trace_apdu(struct trace *trace, struct str command, struct str answer)
{
	if (trace->listener)
		emit(trace, command, answer);
}
