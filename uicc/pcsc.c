/* The link to a card in a PC/SC reader, which other programs may use too. */
#include <stdlib.h>

#include "common/config.h"
#include "common/crypto.h"
#include "common/event.h"
#include "uicc/card.h"
#include "uicc/pcsc_client.h"

#define PROTOCOLS (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1)
#define RESETS_MAX 5 /* by other programs, while we try to begin one transaction */
#define HINT_LIST "`imsue card readers` lists them"
#define HINT_PCSCD "install pcscd and start it: systemctl start pcscd"
#define HINT_CARD "check that the card sits in the reader, the right way round"

struct pcsc {
	struct link link;
	struct pcsc_client *client; /* NULL while there is no connection to the card */
	struct pcsc_limits limits;
	char *wanted;
	char name[MAX_READERNAME];
};

static const struct {
	LONG code;
	const char *cause, *hint;
} causes[] = {
	{ SCARD_E_NO_SERVICE, "pcscd is not running", HINT_PCSCD },
	{ SCARD_E_SERVICE_STOPPED, "pcscd has stopped", HINT_PCSCD },
	{ SCARD_W_SECURITY_VIOLATION, "pcscd denies this user access", "see its polkit rules" },
	{ SCARD_E_READER_UNAVAILABLE, "the reader is gone", HINT_LIST },
	{ SCARD_E_UNKNOWN_READER, "the reader is gone", HINT_LIST },
	{ SCARD_E_NO_SMARTCARD, "there is no card in it", HINT_CARD },
	{ SCARD_W_REMOVED_CARD, "the card was removed", HINT_CARD },
	{ SCARD_W_UNRESPONSIVE_CARD, "the card does not respond", HINT_CARD },
	{ SCARD_W_UNPOWERED_CARD, "the card does not power up", HINT_CARD },
	{ SCARD_E_NOT_TRANSACTED, "the card did not answer, or was removed", HINT_CARD },
	{ SCARD_E_TIMEOUT, "the card or pcscd did not answer in time",
	  "check the reader, and other programs that use it; a slow one needs a longer --timeout" },
	{ SCARD_W_RESET_CARD, "another program keeps resetting the card", "stop that program" },
	{ SCARD_E_SHARING_VIOLATION, "another program holds the card for itself",
	  "stop that program: often scdaemon, or pySim" },
};

static imsue_status failure(const char *where, LONG code, imsue_error *err)
{
	if (code == SCARD_E_CANCELLED)
		return error_set(err, IMSUE_E_INTERRUPTED, NULL,
				 "%s: interrupted while waiting for an answer", where);
	for (size_t i = 0; i < COUNT_OF(causes); i++)
		if (causes[i].code == code)
			return error_set(err, IMSUE_E_READER, causes[i].hint, "%s: %s", where,
					 causes[i].cause);
	return error_set(err, IMSUE_E_READER, "`pcscd --foreground --debug` tells more", "%s: %s",
			 where, pcsc_stringify_error(code));
}

static LONG poll_readers(struct pcsc_client *c)
{
	DWORD len = sizeof(c->names);
	LONG code = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &c->context);

	c->has_context = code == SCARD_S_SUCCESS;
	if (c->has_context)
		code = SCardListReaders(c->context, NULL, c->names, &len);
	if (code != SCARD_S_SUCCESS)
		return code == SCARD_E_NO_READERS_AVAILABLE ? SCARD_S_SUCCESS : code;
	for (const char *name = c->names; *name && c->reader_count < READERS_MAX;
	     name += strlen(name) + 1)
		c->states[c->reader_count++] = (SCARD_READERSTATE){ .szReader = name };
	return SCardGetStatusChange(c->context, 0, c->states, c->reader_count);
}

/* Makes the client. Close it after a failure too. */
static imsue_status find_readers(struct pcsc_client **client, const struct pcsc_limits *limits,
				 imsue_error *err)
{
	LONG code = pcsc_call(client, poll_readers, limits);

	return code == SCARD_S_SUCCESS ? IMSUE_OK
				       : failure("cannot list the card readers", code, err);
}

static bool has_card(const SCARD_READERSTATE *reader)
{
	return reader->dwEventState & SCARD_STATE_PRESENT;
}

