/* Wording a transaction's failure: the step, what was seen, the likely cause, and what to try. */
#include <errno.h>

#include "common/addr.h"
#include "ue/state.h"

static bool was_protected(const struct sip_txn *t)
{
	return t->flow.sa || t->sa_gone;
}

/* What was discarded while this UE waited says most about a silence. */
static const char *const drop_hints[SA_DROP_KINDS] = {
	[SA_DROP_CLEAR] = "the P-CSCF answers outside the SAs: see that its IPsec policies are "
			  "installed for these ports, or try --ipsec off",
	[SA_DROP_ICV] =
		"ESP arrives with a bad ICV, so the path is open: the P-CSCF has another IK, or "
		"uses another algorithm than it announced; try another --alg",
	[SA_DROP_REPLAY] = "the P-CSCF repeats ESP sequence numbers: try --ipsec off",
	[SA_DROP_MALFORMED] = "ESP arrives but does not decrypt: the P-CSCF uses another cipher "
			      "than it announced; try --ealg null",
	[SA_DROP_WRONG_SA] = "the P-CSCF answers on other SAs or ports than TS 33.203 7.1 and 7.4 "
			     "prescribe: try another --transport, or --ipsec off",
};

static const char *describe_drops(const struct ue *ue, const struct sip_txn *t, struct buf *b)
{
	const char *hint = NULL;

	for (size_t kind = 0; kind < SA_DROP_KINDS; kind++) {
		uint32_t count = ue->drops[kind] - ue->drops_before[kind];

		if (!count)
			continue;
		buf_printf(b, "%s %u (%s)", hint ? "," : "; packets discarded:", count,
			   sa_drop_name(kind));
		hint = hint ? hint : drop_hints[kind];
	}
	if (!hint && was_protected(t) && !t->provisional)
		buf_text(b, "; ESP was sent, but none came back");
	return hint;
}

static void hint_at_new_sas(const struct ue *ue, const struct sa_set *sa, struct buf *b)
{
	if (ue->security.behind_nat)
		buf_text(b, "a NAT is in the path, which ESP in transport mode does not pass: "
			    "route without it, or try --ipsec off");
	else if (ue->security.spis_reused)
		buf_text(b, "the P-CSCF reused its SPIs for the new keys, and may still hold the "
			    "old keys under them");
	else if (ue->counts[UE_RESYNCS])
		buf_text(b, "the P-CSCF may have made its SAs from the offer before the "
			    "resynchronisation, and may take a new run from another --local port. "
			    "Else a firewall may drop ESP (IP protocol 50)");
	else
		buf_printf(
			b,
			"a firewall may drop ESP (IP protocol 50), or the P-CSCF has no SAs that "
			"match: see `ip -s xfrm state` there; try %s, or --ipsec off",
			sa->suite.ealg == SEC_EALG_NULL ? "another --alg" : "--ealg null");
}

static void hint_at_size(const struct ue *ue, const struct sip_txn *t, struct buf *b)
{
	buf_printf(b, ". At %u bytes the request may be too large for a path that drops fragments",
		   t->len);
	if (!ue->tcp_failed)
		buf_text(b, ": try --transport tcp");
	else if (ue->security.on && ue->settings->suites.count > 1)
		buf_text(b, ", and TCP failed too: offer less with --alg and --ealg");
	else
		buf_text(b, ", and TCP failed too: open the path to one of them");
}

static void hint_at_silence(const struct ue *ue, const struct sip_txn *t, struct buf *b)
{
	if (!was_protected(t))
		buf_text(b, "check --pcscf, the route and any firewall");
	else if (t->flow.sa && t->flow.sa == ue_sa(ue, SA_TEMPORARY))
		hint_at_new_sas(ue, t->flow.sa, b);
	else
		buf_text(b, "the P-CSCF may have lost the SAs, as in a restart");
	/* Under ESP, TCP's small segments take the same way: if they got lost too, size is moot. */
	if (was_protected(t) && t->tcp_unanswered)
		return;
	if (t->flow.transport == IMSUE_TRANSPORT_UDP && t->len > SIP_UDP_REQUEST_MAX)
		hint_at_size(ue, t, b);
}

