/* The UE's state, shared by the core and the registration, and by nothing else. */
#ifndef UE_STATE_H
#define UE_STATE_H

#include "common/event.h"
#include "common/throttle.h"
#include "ipsec/sa_life.h"
#include "ue/core.h"
#include "ue/usage.h"

/* An SA set, with the Security-Server text that every request on it must mirror. */
struct agreed_set {
	struct sa_set sa;
	const char *verify; /* its pattern, from text_pool_take() */
};

/* The registration makes it; every message heeds it. */
struct security {
	struct sa_life life;
	struct imsue_sa_end offer;
	unsigned sets_made;
	struct sec_suite suite; /* of the last set that was established */
	bool on;		/* false with IPsec off, and under GIBA */
	bool began_protected;	/* the registration procedure under way */
	bool spis_reused, behind_nat;
};

enum ue_leaving {
	UE_STAYING,
	UE_DRAINING, /* until no usage is busy */
	UE_DRAINED,
};

struct ue {
	const struct ue_settings *settings;
	const struct ue_service *const *services;
	const struct ue_host *host;
	void *ctx;
	struct text_pool *texts;
	const struct imsue_identity *identity;
	const struct imsue_listener *listener; /* the source's; NULL if nobody listens */
	struct event_source *source;
	const struct deviation *deviation; /* NULL but in a test of the network */
	char *giba_impu;		   /* set while GIBA is in use */
	char *realm; /* of the registrar's Digest challenge; NULL before one */
	uint32_t number;
	uint8_t uuid[16];
	struct imsue_addr local;      /* with the unprotected port */
	struct imsue_addr advertised; /* the same, or under Digest what a NAT makes of it */
	uint8_t pcscf;		      /* the one in use */
	bool tcp_failed;	      /* so large requests stay on UDP */
	bool registered_over_tcp;
	bool random_failed;
	enum ue_leaving leaving;

	struct sip_endpoint sip;
	struct usage *usages;
	struct reg *reg; /* the first of them; its state is private to ue/reg/ */
	struct binding binding;
	struct security security;
	uint32_t counts[UE_COUNTERS];
	uint32_t drops[SA_DROP_KINDS];
	uint32_t drops_before[SA_DROP_KINDS]; /* the UE began to wait for a response */
	struct throttle bad_packets;
};

static inline struct ue *ue_of(const struct sip_endpoint *ep)
{
	return CONTAINER_OF(ep, struct ue, sip);
}

static inline const struct pcscf *ue_pcscf(const struct ue *ue)
{
	return &ue->settings->pcscfs.at[ue->pcscf];
}

static inline struct sa_set *ue_sa(const struct ue *ue, enum sa_stage stage)
{
	return ue->security.life.set[stage];
}

/* The public identity that REGISTER carries. */
static inline const char *ue_impu(const struct ue *ue)
{
	return ue->giba_impu ? ue->giba_impu : ue->identity->impus[0];
}

static inline struct usage *usage_live_from(struct usage *usage)
{
	while (usage && usage->ended)
		usage = usage->next;
	return usage;
}

/* Handlers may add and end usages meanwhile. */
#define FOR_EACH_USAGE(name, ue)                                            \
	for (struct usage * (name) = usage_live_from((ue)->usages); (name); \
	     (name) = usage_live_from((name)->next))

/* Frees those that have ended. No handler may be running. */
void usages_collect(struct ue *ue);
bool usages_busy(const struct ue *ue);
void usages_tell(struct ue *ue, enum reg_change change);

/* Walks the services that the UE offers, from an index of 0. */
const struct ue_service *services_next(const struct ue *ue, size_t *index);

#endif
