#include "sip/write.h"

#include <arpa/inet.h>
#include <osipparser2/osip_parser.h>

#include "common/addr.h"
#include "common/field.h"

void sip_put_header(struct buf *b, const char *name, struct str value)
{
	buf_text(b, name);
	buf_text(b, ": ");
	buf_str(b, value);
	buf_text(b, "\r\n");
}

void sip_put_body(struct buf *b, struct sip_body body)
{
	if (body.data.len)
		sip_put_header(b, "Content-Type", str_from(body.type));
	buf_text(b, "Content-Length: ");
	buf_number(b, body.data.len);
	buf_text(b, "\r\n\r\n");
	buf_str(b, body.data);
}

void sip_put_request_line(struct buf *b, const char *method, struct str uri,
			  const struct sip_sender *sender)
{
	buf_text(b, method);
	buf_text(b, " ");
	buf_str(b, uri);
	buf_text(b, " SIP/2.0\r\nVia: SIP/2.0/UDP ");
	addr_put(b, &sender->sent_by);
	buf_text(b, ";branch=" SIP_MAGIC_COOKIE);
	buf_text(b, sender->branch);
	buf_text(b, sender->rport ? ";rport\r\n" : "\r\n");
	buf_text(b, sender->first_hop ? "Max-Forwards: 0\r\n" : "Max-Forwards: 70\r\n");
}

const char *sip_transport_name(enum imsue_transport transport)
{
	if (transport == IMSUE_TRANSPORT_TLS)
		return "TLS";
	return transport == IMSUE_TRANSPORT_TCP ? "TCP" : "UDP";
}

/* Every transport's name has three letters. */
void sip_set_transport(char *request, size_t len, enum imsue_transport transport)
{
	static const char protocol[] = "SIP/2.0/";
	const char *name = sip_transport_name(transport);
	struct str head = str_bytes(request, len), via;

	if (!field_next_header(&head, "Via", &via) || !str_starts_nocase(via, protocol))
		return;
	via = str_skip(via, strlen(protocol));
	for (size_t i = 0; name[i] && i < via.len; i++)
		request[via.p - request + i] = name[i];
}

static void put_address(struct buf *b, struct str uri, const char *tag)
{
	buf_text(b, "<");
	buf_str(b, uri);
	buf_text(b, tag && *tag ? ">;tag=" : ">");
	buf_str(b, str_from(tag));
	buf_text(b, "\r\n");
}

void sip_put_parties(struct buf *b, const struct sip_parties *parties)
{
	buf_text(b, "From: ");
	if (parties->from_name)
		buf_printf(b, "\"%s\" ", parties->from_name);
	put_address(b, parties->from, parties->from_tag);
	buf_text(b, "To: ");
	put_address(b, parties->to, parties->to_tag);
	sip_put_header(b, "Call-ID", str_from(parties->call_id));
}

void sip_put_cseq(struct buf *b, uint32_t number, const char *method)
{
	buf_text(b, "CSeq: ");
	buf_number(b, number);
	buf_text(b, " ");
	buf_text(b, method);
	buf_text(b, "\r\n");
}

const char *sip_reason(unsigned status)
{
	const char *reason = status == 494 ? "Security Agreement Required" /* RFC 3329 6.4 */
					   : osip_message_get_reason((int)status);

	return reason ? reason : "Unknown";
}

void sip_put_status_line(struct buf *b, unsigned status, const char *reason)
{
	buf_text(b, "SIP/2.0 ");
	buf_number(b, status);
	buf_text(b, " ");
	buf_text(b, reason ? reason : sip_reason(status));
	buf_text(b, "\r\n");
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

size_t sip_put_echo(struct buf *b, const struct sip_msg *request, const char *to_tag,
		    const struct imsue_addr *source)
{
	struct sip_cursor vias = { request, "Via" };
	struct str via;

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

	size_t to_end = b->len;

	buf_text(b, "\r\n");
	sip_put_header(b, "Call-ID", request->call_id);
	sip_put_header(b, "CSeq", sip_header(request, "CSeq"));
	return to_end;
}

void sip_put_response(struct buf *b, const struct sip_msg *request, unsigned status,
		      const char *reason, const char *to_tag, const struct imsue_addr *source)
{
	sip_put_status_line(b, status, reason);
	sip_put_echo(b, request, to_tag, source);
}