imsue_status card_list_readers(const struct imsue_reader_config *config,
			       void (*each)(void *ctx, const char *name, bool has_card), void *ctx,
			       imsue_error *err)
{
	struct pcsc_limits limits = { config->timeout_ms, config->interrupted };
	struct pcsc_client *client = NULL;
	imsue_status st = find_readers(&client, &limits, err);

	for (size_t i = 0; st == IMSUE_OK && i < client->reader_count; i++)
		each(ctx, client->states[i].szReader, has_card(&client->states[i]));
	pcsc_close(&client, &limits);
	return st;
}

imsue_status imsue_card_list_readers(void (*each)(void *ctx, const char *name, bool has_card),
				     void *ctx, imsue_error *err)
{
	return card_list_readers(&(struct imsue_reader_config){ 0 }, each, ctx, err);
}

/* A small number is an index. Of the readers that a name matches, the first with a card wins. */
static imsue_status choose_reader(const struct pcsc_client *client, const char *wanted,
				  char name[MAX_READERNAME], imsue_error *err)
{
	const SCARD_READERSTATE *choice = NULL;
	uint64_t index;
	bool by_index = wanted && str_to_number(str_from(wanted), READERS_MAX, &index);

	if (client->reader_count == 0)
		return error_set(err, IMSUE_E_READER, "plug one in; most need the libccid driver",
				 "pcscd knows no card reader");
	for (size_t i = 0; i < client->reader_count; i++) {
		const SCARD_READERSTATE *reader = &client->states[i];
		bool matches =
			by_index ? i == index : !wanted || strcasestr(reader->szReader, wanted);

		if (matches && (!choice || (!has_card(choice) && has_card(reader))))
			choice = reader;
	}
	if (!choice)
		return error_set(err, IMSUE_E_READER, HINT_LIST, "no card reader matches \"%s\"",
				 wanted);
	if (!wanted && !has_card(choice))
		return error_set(err, IMSUE_E_READER, HINT_CARD, "there is no card in any reader");
	str_copy(name, MAX_READERNAME, str_from(choice->szReader));
	return IMSUE_OK;
}

static struct pcsc *pcsc_of(struct link *link)
{
	return CONTAINER_OF(link, struct pcsc, link);
}

static imsue_status check(const struct pcsc *pcsc, LONG code, imsue_error *err)
{
	return code == SCARD_S_SUCCESS ? IMSUE_OK : failure(pcsc->name, code, err);
}

/* A command that follows one which hung has no connection. */
static LONG call(struct pcsc *pcsc, pcsc_fn *fn)
{
	return pcsc->client ? pcsc_call(&pcsc->client, fn, &pcsc->limits) : SCARD_E_TIMEOUT;
}

static LONG connect_handle(struct pcsc_client *c)
{
	LONG code = SCardConnect(c->context, c->reader, SCARD_SHARE_SHARED, PROTOCOLS, &c->handle,
				 &c->protocol);

	c->has_handle = code == SCARD_S_SUCCESS;
	return code;
}

static imsue_status connect_card(struct pcsc *pcsc, imsue_error *err)
{
	imsue_status st = find_readers(&pcsc->client, &pcsc->limits, err);

	if (st == IMSUE_OK)
		st = choose_reader(pcsc->client, pcsc->wanted, pcsc->name, err);
	if (st == IMSUE_OK) {
		memcpy(pcsc->client->reader, pcsc->name, sizeof(pcsc->name));
		st = check(pcsc, call(pcsc, connect_handle), err);
	}
	if (st == IMSUE_OK)
		pcsc->link.t0 = pcsc->client->protocol == SCARD_PROTOCOL_T0;
	else
		pcsc_close(&pcsc->client, &pcsc->limits);
	return st;
}

static LONG exchange(struct pcsc_client *c)
{
	c->answer_len = sizeof(c->answer);
	return SCardTransmit(c->handle,
			     c->protocol == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1,
			     c->command, c->command_len, NULL, c->answer, &c->answer_len);
}

