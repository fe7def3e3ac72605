/* Writing SIP straight into a buffer, with no tree in between. */
#include "sip/message.h"

#include <arpa/inet.h>

#include "common/addr.h"
#include "common/field.h"

void sip_put_header(struct buf *b, const char *name, struct str value)
{
	buf_text(b, name);
	buf_text(b, ": ");
	buf_str(b, value);
	buf_text(b, "\r\n");
}

void sip_put_body(struct buf *b, const char *type, struct str body)
{
	if (body.len)
		sip_put_header(b, "Content-Type", str_from(type));
	buf_text(b, "Content-Length: ");
	buf_number(b, body.len);
	buf_text(b, "\r\n\r\n");
	buf_str(b, body);
}

/* RFC 3261 18.2.1 and RFC 3581 4: tell the sender where its request came from. */
static void put_top_via(struct buf *b, const struct sip_msg *request, struct str via,
			const struct imsue_addr *source)
{
	struct imsue_addr sent_by;
	bool elsewhere =
		!addr_parse(&sent_by, request->via.host, 0) || !addr_same_host(&sent_by, source);
	bool rport = false;
	char host[INET6_ADDRSTRLEN];

	buf_text(b, "Via: ");
	buf_str(b, str_cut(&via, ';'));
	for (struct str param, name, value; field_next(&via, ';', &param);) {
		field_split(param, &name, &value);
		if (str_is_nocase(name, "rport")) {
			rport = true;
			buf_text(b, ";rport=");
			buf_number(b, source->port);
		} else if (!str_is_nocase(name, "received")) {
			buf_text(b, ";");
			buf_str(b, param);
		}
	}
	if ((rport || elsewhere) &&
	    inet_ntop(addr_family(source), source->ip, host, sizeof(host))) {
		buf_text(b, ";received=");
		buf_text(b, host);
	}
	buf_text(b, "\r\n");
}

void sip_put_response(struct buf *b, const struct sip_msg *request, unsigned status,
		      const char *reason, const char *to_tag, const struct imsue_addr *source)
{
	struct sip_cursor vias = { request, "Via" };
	struct str via;

	buf_text(b, "SIP/2.0 ");
	buf_number(b, status);
	buf_text(b, " ");
	buf_text(b, reason);
	buf_text(b, "\r\n");
	if (source && sip_next_item(&vias, &via))
		put_top_via(b, request, via, source);
	/* The others stay in their lines: a line for each would multiply the size of a list. */
	if (str_trim(vias.rest).len)
		sip_put_header(b, "Via", str_trim(vias.rest));
	while (sip_next_line(&vias, &via))
		sip_put_header(b, "Via", via);
	sip_put_header(b, "From", sip_header(request, "From"));
	buf_text(b, "To: ");
	buf_str(b, sip_header(request, "To"));
	if (!request->to_tag.p && to_tag) {
		buf_text(b, ";tag=");
		buf_text(b, to_tag);
	}
	buf_text(b, "\r\n");
	sip_put_header(b, "Call-ID", request->call_id);
	sip_put_header(b, "CSeq", sip_header(request, "CSeq"));
}
