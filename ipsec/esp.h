/* ESP packets in transport mode (RFC 4303), from the SPI on. No I/O, and no allocation. */
#ifndef IPSEC_ESP_H
#define IPSEC_ESP_H

#include "ipsec/sa.h"

#define ESP_HEADER_LEN 8
#define ESP_TRAILER_LEN 2
#define ESP_IV_MAX 16
#define ESP_PACKET_MAX 65535

/* What a packet protects: a whole UDP datagram or TCP segment. */
struct esp_payload {
	uint8_t protocol;
	uint8_t *data;
	size_t len;
};

/* Both need ESP_HEADER_LEN bytes. */
static inline uint32_t esp_spi(const uint8_t *packet)
{
	return (uint32_t)be_load(packet, 4);
}

static inline uint32_t esp_sequence(const uint8_t *packet)
{
	return (uint32_t)be_load(packet + 4, 4);
}

/* Where the payload starts in a packet, and how long the packet for a payload is. */
size_t esp_payload_offset(const struct sa_set *set);
size_t esp_packet_len(const struct sa_set *set, size_t payload_len);

/*
 * Makes the next packet of an outbound SA, in place: packet has room for esp_packet_len() bytes,
 * and holds the payload at esp_payload_offset(). The IV comes from `random`, which must be
 * unpredictable (RFC 3602 3). Fails with IMSUE_E_SEC_AGREE once the sequence numbers are used up.
 */
imsue_status esp_seal(struct sa_set *set, enum sa_port port, uint8_t protocol,
		      const uint8_t random[ESP_IV_MAX], uint8_t *packet, size_t payload_len,
		      imsue_error *err);

/* Whether the packet was made with the set's keys. Changes nothing. */
bool esp_verify(const struct sa_set *set, const uint8_t *packet, size_t len, enum sa_drop *why);

/*
 * For a packet that esp_verify() accepted: refuses a replay, advances the window and decrypts in
 * place. At least one byte of the packet follows the payload.
 */
bool esp_open(struct sa_set *set, enum sa_port port, uint8_t *packet, size_t len,
	      struct esp_payload *out, enum sa_drop *why);

/* The payload of a packet whose suite does not encrypt; for reading only. Checks no ICV. */
bool esp_peek(const struct sa_set *set, struct str packet, struct esp_payload *out);

/* The parts that are the same in tunnel mode. */

/* RFC 4303 3.4.3. False if the number was seen before, or is too old to tell. */
bool esp_admit_sequence(struct sa *sa, uint32_t sequence);
/* Writes the padding, its length and the next header. */
void esp_put_trailer(uint8_t *p, size_t pad_len, uint8_t protocol);
/* For a decrypted body of at least ESP_TRAILER_LEN bytes. */
bool esp_take_trailer(uint8_t *body, size_t len, struct esp_payload *out);

#endif
