/* Sending one text: a part at a time, each up to its RP-ACK (TS 24.341 5.3.1). */
#include <stdlib.h>

#include "common/event.h"
#include "ue/sms/private.h"

#define REPORT_WAIT_MS 60000
#define DIGITS_COMPARED 4 /* a centre may write the recipient's number in another form */

enum submit_state {
	SUBMIT_QUEUED,	     /* a part is due */
	SUBMIT_SENT,	     /* its MESSAGE is out */
	SUBMIT_RELAYED,	     /* it has a 2xx, and no RP answer */
	SUBMIT_ACKNOWLEDGED, /* the RP-ACK has overtaken the 2xx */
	SUBMIT_REPORTING,    /* all parts are accepted; status reports are missing */
	SUBMIT_ENDED,
	SUBMIT_NSTATES,
};

enum submit_event {
	EV_TIMER,
	EV_2XX,
	EV_REFUSAL,
	EV_FAILURE,
	EV_RP_ACK,
	EV_RP_ERROR,
	EV_REPORT,
	EV_LEAVE,
	EV_LOST,
	SUBMIT_NEVENTS,
};

struct input {
	enum submit_event event;
	const struct sip_msg *response;
	const struct sip_failure *failure;
	const struct rp_message *rp;
	const struct tpdu *report;
};

struct submission {
	struct usage usage;
	struct sip_dialog dialog; /* of the current part */
	struct sip_txn *txn;
	enum submit_state state;
	struct sms_owner owner;
	struct sms_route route;
	struct sms_split split;
	struct imsue_sms_result result;
	uint64_t began, timeout_ms, report_wait_ms;
	bool report;
	uint8_t first_reference; /* a part's is both its TP-MR and its RP reference */
	uint8_t parts_delivered, delivered[(SMS_PARTS_MAX + 7) / 8];
	char text[];
};

typedef enum submit_state submit_fn(struct submission *sub, const struct input *in);

static void step(struct submission *sub, const struct input *in);

static struct submission *submission_of(struct usage *usage)
{
	return CONTAINER_OF(usage, struct submission, usage);
}

static uint64_t now_of(const struct submission *sub)
{
	return ue_now(sub->usage.ue);
}

static uint8_t current_reference(const struct submission *sub)
{
	return sub->first_reference + sub->split.number - 1;
}

static void tell_owner(struct submission *sub, const imsue_error *err)
{
	struct sms_owner owner = sub->owner;

	sub->owner = (struct sms_owner){ 0 };
	if (owner.ended)
		owner.ended(owner.ctx, &sub->result, err);
}

static enum submit_state end(struct submission *sub, const imsue_error *err)
{
	sip_txn_abort(&sub->txn);
	usage_end(&sub->usage);
	tell_owner(sub, err);
	return SUBMIT_ENDED;
}

static enum submit_state fail_part(struct submission *sub, imsue_error *err)
{
	if (sub->result.parts > 1)
		error_prefix(err, "part %u of %u", sub->result.parts_accepted + 1,
			     sub->result.parts);
	return end(sub, err);
}

static enum submit_state cut_short(struct submission *sub, const struct input *in)
{
	bool lost = in->event == EV_LOST;
	imsue_error err;

	error_fill(&err, lost ? IMSUE_E_TIMEOUT : IMSUE_E_INTERRUPTED, NULL, "%s before %s",
		   lost ? "the registration ended" : "the UE de-registered",
		   sub->result.accepted ? "the status report came" : "the SMS was accepted");
	return end(sub, &err);
}

static void on_response(struct sip_txn *txn, const struct sip_msg *response)
{
	struct submission *sub = submission_of(txn->owner);
	struct ue *ue = sub->usage.ue;

	if (response->status < 200)
		return;
	sip_txn_detach(&sub->txn);
	sub->result.status = response->status;
	if (sub->owner.responded)
		sub->owner.responded(sub->owner.ctx, response);
	step(sub, &(struct input){ response->status < 300 ? EV_2XX : EV_REFUSAL, response });
	binding_restore_if_asked(ue, response);
}

static void on_failure(struct sip_txn *txn, const struct sip_failure *failure)
{
	struct submission *sub = submission_of(txn->owner);

	ue_set_call_id(sub->usage.ue, str_from(sub->dialog.call_id));
	step(sub, &(struct input){ EV_FAILURE, .failure = failure });
}

