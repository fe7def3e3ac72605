/* Sending RP messages, and the usage that sees a delivery report to its end (TS 24.341 5.3.2.4). */
#include <stdlib.h>

#include "common/event.h"
#include "common/table.h"
#include "ue/sms/private.h"

/* It has one state: its MESSAGE is out. */
struct report {
	struct usage usage;
	struct sip_dialog dialog;
	struct sip_txn *txn;
	enum rp_type type;
	uint64_t delivery; /* the hash of its Call-ID */
};

struct sip_txn *relay_send(struct usage *usage, struct sip_dialog *dialog,
			   const struct relayed *message, imsue_error *err)
{
	char header_storage[256], body_storage[RP_USUAL_SIZE];
	struct buf headers = BUF_OVER(header_storage), body = BUF_OVER(body_storage);
	struct sip_txn *txn = NULL;

	if (message->in_reply_to.p)
		sip_put_header(&headers, "In-Reply-To", message->in_reply_to);
	buf_text(&headers, "Request-Disposition: no-fork\r\n");
	if (message->tpdu)
		tpdu_write(&body, message->rp, message->tpdu);
	else
		rp_write(&body, message->rp);

	const struct ue_request request = { "MESSAGE", dialog, .headers = buf_view(&headers),
					    .body = { RP_CONTENT_TYPE, buf_view(&body) },
					    .ops = message->ops };

	if (!headers.failed &&
	    ue_dialog_start(usage->ue, dialog, binding_default_impu(usage->ue), message->uri))
		txn = ue_request(usage, &request, err);
	else
		(void)error_nomem(err);
	buf_free(&headers);
	buf_free(&body);
	return txn;
}

static struct report *report_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct report, usage);
}

/* It is not sent again: the centre repeats its delivery, and that gets a report of its own. */
static void give_up(struct report *report, const imsue_error *err)
{
	event_warning(ue_listener(report->usage.ue),
		      "the %s for an SMS has failed, so the SMS may come again: %s",
		      rp_type_name(report->type), err->message);
	inbox_expect_repeat(report->usage.ue, report->delivery);
	usage_end(&report->usage);
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct report *report = report_of(txn->owner);
	imsue_error err;

	if (response->status < 200)
		return;
	sip_txn_detach(&report->txn);
	if (response->status < 300) {
		usage_end(&report->usage);
		return;
	}
	error_fill(&err, IMSUE_E_REFUSED, NULL, "MESSAGE got %u %.*s", response->status,
		   STR_ARG(response->reason));
	give_up(report, &err);
	binding_restore_if_asked(report->usage.ue, response);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct report *report = report_of(txn->owner);
	imsue_error err;

	ue_set_call_id(report->usage.ue, str_from(report->dialog.call_id));
	ue_explain(txn, failure, &err);
	sip_txn_detach(&report->txn);
	give_up(report, &err);
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	if (change != REG_LOST)
		return;
	sip_txn_abort(&report_of(usage)->txn);
	inbox_expect_repeat(usage->ue, report_of(usage)->delivery);
	usage_end(usage);
}

static void on_time_out(struct usage *usage)
{
	if (sip_txn_pending(report_of(usage)->txn))
		sip_client_time_out(report_of(usage)->txn);
}

static void on_free(struct usage *usage)
{
	struct report *report = report_of(usage);

	sip_txn_abort(&report->txn);
	sip_dialog_end(&report->dialog);
	free(report);
}

static const struct usage_ops usage_ops = {
	.time_out = on_time_out,
	.registration = on_registration,
	.free = on_free,
};

/* The gateway, which need not be the one in From. */
static struct str asserted_sender(const struct sip_msg *request)
{
	struct sip_cursor identities = { request, "P-Asserted-Identity" };

	for (struct str item; sip_next_item(&identities, &item);)
		if (sip_uri_is_plain(sip_address(item, NULL)))
			return sip_address(item, NULL);
	return sip_address(sip_header(request, "From"), NULL);
}

void relay_report(struct ue *ue, const struct sip_msg *request, uint8_t ref, uint8_t cause)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	const struct rp_message rp = { cause ? RP_ERROR : RP_ACK, RP_UP, ref, .cause = cause };
	const struct tpdu tpdu = { TP_DELIVER_REPORT, .fcs = TP_FCS_UNSPECIFIED };
	/* Errors of the RP layer itself have no TPDU to report on. */
	bool has_tpdu = cause != RP_INVALID_MANDATORY && cause != RP_UNKNOWN_TYPE;
	const struct relayed message = { asserted_sender(request), request->call_id, &rp,
					 has_tpdu ? &tpdu : NULL, &ops };
	struct report *report = malloc(sizeof(*report));
	imsue_error err;

	if (!report) {
		event_warning(ue_listener(ue), "cannot answer an SMS: out of memory");
		return;
	}
	*report = (struct report){ .type = rp.type, .delivery = table_hash(request->call_id) };
	usage_add(ue, &report->usage, &usage_ops);
	report->usage.busy = true;
	if (sip_uri_is_plain(message.uri))
		report->txn = relay_send(&report->usage, &report->dialog, &message, &err);
	else
		error_fill(&err, IMSUE_E_PROTOCOL, NULL, "its MESSAGE names no sender");
	if (!report->txn)
		give_up(report, &err);
}

bool relay_is_full(const struct ue *ue)
{
	unsigned count = 0;

	for (struct usage *usage = usage_find(ue, &usage_ops); usage; usage = usage->next)
		count += usage->ops == &usage_ops && !usage->ended;
	return count >= SMS_REPORTS_MAX;
}
