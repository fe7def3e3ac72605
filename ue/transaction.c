#include "ue/transaction.h"

#include <errno.h>
#include <stdlib.h>

#include "common/addr.h"
#include "common/event.h"
#include "common/table.h"
#include "ue/reg/diagnose.h"
#include "ue/state.h"

#define MAGIC_COOKIE "z9hG4bK"
#define T2_IN_T1 8 /* both columns of TS 24.229 table 7.7.1 */

static enum imsue_transport configured_transport(const struct ue *ue)
{
	return ue->settings->transport != IMSUE_TRANSPORT_AUTO ? ue->settings->transport
							       : ue_pcscf(ue)->transport;
}

void transaction_begin(struct ue *ue, struct transaction *t, struct buf *b, const char *method,
		       struct str uri, struct sa_set *sa)
{
	struct flow clear = { IMSUE_TRANSPORT_UDP, ue->local, ue_pcscf(ue)->addr };
	struct imsue_addr sent_by = sa ? addr_at(ue->local, sa->ours.port_s) : ue->local;

	transaction_end(t);
	*t = (struct transaction){
		.method = method,
		.flow = sa ? flow_protected(sa, IMSUE_TRANSPORT_UDP) : clear,
		.branch = MAGIC_COOKIE,
	};
	ue_token(ue, t->branch + strlen(MAGIC_COOKIE), BRANCH_SIZE - strlen(MAGIC_COOKIE));

	buf_text(b, method);
	buf_text(b, " ");
	buf_str(b, uri);
	buf_text(b, " SIP/2.0\r\nVia: SIP/2.0/");
	t->transport_at = b->len;
	buf_text(b, "UDP ");
	addr_put(b, &sent_by);
	buf_text(b, ";branch=");
	buf_text(b, t->branch);
	/* Under SAs the response goes to the port in Via (TS 33.203 7.1), not to the source. */
	buf_text(b, sa ? "\r\nMax-Forwards: 70\r\n" : ";rport\r\nMax-Forwards: 70\r\n");
}

/* The owner hears of it at the next tick, so that no send has to expect a result. */
static void fail(struct ue *ue, struct transaction *t, const imsue_error *cause)
{
	free(t->request);
	t->request = NULL;
	t->retransmit_at = NEVER;
	t->give_up_at = ue->now;
	t->failure = malloc(sizeof(*cause));
	if (t->failure)
		*t->failure = *cause;
}

static bool may_leave_tcp(const struct ue *ue, const struct transaction *t)
{
	return t->flow.transport == IMSUE_TRANSPORT_TCP &&
	       configured_transport(ue) == IMSUE_TRANSPORT_AUTO;
}

static imsue_status transmit(struct ue *ue, struct transaction *t, imsue_error *err)
{
	bool again = t->sent++ > 0;

	ue->counts.retransmissions += again;
	t->retransmit_at = t->flow.transport == IMSUE_TRANSPORT_UDP ? ue->now + t->interval : NEVER;
	/* A firewall that drops TCP gives no error. */
	if (may_leave_tcp(ue, t))
		t->retransmit_at = ue->now + ue_timer_f(ue) / 4;
	return ue_send(ue, &t->flow, str_bytes(t->request, t->len), again, err);
}

static void use_transport(struct transaction *t, enum imsue_transport transport)
{
	const char *name = transport == IMSUE_TRANSPORT_TCP ? "TCP" : "UDP";

	t->flow.transport = transport;
	for (size_t i = 0; name[i]; i++)
		t->request[t->transport_at + i] = name[i];
}

/* RFC 3261 18.1.1: a request that took TCP only for its size is tried again over UDP. */
static void recover(struct ue *ue, struct transaction *t, imsue_error *cause)
{
	if (may_leave_tcp(ue, t)) {
		/* Advice about the peer is early, as UDP may yet get through. */
		bool advise = cause->status == IMSUE_E_PRIVILEGE;

		event_note(ue->listener, "%s; sending the %zu bytes over UDP%s%s%s", cause->message,
			   t->len, advise ? " (" : "", advise ? cause->hint : "",
			   advise ? ")" : "");
		ue->tcp_failed = true;
		t->tcp_unanswered = cause->status == IMSUE_E_TIMEOUT;
		t->sent = 0;
		use_transport(t, IMSUE_TRANSPORT_UDP);
		if (transmit(ue, t, cause) == IMSUE_OK)
			return;
	}
	fail(ue, t, cause);
}

static void transmit_or_recover(struct ue *ue, struct transaction *t)
{
	imsue_error cause;

	if (transmit(ue, t, &cause) != IMSUE_OK)
		recover(ue, t, &cause);
}

