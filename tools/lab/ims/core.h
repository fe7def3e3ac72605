/* What the parts of the lab's IMS node share. */
#ifndef TOOLS_LAB_IMS_CORE_H
#define TOOLS_LAB_IMS_CORE_H

#include <inttypes.h>

#include "common/addr.h"
#include "common/codec.h"
#include "common/digest.h"
#include "common/event.h"
#include "common/field.h"
#include "common/table.h"
#include "common/timers.h"
#include "sip/transaction.h"
#include "tools/lab/as/as.h"
#include "tools/lab/ims/ims.h"

#define IMS_T1_MS 500
#define IMS_TRANSACTIONS_MAX (1U << 20)
#define IMS_AWAIT_AUTH_MS (4 * 60 * 1000) /* reg-await-auth, TS 24.229 7.8 */
#define IMS_EXPIRES_MAX_S 600000

struct ims {
	struct ims_config config;
	struct sip_endpoint sip;
	struct sip_index transactions;
	struct timers alarms; /* everything that the node holds has one */
	struct table users_by_impi, users_by_impu, users_by_alias;
	size_t relays;
	struct as *servers;
	STAILQ_HEAD(, internal_message) internal; /* empty between the node's entry points */
	uint64_t next_id;			  /* for tags and branches */
	uint32_t next_spi;
	struct sec_suites pairs; /* that the P-CSCF takes, the preferred one first */
};

static inline bool ims_fault(const struct ims *ims, enum fault fault)
{
	return fault_on(ims->config.faults, fault);
}

/* A timer that knows what to do. */
struct alarm {
	struct timer timer;
	const struct alarm_ops *ops;
};

struct alarm_ops {
	void (*fire)(struct ims *ims, struct alarm *alarm);
	/* Frees the alarm's owner when the node goes, whatever else has been freed before it. */
	void (*discard)(struct ims *ims, struct alarm *alarm);
};

/* False without memory, which cannot happen to an alarm that is set or has just fired. */
static inline bool alarm_set(struct ims *ims, struct alarm *alarm, uint64_t delay_ms)
{
	return timers_set(&ims->alarms, &alarm->timer, ims->sip.now + delay_ms);
}

static inline void alarm_cancel(struct ims *ims, struct alarm *alarm)
{
	timers_set(&ims->alarms, &alarm->timer, NEVER);
}

/* An SA set, and the agreement that made it. */
struct agreement {
	struct sa_set set; /* its owner is the user, or NULL once it is retired */
	struct alarm expiry;
	struct sec_suite runner_up; /* the second entry of Security-Server */
	bool has_runner_up;
	bool has_wrong_key; /* by FAULT_WRONG_IK */
};

/* The stages of an SA set (TS 33.203 7.4.2a). */
enum stage {
	STAGE_TEMPORARY,
	STAGE_ESTABLISHED,
	STAGE_OLD,
	STAGES,
};

/* What checks the credentials for one nonce. */
struct secret {
	char nonce[BASE64_SIZE(32)];
	char ha1[DIGEST_HEX_SIZE];
	uint32_t nc; /* the highest accepted */
};

/* A 401 that awaits its answer. */
struct challenge {
	struct user *user;
	struct alarm expiry;
	struct secret secret;
	uint8_t rand[16];
	uint64_t call_id;	/* its hash */
	struct flow clear_flow; /* the way that the 401 went, if that was in clear */
	bool began_protected;
	char offer[]; /* Security-Client; empty without sec-agree */
};

/* An answered call that a user is in. */
struct call_note {
	uint64_t call_id; /* its hash */
	uint64_t until;
};

/* A registered contact, for all of a user's public identities. */
struct binding {
	struct user *user;
	struct alarm expiry;
	struct secret secret;
	struct flow flow; /* back the way that the REGISTER came, but without its SAs */
	uint64_t call_id; /* the hash of that REGISTER's */
	struct call_note calls[2];
	bool is_protected, wants_gruu;
	uint64_t id;
	char *uri, *params; /* of the Contact, without `expires` */
};

/* A private identity, for as long as it has a challenge, a binding or an SA set. */
struct user {
	struct table_entry by_impi;
	struct table_entry by_impu;  /* the key is its number */
	struct table_entry by_alias; /* an identity that is no number; key 0 for none */
	struct challenge *challenge;
	struct binding *binding;
	struct subscription *subscription;
	struct agreement *sets[STAGES];
	unsigned sets_made;
	uint64_t call_id; /* the hash of the last REGISTER's, and its CSeq */
	uint32_t cseq;
	const char *impu; /* the default one; stored behind impi */
	char impi[];
};

/* A request while it is being served. */
struct request {
	struct ims *ims;
	const struct sip_msg *msg;
	const struct flow *flow;
	struct flow reply;
	struct user *user;  /* NULL until known */
	uint64_t tag;	    /* for To in the response */
	struct buf headers; /* for the response, beyond those that every one has */
};

/* user.c */

struct user *user_by_impi(const struct ims *ims, struct str impi);
/* The registered user that a URI names: by its number in any spelling, or another identity. */
struct user *user_by_uri(const struct ims *ims, struct str uri);
/* Names a user without holding on to it, and without showing who it is. */
static inline uint64_t user_key(const struct user *user)
{
	return user->by_impi.key;
}
struct user *user_by_key(const struct ims *ims, uint64_t key);
/* NULL if the node is full, or out of memory. */
struct user *user_new(struct ims *ims, struct str impi, const struct hss_impus *impus);
/* Frees the user if nothing is left to remember. Accepts NULL. */
void user_collect(struct ims *ims, struct user *user);
void users_free(struct ims *ims);

/* The home domain: what follows the @ of the default identity. */
static inline const char *user_domain(const struct user *user)
{
	return strchr(user->impu, '@') + 1;
}

