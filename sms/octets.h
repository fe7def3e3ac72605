/* Reading and writing a PDU. Running out of input sticks: check `failed` once, at the end. */
#ifndef SMS_OCTETS_H
#define SMS_OCTETS_H

#include "common/buf.h"

struct octets {
	struct str rest;
	bool failed;
};

/* Absent if there are too few. */
static inline struct str octets_take(struct octets *in, size_t count)
{
	struct str taken = str_bytes(in->rest.p, count);

	in->failed = in->failed || count > in->rest.len;
	in->rest = str_skip(in->rest, count);
	return in->failed ? str_from(NULL) : taken;
}

static inline uint8_t octets_next(struct octets *in)
{
	struct str taken = octets_take(in, 1);

	return taken.len ? (uint8_t)taken.p[0] : 0;
}

/* A length, and as many octets. */
static inline struct str octets_take_lv(struct octets *in)
{
	return octets_take(in, octets_next(in));
}

static inline void octet_put(struct buf *b, unsigned value)
{
	buf_add(b, &(uint8_t){ (uint8_t)value }, 1);
}

#endif
