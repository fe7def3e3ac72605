/*
 * The UE without I/O. Messages and the time go in; messages, deadlines and events come out.
 * A host gives it sockets and runs its card. Times are monotonic milliseconds.
 */
#ifndef UE_CORE_H
#define UE_CORE_H

#include "ipsec/flow.h"
#include "sip/write.h"
#include "ue/binding.h"
#include "ue/counters.h"
#include "ue/report.h"
#include "ue/settings.h"

struct text_pool;
struct ue;
struct ue_service;

/* The SPIs that hosts pick have ten digits, as the grammar of TS 33.203 annex H has it. */
#define UE_SPI_FIRST 1000000000U
#define UE_SPI_COUNT (UINT32_MAX - UE_SPI_FIRST)

/* No function of a host may call into the core. */
struct ue_host {
	/* The address and unprotected port to use towards a P-CSCF. The UE has no SAs now. */
	imsue_status (*attach)(void *ctx, const struct imsue_addr *pcscf, struct imsue_addr *local,
			       imsue_error *err);
	/* Picks a protected port on that address, and none that the UE had lately. */
	imsue_status (*open_port)(void *ctx, struct imsue_addr *addr, imsue_error *err);
	void (*close_port)(void *ctx, const struct imsue_addr *addr);
	/* An inbound SPI that nothing else on the host's sockets has. */
	uint32_t (*new_spi)(void *ctx);
	/* The set's owner is ctx. */
	imsue_status (*install)(void *ctx, struct sa_set *set, imsue_error *err);
	void (*remove)(void *ctx, struct sa_set *set);
	imsue_status (*send)(void *ctx, const struct flow *flow, struct str message,
			     imsue_error *err);
	/* False if the generator fails. */
	bool (*random)(void *ctx, void *out, size_t len);
	void (*report)(void *ctx, enum ue_report report, const imsue_error *err);
	/* The card that last answered, to explain a refusal. The core never runs AKA on it. */
	imsue_card *(*card)(void *ctx);
	/* True keeps a new try at registering due, while the host prepares for it. May be NULL. */
	bool (*defers_retry)(void *ctx);
};

/* All borrowed for the UE's life. */
struct ue_setup {
	const struct ue_settings *settings;
	const struct ue_host *host;
	void *ctx;
	const struct imsue_identity *identity;
	const struct imsue_listener *listener;
	const struct ue_service *const *services; /* up to a NULL; the registration first */
	uint32_t number;	 /* for a host whose UEs share a port: see ue_number_of_call_id() */
	struct text_pool *texts; /* for a host of many UEs; may be NULL */
};

imsue_status ue_new(struct ue **out, const struct ue_setup *setup, imsue_error *err);

/* Gives back ports and SAs, and sends nothing. Accepts NULL. */
void ue_free(struct ue *ue);

/* Ends the procedures under way as if their time had run out, and so with a diagnosis. */
void ue_time_out(struct ue *ue, uint64_t now);

/* When ue_tick() is next due, or NEVER. Any other call may move it. */
uint64_t ue_deadline(const struct ue *ue);
void ue_tick(struct ue *ue, uint64_t now);

/* One message, as bytes (which it may change) or already parsed. */
void ue_receive(struct ue *ue, uint64_t now, const struct flow *flow, char *data, size_t len);
void ue_receive_parsed(struct ue *ue, uint64_t now, const struct flow *flow,
		       const struct sip_msg *msg);

/* The number of the UE that made a Call-ID. False if it is not of a UE's making. */
bool ue_number_of_call_id(struct str call_id, uint32_t *number);

/* What the transport has to tell: see struct transport_config. */
void ue_flow_failed(struct ue *ue, uint64_t now, const struct flow *flow, int errnum);
void ue_dropped(struct ue *ue, enum sa_drop why);

bool ue_registered(const struct ue *ue, uint64_t now);

struct ue_status {
	const char *impi, *impu;
	struct str default_impu;
	const struct imsue_addr *pcscf; /* the one in use */
	const struct binding *binding;
	const struct sec_suite *suite; /* NULL if the binding is not protected */
	const uint32_t *counts;	       /* by enum ue_counter */
	const uint32_t *drops;	       /* by enum sa_drop */
};

/* Valid until the UE next runs. */
struct ue_status ue_status(const struct ue *ue);

#endif
