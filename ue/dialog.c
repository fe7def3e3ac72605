#include "ue/dialog.h"

#include <stdlib.h>

#include "common/addr.h"
#include "common/codec.h"
#include "ue/contact.h"
#include "ue/reg/security.h"
#include "ue/state.h"

#define ROUTES_MAX 32

/* A Call-ID is random, but ends in the UE's number. */
#define NUMBER_LEN 4
#define NUMBER_AT (CALL_ID_SIZE - HEX_SIZE(NUMBER_LEN))

bool ue_number_of_call(struct str call_id, uint32_t *number)
{
	uint8_t bytes[NUMBER_LEN];
	size_t len;

	if (call_id.len != CALL_ID_SIZE - 1 ||
	    !hex_decode(str_skip(call_id, NUMBER_AT), bytes, sizeof(bytes), &len))
		return false;
	*number = be_load(bytes, sizeof(bytes));
	return true;
}

void call_start(struct ue *ue, struct call *call)
{
	uint8_t number[NUMBER_LEN];

	be_store(number, sizeof(number), ue->number);
	ue_token(ue, call->id, NUMBER_AT + 1);
	hex_encode(call->id + NUMBER_AT, number, sizeof(number));
	ue_token(ue, call->tag, sizeof(call->tag));
	call->cseq = 0;
}

static void put_party(struct buf *b, const char *opening, struct str uri, const char *tag)
{
	buf_text(b, opening);
	buf_str(b, uri);
	buf_text(b, tag ? ">;tag=" : ">");
	buf_str(b, str_from(tag));
	buf_text(b, "\r\n");
}

void call_put_headers(struct buf *b, struct call *call, const char *method, struct str from,
		      struct str to, const char *to_tag)
{
	put_party(b, "From: <", from, call->tag);
	put_party(b, "To: <", to, to_tag);
	sip_put_header(b, "Call-ID", str_from(call->id));
	buf_text(b, "CSeq: ");
	buf_number(b, ++call->cseq);
	buf_text(b, " ");
	buf_text(b, method);
	buf_text(b, "\r\n");
}

bool dialog_start(struct ue *ue, struct dialog *dialog, struct str local_uri, struct str remote_uri)
{
	dialog_end(dialog);
	call_start(ue, &dialog->call);
	dialog->local_uri = str_dup(local_uri);
	dialog->remote_uri = str_dup(remote_uri);
	if (dialog->local_uri && dialog->remote_uri)
		return true;
	dialog_end(dialog);
	return false;
}

/* RFC 3261 12.1: a response lists the proxies from the far end, a request from this one. */
static char *read_route_set(const struct sip_msg *msg)
{
	struct sip_cursor cursor = { msg, "Record-Route" };
	struct str routes[ROUTES_MAX];
	struct buf set = { 0 };
	size_t count = 0;

	while (count < ROUTES_MAX && sip_next_item(&cursor, &routes[count]))
		count++;
	for (size_t i = 0; i < count; i++) {
		buf_text(&set, i ? "," : "");
		buf_str(&set, routes[msg->status ? count - 1 - i : i]);
	}
	return count ? buf_take(&set) : str_dup(str_from(""));
}

bool dialog_learn(struct dialog *dialog, const struct sip_msg *msg)
{
	struct str target = sip_address(sip_header(msg, "Contact"), NULL);

	if (!msg->status)
		dialog->remote_cseq = msg->cseq;
	if (sip_uri_is_plain(target)) {
		free(dialog->remote_target);
		dialog->remote_target = str_dup(target);
	}
	if (dialog->remote_tag)
		return true;
	free(dialog->route_set);
	dialog->route_set = read_route_set(msg);
	if (dialog->route_set)
		dialog->remote_tag = str_dup(msg->status ? msg->to_tag : msg->from_tag);
	return dialog->remote_tag != NULL;
}

bool dialog_matches(const struct dialog *dialog, const struct sip_msg *request)
{
	return dialog->local_uri && str_is(request->call_id, dialog->call.id) &&
	       str_is_nocase(request->to_tag, dialog->call.tag) &&
	       (!dialog->remote_tag || str_is_nocase(request->from_tag, dialog->remote_tag));
}

/* The P-CSCF, at its protected server port if there is one, and then the Service-Route. */
static void put_preloaded_route(struct ue *ue, struct buf *b, const struct flow *flow)
{
	buf_text(b, "Route: <sip:");
	addr_put(b, &flow->remote);
	buf_text(b, ";lr>");
	if (ue->binding.service_route) {
		buf_text(b, ",");
		buf_text(b, ue->binding.service_route);
	}
	buf_text(b, "\r\n");
}

void dialog_begin_request(struct ue *ue, struct dialog *dialog, struct transaction *t,
			  struct buf *b, const char *method)
{
	const char *uri = dialog->remote_target ? dialog->remote_target : dialog->remote_uri;
	const char *tag = dialog->remote_tag && *dialog->remote_tag ? dialog->remote_tag : NULL;
	struct sa_set *sa = ue_sa(ue, SA_ESTABLISHED);

	transaction_begin(ue, t, b, method, str_from(uri), sa);
	if (!dialog->remote_tag)
		put_preloaded_route(ue, b, &t->flow);
	else if (*dialog->route_set)
		sip_put_header(b, "Route", str_from(dialog->route_set));
	call_put_headers(b, &dialog->call, method, str_from(dialog->local_uri),
			 str_from(dialog->remote_uri), tag);
	contact_put_for_dialog(ue, b, sa);
	security_put_headers(ue, b, sa);
	sip_put_header(b, "P-Access-Network-Info", str_from(ue->settings->pani));
}

void dialog_end(struct dialog *dialog)
{
	free(dialog->local_uri);
	free(dialog->remote_uri);
	free(dialog->remote_tag);
	free(dialog->remote_target);
	free(dialog->route_set);
	*dialog = (struct dialog){ 0 };
}
