/* The way that one SIP message travels. */
#ifndef IPSEC_FLOW_H
#define IPSEC_FLOW_H

#include "common/addr.h"
#include "ipsec/sa.h"

struct flow {
	enum imsue_transport transport; /* never AUTO; TLS only without SAs */
	struct imsue_addr local, remote;
	struct sa_set *sa; /* NULL: in clear */
};

static inline bool flow_same_ends(const struct flow *a, const struct flow *b)
{
	return addr_equal(&a->local, &b->local) && addr_equal(&a->remote, &b->remote);
}

/* What the SAs at one of our ports cover. */
static inline struct flow flow_at(struct sa_set *sa, enum sa_port port,
				  enum imsue_transport transport)
{
	return (struct flow){ transport, sa_local(sa, port), sa_remote(sa, port), sa };
}

/* From our client port to their server port: every request, and over UDP every response too. */
static inline struct flow flow_protected(struct sa_set *sa, enum imsue_transport transport)
{
	return flow_at(sa, SA_CLIENT, transport);
}

/* Emits a SIP message that went this way. peer names the far end. */
void flow_show(const struct imsue_listener *listener, const char *peer, const struct flow *flow,
	       struct str text, bool outgoing, bool again);

#endif
