#include "swu/child.h"

#include <netinet/in.h>

#define FIRST_SPI 256

/* Where an IP header has its fields. */
static const struct ip_layout {
	uint8_t version, protocol, header_len, source_at;
	uint8_t length_at, length_adds;
} ipv4 = { 4, IPPROTO_IPIP, 20, 12, 2, 0 }, ipv6 = { 6, IPPROTO_IPV6, 40, 8, 4, 40 };

bool child_new_spi(uint32_t *spi)
{
	do {
		if (!crypto_random(spi, sizeof(*spi)))
			return false;
	} while (*spi < FIRST_SPI);
	return true;
}

bool child_key(struct child_sa *child, enum ike_side side, const struct ike_keys *ike,
	       const struct key_seed *seed)
{
	child->side = side;
	child->in = child->out = (struct sa){ 0 };
	return keys_for_child(child->from, &child->suite, ike, seed);
}

static const struct ip_layout *layout_of(struct str packet)
{
	const struct ip_layout *ip = octets_at(packet, 0, 1) >> 4 == 4 ? &ipv4 : &ipv6;

	return octets_at(packet, 0, 1) >> 4 == ip->version && packet.len >= ip->header_len ? ip
											   : NULL;
}

static bool is_between(struct str packet, const struct ip_layout *ip, const struct selectors *from,
		       const struct selectors *to)
{
	struct imsue_addr source = { .version = ip->version }, destination = source;
	size_t len = addr_ip_len(&source);

	memcpy(source.ip, packet.p + ip->source_at, len);
	memcpy(destination.ip, packet.p + ip->source_at + len, len);
	return selectors_cover(from, &source) && selectors_cover(to, &destination);
}

size_t child_seal(struct child_sa *child, struct str packet, uint8_t *out)
{
	const struct ip_layout *ip = layout_of(packet);

	if (!ip || !is_between(packet, ip, &child->local, &child->remote) ||
	    child->out.sequence == UINT32_MAX)
		return 0;

	struct sealed s = { &child->suite, &child->from[child->side], ESP_HEADER_LEN };
	size_t block = child->suite.encr->block;
	size_t body_len = (packet.len + ESP_TRAILER_LEN + block - 1) / block * block;
	uint8_t *body = out + sealed_body_at(&s);

	be_store(out, 4, child->spi_out);
	be_store(out + 4, 4, ++child->out.sequence);
	memcpy(body, packet.p, packet.len);
	esp_put_trailer(body + packet.len, body_len - ESP_TRAILER_LEN - packet.len, ip->protocol);
	return sealed_make(&s, out, body_len) ? sealed_len(&s, body_len) : 0;
}

/* Padding that hides the size of the traffic may follow the IP packet (RFC 4303 2.7). */
static bool take_packet(const struct child_sa *child, const struct esp_payload *payload,
			struct str *packet, enum sa_drop *why)
{
	struct str rest = str_bytes(payload->data, payload->len);
	const struct ip_layout *ip = layout_of(rest);

	*packet = (struct str){ 0 };
	if (payload->protocol == IPPROTO_NONE)
		return true;
	if (!ip || ip->protocol != payload->protocol ||
	    !octets_take(&rest, octets_at(rest, ip->length_at, 2) + ip->length_adds, packet) ||
	    packet->len < ip->header_len)
		return false;
	*why = SA_DROP_WRONG_SA;
	return is_between(*packet, ip, &child->remote, &child->local);
}

bool child_open(struct child_sa *child, uint8_t *esp, size_t len, struct str *packet,
		enum sa_drop *why)
{
	struct sealed s = { &child->suite, &child->from[child->side == SIDE_I ? SIDE_R : SIDE_I],
			    ESP_HEADER_LEN };
	size_t body_len = sealed_verify(&s, str_bytes(esp, len));
	struct esp_payload payload;

	*why = SA_DROP_ICV;
	if (body_len == 0)
		return false;
	*why = SA_DROP_REPLAY;
	if (!esp_admit_sequence(&child->in, esp_sequence(esp)))
		return false;
	*why = SA_DROP_MALFORMED;
	return sealed_decrypt(&s, esp, body_len) &&
	       esp_take_trailer(esp + sealed_body_at(&s), body_len, &payload) &&
	       take_packet(child, &payload, packet, why);
}
