/* Reading what the user gives, as people save and paste it. */
#ifndef TOOLS_INPUT_H
#define TOOLS_INPUT_H

#include "common/buf.h"
#include "common/error.h"

/*
 * All of a text file of up to max bytes; "-" is standard input. It may be UTF-8 or UTF-16, with a
 * BOM or without, and with any line ends: out is plain UTF-8 with LF. `option` names it in errors.
 * A byte of another encoding becomes U+FFFD: harmless in a comment, but see input_check().
 */
imsue_status input_read(struct buf *out, const char *path, size_t max, const char *option,
			imsue_error *err);

/* The same file as it is, byte for byte. */
imsue_status input_read_bytes(struct buf *out, const char *path, size_t max, const char *option,
			      imsue_error *err);

/* Fails if this part of what input_read() gave has lost a character. */
imsue_status input_check(struct str text, imsue_error *err);

/*
 * Reads XML, which may also be in the encoding that it declares; out then declares UTF-8. Only a
 * comment may lose a character.
 */
imsue_status input_read_xml(struct buf *out, const char *path, size_t max, const char *option,
			    imsue_error *err);

/* Spells a name or a word as the tables do: in lower case, with - for _. */
void input_fold(char *word, size_t len);

/* As str_trim(), and also without no-break spaces. */
struct str input_trim(struct str text);

/*
 * Hex in any case, after 0x, with spaces or colons. Stores up to max bytes and counts all digits.
 * Returns the position, from 1, of the first character that does not belong, or else 0.
 */
size_t input_hex(struct str text, uint8_t *out, size_t max, size_t *digits);

#endif
