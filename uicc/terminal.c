#include "uicc/terminal.h"

#include "common/event.h"
#include "uicc/tlv.h"

#define READ_MAX 255

/* TS 102 221 has the first; some cards use one of the others. */
static bool may_want_pin(uint16_t sw)
{
	return sw == SW_DENIED || sw == SW_NOT_ALLOWED || sw == SW_GSM_DENIED;
}

imsue_status terminal_send(struct terminal *terminal, const struct command *command,
			   struct response *response, imsue_error *err)
{
	imsue_status st = apdu_exchange(terminal->link, &terminal->trace, command, response, err);
	bool unlocked = false;

	if (st != IMSUE_OK || !may_want_pin(response->sw))
		return st;
	st = pin_present(terminal, &unlocked, err);
	if (st != IMSUE_OK || !unlocked)
		return st;
	return apdu_exchange(terminal->link, &terminal->trace, command, response, err);
}

/* With found NULL, a missing file is an error. */
static imsue_status select_file(struct terminal *terminal, uint8_t by, struct str id,
				const char *name, struct fcp *fcp, bool *found, imsue_error *err)
{
	const struct command command = { INS_SELECT, by, SELECT_FCP, id, LE_ANY };
	struct response response;
	imsue_status st = terminal_send(terminal, &command, &response, err);

	*fcp = (struct fcp){ 0 };
	if (st != IMSUE_OK)
		return st;
	if (found) {
		*found = response.sw != SW_NO_FILE && response.sw != SW_DEACTIVATED;
		if (!*found)
			return IMSUE_OK;
	}
	if (response.sw != SW_OK)
		return apdu_refused("SELECT", name, response.sw, err);
	if (!fcp_parse(response_view(&response), fcp))
		return error_set(err, IMSUE_E_CARD, "this may not be a UICC; -v shows each APDU",
				 "SELECT %s: the card's answer is not an FCP", name);
	return IMSUE_OK;
}

static imsue_status select_fid(struct terminal *terminal, uint16_t fid, const char *name,
			       struct fcp *fcp, bool *found, imsue_error *err)
{
	const uint8_t id[] = { fid >> 8, fid & 0xff };

	return select_file(terminal, SELECT_BY_FID, str_bytes(id, sizeof(id)), name, fcp, found,
			   err);
}

imsue_status terminal_select_mf(struct terminal *terminal, imsue_error *err)
{
	struct fcp fcp;
	imsue_status st = select_fid(terminal, FID_MF, "MF", &fcp, NULL, err);

	terminal->pin.key = fcp.pin;
	return st;
}

imsue_status terminal_select_telecom(struct terminal *terminal, imsue_error *err)
{
	struct fcp fcp;
	imsue_status st = terminal_select_mf(terminal, err);

	return st == IMSUE_OK ? select_fid(terminal, FID_TELECOM, "DF_TELECOM", &fcp, NULL, err)
			      : st;
}

imsue_status terminal_select_app(struct terminal *terminal, const struct aid *aid, bool *found,
				 imsue_error *err)
{
	struct fcp fcp;
	imsue_status st;

	terminal->in_isim = memcmp(aid->bytes, AID_ISIM, AID_PREFIX_LEN) == 0;
	st = select_file(terminal, SELECT_BY_AID, str_bytes(aid->bytes, aid->len),
			 terminal->in_isim ? "ISIM" : "USIM", &fcp, found, err);
	terminal->pin.key = fcp.pin;
	return st;
}

static struct command read_command(const struct fcp *fcp, size_t record)
{
	if (fcp->record_count)
		return (struct command){ INS_READ_RECORD, record, RECORD_ABSOLUTE,
					 .le = MIN(fcp->record_len, READ_MAX) };
	return (struct command){ INS_READ_BINARY, .le = MIN(fcp->size, READ_MAX) };
}

imsue_status terminal_read(struct terminal *terminal, uint16_t fid, content_fn *take, void *ctx,
			   imsue_error *err)
{
	const char *name = trace_file_name(fid, terminal->in_isim);
	struct response response;
	struct fcp fcp;
	bool found;
	imsue_status st = select_fid(terminal, fid, name, &fcp, &found, err);

	if (st != IMSUE_OK || !found)
		return st;
	for (size_t record = 1; record <= MAX(fcp.record_count, 1); record++) {
		const struct command command = read_command(&fcp, record);

		if (command.le == 0)
			break;
		st = terminal_send(terminal, &command, &response, err);
		if (st != IMSUE_OK || response.sw == SW_NO_RECORD)
			break;
		if (response.sw != SW_OK)
			return apdu_refused("READ", name, response.sw, err);
		take(ctx, response_view(&response));
	}
	return st;
}

imsue_status terminal_excuse(const struct terminal *terminal, imsue_status st,
			     const imsue_error *cause, imsue_error *err)
{
	if (!terminal_can_go_on(terminal, st))
		return st == IMSUE_OK ? st : error_pass(err, cause);
	event_warning(terminal->trace.listener, "going on without a file of the card: %s",
		      cause->message);
	return IMSUE_OK;
}

imsue_status terminal_update(struct terminal *terminal, uint16_t fid, uint8_t offset,
			     struct str data, bool *written, imsue_error *err)
{
	const char *name = trace_file_name(fid, terminal->in_isim);
	const struct command command = { INS_UPDATE_BINARY, 0, offset, data };
	struct response response;
	struct fcp fcp;
	bool found;
	imsue_status st = select_fid(terminal, fid, name, &fcp, &found, err);

	*written = false;
	if (st != IMSUE_OK || !found || offset + data.len > fcp.size)
		return st;
	st = terminal_send(terminal, &command, &response, err);
	if (st != IMSUE_OK)
		return st;
	*written = response.sw == SW_OK;
	return *written ? IMSUE_OK : apdu_refused("UPDATE", name, response.sw, err);
}
