/*
 * IKEv2 messages (RFC 7296 3.1 and 3.2). A message is in clear if its payloads follow the header
 * directly: so it is written and read, and swu/ike_sa.h protects it on the way.
 */
#ifndef SWU_MESSAGE_H
#define SWU_MESSAGE_H

#include "swu/codes.h"
#include "swu/octets.h"

#define IKE_MESSAGE_MAX 32768 /* also once its fragments are joined */
#define IKE_PAYLOADS_MAX 64
#define IKE_NONCE_MIN 16
#define IKE_NONCE_MAX 256

#define IKE_HEADER_LEN 28
#define IKE_PAYLOAD_HEADER_LEN 4

/* Offsets in the header. */
enum {
	IKE_AT_SPI_I = 0,
	IKE_AT_SPI_R = 8,
	IKE_AT_NEXT = 16,
	IKE_AT_VERSION = 17,
	IKE_AT_EXCHANGE = 18,
	IKE_AT_FLAGS = 19,
	IKE_AT_ID = 20,
	IKE_AT_LENGTH = 24,
};

struct ike_payload {
	uint8_t type;
	struct str body;
};

/* It borrows from the bytes that it was read from. */
struct ike_message {
	struct str whole;
	uint64_t spi_i, spi_r;
	uint32_t id;
	uint8_t exchange, flags;
	uint8_t unsupported; /* the type of a critical payload that we do not know, or 0 */
	bool malformed;	     /* it is authentic, but its payloads cannot be read */
	size_t count;
	struct ike_payload at[IKE_PAYLOADS_MAX];
};

/* Stops at an encrypted payload, which must be the last. */
bool ike_parse(struct ike_message *out, struct str data);

/* The body of the first payload of that type. Absent: p is NULL. */
struct str ike_find(const struct ike_message *m, enum ike_payload_type type);

struct ike_notify {
	uint16_t type;
	uint8_t protocol;
	struct str spi, data;
};

/* False for any other payload. */
bool ike_notify_of(const struct ike_payload *payload, struct ike_notify *out);
/* In both, out may be NULL. */
bool ike_find_notify(const struct ike_message *m, enum ike_notify_type type,
		     struct ike_notify *out);
/* A cause of TS 24.302 wins over a general error beside it. */
bool ike_find_error(const struct ike_message *m, struct ike_notify *out);

/* Absent unless its length is allowed. */
struct str ike_find_nonce(const struct ike_message *m);

/* Whether a Delete payload names that SA; the IKE SA has no SPI there. */
bool ike_deletes(const struct ike_message *m, enum ike_protocol protocol, uint32_t spi);

/* Add a payload's body to `b`. The SPIs, flags and message ID are left to the SA. */
struct ike_writer {
	struct buf b;
	size_t payload_at; /* of the open payload, or 0 */
};

void ike_begin(struct ike_writer *w, enum ike_exchange exchange);
/* Closes the open payload, and opens the next. */
void ike_open_payload(struct ike_writer *w, enum ike_payload_type type);
void ike_end(struct ike_writer *w);

void ike_put(struct ike_writer *w, enum ike_payload_type type, struct str body);
/* For ID and AUTH: a type, three reserved bytes and the data. */
void ike_put_typed(struct ike_writer *w, enum ike_payload_type type, uint8_t kind, struct str data);
/* Both leave the payload open for its data. */
void ike_put_notify(struct ike_writer *w, enum ike_notify_type type);
void ike_put_child_notify(struct ike_writer *w, enum ike_notify_type type, uint32_t spi);
void ike_put_delete(struct ike_writer *w, enum ike_protocol protocol, uint32_t spi);

#endif