static void explain_silence(const struct ue *ue, const struct sip_txn *t, imsue_error *err)
{
	char seen_storage[256] = "", hint_storage[sizeof(err->hint)];
	struct buf seen = BUF_OVER(seen_storage), hint = BUF_OVER(hint_storage);
	const char *cause = describe_drops(ue, t, &seen);

	if (cause)
		buf_text(&hint, cause);
	else
		hint_at_silence(ue, t, &hint);
	error_fill(err, IMSUE_E_TIMEOUT, hint.p,
		   "no %sanswer from %s to %s within %.1f s (%u bytes, sent %u time%s over %s)%s",
		   t->provisional ? "final " : "", ADDR_TEXT(&t->flow.remote), t->label,
		   (double)(ue_now(ue) - t->began) / 1000, t->len, t->sent, t->sent == 1 ? "" : "s",
		   sip_transport_name(t->flow.transport), seen.p);
	if (t->provisional && !cause)
		error_hint(err,
			   "the P-CSCF took the request: look behind it, at the CSCFs and HSS");
	buf_free(&seen);
	buf_free(&hint);
}

/* The values of tls_run(). */
static const struct {
	int errnum;
	imsue_status status;
	const char *cause, *hint;
} tls_failures[] = {
	{ EKEYREJECTED, IMSUE_E_CERTIFICATE, "its certificate is not trusted",
	  "give its authority with --cacert" },
	{ EKEYEXPIRED, IMSUE_E_CERTIFICATE, "its certificate has expired, or is not yet valid",
	  "renew it, or set this host's clock" },
	{ ENOKEY, IMSUE_E_CERTIFICATE, "its certificate is for another name",
	  "give --pcscf the name in the certificate, with --resolve if DNS lacks it" },
	{ EPROTO, IMSUE_E_PROTOCOL, "the handshake failed",
	  "see that this is its TLS port, usually 5061, and that it wants no client certificate" },
};

static bool explain_tls(const struct ue *ue, const struct sip_txn *t, int errnum, imsue_error *err)
{
	for (size_t i = 0; t->flow.transport == IMSUE_TRANSPORT_TLS && i < COUNT_OF(tls_failures);
	     i++) {
		if (tls_failures[i].errnum != errnum)
			continue;
		error_fill(err, tls_failures[i].status, tls_failures[i].hint,
			   "no TLS with %s (port %u): %s", ue_pcscf(ue)->host, t->flow.remote.port,
			   tls_failures[i].cause);
		return true;
	}
	return false;
}

static void explain_unreachable(const struct ue *ue, const struct sip_txn *t, int errnum,
				imsue_error *err)
{
	bool closed = errnum == ECONNREFUSED;
	const char *hint = "check --pcscf, --interface and the route";

	/* Under ESP, a connection that times out says nothing about the port. */
	if (errnum == ETIMEDOUT && t->flow.sa) {
		explain_silence(ue, t, err);
		return;
	}
	if (closed && !t->flow.sa)
		hint = "nothing listens there: check --pcscf, --transport, and that the P-CSCF "
		       "runs";
	else if (errnum == ENOPROTOOPT || errnum == EPROTO)
		hint = "the P-CSCF's host has no ESP: load its kernel modules esp4 and esp6";
	else if (t->flow.sa)
		hint = "the P-CSCF does not serve the protected port that it announced";
	error_fill(err, IMSUE_E_UNREACHABLE, hint, "%s cannot reach %s over %s: %s", t->label,
		   ADDR_TEXT(&t->flow.remote), sip_transport_name(t->flow.transport),
		   closed ? "the port is closed" : strerror(errnum));
}

void ue_explain(const struct sip_txn *txn, const struct sip_failure *failure, imsue_error *err)
{
	const struct ue *ue = ue_of(txn->ep);

	switch (failure->kind) {
	case SIP_SILENCE:
		explain_silence(ue, txn, err);
		break;
	case SIP_UNREACHABLE:
		if (!explain_tls(ue, txn, failure->errnum, err))
			explain_unreachable(ue, txn, failure->errnum, err);
		break;
	case SIP_UNSENT:
		if (failure->error)
			*err = *failure->error;
		else
			(void)error_nomem(err);
		break;
	case SIP_UNACKNOWLEDGED:
		error_fill(err, IMSUE_E_TIMEOUT,
			   "the far end's requests may not find the way back: see Record-Route",
			   "the response to %s was never acknowledged (sent %u times over %s)",
			   txn->label, txn->sent, sip_transport_name(txn->flow.transport));
		break;
	}
}
