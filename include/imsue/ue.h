/* A UE that registers with IMS AKA (TS 24.229 5.1.1) over IPsec (TS 33.203). */
#ifndef IMSUE_UE_H
#define IMSUE_UE_H

#include <imsue/card.h>
#include <signal.h>

/* One thread at a time may use a UE; imsue_ue_interrupt() is the exception. */
typedef struct imsue_ue imsue_ue;

enum imsue_ipsec {
	IMSUE_IPSEC_AUTO,
	IMSUE_IPSEC_USER, /* ESP in this process; needs CAP_NET_RAW */
	IMSUE_IPSEC_KERNEL,
	IMSUE_IPSEC_OFF, /* AKA without sec-agree */
};

/*
 * Changes to the SIP requests and responses that a UE sends. Strings are copied. Content-Length,
 * Via, Call-ID and CSeq cannot be changed, and nothing may name an emergency service.
 */
struct imsue_edits {
	size_t size;		/* sizeof this struct, so that it can grow */
	const char *user_agent; /* default: imsue/VERSION */
	/* Each "[METHOD:]Name: value" adds a header or replaces the UE's; "Name:" removes it. */
	const char *const *headers;
	size_t header_count;
	/* Each "name" or "name=value" does the same in Contact; "name=" removes it. */
	const char *const *contact_params;
	size_t contact_param_count;
};

/* Zero or NULL gives each field's default. Strings are copied. */
struct imsue_ue_config {
	size_t size;	  /* sizeof this struct, so that it can grow */
	imsue_card *card; /* borrowed; must outlive the UE */
	const struct imsue_listener *listener;
	const char *pcscf;     /* HOST[:PORT], or several with commas; default: the card's */
	const char *local;     /* ADDR[:PORT]; default: by route */
	const char *interface; /* a device to bind to */
	enum imsue_transport transport;
	enum imsue_ipsec ipsec;
	const char *alg, *ealg;	    /* the algorithms to offer, with commas */
	uint16_t esp_udp_port;	    /* ESP inside UDP to this port: `imsue lab` without privilege */
	uint32_t expires_s;	    /* 600000 */
	uint32_t t1_ms;		    /* 500 */
	uint32_t timeout_ms;	    /* for a blocking call; default: what the SIP timers allow */
	const char *imei;	    /* 14 to 16 digits; default: a UUID as the instance */
	const char *features;	    /* of mtsi, smsip and gruu, or "none"; default "mtsi,gruu" */
	const char *pani;	    /* the P-Access-Network-Info value */
	bool no_subscribe;	    /* leave out the reg event subscription */
	bool persist;		    /* recover from failures as a phone does, rather than give up */
	bool giba;		    /* allow GIBA after a 420 (TS 24.229 5.1.1.5.3) */
	bool rspauth_warn;	    /* a wrong rspauth is only a warning */
	const char *dns;	    /* ADDR[:PORT], or several with commas; default: the system's */
	const char *const *resolve; /* each HOST:PORT:ADDR, as for curl */
	size_t resolve_count;
	/* While it is not zero, the look-ups of imsue_ue_new() end with IMSUE_E_INTERRUPTED. */
	const volatile sig_atomic_t *interrupted;
	/* For SIP Digest in place of AKA. It rules out IPsec, as IMSUE_TRANSPORT_TLS does. */
	const char *password;
	const char *cacert; /* a PEM file of authorities for TLS; default: the system's */
	/*
	 * The time between OPTIONS to the P-CSCF, whose silence ends the binding, or
	 * IMSUE_KEEPALIVE_OFF. Default: 25 s once Digest has revealed a NAT, else none.
	 */
	uint32_t keepalive_ms;
	const struct imsue_edits *edits; /* copied */
};

#define IMSUE_KEEPALIVE_OFF UINT32_MAX

/* What the last 200 to a REGISTER granted. Owned by the UE. */
struct imsue_registration {
	const char *impi;
	const char *impu;	  /* the identity that was registered */
	const char *default_impu; /* the first of associated_uris, else impu */
	const char *const *associated_uris;
	size_t associated_uri_count;
	const char *const *service_route; /* URIs, without their angle brackets */
	size_t service_route_count;
	const char *pub_gruu, *temp_gruu; /* NULL for none */
	uint32_t expires_s;
	unsigned resyncs;		  /* AUTS sent so far */
	const char *alg, *ealg, *backend; /* NULL without IPsec */
	struct imsue_addr pcscf;	  /* the one in use, with its unprotected port */
	uint64_t latency_us;		  /* from the first REGISTER to that P-CSCF, to the 200 */
};

