/* What only INVITE needs of the core: the ACK of a 2xx, a callee's headers, an address. */
#include "common/codec.h"
#include "ue/request.h"
#include "ue/state.h"

static void put_ack(struct buf *b, const struct sip_txn *invite, const struct sip_dialog *dialog,
		    const struct sip_msg *ok)
{
	const struct ue *ue = ue_of(invite->ep);
	const struct sa_set *sa = ue_sa(ue, SA_ESTABLISHED);
	uint8_t id[8];
	char branch[HEX_SIZE(sizeof(id))];

	/* The INVITE's branch is random, and each fork has its own tag. */
	be_store(id, sizeof(id), table_hash(ok->via.branch) ^ table_hash(ok->to_tag) * 3);
	sip_put_request_line(b, "ACK", sip_dialog_request_uri(dialog),
			     &(struct sip_sender){ contact_addr(ue, sa),
						   hex_encode(branch, id, sizeof(id)), !sa });
	buf_text(b, USER_AGENT_LINE);
	sip_dialog_put_headers(dialog, b);
	sip_put_cseq(b, ok->cseq, "ACK");
	sip_client_put_credentials(invite, b);
	request_put_access_network(ue, b);
	sip_put_body(b, SIP_NO_BODY);
	request_edit(ue, b);
}

/* An ACK that cannot leave is as good as lost, and draws the 2xx again. */
void ue_acknowledge(const struct sip_txn *invite, const struct sip_dialog *dialog,
		    const struct sip_msg *ok)
{
	struct ue *ue = ue_of(invite->ep);
	char storage[SIP_USUAL_SIZE];
	struct buf b = BUF_OVER(storage);
	imsue_error err;

	if (!ue_registered(ue, ue_now(ue)))
		return;
	put_ack(&b, invite, dialog, ok);

	struct flow flow = request_flow(ue, ue_sa(ue, SA_ESTABLISHED), b.len);

	sip_set_transport(b.p, b.len, flow.transport);
	if ((b.failed ? error_nomem(&err)
		      : ue->sip.ops->send(&ue->sip, &flow, buf_view(&b), false, &err)) != IMSUE_OK)
		event_warning(ue->listener, "cannot send ACK: %s", err.message);
	buf_free(&b);
}

void ue_put_response_headers(const struct ue *ue, struct buf *b, const char *contact_params)
{
	if (contact_params)
		contact_put_for_dialog(ue, b, ue_sa(ue, SA_ESTABLISHED), contact_params);
	request_put_access_network(ue, b);
}

struct imsue_addr ue_local_addr(const struct ue *ue)
{
	return ue->local;
}
