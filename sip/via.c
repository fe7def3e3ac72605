/* Reading the topmost Via in place. Every message has one, so this allocates nothing. */
#include "sip/message.h"

#include <ctype.h>

#include "common/field.h"

/* What follows "SIP/2.0/UDP ", where white space may surround each slash (RFC 3261 25.1). */
static struct str skip_protocol(struct str text)
{
	size_t transport_len = 0;

	str_cut(&text, '/');
	str_cut(&text, '/');
	text = str_trim(text);
	while (transport_len < text.len && !str_space(text.p[transport_len]))
		transport_len++;
	return str_trim(str_skip(text, transport_len));
}

static bool read_sent_by(struct sip_via *via, struct str text)
{
	bool ipv6 = text.len && text.p[0] == '[';
	struct str rest = str_skip(text, ipv6);
	uint64_t port = 0;

	via->host = str_trim(str_cut(&rest, ipv6 ? ']' : ':'));
	if (ipv6 && (!rest.p || str_trim(str_cut(&rest, ':')).len))
		return false;
	if (rest.p && !str_to_number(str_trim(rest), UINT16_MAX, &port))
		return false;
	via->port = port;
	return str_made_of(via->host, isalnum, ipv6 ? ":." : ".-_");
}

bool sip_via_parse(struct sip_via *via, struct str item)
{
	struct str sent_by = skip_protocol(str_cut(&item, ';'));

	*via = (struct sip_via){ 0 };
	for (struct str param, name, value; field_next(&item, ';', &param);) {
		field_split(param, &name, &value);
		if (str_is_nocase(name, "branch") && !via->branch.p)
			via->branch = value;
		via->rport |= str_is_nocase(name, "rport");
	}
	return read_sent_by(via, sent_by);
}

uint16_t sip_via_reply_port(const struct sip_via *via, uint16_t source_port)
{
	if (via->rport)
		return source_port;
	return via->port ? via->port : SIP_PORT;
}
