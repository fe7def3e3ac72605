/* GBA: bootstrapping with a BSF over Ub, and the keys for NAFs (TS 33.220, TS 24.109). */
#ifndef IMSUE_GBA_H
#define IMSUE_GBA_H

#include <imsue/card.h>
#include <signal.h>

/* One thread at a time may use it. Its calls block. */
typedef struct imsue_gba imsue_gba;

/*
 * How to reach a BSF or an XCAP server. Zero or NULL gives each field's default, and strings are
 * copied. Proxies named in the environment are ignored, and redirects are not followed.
 */
struct imsue_http_config {
	size_t size;		    /* sizeof this struct, so that it can grow */
	const char *const *resolve; /* each HOST:PORT:ADDR, as for curl */
	size_t resolve_count;
	const char *cacert;    /* a PEM file; default: the system's certificates */
	const char *interface; /* a device or an address to send from */
	uint32_t timeout_ms;   /* for one call as a whole, however many requests it takes; 30000 */
	/* Ends each connection with a TCP reset, which leaves no port in TIME_WAIT. */
	bool reset_on_close;
	/* Borrowed. While it is not zero, calls end with IMSUE_E_INTERRUPTED. */
	const volatile sig_atomic_t *interrupted;
	const char *user_agent; /* in place of imsue/VERSION; the tokens of TS 24.109 follow it */
	/* Each "[METHOD:]Name: value" adds a header or replaces ours; "Name:" removes it. */
	const char *const *headers;
	size_t header_count;
	const char *dns;   /* ADDR[:PORT], or several with commas; default: the system's servers */
	const char *proxy; /* http://HOST[:PORT]; it tunnels https */
};

enum imsue_gba_mode {
	IMSUE_GBA_AUTO, /* GBA_U if the card's service table offers it */
	IMSUE_GBA_ME,	/* Ks is held outside the card */
	IMSUE_GBA_U,	/* Ks stays on the card, and EF_GBABP is written */
};

/* Zero or NULL gives each field's default. Strings and http are copied. */
struct imsue_gba_config {
	size_t size;
	imsue_card *card; /* borrowed; must outlive the handle */
	const struct imsue_listener *listener;
	const struct imsue_http_config *http;
	const char *bsf;       /* an http or https URL; default: derived (TS 23.003 16.2) */
	const char *state_dir; /* where the session is kept; NULL: in memory only */
	bool force;	       /* do not take up a stored session, even a live one */
	bool rspauth_warn;     /* a missing or wrong rspauth is only a warning */
	enum imsue_gba_mode mode;
};

/* Owned by the handle. */
struct imsue_gba_session {
	const char *bsf; /* the URL in use */
	const char *btid;
	const char *lifetime;	  /* the xs:dateTime as the BSF sent it */
	int64_t expires;	  /* the same, in seconds since 1970 */
	enum imsue_gba_mode mode; /* never IMSUE_GBA_AUTO */
	bool reused;	  /* it comes from the state directory, not from this handle's run of Ub */
	unsigned resyncs; /* AUTS sent to get it */
};

/* Holds a key: wipe it after use. */
struct imsue_naf_key {
	uint8_t key[32];      /* Ks_NAF, or under GBA_U Ks_ext_NAF */
	char password[45];    /* its base64, the Digest password that goes with the B-TID */
	uint32_t reserved[8]; /* room for later fields */
};

/* Sends nothing. Fails with IMSUE_E_CONFIG, _HOST or _NOMEM, leaving *out NULL. */
IMSUE_API imsue_status imsue_gba_new(imsue_gba **out, const struct imsue_gba_config *config,
				     imsue_error *err);

/* Wipes keys. The stored session stays. Accepts NULL. */
IMSUE_API void imsue_gba_free(imsue_gba *gba);

/*
 * Makes sure of a live session: the one in hand, else the one stored for this IMPI and BSF, else
 * a new one, which it stores. Fails with IMSUE_E_REFUSED, _PROTOCOL, _RESYNC, _MAC, _RSPAUTH,
 * _CERTIFICATE, _STATE, or an error of the card, the network's silence or the host.
 */
IMSUE_API imsue_status imsue_gba_bootstrap(imsue_gba *gba, imsue_error *err);

/* NULL without a session. Valid until the handle, or an XCAP client that uses it, next runs. */
IMSUE_API const struct imsue_gba_session *imsue_gba_session(const imsue_gba *gba);

/* A fixed name: "auto", "me" or "u"; "unknown" for any other value. Static. */
IMSUE_API const char *imsue_gba_mode_name(enum imsue_gba_mode mode);

/*
 * The session's key for HTTP Digest with a NAF (TS 33.220 B.3, H.3). fqdn has no scheme or port.
 * tls_suite is the IANA code of the connection's cipher suite, or 0 without TLS. If a GBA_U card
 * has lost the session's key, it gets another session: read the B-TID afterwards. Fails with
 * IMSUE_E_CONFIG for a wrong name or without a session, or as imsue_gba_bootstrap() does.
 */
IMSUE_API imsue_status imsue_gba_naf_key(imsue_gba *gba, const char *fqdn, uint16_t tls_suite,
					 struct imsue_naf_key *key, imsue_error *err);

#endif
