#include "swu/selector.h"

#define TS_IPV4_ADDR_RANGE 7
#define TS_IPV6_ADDR_RANGE 8
#define SELECTOR_HEADER_LEN 8

void selectors_add(struct selectors *list, const struct imsue_addr *addr, bool all)
{
	struct selector *s = &list->at[list->count++];

	*s = (struct selector){ .first = addr_at(*addr, 0), .last = addr_at(*addr, UINT16_MAX) };
	if (all) {
		memset(s->first.ip, 0, addr_ip_len(addr));
		memset(s->last.ip, 0xff, addr_ip_len(addr));
	}
}

static bool read_range(struct selector *s, struct str bytes, uint8_t version)
{
	*s = (struct selector){
		.protocol = octets_at(bytes, 1, 1),
		.first = { .port = octets_at(bytes, 4, 2), .version = version },
		.last = { .port = octets_at(bytes, 6, 2), .version = version },
	};

	size_t len = addr_ip_len(&s->first);

	if (bytes.len != SELECTOR_HEADER_LEN + 2 * len)
		return false;
	memcpy(s->first.ip, bytes.p + SELECTOR_HEADER_LEN, len);
	memcpy(s->last.ip, bytes.p + SELECTOR_HEADER_LEN + len, len);
	return true;
}

bool selectors_parse(struct selectors *out, struct str body)
{
	struct str rest = str_skip(body, 4), bytes;

	out->count = 0;
	for (size_t left = octets_at(body, 0, 1); left > 0; left--) {
		unsigned type = octets_at(rest, 0, 1);

		if (!octets_take(&rest, octets_at(rest, 2, 2), &bytes))
			return false;
		if (type != TS_IPV4_ADDR_RANGE && type != TS_IPV6_ADDR_RANGE)
			continue;
		if (out->count == SELECTORS_MAX ||
		    !read_range(&out->at[out->count++], bytes, type == TS_IPV4_ADDR_RANGE ? 4 : 6))
			return false;
	}
	return out->count > 0;
}

void selectors_put(struct ike_writer *w, enum ike_payload_type type, const struct selectors *list)
{
	ike_put_typed(w, type, list->count, str_from(NULL));
	for (const struct selector *s = list->at; s < list->at + list->count; s++) {
		size_t len = addr_ip_len(&s->first);

		octets_put(&w->b, 1,
			   s->first.version == 4 ? TS_IPV4_ADDR_RANGE : TS_IPV6_ADDR_RANGE);
		octets_put(&w->b, 1, s->protocol);
		octets_put(&w->b, 2, SELECTOR_HEADER_LEN + 2 * len);
		octets_put(&w->b, 2, s->first.port);
		octets_put(&w->b, 2, s->last.port);
		buf_add(&w->b, s->first.ip, len);
		buf_add(&w->b, s->last.ip, len);
	}
}

bool selectors_cover(const struct selectors *list, const struct imsue_addr *addr)
{
	for (const struct selector *s = list->at; s < list->at + list->count; s++) {
		if (s->first.version == addr->version &&
		    memcmp(addr->ip, s->first.ip, sizeof(addr->ip)) >= 0 &&
		    memcmp(addr->ip, s->last.ip, sizeof(addr->ip)) <= 0)
			return true;
	}
	return false;
}