/* request.c */

void request_respond(struct request *rq, unsigned status);
/* Responds with a Warning header that says why. Returns false, as a failed check does. */
bool request_refuse(struct request *rq, unsigned status, const char *format, ...) PRINTF_LIKE(3, 4);
bool request_out_of_memory(struct request *rq);

#define IMS_ID "%016" PRIx64
#define IMS_BRANCH "z9hG4bK" IMS_ID

/* Where the UE reaches the P-CSCF. */
static inline struct imsue_addr ims_server_addr(const struct flow *flow)
{
	return flow->sa ? addr_at(flow->local, flow->sa->ours.port_s) : flow->local;
}

/* To the network's own servers, within the process. No connection has a port 0. */
static inline struct flow ims_internal_flow(struct imsue_addr local)
{
	return (struct flow){ IMSUE_TRANSPORT_TCP, local, addr_at(local, 0) };
}

static inline bool ims_flow_is_internal(const struct flow *flow)
{
	return flow->transport == IMSUE_TRANSPORT_TCP && !flow->remote.port;
}

static inline bool request_is_internal(const struct request *rq)
{
	return ims_flow_is_internal(rq->flow);
}

/* sender.c; each check refuses the request if it fails */

/* NULL if the request can be from that user, who may be NULL; else why not. */
const char *sender_flaw(const struct request *rq, const struct user *user);
/* Makes it the request's user. */
bool sender_check(struct request *rq, struct user *user);
/* Of a request outside a dialog. */
bool sender_check_route(struct request *rq);

/* internal.c; each fails only without memory */

bool internal_open(struct ims *ims);
bool internal_send(struct ims *ims, const struct flow *flow, struct str text);
/* Delivers what the node and the servers have sent each other, and all that follows from it. */
void internal_deliver(struct ims *ims);

/* proxy.c */

/* Any request that is for another party. */
void proxy_serve(struct request *rq);

/* security.c; each check refuses the request if it fails */

/* A REGISTER's Security-Client, narrowed to what the node would pick. */
struct offer {
	struct sec_suites suites; /* the best first; none without sec-agree */
	struct imsue_sa_end end;
};

/* What the policy allows, and what faults add to that. */
struct sec_suites security_pairs(const struct ims *ims);

/* It may leave the offer empty on the temporary set, where nothing is left to agree. */
bool security_check_offer(struct request *rq, struct offer *offer);
/* Whether the offer's SPIs and client port differ from those of the set at that stage. */
bool security_check_fresh(struct request *rq, const struct offer *offer, enum stage stage);
bool security_check_repeated(struct request *rq, const char *first_offer);
/* What every request under ESP must satisfy. */
bool security_check_protected(struct request *rq);
bool security_check_contact(struct request *rq, struct str uri);
void security_put_server(struct buf *b, const struct agreement *agreement);

/* agreement.c */

static inline struct agreement *agreement_of(const struct sa_set *set)
{
	return CONTAINER_OF(set, struct agreement, set);
}

static inline bool request_came_on(const struct request *rq, enum stage stage)
{
	return rq->flow->sa && agreement_of(rq->flow->sa) == rq->user->sets[stage];
}

/* Makes the user's temporary set. */
imsue_status agreement_propose(struct request *rq, const struct offer *offer,
			       const struct imsue_aka_result *aka, imsue_error *err);
/* Makes the temporary set the established one. */
void agreement_establish(struct ims *ims, struct user *user, bool keep_old);
/* Makes the established set outlast a registration. */
void agreement_extend(struct ims *ims, struct user *user, uint32_t expires_s);
/* Completes or undoes a hand-over, by the set that a new request came on. */
void agreement_note_use(struct request *rq);
/* The set for the node's own requests; NULL for none. */
struct sa_set *agreement_for_requests(const struct ims *ims, const struct user *user);
void agreement_retire(struct ims *ims, struct user *user, enum stage stage);

/* challenge.c */

/* Sends a 401, in place of any earlier one. */
void challenge_send(struct request *rq, const struct digest *credentials,
		    const struct offer *offer);
/* Takes the card's SQN from auts and challenges again, or refuses. */
void challenge_resync(struct request *rq, const struct digest *credentials,
		      const struct offer *offer);
/* Forgets the challenge and the temporary set, if there are any. */
void challenge_end(struct ims *ims, struct user *user);
/* NULL if the credentials are right, with their count in secret->nc; else what is wrong. */
const char *secret_verify(struct secret *secret, const struct digest *credentials);

/* registrar.c, binding.c */

void registrar_serve(struct request *rq);

struct contact {
	struct str uri, params;
	uint32_t expires_s;
};

/* Adds, refreshes or removes the binding of an authenticated user, and responds. */
void binding_serve(struct request *rq, const struct contact *contact, const struct secret *secret);
/* Ends the binding before its time, if there is one, and tells the subscriber. */
void binding_revoke(struct ims *ims, struct user *user);
uint32_t binding_seconds_left(const struct ims *ims, const struct binding *binding);
/* Writes a URI. The binding must want GRUUs (RFC 5627). */
void binding_put_pub_gruu(struct buf *b, const struct binding *binding, const char *impu);

#define IMS_SERVICE_ROUTE "sip:orig@scscf.%s;lr"

/* notifier.c, reginfo.c */

void notifier_serve(struct request *rq);
/* Tells the subscriber, if there is one, that the binding has expired. */
void notifier_expired(struct ims *ims, struct user *user);
/* Ends the subscription without a word, if there is one. */
void notifier_drop(struct ims *ims, struct user *user);

/* The full state of a registered user (RFC 3680), terminated if no time is left. */
bool reginfo_put(struct buf *b, const struct ims *ims, const struct user *user, unsigned version);

#endif
