/* UTF-8 (RFC 3629). */
#ifndef COMMON_UTF8_H
#define COMMON_UTF8_H

#include "common/buf.h"

#define UTF8_REPLACEMENT 0xfffd

/* The length of the character that starts text, which is not empty; 0 if it is ill-formed. */
size_t utf8_decode(struct str text, uint32_t *code);

void utf8_put(struct buf *b, uint32_t code);

#endif
