/*
 * The link to a card in a modem (TS 27.007 8.17 and 8.43 to 8.46). The modem itself works on the
 * basic channel, which is all that AT+CSIM reaches, so an application gets a logical channel if
 * the modem gives one. Only SELECT is ever tried a second way.
 */
#include <ctype.h>
#include <stdlib.h>

#include "common/codec.h"
#include "common/config.h"
#include "common/event.h"
#include "uicc/at.h"
#include "uicc/terminal.h"
#include "uicc/tlv.h"

struct modem {
	struct link link;
	struct at_port port;
	const struct imsue_listener *listener;
	char channel[33]; /* the modem's name for it, which is text; empty for none */
	struct aid aid;	  /* that the channel was opened for */
	bool basic_only;  /* it refused a channel for an application that is there */
	char path[];
};

static struct modem *modem_of(struct link *link)
{
	return CONTAINER_OF(link, struct modem, link);
}

static void put_quoted_hex(struct buf *b, struct str bytes)
{
	size_t start = b->len;

	buf_text(b, "\"");
	buf_hex(b, bytes.p, bytes.len);
	buf_text(b, "\"");
	for (size_t i = start; i < b->len; i++)
		b->p[i] = (char)toupper((unsigned char)b->p[i]);
}

static imsue_status close_channel(struct modem *modem, imsue_error *err)
{
	struct at_command command = { "+CCHC", str_from(modem->channel) };
	struct at_answer answer;
	imsue_status st = IMSUE_OK;

	if (*modem->channel && modem->port.fd >= 0)
		st = at_exchange(&modem->port, &command, &answer, err);
	*modem->channel = '\0';
	return st;
}

/* Leaves no channel if the modem refuses. */
static imsue_status open_channel(struct modem *modem, struct str aid, imsue_error *err)
{
	char storage[HEX_SIZE(AID_MAX) + 2];
	struct buf b = BUF_OVER(storage);
	struct at_answer answer;
	imsue_status st = close_channel(modem, err);

	if (st != IMSUE_OK)
		return st;
	put_quoted_hex(&b, aid);
	st = at_exchange(&modem->port, &(struct at_command){ "+CCHO", buf_view(&b), true }, &answer,
			 err);
	buf_free(&b);
	if (st == IMSUE_OK && answer.ok &&
	    str_copy(modem->channel, sizeof(modem->channel), str_from(answer.text))) {
		modem->aid.len = aid.len;
		memcpy(modem->aid.bytes, aid.p, aid.len);
	}
	return st;
}

/* Over the channel if there is one. Lengths count hex digits. */
static imsue_status send_apdu(struct modem *modem, struct str apdu, struct at_answer *answer,
			      imsue_error *err)
{
	struct at_command command = { *modem->channel ? "+CGLA" : "+CSIM" };
	char storage[AT_LINE_MAX];
	struct buf b = BUF_OVER(storage);

	buf_printf(&b, "%s%s%zu,", modem->channel, *modem->channel ? "," : "", 2 * apdu.len);
	put_quoted_hex(&b, apdu);
	command.arguments = buf_view(&b);

	imsue_status st = at_exchange(&modem->port, &command, answer, err);

	buf_wipe(&b);
	return st;
}

static bool has_channel_for(const struct modem *modem, struct str aid)
{
	return *modem->channel && str_equal(aid, str_bytes(modem->aid.bytes, modem->aid.len));
}

/* A channel that was open before may have gone with a reset of the modem. */
static imsue_status select_app(struct modem *modem, struct str apdu, struct at_answer *answer,
			       imsue_error *err)
{
	struct str aid = str_skip(apdu, AT_DATA);
	imsue_status st = IMSUE_OK;

	if (has_channel_for(modem, aid)) {
		st = send_apdu(modem, apdu, answer, err);
		if (st != IMSUE_OK || answer->ok)
			return st;
	}
	if (!modem->basic_only)
		st = open_channel(modem, aid, err);
	return st == IMSUE_OK ? send_apdu(modem, apdu, answer, err) : st;
}

/* Without AT+CSIM, the master file is reached through a channel to either application. */
static imsue_status select_file(struct modem *modem, struct str apdu, struct at_answer *answer,
				imsue_error *err)
{
	static const char *const prefixes[] = { AID_USIM, AID_ISIM };
	imsue_status st = send_apdu(modem, apdu, answer, err);

	for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
		if (st != IMSUE_OK || answer->ok || *modem->channel)
			break;
		st = open_channel(modem, str_bytes(prefixes[i], AID_PREFIX_LEN), err);
		if (st == IMSUE_OK && *modem->channel)
			st = send_apdu(modem, apdu, answer, err);
	}
	return st;
}

