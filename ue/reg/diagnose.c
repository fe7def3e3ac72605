#include "ue/reg/diagnose.h"

#include "common/field.h"
#include "ue/reg/auth.h"
#include "ue/reg/state.h"
#include "uicc/card.h"
#include "uicc/identity.h"

void diagnose_challenge(const struct ue *ue, enum imsue_aka_outcome outcome, imsue_error *err)
{
	struct aka_challenge challenge = auth_aka_challenge(ue);

	card_explain_refusal(ue->host->card(ue->ctx), &challenge, outcome, "S-CSCF", err);
}

void diagnose_failure(const struct ue *ue, imsue_error *err)
{
	imsue_error sequel = *err;

	if (ue->reg->auth.stage != AUTH_BAD_MAC)
		return;
	diagnose_challenge(ue, IMSUE_AKA_MAC_FAILURE, err);

	char storage[2 * sizeof(err->message)];
	struct buf both = BUF_OVER(storage);

	buf_printf(&both, "%s; then %s", err->message, sequel.message);
	str_copy(err->message, sizeof(err->message),
		 str_bytes(both.p, MIN(both.len, sizeof(err->message) - 1)));
	buf_free(&both);
}

static void hint_at_identity(const struct ue *ue, imsue_error *err)
{
	const struct imsue_identity *id = ue->identity;

	error_hint(err,
		   "refused before any challenge, so the keys play no part: the network admits "
		   "only known devices (try --user-agent and --imei), or the HSS does not know %s, "
		   "or bars it",
		   id->impi);
	identity_hint_at_mnc(id, err);
	if (id->app != IMSUE_APP_ISIM)
		return;
	error_extend_hint(err, ". It must also have %s in %s: check %s%s", ue_impu(ue), id->domain,
			  id->soft ? "--impi, --impu and --domain" : "the ISIM with `imsue card`",
			  id->imsi ? ", or try --app usim" : "");
}

static void hint_at_refused_auts(const struct ue *ue, imsue_error *err)
{
	imsue_error stale;

	diagnose_challenge(ue, IMSUE_AKA_SYNC_FAILURE, &stale);
	error_hint(err, "%s", stale.hint);
}

static void hint_at_forbidden(const struct ue *ue, imsue_error *err)
{
	if (ue->reg->state == REG_ANSWERING)
		error_hint(err,
			   "refused after the challenge, whose MAC was right, so the keys "
			   "match: check the RES length, and the subscriber's service profile and "
			   "barring in the HSS%s",
			   ue->security.on ? "; --ipsec off shows whether sec-agree is the cause"
					   : "");
	else if (ue->reg->auth.stage == AUTH_STALE)
		hint_at_refused_auts(ue, err);
	else if (ue->reg->purpose == REG_INITIAL)
		hint_at_identity(ue, err);
	else
		error_hint(err, "the network no longer knows this registration");
}

static void describe_mechanism(struct buf *b, struct str entry)
{
	struct str mechanism = str_trim(str_cut(&entry, ';'));
	struct str alg = field_param(entry, ';', "alg");
	struct str ealg = field_param(entry, ';', "ealg");
	struct str mode = field_param(entry, ';', "mod");

	if (!alg.len) {
		buf_str(b, mechanism);
		return;
	}
	buf_printf(b, "%.*s/", STR_ARG(alg));
	buf_str(b, ealg.len ? ealg : str_from("null"));
	if (mode.len && !str_is_nocase(mode, "trans"))
		buf_printf(b, " in mode %.*s", STR_ARG(mode));
}

/* Adds both ends' pairs to the message, and returns the hint that goes with them. */
static const char *describe_offers(const struct ue *ue, const struct sip_msg *response,
				   struct buf *b)
{
	struct sip_cursor entries = { response, "Security-Server" };
	size_t count = 0;

	buf_text(b, "the UE offered ");
	sec_suites_describe(b, &ue->settings->suites);
	for (struct str entry; sip_next_item(&entries, &entry);) {
		buf_text(b, count++ ? ", " : "; the P-CSCF offered ");
		describe_mechanism(b, entry);
	}
	if (count)
		return "offer one of the P-CSCF's pairs, shown as ALG/EALG, with --alg and --ealg";
	buf_text(b, "; the P-CSCF named none");
	return "the P-CSCF may accept none of these pairs: try others with --alg and --ealg";
}

imsue_status diagnose_nothing_in_common(const struct ue *ue, const struct sip_msg *response,
					imsue_error *err)
{
	struct buf offers = { 0 };
	const char *hint = describe_offers(ue, response, &offers);

	error_fill(err, IMSUE_E_SEC_AGREE, hint, "no common algorithm in the 401 to %s: %.*s",
		   ue->reg->txn->label, STR_ARG(buf_view(&offers)));
	buf_free(&offers);
	return IMSUE_E_SEC_AGREE;
}

/* After a challenge, the algorithms have been agreed on, and these are about something else. */
static bool refuses_offer(const struct ue *ue, unsigned status)
{
	return (status == 488 || status == 494) && ue->security.on &&
	       ue->reg->state != REG_ANSWERING;
}

