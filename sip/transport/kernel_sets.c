/* Where the kernel does ESP, only its ports tell which SA set a packet came under. */
#include <stdlib.h>

#include "sip/transport/private.h"

struct selector {
	struct table_entry link;
	struct flow flow;
	uint64_t serial; /* higher is newer */
};

/* The newest for the flow's two ends; of flow->sa alone, if that is given. */
static struct selector *find_selector(const struct transport *t, const struct flow *flow)
{
	struct table_entry *link = table_find(&t->selectors, transport_flow_key(flow));
	struct selector *newest = NULL;

	for (; link; link = table_find_next(link)) {
		struct selector *selector = CONTAINER_OF(link, struct selector, link);

		if (flow_same_ends(&selector->flow, flow) &&
		    (!flow->sa || flow->sa == selector->flow.sa) &&
		    (!newest || selector->serial > newest->serial))
			newest = selector;
	}
	return newest;
}

struct sa_set *kernel_sets_find(const struct transport *t, const struct flow *flow)
{
	const struct selector *selector = find_selector(t, flow);

	return selector ? selector->flow.sa : NULL;
}

bool kernel_sets_add(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);
		struct selector *selector = malloc(sizeof(*selector));

		/* What came before the kernel had a policy for these ports may be in clear. */
		if (!find_selector(t, &(struct flow){ flow.transport, flow.local, flow.remote }))
			transport_port_discard(t, &flow.local);
		if (!selector ||
		    !table_add(&t->selectors, &selector->link, transport_flow_key(&flow))) {
			free(selector);
			return false;
		}
		selector->flow = flow;
		selector->serial = ++t->last_serial;
	}
	return true;
}

void kernel_sets_remove(struct transport *t, struct sa_set *set)
{
	for (enum sa_port port = 0; port < SA_PORTS; port++) {
		struct flow flow = flow_at(set, port, IMSUE_TRANSPORT_UDP);
		struct selector *selector = find_selector(t, &flow);

		if (selector)
			table_remove(&t->selectors, &selector->link);
		free(selector);
	}
}
