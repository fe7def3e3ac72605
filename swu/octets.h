/* Reading and writing the big-endian fields of IKE and EAP. */
#ifndef SWU_OCTETS_H
#define SWU_OCTETS_H

#include "common/buf.h"

/* The number of len bytes at that offset; 0 if they are not all there. */
static inline uint64_t octets_at(struct str s, size_t at, size_t len)
{
	return at <= s.len && len <= s.len - at ? be_load((const uint8_t *)s.p + at, len) : 0;
}

/* Takes the first len bytes from *rest. False, with nothing changed, if it has fewer. */
static inline bool octets_take(struct str *rest, size_t len, struct str *out)
{
	if (len > rest->len)
		return false;
	*out = str_bytes(rest->p, len);
	*rest = str_skip(*rest, len);
	return true;
}

/* A number of up to 8 bytes. */
static inline void octets_put(struct buf *b, size_t len, uint64_t value)
{
	uint8_t bytes[8];

	be_store(bytes, len, value);
	buf_add(b, bytes, len);
}

static inline void octets_put_zeros(struct buf *b, size_t count)
{
	while (count-- > 0)
		octets_put(b, 1, 0);
}

/* Overwrites a number that was put earlier. */
static inline void octets_set(struct buf *b, size_t at, size_t len, uint64_t value)
{
	if (!b->failed)
		be_store((uint8_t *)b->p + at, len, value);
}

#endif