/* Besides size: Kamailio knows a UE by its REGISTER's transport, and says 403 on the other. */
static bool prefers_tcp(const struct ue *ue, const struct transaction *t)
{
	return t->len > UDP_REQUEST_MAX ||
	       (t->flow.sa && ue->reg.transaction.flow.transport == IMSUE_TRANSPORT_TCP);
}

void transaction_send(struct ue *ue, struct transaction *t, struct buf *b)
{
	enum imsue_transport transport = configured_transport(ue);

	t->active = true;
	t->len = b->len;
	t->request = buf_take(b);
	t->began = ue->now;
	memcpy(t->drops_before, ue->counts.drops, sizeof(t->drops_before));
	t->interval = ue->settings->t1_ms;
	t->give_up_at = ue->now + ue_timer_f(ue);
	if (!t->request) {
		imsue_error cause;

		(void)error_nomem(&cause);
		fail(ue, t, &cause);
		return;
	}
	if (transport == IMSUE_TRANSPORT_TCP ||
	    (transport == IMSUE_TRANSPORT_AUTO && prefers_tcp(ue, t) && !ue->tcp_failed))
		use_transport(t, IMSUE_TRANSPORT_TCP);
	transmit_or_recover(ue, t);
}

/* RFC 3261 17.1.3 */
bool transaction_matches(const struct transaction *t, const struct sip_msg *response)
{
	return t->request && str_is_nocase(response->via.branch, t->branch) &&
	       str_is(response->method, t->method);
}

bool transaction_answered(struct ue *ue, struct transaction *t, const struct sip_msg *response)
{
	if (response->status < 200) {
		t->proceeding = true;
		if (t->flow.transport == IMSUE_TRANSPORT_TCP)
			t->retransmit_at = NEVER;
		t->interval = T2_IN_T1 * (uint64_t)ue->settings->t1_ms;
		return false;
	}
	transaction_end(t);
	return true;
}

bool transaction_tick(struct ue *ue, struct transaction *t, imsue_error *cause)
{
	if (transaction_deadline(t) > ue->now)
		return false;
	if (t->give_up_at > ue->now && may_leave_tcp(ue, t)) {
		error_fill(cause, IMSUE_E_TIMEOUT, NULL, "no answer to %s over TCP", t->method);
		recover(ue, t, cause);
		return false;
	}
	if (t->give_up_at > ue->now) {
		t->interval = MIN(2 * t->interval, T2_IN_T1 * (uint64_t)ue->settings->t1_ms);
		transmit_or_recover(ue, t);
		return false;
	}
	if (t->failure)
		*cause = *t->failure;
	else if (t->request)
		diagnose_silence(ue, t, cause);
	else
		(void)error_nomem(cause);
	transaction_end(t);
	return true;
}

uint64_t transaction_deadline(const struct transaction *t)
{
	return t->active ? MIN(t->retransmit_at, t->give_up_at) : NEVER;
}

void transaction_flow_failed(struct ue *ue, struct transaction *t, const struct flow *flow,
			     int errnum)
{
	imsue_error cause;

	if (!t->request || flow->transport != t->flow.transport || flow->sa != t->flow.sa ||
	    !addr_equal(&flow->remote, &t->flow.remote))
		return;
	/* The kernel has learnt the path's MTU, and will fragment the retransmission. */
	if (errnum == EMSGSIZE)
		return;
	/* The peer may have closed an idle connection just as the request left. */
	if ((errnum == ECONNRESET || errnum == EPIPE) && t->sent == 1) {
		transmit_or_recover(ue, t);
		return;
	}
	diagnose_unreachable(ue, t, errnum, &cause);
	recover(ue, t, &cause);
}

void transaction_sa_gone(struct ue *ue, struct transaction *t, const struct sa_set *sa)
{
	imsue_error cause;

	if (t->flow.sa != sa)
		return;
	if (t->request) {
		diagnose_silence(ue, t, &cause);
		fail(ue, t, &cause);
	}
	t->flow.sa = NULL;
}

void transaction_end(struct transaction *t)
{
	free(t->request);
	free(t->failure);
	t->request = NULL;
	t->failure = NULL;
	t->active = false;
}

/* More than the branch, for the sake of peers whose branches are not unique. */
uint64_t transaction_server_id(const struct sip_msg *request)
{
	return table_hash(request->via.branch) ^ table_hash(request->call_id) * 3 ^
	       table_hash(request->method) * 5 ^ request->cseq;
}

unsigned answered_find(const struct answered *answered, uint64_t id)
{
	for (size_t i = 0; i < COUNT_OF(answered->id); i++)
		if (answered->id[i] == id)
			return answered->status[i];
	return 0;
}

void answered_add(struct answered *answered, uint64_t id, unsigned status)
{
	size_t i = answered->next++ % COUNT_OF(answered->id);

	answered->id[i] = id;
	answered->status[i] = status;
}
