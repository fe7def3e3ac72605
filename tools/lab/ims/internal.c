/* The link between the node and the application servers: a queue, since no send may call back. */
#include <stdlib.h>

#include "tools/lab/ims/core.h"

struct internal_message {
	STAILQ_ENTRY(internal_message) link;
	struct flow flow;
	bool to_servers;
	size_t len;
	char text[];
};

static bool enqueue(struct ims *ims, const struct flow *flow, struct str text, bool to_servers)
{
	struct internal_message *message = malloc(sizeof(*message) + text.len + 1);

	if (!message)
		return false;
	*message = (struct internal_message){ .flow = *flow, to_servers, text.len };
	str_copy(message->text, text.len + 1, text);
	STAILQ_INSERT_TAIL(&ims->internal, message, link);
	return true;
}

bool internal_send(struct ims *ims, const struct flow *flow, struct str text)
{
	return enqueue(ims, flow, text, true);
}

static bool send_to_node(void *ctx, const struct flow *flow, struct str text)
{
	return enqueue(ctx, flow, text, false);
}

static void send_media(void *ctx, bool rtcp, const struct imsue_addr *to, struct str packet)
{
	const struct ims_config *config = &((struct ims *)ctx)->config;

	if (config->ops->send_media)
		config->ops->send_media(config->ctx, rtcp, to, packet);
}

bool internal_open(struct ims *ims)
{
	struct as_config config = {
		.hss = ims->config.hss,
		.listener = ims->config.listener,
		.faults = ims->config.faults,
		.t1_ms = IMS_T1_MS,
		.rtp_port = ims->config.rtp_port,
		.first_id = ims->next_id ^ UINT64_C(1) << 63,
		.ctx = ims,
		.send = send_to_node,
		.send_media = send_media,
	};

	STAILQ_INIT(&ims->internal);
	ims->servers = as_new(&config);
	return ims->servers != NULL;
}

void internal_deliver(struct ims *ims)
{
	struct internal_message *message;
	struct sip_msg msg;

	while ((message = STAILQ_FIRST(&ims->internal))) {
		STAILQ_REMOVE_HEAD(&ims->internal, link);
		if (message->to_servers)
			as_receive(ims->servers, &message->flow, message->text, message->len,
				   ims->sip.now);
		else if (sip_parse(&msg, message->text, message->len, NULL) == IMSUE_OK)
			sip_receive(&ims->sip, &message->flow, &msg);
		free(message);
	}
}
