/* Where the kernel does ESP, only its ports tell which SA set a packet came under. */
#include <stdlib.h>

#include "sip/transport/private.h"

struct cover {
	struct table_entry link;
	struct flow flow;
	uint64_t serial; /* higher is newer */
};

/* The newest for the flow's two ends; of flow->sa alone, if that is given. */
static struct cover *find_cover(const struct transport *t, const struct flow *flow)
{
	struct table_entry *link = table_find(&t->covers, transport_flow_key(flow));
	struct cover *newest = NULL;

	for (; link; link = table_find_next(link)) {
		struct cover *cover = CONTAINER_OF(link, struct cover, link);

		if (flow_same_ends(&cover->flow, flow) &&
		    (!flow->sa || flow->sa == cover->flow.sa) &&
		    (!newest || cover->serial > newest->serial))
			newest = cover;
	}
	return newest;
}

struct sa_set *transport_covering(const struct transport *t, const struct flow *flow)
{
	const struct cover *cover = find_cover(t, flow);

	return cover ? cover->flow.sa : NULL;
}

bool transport_cover(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);
		struct cover *cover = malloc(sizeof(*cover));

		/* What came before the kernel had a policy for these ports may be in clear. */
		if (!find_cover(t, &(struct flow){ flow.transport, flow.local, flow.remote }))
			transport_port_discard(t, &flow.local);
		if (!cover || !table_add(&t->covers, &cover->link, transport_flow_key(&flow))) {
			free(cover);
			return false;
		}
		cover->flow = flow;
		cover->serial = ++t->last_serial;
	}
	return true;
}

void transport_uncover(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);
		struct cover *cover = find_cover(t, &flow);

		if (cover)
			table_remove(&t->covers, &cover->link);
		free(cover);
	}
}
