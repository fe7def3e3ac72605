/* Wording why a call failed: what was seen, the likely cause, and what to try. */
#include "common/field.h"
#include "ue/call/state.h"

/* Nobody hangs up so soon after an answer. */
#define AT_ONCE_MS 1000

#define CHALLENGE_HINT \
	"only --sip-password answers a challenge to INVITE, and only for its own realm"

static const struct {
	unsigned status;
	const char *hint;
} hints[] = {
	{ 380, "the network may take the number for an emergency number, or want another access; "
	       "imsue never follows a 380" },
	{ 401, CHALLENGE_HINT },
	{ 403, "the subscription may lack voice calls, or the P-CSCF does not know the UE" },
	{ 404, "check the number; the network may want a tel: URI, or the country code" },
	{ 407, CHALLENGE_HINT },
	{ 408, "the far end did not respond to the network" },
	{ 420, "a node lacks an extension: try --preconditions off, or --ipsec off" },
	{ 421, "the far end may need --preconditions on" },
	{ 422, "the network keeps raising the session's interval" },
	{ 433, "the callee refuses anonymous calls: try --privacy none" },
	{ 480, "the callee is not registered, cannot be reached, or did not answer" },
	{ 481, "the far end or a node on the way has lost the call" },
	{ 484, "the number is too short for the network: try it with the country code" },
	{ 486, "the callee is busy, or declined the call" },
	{ 488, "the far end or the P-CSCF takes none of the codecs: see --codec and --amr-format" },
	{ 494, "the P-CSCF does not accept the UE's security agreement" },
	{ 503, "the network is overloaded, or could not set up a bearer for the audio" },
	{ 580, "no bearer could be set up for the audio: look at the PCRF, or try "
	       "--preconditions off" },
	{ 600, "the callee is busy" },
	{ 603, "the callee declined the call, or a barring applies" },
	{ 606, "the far end takes none of the codecs: see --codec and --amr-format" },
};

static const char *hint_for(const struct sip_msg *refusal)
{
	for (size_t i = 0; i < COUNT_OF(hints); i++)
		if (hints[i].status == refusal->status)
			return hints[i].hint;
	return refusal->status < 400 ? "imsue follows no redirection: call the Contact yourself"
				     : NULL;
}

static void put_header(struct buf *b, const struct sip_msg *msg, const char *name)
{
	struct sip_cursor cursor = { msg, name };

	for (struct str value; sip_next_line(&cursor, &value);)
		buf_printf(b, " (%s: %.*s)", name, STR_ARG(value));
}

void call_put_causes(struct buf *b, const struct sip_msg *msg)
{
	put_header(b, msg, "Reason");
	put_header(b, msg, "Warning");
	put_header(b, msg, "Retry-After");
	put_header(b, msg, "Unsupported");
	if (msg->status / 100 == 3)
		put_header(b, msg, "Contact");
}

void call_diagnose_refusal(const struct call *call, const struct sip_msg *refusal, imsue_error *err)
{
	char storage[256] = "";
	struct buf causes = BUF_OVER(storage);
	bool first = str_is(refusal->method, "INVITE") && !call->outcome.answered;

	call_put_causes(&causes, refusal);
	if (first)
		error_fill(err, IMSUE_E_REFUSED, hint_for(refusal),
			   "the call was refused with %u %.*s%s%s", refusal->status,
			   STR_ARG(refusal->reason), causes.p,
			   call->outcome.early_media ? ", after an announcement or tone" : "");
	else
		error_fill(err, IMSUE_E_REFUSED, refusal->status == 481 ? hint_for(refusal) : NULL,
			   "%s%.*s got %u %.*s%s", str_is(refusal->method, "INVITE") ? "a re-" : "",
			   STR_ARG(refusal->method), refusal->status, STR_ARG(refusal->reason),
			   causes.p);
	buf_free(&causes);
}

void call_diagnose_no_answer(struct call *call, imsue_error *err)
{
	const struct call_dialog *dialog = call->forks;
	double seconds = (double)(call_now(call) - call->outcome.invited_at) / 1000;

	if (call->outcome.rang)
		error_fill(err, IMSUE_E_REFUSED, "--ring waits longer",
			   "the call rang, but nobody answered within %.1f s", seconds);
	else if (dialog && dialog->session.agreed && dialog->session.qos.used)
		error_fill(err, IMSUE_E_TIMEOUT,
			   "the callee may have got no bearer: try --preconditions off",
			   "the call did not ring within %.1f s: it waited for preconditions",
			   seconds);
	else
		error_fill(err, IMSUE_E_TIMEOUT,
			   "the P-CSCF took the INVITE: look behind it, or at the callee",
			   "the call did not ring within %.1f s%s", seconds,
			   call->outcome.early_media ? ", after an announcement or tone" : "");
}

void call_diagnose_preconditions(const struct call *call, imsue_error *err)
{
	if (call->awaits_prack)
		error_fill(err, IMSUE_E_TIMEOUT,
			   "the caller's requests may not find the way back: see Record-Route",
			   "no PRACK came for the 183");
	else if (call->first.session.qos.remote != SDP_SENDRECV)
		error_fill(err, IMSUE_E_TIMEOUT,
			   "the caller may have got no bearer: try --preconditions off",
			   "no UPDATE said that the caller's resources are ready");
	else
		error_fill(err, IMSUE_E_TIMEOUT, NULL, "the UE's own resources were not ready");
}

/* RFC 3326, with the causes of Q.850 and of TS 24.229 7.2A.18.11. */
bool call_is_dropped(const struct call *call, const struct sip_msg *bye)
{
	struct sip_cursor reasons = { bye, "Reason" };
	bool abnormal = false;

	for (struct str params; sip_next_item(&reasons, &params);) {
		struct str protocol = str_trim(str_cut(&params, ';'));
		uint32_t cause = 0;

		sip_seconds(field_param(params, ';', "cause"), &cause);
		if (cause && str_is_nocase(protocol, "Q.850"))
			abnormal |= cause != 16 && cause != 31;
		else if (cause && str_is_nocase(protocol, "SIP"))
			abnormal |= cause >= 300;
		else if (cause && str_is_nocase(protocol, "RELEASE_CAUSE"))
			abnormal |= cause != RELEASE_USER;
		else
			abnormal |= call_now(call) < call->outcome.answered_at + AT_ONCE_MS;
	}
	return abnormal;
}
