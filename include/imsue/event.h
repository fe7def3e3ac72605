/* Everything observable is an event. The library never prints. */
#ifndef IMSUE_EVENT_H
#define IMSUE_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Its layout is final. */
struct imsue_addr {
	uint8_t ip[16];	 /* network order; IPv4 takes the first four bytes, and the rest is zero */
	uint16_t port;	 /* host order */
	uint8_t version; /* 4 or 6; 0 for no address */
};

enum imsue_transport {
	IMSUE_TRANSPORT_AUTO, /* in configuration only */
	IMSUE_TRANSPORT_UDP,
	IMSUE_TRANSPORT_TCP,
	IMSUE_TRANSPORT_TLS, /* in configuration only: an event says TCP, and `tls` */
};

/* Ignore the types that you do not know: more may come. */
enum imsue_event_type {
	IMSUE_EVENT_SIP,     /* .message */
	IMSUE_EVENT_HTTP,    /* .message: a whole request or response, head and body */
	IMSUE_EVENT_ESP,     /* .message: one packet as on the wire, from the SPI on */
	IMSUE_EVENT_APDU,    /* .apdu */
	IMSUE_EVENT_SA,	     /* .sa */
	IMSUE_EVENT_STATE,   /* .text is the UE's new state */
	IMSUE_EVENT_NOTE,    /* .text says what was done, and why */
	IMSUE_EVENT_WARNING, /* .text names a fault that the run survives */
	IMSUE_EVENT_IKE, /* .message: an IKEv2 message, with its fragments joined and in clear */
	IMSUE_EVENT_IKE_UDP, /* .message: one datagram of such a message, as on the wire */
	IMSUE_EVENT_OUTAGE, /* .text: a UE with `persist` is without its binding, or has it again */
	/* .message: clear text at a protected port; with .sa, the header of an ESP packet */
	IMSUE_EVENT_DISCARDED,
	IMSUE_EVENT_RTP,   /* .message: one packet of RTP or RTCP, which .text names */
	IMSUE_EVENT_MEDIA, /* .text: a call's audio starts, changes or ends; at the end, .media */
	IMSUE_EVENT_IKE_KEYS, /* .ike_keys, and the suite in .text; only with show_keys */
};

struct imsue_message_event {
	bool outgoing;
	bool retransmission;
	bool tls;
	const char *peer; /* "P-CSCF", "BSF", "XCAP", "ePDG" or "far end" */
	enum imsue_transport transport;
	struct imsue_addr local, remote;
	unsigned sa; /* the number of the SA set that protects it; 0 for none */
	const uint8_t *data;
	size_t len;
};

/* One command and its response. A PIN is always blanked. */
struct imsue_apdu_event {
	const uint8_t *command, *response;
	size_t command_len, response_len;
};

/* The SPIs and ports that one side announced (TS 33.203 7.1). Its layout is final. */
struct imsue_sa_end {
	uint32_t spi_c, spi_s;
	uint16_t port_c, port_s;
};

/* A set of four SAs changed its stage, which .text names. */
struct imsue_sa_event {
	unsigned number; /* counts from 1 for each UE */
	const char *alg, *ealg;
	struct imsue_addr local, remote;
	struct imsue_sa_end ours, theirs;
	/* NULL without show_keys. An AEAD key ends in its salt. */
	const uint8_t *auth_key, *enc_key;
	size_t auth_key_len, enc_key_len;
};

struct imsue_media;

/* A new IKE SA. Each pair has the initiator's first. */
struct imsue_ike_keys_event {
	uint64_t spis[2];
	const char *cipher, *integrity;
	const uint8_t *enc_keys[2], *auth_keys[2];
	size_t enc_key_len, auth_key_len;
};

/* Valid during the call only, as is all that it points to. */
struct imsue_event {
	enum imsue_event_type type;
	const char *text; /* one line, such as "REGISTER", "401 Unauthorized" or "temporary" */
	__extension__ union {
		const struct imsue_message_event *message;
		const struct imsue_apdu_event *apdu;
		const struct imsue_sa_event *sa;
		const struct imsue_ike_keys_event *ike_keys;
		const struct imsue_media *media; /* of imsue/media.h; may be NULL */
	};
	uint64_t time_us;    /* since 1970 */
	const char *ue;	     /* the IMPI of the UE that it concerns, or NULL */
	const char *call_id; /* of the SIP exchange that it concerns, or NULL; cut if very long */
};

/*
 * Objects borrow their listener, which must outlive them; NULL means none. It is called on the
 * thread that does the work, which for a card in a reader may be a worker. It must not call back
 * into the object. Text and data may come from the network: escape them before showing them.
 */
struct imsue_listener {
	void (*on_event)(void *ctx, const struct imsue_event *event);
	void *ctx;
	bool show_keys;	      /* otherwise key material in events is blanked */
	uint32_t reserved[4]; /* room for later fields: leave it zero */
};

#endif
