#include "uicc/apdu.h"

#include "uicc/tlv.h"

#define ROUNDS_MAX 64 /* of 61xx and 6Cxx, for one command */
#define HINT_TRACE "-v shows each APDU"

static const struct {
	uint16_t sw;
	const char *description, *hint;
} status_words[] = {
	{ SW_DEACTIVATED, "deactivated", HINT_TRACE },
	{ SW_WRONG_LENGTH, "wrong length", HINT_TRACE },
	{ SW_NOT_ALLOWED, "not allowed", HINT_TRACE },
	{ SW_WRONG_STRUCTURE, "wrong kind of file", HINT_TRACE },
	{ SW_DENIED, "access denied", "the card wants a key other than the user's PIN" },
	{ SW_NOT_NOW, "conditions of use not met", HINT_TRACE },
	{ SW_NO_FILE, "not found", HINT_TRACE },
	{ SW_WRONG_P1_P2, "wrong parameters", HINT_TRACE },
	{ SW_UNKNOWN_INS, "unknown instruction", "this may not be a UICC" },
	{ SW_UNKNOWN_CLA, "unknown class", "IMS needs a UICC: a 2G SIM cannot do AKA" },
	{ SW_BUSY, "toolkit busy", "take the card out and put it back" },
	{ SW_UNKNOWN_CONTEXT, "security context not supported", "try the other --app" },
};

imsue_status apdu_refused(const char *verb, const char *object, uint16_t sw, imsue_error *err)
{
	for (size_t i = 0; i < COUNT_OF(status_words); i++)
		if (status_words[i].sw == sw)
			return error_set(err, IMSUE_E_CARD, status_words[i].hint,
					 "%s %s: the card answered %04X (%s)", verb, object, sw,
					 status_words[i].description);
	return error_set(err, IMSUE_E_CARD, HINT_TRACE, "%s %s: the card answered %04X", verb,
			 object, sw);
}

/* T=0 has one length byte, always: Lc if there is data, and otherwise Le. */
static size_t encode(const struct command *command, bool t0, uint8_t out[COMMAND_MAX])
{
	uint8_t *at = out + AT_P3;

	out[AT_CLA] = 0;
	out[AT_INS] = command->ins;
	out[AT_P1] = command->p1;
	out[AT_P2] = command->p2;
	if (command->data.len)
		at = lv_put(at, command->data.p, command->data.len);
	if (t0 ? command->data.len == 0 : command->le > 0)
		*at++ = (uint8_t)command->le;
	return at - out;
}

/* Appends the answer's data to the response. */
static imsue_status send_once(struct link *link, struct trace *trace, const struct command *command,
			      struct response *response, imsue_error *err)
{
	uint8_t bytes[COMMAND_MAX], *answer = response->data + response->len;
	struct str sent = str_bytes(bytes, encode(command, link->t0, bytes));
	size_t len = 0;
	imsue_status st = link->ops->transmit(link, sent, answer, &len, err);

	if (st == IMSUE_OK)
		trace_apdu(trace, sent, str_bytes(answer, len));
	if (command->ins == INS_VERIFY)
		crypto_wipe(bytes, sent.len);
	if (st != IMSUE_OK)
		return st;
	if (len < 2)
		return error_set(err, IMSUE_E_READER, "check that the card sits in the reader",
				 "the card's answer has no status word");
	response->len += len - 2;
	response->sw = be_load(answer + len - 2, 2);
	return IMSUE_OK;
}

/*
 * The card has refused a GET RESPONSE. If that only looked for data behind a warning, the warning
 * is the command's answer. Else the command was carried out, and must not get the blame.
 */
static imsue_status take_refused_fetch(struct response *response, uint16_t warning,
				       imsue_error *err)
{
	if (!warning)
		return apdu_refused("GET", "RESPONSE", response->sw, err);
	response->sw = warning;
	return IMSUE_OK;
}

imsue_status apdu_exchange(struct link *link, struct trace *trace, const struct command *command,
			   struct response *response, imsue_error *err)
{
	struct command next = *command;
	uint16_t warning = 0;

	response->len = 0;
	for (unsigned round = 0; round < ROUNDS_MAX && response->len <= LE_ANY; round++) {
		size_t before = response->len;
		imsue_status st = send_once(link, trace, &next, response, err);

		if (st != IMSUE_OK)
			return st;
		uint8_t sw1 = response->sw >> 8, sw2 = response->sw & 0xff;
		size_t offered = sw2 ? sw2 : LE_ANY;

		if (sw1 == SW1_MORE) {
			next = (struct command){ .ins = INS_GET_RESPONSE, .le = offered };
		} else if (sw1 == SW1_WRONG_LE && next.le) {
			next.le = offered;
			response->len = before;
		} else if (link->t0 && (sw1 == SW1_WARNING || sw1 == SW1_CHANGED) &&
			   next.data.len && next.le && response->sw != SW_DEACTIVATED) {
			/* 7.3.1.1.4: the warning took the place of 61xx. */
			warning = response->sw;
			next = (struct command){ .ins = INS_GET_RESPONSE, .le = LE_ANY };
		} else if (next.ins == INS_GET_RESPONSE && sw1 >= SW1_FIRST_ERROR &&
			   sw1 <= SW1_LAST_ERROR) {
			return take_refused_fetch(response, warning, err);
		} else {
			if (sw1 == SW1_TOOLKIT || response->sw == SW_END_OF_FILE)
				response->sw = SW_OK;
			return IMSUE_OK;
		}
	}
	return error_set(err, IMSUE_E_CARD, HINT_TRACE,
			 "the card's response to instruction %02X does not end", command->ins);
}
