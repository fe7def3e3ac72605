#include "swu/encrypted.h"

#define WHOLE_HEAD_LEN (IKE_HEADER_LEN + IKE_PAYLOAD_HEADER_LEN)
#define FRAGMENT_HEAD_LEN (WHOLE_HEAD_LEN + 4)

_Static_assert(IKE_FRAGMENTS_MAX <= 64, "a reassembly has a bit for each fragment");

struct piece {
	struct str data;
	unsigned number, total; /* both 0 for a whole message */
};

static struct sealed layout(const struct ike_keys *keys, enum ike_side sender, bool fragment)
{
	return (struct sealed){ &keys->suite, &keys->from[sender],
				fragment ? FRAGMENT_HEAD_LEN : WHOLE_HEAD_LEN };
}

/* With the byte that counts the padding. */
static size_t padded_len(const struct sealed *s, size_t len)
{
	size_t block = s->suite->encr->block;

	return (len / block + 1) * block;
}

static void put_piece(struct buf *wire, struct str clear, const struct sealed *s,
		      const struct piece *piece)
{
	size_t start = wire->len, body_len = padded_len(s, piece->data.len);
	size_t len = sealed_len(s, body_len), pad_len = body_len - piece->data.len - 1;

	buf_add(wire, clear.p, IKE_HEADER_LEN);
	octets_set(wire, start + IKE_AT_NEXT, 1, piece->total ? PAYLOAD_SKF : PAYLOAD_SK);
	octets_set(wire, start + IKE_AT_LENGTH, 4, len);
	octets_put(wire, 1, piece->number > 1 ? PAYLOAD_NONE : octets_at(clear, IKE_AT_NEXT, 1));
	octets_put(wire, 3, len - IKE_HEADER_LEN);
	if (piece->total) {
		octets_put(wire, 2, piece->number);
		octets_put(wire, 2, piece->total);
	}
	octets_put_zeros(wire, s->suite->encr->block);
	buf_str(wire, piece->data);
	octets_put_zeros(wire, pad_len);
	octets_put(wire, 1, pad_len);
	octets_put_zeros(wire, s->suite->integ->block);
	if (!wire->failed && !sealed_make(s, (uint8_t *)wire->p + start, body_len))
		wire->failed = true;
}

void encrypted_put(struct buf *wire, struct str clear, const struct ike_keys *keys,
		   enum ike_side sender, size_t fragment_max)
{
	struct str rest = str_skip(clear, IKE_HEADER_LEN);
	struct sealed s = layout(keys, sender, false);

	if (!fragment_max || sealed_len(&s, padded_len(&s, rest.len)) <= fragment_max) {
		put_piece(wire, clear, &s, &(struct piece){ rest });
		return;
	}
	s = layout(keys, sender, true);

	size_t block = keys->suite.encr->block;
	size_t room = (fragment_max - sealed_len(&s, 0)) / block * block - 1;
	struct piece piece = { .total = (rest.len + room - 1) / room };

	while (piece.number++ < piece.total) {
		octets_take(&rest, MIN(room, rest.len), &piece.data);
		put_piece(wire, clear, &s, &piece);
	}
}

void reassembly_reset(struct reassembly *r)
{
	for (size_t i = 0; i < r->total; i++)
		buf_free(&r->parts[i]);
	memset(r, 0, sizeof(*r));
}

static bool is_fragment(const struct ike_message *m)
{
	return m->at[0].type == PAYLOAD_SKF;
}

bool encrypted_verify(const struct ike_message *m, const struct ike_keys *keys,
		      enum ike_side sender)
{
	if (m->count != 1 || (m->at[0].type != PAYLOAD_SK && !is_fragment(m)))
		return false;

	struct sealed s = layout(keys, sender, is_fragment(m));

	return sealed_verify(&s, m->whole) > 0;
}

unsigned encrypted_fragment_number(const struct ike_message *m)
{
	return is_fragment(m) ? octets_at(m->at[0].body, 0, 2) : 1;
}

/* RFC 7383 2.6: a sender may start again with smaller fragments, but never with larger ones. */
static bool has_place(struct reassembly *r, uint32_t id, const struct piece *piece)
{
	if (piece->number == 0 || piece->number > piece->total || piece->total > IKE_FRAGMENTS_MAX)
		return false;
	if (id != r->id || piece->total > r->total) {
		reassembly_reset(r);
		r->id = id;
		r->total = piece->total;
	}
	return piece->total == r->total && !(r->present >> (piece->number - 1) & 1) &&
	       IKE_HEADER_LEN + r->len + piece->data.len <= IKE_MESSAGE_MAX;
}

static bool decrypt(struct buf *copy, const struct sealed *s, struct str *data)
{
	size_t body_len = copy->len - sealed_len(s, 0), pad_len;

	if (copy->failed || !sealed_decrypt(s, (uint8_t *)copy->p, body_len))
		return false;
	*data = str_bytes(copy->p + sealed_body_at(s), body_len);
	pad_len = octets_at(*data, body_len - 1, 1);
	if (pad_len >= body_len)
		return false;
	data->len -= pad_len + 1;
	return true;
}

static void keep(struct reassembly *r, const struct ike_message *m, const struct piece *piece)
{
	buf_str(&r->parts[piece->number - 1], piece->data);
	r->present |= UINT64_C(1) << (piece->number - 1);
	r->len += piece->data.len;
	r->count++;
	if (piece->number == 1)
		r->first_type = octets_at(m->whole, IKE_HEADER_LEN, 1);
}

static void join(struct reassembly *r, const struct ike_message *m, struct buf *clear)
{
	buf_add(clear, m->whole.p, IKE_HEADER_LEN);
	for (size_t i = 0; i < r->total; i++) {
		buf_str(clear, buf_view(&r->parts[i]));
		clear->failed |= r->parts[i].failed;
	}
	octets_set(clear, IKE_AT_NEXT, 1, r->first_type);
	octets_set(clear, IKE_AT_LENGTH, 4, clear->len);
	reassembly_reset(r);
}

bool encrypted_open(struct reassembly *r, const struct ike_message *m, const struct ike_keys *keys,
		    enum ike_side sender, struct buf *clear)
{
	struct sealed s = layout(keys, sender, is_fragment(m));
	struct piece piece = {
		.number = encrypted_fragment_number(m),
		.total = is_fragment(m) ? octets_at(m->at[0].body, 2, 2) : 1,
	};
	struct buf copy = { 0 };

	if (!is_fragment(m))
		reassembly_reset(r);
	buf_str(&copy, m->whole);
	if (decrypt(&copy, &s, &piece.data) && has_place(r, m->id, &piece))
		keep(r, m, &piece);
	buf_free(&copy);
	if (r->count == 0 || r->count < r->total)
		return false;
	join(r, m, clear);
	return !clear->failed;
}
