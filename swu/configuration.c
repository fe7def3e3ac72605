#include "swu/configuration.h"

#define TYPE_MASK 0x7fff
#define IP4_LEN 4
#define IP6_LEN 16
#define IP6_PREFIX_LEN 8

static const struct {
	uint8_t version;
	uint16_t type;
} requested[] = {
	{ 4, CFG_IP4_ADDRESS },	      { 6, CFG_IP6_ADDRESS },	    { 4, CFG_IP4_DNS },
	{ 6, CFG_IP6_DNS },	      { 4, CFG_IP4_PCSCF },	    { 6, CFG_IP6_PCSCF },
	{ 4, CFG_PRIVATE_IP4_PCSCF }, { 6, CFG_PRIVATE_IP6_PCSCF },
};

/* Operators that came before RFC 7651 chose numbers of their own. */
static const uint16_t pcscf_types[] = {
	CFG_IP4_PCSCF, CFG_IP6_PCSCF, CFG_PRIVATE_IP4_PCSCF, 16385, CFG_PRIVATE_IP6_PCSCF, 16389,
	16390,	       16391,
};

void addresses_add(struct addresses *list, struct imsue_addr addr)
{
	if (!addr.version || addr_same_host(&addr, &(struct imsue_addr){ .version = addr.version }))
		return;
	for (size_t i = 0; i < list->count; i++) {
		if (addr_equal(&list->at[i], &addr))
			return;
	}
	if (list->count < ADDRESSES_MAX)
		list->at[list->count++] = addr;
}

const struct imsue_addr *addresses_find(const struct addresses *list, unsigned version)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->at[i].version == version)
			return &list->at[i];
	}
	return NULL;
}

bool addresses_equal(const struct addresses *a, const struct addresses *b)
{
	for (size_t i = 0; a->count == b->count && i < a->count; i++) {
		if (!addr_equal(&a->at[i], &b->at[i]))
			return false;
	}
	return a->count == b->count;
}

void addresses_put(struct buf *b, const struct addresses *list)
{
	for (size_t i = 0; i < list->count; i++) {
		buf_text(b, i > 0 ? "," : "");
		addr_put(b, &list->at[i]);
	}
}

void configuration_put_attribute(struct buf *b, unsigned type, struct str value)
{
	octets_put(b, 2, type);
	octets_put(b, 2, value.len);
	buf_str(b, value);
}

void configuration_put_request(struct ike_writer *w, unsigned family)
{
	ike_put_typed(w, PAYLOAD_CP, CFG_REQUEST, str_from(NULL));
	for (size_t i = 0; i < COUNT_OF(requested); i++) {
		if (!family || family == requested[i].version)
			configuration_put_attribute(&w->b, requested[i].type, str_from(NULL));
	}
	configuration_put_attribute(&w->b, CFG_LIVENESS_PERIOD, str_from(NULL));
}

bool configuration_next(struct str *rest, unsigned *type, struct str *value)
{
	*type = octets_at(*rest, 0, 2) & TYPE_MASK;
	if (!octets_take(rest, 4 + octets_at(*rest, 2, 2), value))
		return false;
	*value = str_skip(*value, 4);
	return true;
}

/* An IPv6 address may have the length of its prefix after it. Version 0 if it is neither. */
static struct imsue_addr address_in(struct str value)
{
	struct imsue_addr addr = { 0 };

	if (value.len == IP4_LEN || value.len == IP6_LEN || value.len == IP6_LEN + 1) {
		addr.version = value.len == IP4_LEN ? 4 : 6;
		memcpy(addr.ip, value.p, addr_ip_len(&addr));
	}
	return addr;
}

/* The whole /64 is the UE's (TS 23.402 4.7.3), so given only that, it picks an address in it. */
static void add_own(struct configuration *c, struct imsue_addr addr)
{
	if (addr.version == 6 && be_load(addr.ip, IP6_PREFIX_LEN) != 0 &&
	    be_load(addr.ip + IP6_PREFIX_LEN, IP6_LEN - IP6_PREFIX_LEN) == 0)
		addr.ip[IP6_LEN - 1] = 1;
	if (!addresses_find(&c->own, addr.version))
		addresses_add(&c->own, addr);
}

static bool names_pcscf(unsigned type)
{
	for (size_t i = 0; i < COUNT_OF(pcscf_types); i++) {
		if (pcscf_types[i] == type)
			return true;
	}
	return false;
}

bool configuration_parse(struct configuration *out, struct str body)
{
	struct str rest = str_skip(body, 4), value;
	struct imsue_addr subnet = { 0 };
	unsigned type;

	*out = (struct configuration){ 0 };
	while (configuration_next(&rest, &type, &value)) {
		if (type == CFG_IP4_ADDRESS || type == CFG_IP6_ADDRESS)
			add_own(out, address_in(value));
		else if (type == CFG_IP4_DNS || type == CFG_IP6_DNS)
			addresses_add(&out->dns, address_in(value));
		else if (names_pcscf(type))
			addresses_add(&out->pcscfs, address_in(value));
		else if (type == CFG_IP6_SUBNET && octets_at(value, IP6_LEN, 1) == 64)
			subnet = address_in(value);
		else if (type == CFG_LIVENESS_PERIOD && value.len == 4)
			out->liveness_s = octets_at(value, 0, 4);
	}
	add_own(out, subnet);
	return body.len >= 4 && rest.len == 0;
}