static imsue_status transmit(struct link *link, struct str command, uint8_t answer[ANSWER_MAX],
			     size_t *answer_len, imsue_error *err)
{
	struct pcsc *pcsc = pcsc_of(link);
	struct pcsc_client *c = pcsc->client;
	LONG code;

	*answer_len = 0;
	if (!c)
		return failure(pcsc->name, SCARD_E_TIMEOUT, err);
	c->command_len = MIN(command.len, sizeof(c->command));
	memcpy(c->command, command.p, c->command_len);
	code = call(pcsc, exchange);
	if (!pcsc->client)
		return failure(pcsc->name, code, err);
	if (code == SCARD_S_SUCCESS)
		memcpy(answer, c->answer, *answer_len = c->answer_len);
	crypto_wipe(c->command, sizeof(c->command));
	crypto_wipe(c->answer, sizeof(c->answer));
	return check(pcsc, code, err);
}

static LONG begin_transaction(struct pcsc_client *c)
{
	LONG code = SCardBeginTransaction(c->handle);

	for (unsigned i = 0; code == SCARD_W_RESET_CARD && i < RESETS_MAX; i++) {
		code = SCardReconnect(c->handle, SCARD_SHARE_SHARED, PROTOCOLS, SCARD_LEAVE_CARD,
				      &c->protocol);
		if (code == SCARD_S_SUCCESS)
			code = SCardBeginTransaction(c->handle);
	}
	return code;
}

/* A connection dies with pcscd, the reader or the card, each of which may be back by now. */
static imsue_status begin_anew(struct pcsc *pcsc, LONG cause, imsue_error *err)
{
	imsue_status st;

	pcsc_close(&pcsc->client, &pcsc->limits);
	pcsc->link.reconnected = true;
	st = connect_card(pcsc, err);
	if (st == IMSUE_OK)
		return check(pcsc, call(pcsc, begin_transaction), err);
	return cause == SCARD_W_REMOVED_CARD ? failure(pcsc->name, cause, err) : st;
}

static imsue_status begin(struct link *link, imsue_error *err)
{
	struct pcsc *pcsc = pcsc_of(link);
	bool was_connected = pcsc->client != NULL;
	LONG code = call(pcsc, begin_transaction);
	bool hung = was_connected && !pcsc->client;
	imsue_status st = code == SCARD_S_SUCCESS || hung ? check(pcsc, code, err)
							  : begin_anew(pcsc, code, err);

	if (pcsc->client)
		link->t0 = pcsc->client->protocol == SCARD_PROTOCOL_T0;
	return st;
}

static LONG end_transaction(struct pcsc_client *c)
{
	return SCardEndTransaction(c->handle, SCARD_LEAVE_CARD);
}

static void end(struct link *link)
{
	call(pcsc_of(link), end_transaction);
}

static void pcsc_free(struct link *link)
{
	struct pcsc *pcsc = pcsc_of(link);

	pcsc_close(&pcsc->client, &pcsc->limits);
	free(pcsc->wanted);
	free(pcsc);
}

static const struct link_ops pcsc_ops = {
	.transmit = transmit,
	.free = pcsc_free,
	.begin = begin,
	.end = end,
};

imsue_status imsue_card_open_reader(imsue_card **out, const struct imsue_reader_config *config,
				    imsue_error *err)
{
	struct imsue_reader_config own;
	struct pcsc *pcsc;
	imsue_status st = config_copy(&own, sizeof(own), config, err);

	*out = NULL;
	if (st != IMSUE_OK)
		return st;
	pcsc = calloc(1, sizeof(*pcsc));
	if (!pcsc)
		return error_nomem(err);
	pcsc->link = (struct link){ &pcsc_ops, .blocks = true };
	pcsc->limits = (struct pcsc_limits){ own.timeout_ms, own.interrupted };
	pcsc->wanted = own.reader ? strdup(own.reader) : NULL;
	st = own.reader && !pcsc->wanted ? error_nomem(err) : connect_card(pcsc, err);
	if (st != IMSUE_OK) {
		pcsc_free(&pcsc->link);
		return st;
	}
	event_note(own.listener, "using the card in %s, with T=%d", pcsc->name, !pcsc->link.t0);
	return card_open(out, &pcsc->link, &own, err);
}
