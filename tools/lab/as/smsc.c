/* What the service centre takes from a UE (TS 24.341 5.3.3.4, TS 24.011 6.3, TS 23.040 9.2.2.2). */
#include "tools/lab/as/smsc.h"

#include <stdio.h>
#include <time.h>

/* From TS 24.341 5.3.3.4.2 */
#define HEADERS                                                \
	"P-Asserted-Identity: <tel:" SMSC_ADDRESS ">\r\n"      \
	"Accept-Contact: *;+g.3gpp.smsip;require;explicit\r\n" \
	"Request-Disposition: no-fork\r\n"

void smsc_send(struct as *as, const struct smsc_message *message)
{
	char to[sizeof("tel:") + NUMBER_TEXT_SIZE], id[AS_ID_SIZE];
	char header_storage[512], body_storage[RP_USUAL_SIZE];
	struct buf headers = BUF_OVER(header_storage), body = BUF_OVER(body_storage);
	struct sip_dialog dialog = { 0 };
	struct sip_txn *txn = NULL;

	snprintf(to, sizeof(to), "tel:" NUMBER_FORMAT, message->to);
	as_new_id(as, id);
	buf_text(&headers, HEADERS);
	if (message->in_reply_to.p)
		sip_put_header(&headers, "In-Reply-To", message->in_reply_to);
	if (message->tpdu)
		tpdu_write(&body, &message->rp, message->tpdu);
	else
		rp_write(&body, &message->rp);
	if (!headers.failed && !body.failed &&
	    sip_dialog_start(&dialog, &(struct sip_parties){ str_from("tel:" SMSC_ADDRESS),
							     str_from(to), id, NULL, id }))
		txn = as_request(as, &dialog, "MESSAGE", buf_view(&headers),
				 (struct sip_body){ RP_CONTENT_TYPE, buf_view(&body) }, NULL, NULL);
	sip_txn_detach(&txn);
	sip_dialog_end(&dialog);
	buf_free(&headers);
	buf_free(&body);
}

static bool fault_loses(const struct as *as, const struct sms_user_data *ud)
{
	struct sms_part part;

	return sms_part_read(&part, ud) && part.number == part.total &&
	       fault_on(as->config.faults, part.total == 1 ? FAULT_LOSE_SMS : FAULT_LOSE_SMS_PART);
}

/* The cause of the RP-ERROR, or 0. */
static uint8_t take_submission(struct as *as, uint64_t from, const struct rp_message *rp)
{
	struct short_message message = { from };
	struct tpdu *tpdu = &message.tpdu;

	if (!tpdu_read(tpdu, rp))
		return RP_INVALID_MANDATORY;
	memcpy(message.dialled, tpdu->address, sizeof(message.dialled));
	message.to = number_parse(str_from(tpdu->address));
	tpdu->type = TP_DELIVER;
	tpdu->time = (struct tp_time){ time(NULL) };
	snprintf(tpdu->address, sizeof(tpdu->address), NUMBER_FORMAT,
		 message.to == NUMBER_ECHO ? NUMBER_ECHO : from);
	if (message.to == NUMBER_TONE || message.to == NUMBER_RINGING) {
		mailbox_report(as, &message, TP_ST_RECEIVED);
		return 0;
	}
	if (message.to == NUMBER_ECHO)
		message.to = from;
	else if (number_refusal(message.to))
		return RP_TRANSFER_REJECTED;
	else if (!hss_has_number(as->config.hss, message.to))
		return RP_UNASSIGNED_NUMBER;
	return fault_loses(as, &tpdu->ud) || mailbox_store(as, &message) ? 0 : RP_TEMPORARY_FAILURE;
}

/* With `submitted`, the answer carries an SMS-SUBMIT-REPORT. */
static void answer(struct as *as, struct smsc_message message, uint8_t cause, bool submitted)
{
	struct tpdu report = { TP_SUBMIT_REPORT, .time = { time(NULL) } };

	if (cause)
		report.fcs =
			cause == RP_UNASSIGNED_NUMBER ? TP_FCS_INVALID_ADDRESS : TP_FCS_UNSPECIFIED;
	message.rp.type = cause ? RP_ERROR : RP_ACK;
	message.rp.cause = cause;
	message.tpdu = submitted ? &report : NULL;
	smsc_send(as, &message);
	if (cause)
		event_note(as->config.listener, "refused an SMS: %s", rp_cause_text(cause));
}

void smsc_serve(struct as *as, const struct sip_request *request)
{
	const struct sip_msg *msg = request->msg;
	uint64_t from = number_of_uri(sip_address(sip_header(msg, "P-Asserted-Identity"), NULL));
	struct rp_message rp = { 0 };
	enum rp_verdict verdict = rp_read(&rp, RP_UP, msg->body);
	struct smsc_message reply = { from,
				      { .direction = RP_DOWN, .ref = rp.ref },
				      .in_reply_to = msg->call_id };
	bool is_answer = verdict == RP_SOUND && (rp.type == RP_ACK || rp.type == RP_ERROR);

	if (verdict == RP_TOO_SHORT || !number_is_national(from)) {
		as_refuse(as, request, 400, "the body is no RP message from a subscriber");
		return;
	}
	if (is_answer && !mailbox_take_answer(as, from, &rp)) {
		as_refuse(as, request, 488, "no delivery has that RP reference");
		return;
	}
	sip_respond(&as->sip, request, &(struct sip_response){ 202 });
	if (verdict == RP_DAMAGED) {
		answer(as, reply, rp.cause, false);
	} else if (rp.type == RP_DATA) {
		answer(as, reply, take_submission(as, from, &rp), true);
	} else if (rp.type == RP_SMMA) {
		answer(as, reply, 0, false);
		mailbox_alert(as, from);
	}
}
