/* Making text from the network or a card fit to show. */
#ifndef TOOLS_REPORT_TEXT_H
#define TOOLS_REPORT_TEXT_H

#include <stdio.h>

#include "common/buf.h"

/* One line. Control characters, direction overrides and bytes that are not UTF-8 become \xNN. */
void text_put_line(struct buf *b, struct str text);

/* The same for many lines, each indented and ended by LF. Tabs stay. */
void text_put_block(struct buf *b, struct str text, const char *indent);

/* Valid UTF-8: each byte that is not becomes U+FFFD. */
void text_put_utf8(struct buf *b, struct str text);

/* A time since 1970, in UTC and to the microsecond. */
#define RFC3339_SIZE 40
const char *text_rfc3339(char out[RFC3339_SIZE], uint64_t time_us);

/* The parameters of an SGR sequence (ECMA-48 8.3.117). */
#define STYLE_PLAIN "0"
#define STYLE_BOLD "1"
#define STYLE_DIM "2"
#define STYLE_BAD "1;31"
#define STYLE_GOOD "32"
#define STYLE_WARNING "33"
#define STYLE_SECURE "36"

/* What a stream can show. Both are false for a pipe or a file. */
struct look {
	bool colour, unicode;
};

struct look text_look(FILE *stream);

/* text_put_line() in a style, where there is colour. */
void text_put_styled(struct buf *b, struct look look, const char *style, const char *text);

#endif
