/* What every request of the UE's carries, and the way that it goes (TS 24.229 5.1.2A.1.1). */
#include "ue/request.h"

#include "common/addr.h"
#include "common/codec.h"
#include "ipsec/sec_verify.h"
#include "sip/edit.h"
#include "ue/state.h"

/* A Call-ID is random, but ends in the UE's number. */
#define NUMBER_LEN 4
#define NUMBER_AT (CALL_ID_SIZE - HEX_SIZE(NUMBER_LEN))

bool ue_number_of_call_id(struct str call_id, uint32_t *number)
{
	uint8_t bytes[NUMBER_LEN];
	size_t len;

	if (call_id.len != CALL_ID_SIZE - 1 ||
	    !hex_decode(str_skip(call_id, NUMBER_AT), bytes, sizeof(bytes), &len))
		return false;
	*number = be_load(bytes, sizeof(bytes));
	return true;
}

void request_new_call_id(struct ue *ue, char call_id[CALL_ID_SIZE])
{
	uint8_t number[NUMBER_LEN];

	be_store(number, sizeof(number), ue->number);
	ue_token(ue, call_id, NUMBER_AT + 1);
	hex_encode(call_id + NUMBER_AT, number, sizeof(number));
	ue_set_call_id(ue, str_from(call_id));
}

bool ue_dialog_start(struct ue *ue, struct sip_dialog *dialog, struct str from, struct str to)
{
	char call_id[CALL_ID_SIZE], tag[TAG_SIZE];

	request_new_call_id(ue, call_id);
	ue_token(ue, tag, sizeof(tag));
	return sip_dialog_start(dialog, &(struct sip_parties){ from, to, tag, NULL, call_id });
}

/* Under SAs the response goes to the port in Via (TS 33.203 7.1), not to the source. */
static void put_line(struct ue *ue, struct buf *b, const char *method, struct str uri,
		     const struct sa_set *sa, bool first_hop)
{
	char branch[BRANCH_SIZE];

	ue_token(ue, branch, sizeof(branch));
	sip_put_request_line(b, method, uri,
			     &(struct sip_sender){ contact_addr(ue, sa), branch, !sa, first_hop });
	buf_text(b, USER_AGENT_LINE);
}

void request_put_line(struct ue *ue, struct buf *b, const char *method, struct str uri,
		      const struct sa_set *sa)
{
	put_line(ue, b, method, uri, sa, false);
}

void request_edit(const struct ue *ue, struct buf *message)
{
	sip_edit(message, &ue->settings->edits);
}

void request_put_security(const struct ue *ue, struct buf *b, const struct sa_set *sa)
{
	if (ue->security.on)
		buf_text(b, "Require: sec-agree\r\nProxy-Require: sec-agree\r\n");
	if (!sa)
		return;
	buf_text(b, "Security-Verify: ");
	sec_verify_put(b, str_from(CONTAINER_OF(sa, struct agreed_set, sa)->verify), &sa->theirs);
	buf_text(b, "\r\n");
}

void request_put_access_network(const struct ue *ue, struct buf *b)
{
	sip_put_header(b, "P-Access-Network-Info", str_from(ue->settings->pani));
}

static enum imsue_transport configured_transport(const struct ue *ue)
{
	return ue->settings->transport != IMSUE_TRANSPORT_AUTO ? ue->settings->transport
							       : ue_pcscf(ue)->transport;
}

/* Besides size: Kamailio knows a UE by its REGISTER's transport, and says 403 on the other. */
static enum imsue_transport choose_transport(const struct ue *ue, const struct sa_set *sa,
					     size_t len)
{
	bool prefers_tcp = len > SIP_UDP_REQUEST_MAX || (sa && ue->registered_over_tcp);

	if (configured_transport(ue) != IMSUE_TRANSPORT_AUTO)
		return configured_transport(ue);
	return prefers_tcp && !ue->tcp_failed ? IMSUE_TRANSPORT_TCP : IMSUE_TRANSPORT_UDP;
}

static struct flow flow_to_pcscf(const struct ue *ue, struct sa_set *sa,
				 enum imsue_transport transport)
{
	return sa ? flow_protected(sa, transport)
		  : (struct flow){ transport, ue->local, ue_pcscf(ue)->addr };
}

struct flow request_flow(const struct ue *ue, struct sa_set *sa, size_t len)
{
	return flow_to_pcscf(ue, sa, choose_transport(ue, sa, len));
}

struct sip_txn *request_start(struct usage *owner, struct sa_set *sa, struct buf *request,
			      const struct sip_txn_ops *ops)
{
	struct ue *ue = owner->ue;
	struct flow flow = request_flow(ue, sa, request->len);

	if (!sip_awaits_response(&ue->sip))
		memcpy(ue->drops_before, ue->drops, sizeof(ue->drops));
	ue->sip.udp_after_tcp = configured_transport(ue) == IMSUE_TRANSPORT_AUTO;
	return sip_client_start(&ue->sip, &flow, request, ops, owner);
}

/* The P-CSCF, at its protected server port if there is one, and then the Service-Route. */
static void put_preloaded_route(const struct ue *ue, struct buf *b, struct sa_set *sa)
{
	struct flow flow = flow_to_pcscf(ue, sa, IMSUE_TRANSPORT_UDP);

	buf_text(b, "Route: <sip:");
	addr_put(b, &flow.remote);
	buf_text(b, ";lr>");
	if (ue->binding.service_route) {
		buf_text(b, ",");
		buf_text(b, ue->binding.service_route);
	}
	buf_text(b, "\r\n");
}

static void put_request(struct ue *ue, struct buf *b, const struct ue_request *request,
			struct sa_set *sa)
{
	struct sip_dialog *dialog = request->dialog;

	put_line(ue, b, request->method, sip_dialog_request_uri(dialog), sa, request->first_hop);
	if (!sip_dialog_established(dialog))
		put_preloaded_route(ue, b, sa);
	sip_dialog_put_headers(dialog, b);
	sip_put_cseq(b, ++dialog->local_cseq, request->method);
	if (request->contact_params)
		contact_put_for_dialog(ue, b, sa, request->contact_params);
	request_put_security(ue, b, sa);
	request_put_access_network(ue, b);
	buf_str(b, request->headers);
	sip_put_body(b, request->body);
	request_edit(ue, b);
}

/* Whatever the usage has checked. A UE's own identity may look like anything. */
static imsue_status check_request_uri(const struct ue *ue, const struct ue_request *request,
				      imsue_error *err)
{
	struct str uri = str_from(request->dialog->remote_target);

	if (sip_dialog_established(request->dialog) ||
	    (strcmp(request->method, "SUBSCRIBE") == 0 && str_equal(uri, binding_default_impu(ue))))
		return IMSUE_OK;
	return target_refuse_emergency(uri, ue->identity, err);
}

struct sip_txn *ue_request(struct usage *usage, const struct ue_request *request, imsue_error *err)
{
	struct ue *ue = usage->ue;
	struct sa_set *sa = ue_sa(ue, SA_ESTABLISHED);
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);

	/* Without its SAs it would go in clear. */
	if (!ue_registered(ue, ue_now(ue))) {
		error_fill(err, IMSUE_E_TIMEOUT, NULL, "cannot send %s: the UE is not registered",
			   request->method);
		return NULL;
	}
	if (check_request_uri(ue, request, err) != IMSUE_OK)
		return NULL;
	put_request(ue, &b, request, sa);

	struct sip_txn *txn = request_start(usage, sa, &b, request->ops);

	if (txn)
		txn->dialog = request->dialog;
	else
		(void)error_nomem(err);
	return txn;
}
