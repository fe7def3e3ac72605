#include "swu/message.h"

#define VERSION 0x20
#define CRITICAL 0x80
#define FIRST_PRIVATE_ERROR 8192
#define ESP_SPI_LEN 4

static bool is_encrypted(uint8_t type)
{
	return type == PAYLOAD_SK || type == PAYLOAD_SKF;
}

static bool is_known(uint8_t type)
{
	return (type >= PAYLOAD_SA && type <= PAYLOAD_EAP) || type == PAYLOAD_SKF;
}

static bool parse_payloads(struct ike_message *m, uint8_t type, struct str rest)
{
	while (type != PAYLOAD_NONE) {
		struct str payload;
		struct ike_notify notify;

		if (m->count == IKE_PAYLOADS_MAX ||
		    !octets_take(&rest, octets_at(rest, 2, 2), &payload) ||
		    payload.len < IKE_PAYLOAD_HEADER_LEN)
			return false;
		m->at[m->count] =
			(struct ike_payload){ type, str_skip(payload, IKE_PAYLOAD_HEADER_LEN) };
		if (type == PAYLOAD_NOTIFY && !ike_notify_of(&m->at[m->count], &notify))
			return false;
		m->count++;
		if (!is_known(type) && (octets_at(payload, 1, 1) & CRITICAL))
			m->unsupported = type;
		type = is_encrypted(type) ? PAYLOAD_NONE : octets_at(payload, 0, 1);
	}
	return rest.len == 0;
}

bool ike_parse(struct ike_message *out, struct str data)
{
	*out = (struct ike_message){
		.whole = data,
		.spi_i = octets_at(data, IKE_AT_SPI_I, 8),
		.spi_r = octets_at(data, IKE_AT_SPI_R, 8),
		.exchange = octets_at(data, IKE_AT_EXCHANGE, 1),
		.flags = octets_at(data, IKE_AT_FLAGS, 1),
		.id = octets_at(data, IKE_AT_ID, 4),
	};
	if (data.len >= IKE_HEADER_LEN && data.len <= IKE_MESSAGE_MAX &&
	    (octets_at(data, IKE_AT_VERSION, 1) & 0xf0) == VERSION &&
	    octets_at(data, IKE_AT_LENGTH, 4) == data.len &&
	    parse_payloads(out, octets_at(data, IKE_AT_NEXT, 1), str_skip(data, IKE_HEADER_LEN)))
		return true;
	out->count = 0;
	return false;
}

struct str ike_find(const struct ike_message *m, enum ike_payload_type type)
{
	for (size_t i = 0; i < m->count; i++) {
		if (m->at[i].type == type)
			return m->at[i].body;
	}
	return (struct str){ 0 };
}

bool ike_notify_of(const struct ike_payload *payload, struct ike_notify *out)
{
	struct str rest = payload->body, head;

	if (payload->type != PAYLOAD_NOTIFY || !octets_take(&rest, 4, &head) ||
	    !octets_take(&rest, octets_at(head, 1, 1), &out->spi))
		return false;
	out->protocol = octets_at(head, 0, 1);
	out->type = octets_at(head, 2, 2);
	out->data = rest;
	return true;
}

static bool find_in_range(const struct ike_message *m, unsigned first, unsigned last,
			  struct ike_notify *out)
{
	struct ike_notify notify;

	for (size_t i = 0; i < m->count; i++) {
		if (!ike_notify_of(&m->at[i], &notify) || notify.type < first || notify.type > last)
			continue;
		if (out)
			*out = notify;
		return true;
	}
	return false;
}

bool ike_find_notify(const struct ike_message *m, enum ike_notify_type type, struct ike_notify *out)
{
	return find_in_range(m, type, type, out);
}

bool ike_find_error(const struct ike_message *m, struct ike_notify *out)
{
	return find_in_range(m, FIRST_PRIVATE_ERROR, N_FIRST_STATUS - 1, out) ||
	       find_in_range(m, 0, FIRST_PRIVATE_ERROR - 1, out);
}

struct str ike_find_nonce(const struct ike_message *m)
{
	struct str nonce = ike_find(m, PAYLOAD_NONCE);

	return nonce.len >= IKE_NONCE_MIN && nonce.len <= IKE_NONCE_MAX ? nonce : (struct str){ 0 };
}

static bool lists_spi(struct str body, uint32_t spi)
{
	struct str rest = str_skip(body, 4), one;

	if (octets_at(body, 1, 1) != ESP_SPI_LEN)
		return false;
	for (size_t n = octets_at(body, 2, 2); n > 0 && octets_take(&rest, ESP_SPI_LEN, &one);
	     n--) {
		if (octets_at(one, 0, ESP_SPI_LEN) == spi)
			return true;
	}
	return false;
}

bool ike_deletes(const struct ike_message *m, enum ike_protocol protocol, uint32_t spi)
{
	for (const struct ike_payload *p = m->at; p < m->at + m->count; p++) {
		if (p->type == PAYLOAD_DELETE && octets_at(p->body, 0, 1) == protocol &&
		    (protocol == PROTOCOL_IKE || lists_spi(p->body, spi)))
			return true;
	}
	return false;
}

void ike_begin(struct ike_writer *w, enum ike_exchange exchange)
{
	*w = (struct ike_writer){ 0 };
	octets_put_zeros(&w->b, IKE_HEADER_LEN);
	octets_set(&w->b, IKE_AT_VERSION, 1, VERSION);
	octets_set(&w->b, IKE_AT_EXCHANGE, 1, exchange);
}

void ike_end(struct ike_writer *w)
{
	if (w->payload_at)
		octets_set(&w->b, w->payload_at + 2, 2, w->b.len - w->payload_at);
	octets_set(&w->b, IKE_AT_LENGTH, 4, w->b.len);
}

void ike_open_payload(struct ike_writer *w, enum ike_payload_type type)
{
	ike_end(w);
	octets_set(&w->b, w->payload_at ? w->payload_at : IKE_AT_NEXT, 1, type);
	w->payload_at = w->b.len;
	octets_put_zeros(&w->b, IKE_PAYLOAD_HEADER_LEN);
}

void ike_put(struct ike_writer *w, enum ike_payload_type type, struct str body)
{
	ike_open_payload(w, type);
	buf_str(&w->b, body);
}

void ike_put_typed(struct ike_writer *w, enum ike_payload_type type, uint8_t kind, struct str data)
{
	ike_open_payload(w, type);
	octets_put(&w->b, 1, kind);
	octets_put_zeros(&w->b, 3);
	buf_str(&w->b, data);
}

void ike_put_notify(struct ike_writer *w, enum ike_notify_type type)
{
	ike_open_payload(w, PAYLOAD_NOTIFY);
	octets_put(&w->b, 4, type);
}

void ike_put_child_notify(struct ike_writer *w, enum ike_notify_type type, uint32_t spi)
{
	ike_open_payload(w, PAYLOAD_NOTIFY);
	octets_put(&w->b, 1, PROTOCOL_ESP);
	octets_put(&w->b, 1, ESP_SPI_LEN);
	octets_put(&w->b, 2, type);
	octets_put(&w->b, ESP_SPI_LEN, spi);
}

void ike_put_delete(struct ike_writer *w, enum ike_protocol protocol, uint32_t spi)
{
	size_t spi_len = protocol == PROTOCOL_ESP ? ESP_SPI_LEN : 0;

	ike_open_payload(w, PAYLOAD_DELETE);
	octets_put(&w->b, 1, protocol);
	octets_put(&w->b, 1, spi_len);
	octets_put(&w->b, 2, spi_len > 0);
	octets_put(&w->b, spi_len, spi);
}