static enum submit_state send_part(struct submission *sub, const struct input *in)
{
	static const struct sip_txn_ops ops = { on_response, on_failure };
	struct tpdu tpdu = { TP_SUBMIT, .status_report = sub->report };
	struct rp_message rp = { RP_DATA, RP_UP };
	imsue_error err;

	if (!ue_in_service(sub->usage.ue))
		return cut_short(sub, in);
	sms_split_next(&sub->split, &tpdu.ud);
	tpdu.mr = rp.ref = current_reference(sub);
	str_copy(tpdu.address, sizeof(tpdu.address), str_from(sub->route.to));
	str_copy(rp.sc, sizeof(rp.sc), str_from(sub->route.sc));
	sub->result.status = 0;
	sub->txn = relay_send(&sub->usage, &sub->dialog,
			      &(struct relayed){ buf_view(&sub->route.sc_uri), .rp = &rp,
						 .tpdu = &tpdu, .ops = &ops },
			      &err);
	if (!sub->txn)
		return fail_part(sub, &err);
	sub->usage.due = now_of(sub) + sub->timeout_ms;
	return SUBMIT_SENT;
}

static enum submit_state await_reports(struct submission *sub)
{
	sub->result.delivered = sub->parts_delivered == sub->result.parts;
	return sub->report && !sub->result.delivered ? SUBMIT_REPORTING : end(sub, NULL);
}

static enum submit_state next_part(struct submission *sub, const struct input *in UNUSED)
{
	sip_txn_abort(&sub->txn);
	sub->usage.due = now_of(sub);
	if (!sub->result.accepted)
		return SUBMIT_QUEUED;
	sub->usage.busy = false;
	sub->usage.due += MIN(sub->report_wait_ms, NEVER - now_of(sub));
	return await_reports(sub);
}

static enum submit_state relayed(struct submission *sub UNUSED, const struct input *in UNUSED)
{
	return SUBMIT_RELAYED;
}

static enum submit_state acknowledged(struct submission *sub, const struct input *in)
{
	sub->result.accepted = ++sub->result.parts_accepted == sub->result.parts;
	if (sub->result.accepted) {
		sub->result.accept_ms = now_of(sub) - sub->began;
		event_note(ue_listener(sub->usage.ue),
			   "RP-ACK: the service centre has accepted the SMS to %s", sub->route.to);
	}
	return sub->state == SUBMIT_SENT ? SUBMIT_ACKNOWLEDGED : next_part(sub, in);
}

static enum submit_state refused(struct submission *sub, const struct input *in)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_REFUSED, NULL, "the SMS was refused: %u %.*s",
		   in->response->status, STR_ARG(in->response->reason));
	error_hint(&err,
		   "it went to %s: check --smsc, --smsc-uri and that the subscriber has SMS "
		   "over IP",
		   sub->route.sc_uri.p);
	return fail_part(sub, &err);
}

static enum submit_state rejected(struct submission *sub, const struct input *in)
{
	char storage[96];
	struct buf detail = BUF_OVER(storage);
	struct tpdu report;
	imsue_error err;

	sub->result.rp_cause = in->rp->cause;
	if (tpdu_read(&report, in->rp))
		buf_printf(&detail, "; %s (TP cause 0x%02x)", tp_fcs_text(report.fcs), report.fcs);
	error_fill(&err, IMSUE_E_REFUSED, NULL,
		   "the service centre refused the SMS: %s (RP cause %u)%.*s",
		   rp_cause_text(in->rp->cause), in->rp->cause, STR_ARG(buf_view(&detail)));
	error_hint(&err, "it was for %s, through the centre %s", sub->route.to, sub->route.sc);
	buf_free(&detail);
	return fail_part(sub, &err);
}

static enum submit_state unanswered(struct submission *sub, const struct input *in)
{
	imsue_error err;

	ue_explain(sub->txn, in->failure ? in->failure : &(struct sip_failure){ SIP_SILENCE },
		   &err);
	return fail_part(sub, &err);
}

static enum submit_state unacknowledged(struct submission *sub, const struct input *in UNUSED)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_TIMEOUT, NULL, "the SMS got %u, but no RP-ACK within %g s",
		   sub->result.status, (double)sub->timeout_ms / 1000);
	error_hint(&err,
		   "the gateway has it, but the centre %s has not answered, or its answer "
		   "cannot reach the UE: check --smsc",
		   sub->route.sc);
	return fail_part(sub, &err);
}