/*
 * Sends no SIP, but blocks while it asks DNS for P-CSCF names. Fails with IMSUE_E_CONFIG,
 * _RESOLVE, _UNREACHABLE, _INTERRUPTED, _PRIVILEGE, _HOST or _NOMEM, leaving *out NULL.
 */
IMSUE_API imsue_status imsue_ue_new(imsue_ue **out, const struct imsue_ue_config *config,
				    imsue_error *err);

/*
 * Wipes keys and removes the SAs. Does not de-register. Waits for a card that is in mid-command.
 * Accepts NULL.
 */
IMSUE_API void imsue_ue_free(imsue_ue *ue);

/*
 * NULL before the first 200, or if memory ran out. It outlasts de-registration, and is valid until
 * the UE next runs.
 */
IMSUE_API const struct imsue_registration *imsue_ue_registration(const imsue_ue *ue);

/*
 * Replaces all edits, for the messages that the UE writes from now on; NULL leaves none. Fails with
 * IMSUE_E_CONFIG or _NOMEM, and the old ones then stay.
 */
IMSUE_API imsue_status imsue_ue_set_edits(imsue_ue *ue, const struct imsue_edits *edits,
					  imsue_error *err);

enum imsue_ue_state {
	IMSUE_UE_IDLE, /* not started, stopped, or it has given up */
	IMSUE_UE_REGISTERING,
	IMSUE_UE_REGISTERED, /* also during a refresh */
	IMSUE_UE_WAITING,    /* it has failed, and will try again later */
	IMSUE_UE_DEREGISTERING,
};

IMSUE_API enum imsue_ue_state imsue_ue_state(imsue_ue *ue);

/* Over the UE's life. An outage is a time without a binding after a failure. Its layout is final.
 */
struct imsue_availability {
	uint32_t refreshes, outages;
	uint64_t unregistered_ms;
};

IMSUE_API struct imsue_availability imsue_ue_availability(imsue_ue *ue);

/* The last failure since the UE was started, was stopped or got a 200; IMSUE_OK for none. */
IMSUE_API imsue_status imsue_ue_last_failure(const imsue_ue *ue, imsue_error *err);

/*
 * Blocking calls. They fail with IMSUE_E_REFUSED, _PROTOCOL, _SEC_AGREE, _RESYNC, _MAC, _RSPAUTH,
 * _TIMEOUT, _UNREACHABLE, _INTERRUPTED, or an error of the card or the host. Between calls the UE
 * stands still: it neither refreshes nor answers the network.
 */

/*
 * Registers, subscribes and waits for the first NOTIFY, whose absence is only a warning. With
 * `persist`, a UE whose first try failed tries again during imsue_ue_hold(). Each P-CSCF gets
 * timeout_ms, and each that is passed over is a warning.
 */
IMSUE_API imsue_status imsue_ue_register(imsue_ue *ue, imsue_error *err);

#define IMSUE_FOREVER UINT64_MAX

/*
 * Serves the registration for a time, or until interrupted. Succeeds if the UE is registered at
 * the end, and otherwise gives the last failure. Returns early once the UE has given up.
 */
IMSUE_API imsue_status imsue_ue_hold(imsue_ue *ue, uint64_t duration_ms, imsue_error *err);

/* De-registers, or just stops trying if the UE is not registered. */
IMSUE_API imsue_status imsue_ue_deregister(imsue_ue *ue, imsue_error *err);

/* Ends the blocking call under way, or else the next. Safe in any thread or signal handler. */
IMSUE_API void imsue_ue_interrupt(imsue_ue *ue);

/*
 * Calls for an event loop of the caller's, which may be mixed with those above. None waits for the
 * network, a reader or the disk. A failure shows in the state and the last failure, which are worth
 * a look after start, stop and process.
 */

/* Begins to register, and then keeps the registration up. Only an idle or waiting UE heeds it. */
IMSUE_API void imsue_ue_start(imsue_ue *ue);

/* Begins to de-register, or just stops trying. It is over when the state is IMSUE_UE_IDLE. */
IMSUE_API void imsue_ue_stop(imsue_ue *ue);

/* Watch it for reading, level-triggered. It stays the same; never read or close it. */
IMSUE_API int imsue_ue_fd(const imsue_ue *ue);

/* The longest wait in ms, as poll() takes it: -1 for no limit. Ask anew before every wait. */
IMSUE_API int imsue_ue_timeout(imsue_ue *ue);

/* Does what is due. Call it when the descriptor is readable or the time is up, or at any time. */
IMSUE_API void imsue_ue_process(imsue_ue *ue);

#endif
