/* What the network sends: SIP answers for the MESSAGE, and RP for its body (TS 24.341 5.3.2.3). */
#include "common/event.h"
#include "sip/body.h"
#include "ue/sms/private.h"

/* Each of these three gives the cause for an RP-ERROR, or 0. */
static uint8_t take_status_report(struct ue *ue, const struct tpdu *tpdu)
{
	event_note(ue_listener(ue), "status report on the SMS to %s: %s (status 0x%02x)",
		   tpdu->address, tp_status_text(tpdu->status), tpdu->status);
	if (!submission_take_report(ue, tpdu))
		event_note(ue_listener(ue), "no SMS under way has its reference, %u", tpdu->mr);
	return 0;
}

static uint8_t take_tpdu(struct ue *ue, const struct sip_msg *request, const struct rp_message *rp)
{
	struct sms_part part;
	struct tpdu tpdu;

	if (!tpdu_read(&tpdu, rp) || !sms_part_read(&part, &tpdu.ud)) {
		event_warning(ue_listener(ue), "an SMS has a damaged TPDU");
		return RP_PROTOCOL_ERROR;
	}
	if (tpdu.type == TP_STATUS_REPORT)
		return take_status_report(ue, &tpdu);
	return inbox_deliver(ue, request, &tpdu, &part, rp->tpdu) ? 0 : RP_PROTOCOL_ERROR;
}

static uint8_t take_damaged(struct ue *ue, const struct rp_message *rp)
{
	event_warning(ue_listener(ue), "an SMS is damaged: %s (RP cause %u)",
		      rp_cause_text(rp->cause), rp->cause);
	return rp->cause;
}

static void serve_answer(struct ue *ue, const struct sip_request *request,
			 const struct rp_message *rp)
{
	bool awaited = submission_take_answer(ue, request->msg, rp);

	if (!awaited)
		event_warning(ue_listener(ue),
			      "an %s with the reference %u answers no SMS under way",
			      rp_type_name(rp->type), rp->ref);
	sip_reply(ue_endpoint(ue), request, awaited ? 200 : 488);
}

/* A UE that is leaving takes nothing more, so that the centre keeps it. */
static void serve_delivery(struct ue *ue, const struct sip_request *request,
			   const struct rp_message *rp, bool sound)
{
	unsigned status = !ue_in_service(ue) ? 480 : relay_is_full(ue) ? 486 : 200;

	sip_reply(ue_endpoint(ue), request, status);
	if (status == 200)
		relay_report(ue, request->msg, rp->ref,
			     sound ? take_tpdu(ue, request->msg, rp) : take_damaged(ue, rp));
}

static void on_request(struct ue *ue, const struct sip_request *request)
{
	struct rp_message rp;
	struct str body = { 0 };
	bool readable = sip_body_find(request->msg, RP_CONTENT_TYPE, &body, NULL) == IMSUE_OK;
	enum rp_verdict verdict = rp_read(&rp, RP_DOWN, body);

	if (readable && !body.p && request->msg->body.len) {
		sip_reply(ue_endpoint(ue), request, 415);
	} else if (verdict == RP_TOO_SHORT) {
		event_warning(ue_listener(ue), "a MESSAGE has no RP message in its body");
		sip_reply(ue_endpoint(ue), request, 400);
	} else if (verdict == RP_SOUND && rp.type != RP_DATA) {
		serve_answer(ue, request, &rp);
	} else {
		serve_delivery(ue, request, &rp, verdict == RP_SOUND);
	}
}

const struct ue_service sms_service = {
	.feature = FEATURE_SMSIP,
	.methods = "MESSAGE",
	.accept = RP_CONTENT_TYPE,
	.contact_params = ";+g.3gpp.smsip",
	.request = on_request,
};