/* 01 and 02 complete the transfer, but do not say that the recipient has the text. */
static enum submit_state reported(struct submission *sub, const struct input *in)
{
	uint8_t status = in->report->status, index = in->report->mr - sub->first_reference;
	uint8_t bit = 1U << index % 8;
	imsue_error err;

	if (sub->delivered[index / 8] & bit)
		return sub->state;
	sub->result.tp_status = status;
	if (status >= TP_ST_STILL_TRYING && status < TP_ST_FAILED)
		return sub->state;
	if (status != TP_ST_RECEIVED) {
		error_fill(&err, IMSUE_E_REFUSED, NULL,
			   "the SMS is not reported as delivered: %s (status 0x%02x)",
			   tp_status_text(status), status);
		return end(sub, &err);
	}
	sub->delivered[index / 8] |= bit;
	sub->parts_delivered++;
	return sub->state == SUBMIT_REPORTING ? await_reports(sub) : sub->state;
}

static enum submit_state unreported(struct submission *sub, const struct input *in UNUSED)
{
	imsue_error err;

	error_fill(&err, IMSUE_E_TIMEOUT,
		   "the recipient may be unreachable, or the centre sends no status reports",
		   "the SMS was accepted, but not reported as delivered within %g s",
		   (double)sub->report_wait_ms / 1000);
	if (sub->result.tp_status >= TP_ST_STILL_TRYING)
		error_hint(&err, "the centre is still trying: %s",
			   tp_status_text(sub->result.tp_status));
	return end(sub, &err);
}

static enum submit_state stay(struct submission *sub, const struct input *in UNUSED)
{
	return sub->state;
}

#define AT_REST [EV_REPORT] = reported, [EV_LOST] = cut_short, [EV_LEAVE] = cut_short
#define IN_PART [EV_REPORT] = reported, [EV_LOST] = cut_short, [EV_LEAVE] = stay
#define RP_ANSWERS [EV_RP_ACK] = acknowledged, [EV_RP_ERROR] = rejected

/* clang-format off */
static submit_fn *const submit_table[SUBMIT_NSTATES][SUBMIT_NEVENTS] = {
	[SUBMIT_QUEUED]       = { AT_REST, [EV_TIMER] = send_part },
	[SUBMIT_SENT]         = { IN_PART, RP_ANSWERS, [EV_2XX] = relayed, [EV_REFUSAL] = refused,
				  [EV_FAILURE] = unanswered, [EV_TIMER] = unanswered },
	[SUBMIT_RELAYED]      = { IN_PART, RP_ANSWERS, [EV_TIMER] = unacknowledged },
	[SUBMIT_ACKNOWLEDGED] = { IN_PART, [EV_2XX] = next_part, [EV_REFUSAL] = next_part,
				  [EV_FAILURE] = next_part, [EV_TIMER] = next_part },
	[SUBMIT_REPORTING]    = { AT_REST, [EV_TIMER] = unreported },
};
/* clang-format on */

static const char *const state_names[SUBMIT_NSTATES] = {
	"about to be sent",
	"sent",
	"waiting for its RP-ACK",
	"acknowledged",
	"waiting for its status report",
	"ended",
};

static const char *const event_names[SUBMIT_NEVENTS] = {
	"its timer",	   "a 2xx",	      "a refusal",
	"a failure",	   "an RP-ACK",	      "an RP-ERROR",
	"a status report", "de-registration", "the registration's end",
};

static void step(struct submission *sub, const struct input *in)
{
	submit_fn *fn = submit_table[sub->state][in->event];

	if (fn)
		sub->state = fn(sub, in);
	else
		usage_ignore(&sub->usage, "SMS", state_names[sub->state], event_names[in->event]);
}

static void on_timer(struct usage *usage)
{
	ue_set_call_id(usage->ue, str_from(submission_of(usage)->dialog.call_id));
	step(submission_of(usage), &(struct input){ EV_TIMER });
}

static void on_registration(struct usage *usage, enum reg_change change)
{
	step(submission_of(usage), &(struct input){ change == REG_LEAVING ? EV_LEAVE : EV_LOST });
}

static void release(struct submission *sub)
{
	sip_txn_abort(&sub->txn);
	sip_dialog_end(&sub->dialog);
	buf_free(&sub->route.sc_uri);
	free(sub);
}

static void on_free(struct usage *usage)
{
	struct submission *sub = submission_of(usage);
	imsue_error err;

	if (sub->owner.ended) {
		error_fill(&err, IMSUE_E_INTERRUPTED, NULL, "the UE was freed in mid-SMS");
		tell_owner(sub, &err);
	}
	release(sub);
}

