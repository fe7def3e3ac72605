/*
 * The UE without I/O. Messages and the time go in; messages, deadlines and events come out.
 * A host gives it sockets and runs its card. Times are monotonic milliseconds.
 */
#ifndef UE_CORE_H
#define UE_CORE_H

#include "common/digest.h"
#include "ipsec/flow.h"
#include "sip/write.h"
#include "ue/settings.h"

struct ue;

enum ue_report {
	UE_REGISTERED, /* a 200 to an initial REGISTER */
	UE_REFRESHED,  /* a 200 to a re-REGISTER */
	UE_SETTLED,    /* the first NOTIFY came, or is not to be expected */
	UE_FAILED,     /* with the error; unless ue_idle(), the UE tries again */
	UE_STOPPED,    /* after ue_stop(); with the error if de-registration failed */
};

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
	void (*random)(void *ctx, void *out, size_t len);
	void (*report)(void *ctx, enum ue_report report, const imsue_error *err);
};

/* All borrowed for the UE's life. The core reads the card's identity, and never runs AKA on it. */
struct ue_setup {
	const struct ue_settings *settings;
	const struct ue_host *host;
	void *ctx;
	imsue_card *card;
	const struct imsue_listener *listener;
	uint32_t number; /* for a host whose UEs share a port: see ue_number_of_call() */
};

imsue_status ue_new(struct ue **out, const struct ue_setup *setup, imsue_error *err);

/* Gives back ports and SAs, and sends nothing. Accepts NULL. */
void ue_free(struct ue *ue);

void ue_start(struct ue *ue, uint64_t now);

/* Ahead of their time: a re-REGISTER, and a new subscription to the reg event. */
void ue_refresh(struct ue *ue, uint64_t now);
void ue_subscribe(struct ue *ue, uint64_t now);

/* De-registers, once the procedure under way has ended. */
void ue_stop(struct ue *ue, uint64_t now);

/* Ends the procedure under way as if its time had run out, and so with a diagnosis. */
void ue_time_out(struct ue *ue, uint64_t now);

/* When ue_tick() is next due, or NEVER. Any other call may move it. */
uint64_t ue_deadline(const struct ue *ue);
void ue_tick(struct ue *ue, uint64_t now);

/* One message, as bytes (which it may change) or already parsed. */
void ue_receive(struct ue *ue, uint64_t now, const struct flow *flow, char *data, size_t len);
void ue_receive_parsed(struct ue *ue, uint64_t now, const struct flow *flow,
		       const struct sip_msg *msg);

/* The number of the UE that made a Call-ID. False if it is not of a UE's making. */
bool ue_number_of_call(struct str call_id, uint32_t *number);

/* What the transport has to tell: see struct transport_config. */
void ue_flow_failed(struct ue *ue, uint64_t now, const struct flow *flow, int errnum);
void ue_dropped(struct ue *ue, enum sa_drop why);

/*
 * Hands out, once, a challenge that waits for the card: ask after every call above. The host
 * answers with the card's result, or with its error and a NULL result.
 */
bool ue_take_challenge(struct ue *ue, struct aka_challenge *challenge);
void ue_card_answered(struct ue *ue, uint64_t now, const struct aka_challenge *challenge,
		      const struct imsue_aka_result *result, const imsue_error *err);

bool ue_registered(const struct ue *ue, uint64_t now);

/* Whether no procedure is under way or planned. */
bool ue_idle(const struct ue *ue);

/* Whether it is idle, or waits for a later try at registering. */
bool ue_resting(const struct ue *ue, uint64_t now);

/* What the last 200 granted. The lists are header values, NULL if empty. */
struct binding {
	char *associated, *service_route, *path;
	char *pub_gruu, *temp_gruu;
	uint32_t expires_s;
	uint64_t expiry; /* 0 once the binding is gone */
};

struct ue_counts {
	uint32_t resyncs, retransmissions;
	uint32_t confirmations; /* reginfo documents that listed the contact as active */
	uint32_t drops[SA_DROP_KINDS];
};

struct ue_status {
	const char *impi, *impu;
	struct str default_impu;
	const struct binding *binding;
	const struct sec_suite *suite; /* NULL if the binding is not protected */
	const struct ue_counts *counts;
};

/* Valid until the UE next runs. */
struct ue_status ue_status(const struct ue *ue);

#endif
