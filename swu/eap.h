/* EAP packets (RFC 3748 4), and the attributes and keys of EAP-AKA (RFC 4187), for either end. */
#ifndef SWU_EAP_H
#define SWU_EAP_H

#include <imsue/card.h>

#include "swu/octets.h"

#define EAP_PACKET_MAX 2048
#define EAP_ATTRIBUTES_MAX 32

#define EAP_MSK_LEN 64
#define EAP_VALUE_LEN 16 /* of RAND, AUTN and MAC */
#define EAP_AUTS_LEN 14

enum eap_code {
	EAP_REQUEST = 1,
	EAP_RESPONSE,
	EAP_SUCCESS,
	EAP_FAILURE,
};

enum eap_type {
	EAP_TYPE_IDENTITY = 1,
	EAP_TYPE_NOTIFICATION = 2,
	EAP_TYPE_NAK = 3,
	EAP_TYPE_AKA = 23,
};

enum eap_subtype {
	EAP_AKA_CHALLENGE = 1,
	EAP_AKA_AUTHENTICATION_REJECT = 2,
	EAP_AKA_SYNCHRONIZATION_FAILURE = 4,
	EAP_AKA_IDENTITY = 5,
	EAP_AKA_NOTIFICATION = 12,
	EAP_AKA_CLIENT_ERROR = 14,
};

enum eap_attribute_type {
	EAP_AT_RAND = 1,
	EAP_AT_AUTN = 2,
	EAP_AT_RES = 3,
	EAP_AT_AUTS = 4,
	EAP_AT_PERMANENT_ID_REQ = 10,
	EAP_AT_MAC = 11,
	EAP_AT_NOTIFICATION = 12,
	EAP_AT_ANY_ID_REQ = 13,
	EAP_AT_IDENTITY = 14,
	EAP_AT_FULLAUTH_ID_REQ = 17,
	EAP_AT_CLIENT_ERROR_CODE = 22,
	EAP_AT_FIRST_SKIPPABLE = 128,
	EAP_AT_CHECKCODE = 134,
};

struct eap_attribute {
	uint8_t type;
	struct str value; /* all after the type and the length: at least two bytes */
};

/* It borrows from the bytes that it was read from. */
struct eap_packet {
	struct str whole;
	uint8_t code, id, type, subtype;
	bool malformed; /* the attributes of EAP-AKA cannot be read, repeat, or are too many */
	size_t count;
	struct eap_attribute at[EAP_ATTRIBUTES_MAX];
};

bool eap_parse(struct eap_packet *out, struct str data);

/* An attribute's value. Absent: p is NULL. */
struct str eap_find(const struct eap_packet *packet, enum eap_attribute_type type);
/* The EAP_VALUE_LEN bytes of RAND, AUTN or MAC, or NULL. */
const uint8_t *eap_find_value(const struct eap_packet *packet, enum eap_attribute_type type);

/* Each starts a packet in an empty buffer. One of EAP_SUCCESS or EAP_FAILURE has type 0. */
void eap_begin(struct buf *b, enum eap_code code, uint8_t id, enum eap_type type);
void eap_begin_aka(struct buf *b, enum eap_code code, uint8_t id, enum eap_subtype subtype);
/* An attribute of two bytes, then the data, padded. */
void eap_put(struct buf *b, enum eap_attribute_type type, uint16_t first, struct str data);
void eap_end(struct buf *b);

/* Wipe it after use. */
struct eap_keys {
	uint8_t aut[16], msk[EAP_MSK_LEN];
};

/* RFC 4187 7. The identity is the last one that the peer gave. */
bool eap_derive(struct eap_keys *out, struct str identity, const struct imsue_aka_result *aka);

/* Ends the packet with AT_MAC. */
void eap_end_with_mac(struct buf *b, const struct eap_keys *keys);
bool eap_verify_mac(const struct eap_packet *packet, const struct eap_keys *keys);

#endif
