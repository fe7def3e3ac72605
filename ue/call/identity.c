/* Who calls whom: Privacy (RFC 3323), asserted identities (RFC 3325), History-Info (RFC 7044). */
#include "common/field.h"
#include "ue/call/state.h"

#define ANONYMOUS "sip:anonymous@anonymous.invalid"
#define HISTORY_MAX 32 /* entries that are read */

/* TS 24.607 4.5.2.1 */
bool identity_start_dialog(struct call *call, struct str target)
{
	struct ue *ue = call->usage.ue;
	bool anonymous = call->owner.settings->privacy == CALL_PRIVACY_ID;

	if (!ue_dialog_start(ue, &call->first.sip,
			     anonymous ? str_from(ANONYMOUS) : binding_default_impu(ue), target))
		return false;
	call->first.sip.local_name = anonymous ? "Anonymous" : NULL;
	return true;
}

void identity_put_privacy(const struct call *call, struct buf *b)
{
	if (call->owner.settings->privacy == CALL_PRIVACY_ID)
		buf_text(b, "Privacy: id\r\n");
	if (call->owner.settings->privacy == CALL_PRIVACY_NONE)
		buf_text(b, "Privacy: none\r\n");
}

static void keep_uri(char out[CALL_URI_SIZE], struct str uri)
{
	uri.len = MIN(uri.len, CALL_URI_SIZE - 1);
	str_copy(out, CALL_URI_SIZE, uri);
}

/* Without its headers, and without the cause that ends its parameters. */
static void keep_history_uri(char out[CALL_URI_SIZE], struct str entry)
{
	struct str uri = sip_address(entry, NULL);

	keep_uri(out, str_cut(&uri, '?'));

	char *cause = strcasestr(out, ";cause=");

	if (cause)
		*cause = '\0';
}

/* RFC 4458 2.2, on the URI that a call was diverted to. */
static bool read_cause(struct str entry, uint32_t *cause)
{
	struct str uri = sip_address(entry, NULL);

	return sip_seconds(field_param(str_cut(&uri, '?'), ';', "cause"), cause);
}

/* RFC 7044 10.2, on the URI that it was diverted from: "?Reason=SIP%3Bcause%3D486". */
static bool read_escaped_reason(struct str entry, uint32_t *cause)
{
	struct str headers = sip_address(entry, NULL);

	str_cut(&headers, '?');

	struct str reason = field_param(headers, '&', "Reason");

	for (struct str rest = reason; rest.len; rest = str_skip(rest, 1))
		if (str_starts_nocase(rest, "cause%3D"))
			sip_seconds(str_skip(rest, strlen("cause%3D")), cause);
	return reason.p != NULL;
}

static struct str entry_param(struct str entry, const char *name)
{
	struct str params;

	sip_address(entry, &params);
	return field_param(params, ';', name);
}

/* The entry that `mp` names, or else the one before. */
static struct str diverted_from(const struct str *entries, size_t at)
{
	struct str mp = entry_param(entries[at], "mp");

	for (size_t i = 0; mp.len && i < at; i++)
		if (str_equal(entry_param(entries[i], "index"), mp))
			return entries[i];
	return entries[at - 1];
}

/* An entry with `rc` or `np` is still the same user's (RFC 7044 10.4). */
static void take_history(struct call_outcome *outcome, const struct sip_msg *msg)
{
	struct sip_cursor cursor = { msg, "History-Info" };
	struct str entries[HISTORY_MAX];
	size_t count = 0, found = 0;

	while (count < HISTORY_MAX && sip_next_item(&cursor, &entries[count]))
		count++;
	for (size_t i = 1; i < count && found < CALL_DIVERSIONS_MAX; i++) {
		uint32_t cause = 0;

		if (entry_param(entries[i], "rc").p || entry_param(entries[i], "np").p ||
		    !(read_cause(entries[i], &cause) ||
		      read_escaped_reason(entries[i - 1], &cause)))
			continue;

		struct call_diversion *diversion = &outcome->diversions[found++];

		keep_history_uri(diversion->from, diverted_from(entries, i));
		keep_history_uri(diversion->to, entries[i]);
		diversion->cause = cause;
	}
	outcome->diversion_count = found ? found : outcome->diversion_count;
}

/* The INVITE and the 2xx have the last word: a 1xx may be another party's. */
void identity_take(struct call *call, const struct sip_msg *msg)
{
	struct call_outcome *outcome = &call->outcome;
	struct sip_cursor asserted = { msg, "P-Asserted-Identity" };
	struct str identity = { 0 }, privacy = sip_header(msg, "Privacy");
	bool withheld = field_param(privacy, ';', "id").p || field_has_token(privacy, "id");

	if (sip_next_item(&asserted, &identity) || withheld || msg->status / 100 == 2) {
		keep_uri(outcome->peer, sip_address(identity, NULL));
		outcome->peer_withheld = withheld;
	}
	if (!msg->status)
		keep_uri(outcome->from, sip_address(sip_header(msg, "From"), NULL));
	take_history(outcome, msg);
}