/* A P-CSCF that finds no I-CSCF for the home domain has no status of its own to say so. */
static bool is_inner_fault(unsigned status)
{
	return status == 408 || status == 478 || status == 480 || (status >= 500 && status != 513);
}

static const char *hint_at_status(const struct ue *ue, const struct sip_msg *response)
{
	switch (response->status) {
	case 305:
		return "the P-CSCF sends the UE elsewhere: list another one in --pcscf";
	case 420:
		if (!sip_has_token(response, "Unsupported", "sec-agree"))
			return ue->security.on
				       ? "the network lacks a required extension, most likely "
					 "sec-agree: try --ipsec off"
				       : "the network lacks an extension that the request "
					 "requires: "
					 "--header 'Require:' leaves that out";
		return ue->identity->imsi && !ue->settings->giba
			       ? "the P-CSCF has no sec-agree: use --ipsec off, or allow --giba"
			       : "the P-CSCF has no sec-agree: use --ipsec off";
	case 421:
	case 494:
		return ue->security.on
			       ? "the P-CSCF does not accept the agreement: something on the "
				 "path, such as a SIP ALG, may change the Security headers"
			       : "the P-CSCF demands IPsec: leave out --ipsec off";
	case 423:
		return "ask for a longer time with --expires";
	case 503:
		return "the P-CSCF is overloaded, or finds nothing behind it up: try later, or "
		       "list "
		       "another one in --pcscf";
	case 513:
		return "the request is too large: try --transport tcp";
	default:
		return is_inner_fault(response->status)
			       ? "the fault is behind the P-CSCF: see that it resolves the home "
				 "domain, "
				 "and that the I-CSCF, S-CSCF and HSS are up"
			       : "-v shows the whole response";
	}
}

/* A name that does not resolve is refused at once. A server that is down takes a timer. */
static bool may_be_wrong_name(const struct ue *ue, unsigned status)
{
	bool prompt = ue_now(ue) - ue->reg->txn->began < 4 * sip_timer(&ue->sip, SIP_T1);

	return status == 478 || (status == 504 && prompt);
}

/* An I-CSCF may put the HSS's refusal of an identity as a fault of its own. */
static void hint_at_early_fault(const struct ue *ue, unsigned status, imsue_error *err)
{
	const struct imsue_identity *id = ue->identity;

	if (id->app == IMSUE_APP_ISIM && status != 408 && status != 503)
		error_hint(err,
			   "the network may not know %s or its domain %s: check %s. Else see that "
			   "the I-CSCF, S-CSCF and HSS are up",
			   ue_impu(ue), id->domain,
			   id->soft ? "--domain, --impu and --impi" : "the ISIM with `imsue card`");
	else if (may_be_wrong_name(ue, status))
		identity_hint_at_mnc(id, err);
}

void diagnose_refusal(const struct ue *ue, const struct sip_msg *response, imsue_error *err)
{
	static const char *const telling[] = { "Warning", "Reason",	 "Unsupported",
					       "Require", "Retry-After", "Min-Expires" };
	const char *hint = hint_at_status(ue, response);
	char storage[256] = "";
	struct buf details = BUF_OVER(storage);

	for (size_t i = 0; i < COUNT_OF(telling); i++) {
		struct str value = sip_header(response, telling[i]);

		if (value.len)
			buf_printf(&details, " (%s: %.*s)", telling[i], STR_ARG(value));
	}
	if (refuses_offer(ue, response->status)) {
		buf_text(&details, ": ");
		hint = describe_offers(ue, response, &details);
	}
	error_fill(err, IMSUE_E_REFUSED, hint, "%s got %u %.*s%s", ue->reg->txn->label,
		   response->status, STR_ARG(response->reason), details.p);
	buf_free(&details);
	if (response->status == 403 || response->status == 404 || response->status == 604)
		hint_at_forbidden(ue, err);
	else if (is_inner_fault(response->status) && ue->reg->purpose == REG_INITIAL &&
		 !ue->reg->challenges)
		hint_at_early_fault(ue, response->status, err);
	diagnose_failure(ue, err);
}

void diagnose_endless_challenges(const struct ue *ue, imsue_error *err)
{
	if (ue->giba_impu)
		error_fill(err, IMSUE_E_REFUSED,
			   "the network wants AKA without IPsec: use --ipsec off",
			   "the REGISTER for GIBA got a challenge");
	else
		error_fill(err, IMSUE_E_REFUSED,
			   "the S-CSCF does not accept the response, or does not see it as "
			   "protected: check the RES length, and the P-CSCF's integrity-protected "
			   "flag",
			   "the network keeps challenging: %u 401s in one procedure",
			   ue->reg->challenges);
}

imsue_status diagnose_unauthenticated_grant(const struct ue *ue, imsue_error *err)
{
	error_fill(err, IMSUE_E_PROTOCOL,
		   "a network must authenticate the UE first; if it has no IPsec, use --ipsec off",
		   "%s got a 200, though no authentication has succeeded", ue->reg->txn->label);
	diagnose_failure(ue, err);
	return err->status;
}