static bool selects_app(struct str apdu)
{
	return bytes_of(apdu)[AT_INS] == INS_SELECT && bytes_of(apdu)[AT_P1] == SELECT_BY_AID &&
	       apdu.len > AT_DATA && apdu.len <= AT_DATA + AID_MAX;
}

/* TS 27.007 9.2.1 */
static const char *hint_at_refusal(const char *line)
{
	if (strstr(line, ": 10") || strstr(line, ": 13") || strstr(line, "SIM"))
		return "the modem has no working card: see AT+CPIN?";
	return "the modem's firmware may bar access to the card: it needs AT+CCHO with AT+CGLA, "
	       "or AT+CSIM";
}

/* As 4,"9000". */
static imsue_status read_answer(struct modem *modem, const struct at_answer *answer,
				uint8_t out[ANSWER_MAX], size_t *len, imsue_error *err)
{
	const char *name = *modem->channel ? "AT+CGLA" : "AT+CSIM";
	struct str hex = str_from(answer->text), count = str_trim(str_cut(&hex, ','));
	uint64_t digits;

	if (!answer->ok)
		return error_set(err, IMSUE_E_READER, hint_at_refusal(answer->text),
				 "the modem at %s answered %s with %s", modem->path, name,
				 answer->text);
	hex = str_trim(hex);
	if (hex.len >= 2 && hex.p[0] == '"' && hex.p[hex.len - 1] == '"')
		hex = str_bytes(hex.p + 1, hex.len - 2);
	if (str_to_number(count, AT_LINE_MAX, &digits) && digits == hex.len &&
	    hex_decode(hex, out, ANSWER_MAX, len))
		return IMSUE_OK;
	at_close(&modem->port);
	return error_set(err, IMSUE_E_READER, "another program may be reading the port too",
			 "the modem at %s gave a damaged answer to %s", modem->path, name);
}

static bool is_success(const uint8_t *answer, size_t len)
{
	return len >= 2 && (answer[len - 2] == SW_OK >> 8 || answer[len - 2] == SW1_MORE);
}

static imsue_status transmit(struct link *link, struct str apdu, uint8_t out[ANSWER_MAX],
			     size_t *len, imsue_error *err)
{
	struct modem *modem = modem_of(link);
	struct at_answer answer;
	imsue_status st;

	if (selects_app(apdu))
		st = select_app(modem, apdu, &answer, err);
	else if (bytes_of(apdu)[AT_INS] == INS_SELECT)
		st = select_file(modem, apdu, &answer, err);
	else
		st = send_apdu(modem, apdu, &answer, err);
	if (st == IMSUE_OK)
		st = read_answer(modem, &answer, out, len, err);
	crypto_wipe(&answer, sizeof(answer));
	if (st == IMSUE_OK && selects_app(apdu) && is_success(out, *len) && !*modem->channel &&
	    !modem->basic_only) {
		modem->basic_only = true;
		event_note(modem->listener, "the modem opens no logical channel: using AT+CSIM");
	}
	return st;
}

/* After a failure the port is opened anew: the modem may have been reset. */
static imsue_status begin(struct link *link, imsue_error *err)
{
	struct modem *modem = modem_of(link);

	if (modem->port.fd >= 0)
		return IMSUE_OK;
	link->reconnected = true;
	return at_open(&modem->port, err);
}

static void modem_free(struct link *link)
{
	struct modem *modem = modem_of(link);

	(void)close_channel(modem, NULL);
	at_close(&modem->port);
	free(modem);
}

imsue_status imsue_card_open_modem(imsue_card **out, const struct imsue_reader_config *config,
				   imsue_error *err)
{
	static const struct link_ops ops = { transmit, modem_free, begin };
	struct imsue_reader_config own;
	imsue_status st = config_copy(&own, sizeof(own), config, err);

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	if (!own.reader)
		return error_set(err, IMSUE_E_CONFIG, NULL, "the modem's device is not given");

	size_t size = strlen(own.reader) + 1;
	struct modem *modem = calloc(1, sizeof(*modem) + size);

	if (!modem)
		return error_nomem(err);
	memcpy(modem->path, own.reader, size);
	modem->link = (struct link){ &ops, .t0 = true, .blocks = true };
	modem->port = (struct at_port){ -1, modem->path, MIN(own.timeout_ms, INT32_MAX) };
	modem->listener = own.listener;
	return card_open(out, &modem->link, &own, err);
}