static const struct usage_ops usage_ops = {
	.timer = on_timer,
	.registration = on_registration,
	.free = on_free,
};

static struct submission *next_submission(struct usage *usage)
{
	while (usage && (usage->ops != &usage_ops || usage->ended))
		usage = usage->next;
	return usage ? submission_of(usage) : NULL;
}

bool submission_take_answer(struct ue *ue, const struct sip_msg *request,
			    const struct rp_message *rp)
{
	struct str in_reply_to = sip_header(request, "In-Reply-To");
	struct submission *sub = next_submission(usage_find(ue, &usage_ops));

	while (sub && !(sub->split.number && rp->ref == current_reference(sub) &&
			(!in_reply_to.len || str_is(in_reply_to, sub->dialog.call_id))))
		sub = next_submission(sub->usage.next);
	if (sub)
		step(sub,
		     &(struct input){ rp->type == RP_ACK ? EV_RP_ACK : EV_RP_ERROR, .rp = rp });
	return sub != NULL;
}

static bool awaits_report(const struct submission *sub, const struct tpdu *report)
{
	struct str ours = str_from(sub->route.to), theirs = str_from(report->address);
	size_t len = MIN(DIGITS_COMPARED, MIN(ours.len, theirs.len));

	return sub->report && (uint8_t)(report->mr - sub->first_reference) < sub->split.number &&
	       str_equal(str_skip(ours, ours.len - len), str_skip(theirs, theirs.len - len));
}

bool submission_take_report(struct ue *ue, const struct tpdu *report)
{
	struct submission *sub = next_submission(usage_find(ue, &usage_ops));

	while (sub && !awaits_report(sub, report))
		sub = next_submission(sub->usage.next);
	if (sub)
		step(sub, &(struct input){ EV_REPORT, .report = report });
	return sub != NULL;
}

static imsue_status prepare(struct submission *sub, struct ue *ue,
			    const struct imsue_sms_config *config, imsue_error *err)
{
	imsue_status st = sms_route_find(&sub->route, config, ue_identity(ue), err);

	if (st == IMSUE_OK)
		st = sms_split_start(&sub->split, str_from(sub->text), 0, err);
	if (st != IMSUE_OK)
		return st;
	if (!(ue_settings(ue)->features & FEATURE_SMSIP))
		return error_set(err, IMSUE_E_CONFIG, "add smsip to --features",
				 "a UE that does not announce smsip gets no answer to an SMS");
	if (!ue_in_service(ue))
		return error_set(err, IMSUE_E_TIMEOUT, NULL,
				 "cannot send an SMS: the UE is not registered");
	if (!inbox_reserve_references(ue, sub->split.total, &sub->first_reference))
		return error_nomem(err);
	target_warn(ue, &(struct target){ config->to, config->allow_short });
	sub->split.ref = sub->first_reference;
	sub->result.parts = sub->split.total;
	sub->result.ucs2 = sub->split.alphabet == SMS_UCS2;
	return IMSUE_OK;
}

struct submission *sms_submit(struct ue *ue, uint64_t now, const struct imsue_sms_config *config,
			      const struct sms_owner *owner, imsue_error *err)
{
	struct str text = str_from(config->text);
	struct submission *sub = malloc(sizeof(*sub) + text.len + 1);

	if (!sub) {
		(void)error_nomem(err);
		return NULL;
	}
	ue_enter(ue, now);
	*sub = (struct submission){
		.owner = *owner,
		.result.tp_status = -1,
		.began = now,
		.timeout_ms = config->timeout_ms ? config->timeout_ms : ue_timer(ue, UE_TIMER_TR1M),
		.report_wait_ms = config->report_wait_ms ? config->report_wait_ms : REPORT_WAIT_MS,
		.report = config->report,
	};
	str_copy(sub->text, text.len + 1, text);
	if (prepare(sub, ue, config, err) != IMSUE_OK) {
		release(sub);
		return NULL;
	}
	usage_add(ue, &sub->usage, &usage_ops);
	sub->usage.due = now;
	sub->usage.busy = true;
	return sub;
}

const struct imsue_sms_result *sms_result(const struct submission *submission)
{
	return &submission->result;
}

void sms_abandon(struct submission *submission)
{
	submission->owner = (struct sms_owner){ 0 };
	submission->state = end(submission, NULL);
}
