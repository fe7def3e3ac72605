#include "ipsec/flow.h"

#include "common/event.h"

void flow_show(const struct imsue_listener *listener, const char *peer, const struct flow *flow,
	       struct str text, bool outgoing, bool again)
{
	if (!listener)
		return;

	struct imsue_message_event message = {
		.outgoing = outgoing,
		.retransmission = again,
		.peer = peer,
		.tls = flow->transport == IMSUE_TRANSPORT_TLS,
		.transport = flow->transport == IMSUE_TRANSPORT_UDP ? IMSUE_TRANSPORT_UDP
								    : IMSUE_TRANSPORT_TCP,
		.local = flow->local,
		.remote = flow->remote,
		.sa = flow->sa ? flow->sa->number : 0,
		.data = (const uint8_t *)text.p,
		.len = text.len,
	};

	event_message(listener, IMSUE_EVENT_SIP, &message);
}
